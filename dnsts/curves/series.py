"""A fitted curve for each of many dates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, plotting, timeline
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.wording import counted
from dnsts.curves import _plots
from dnsts.curves.estimates import FLAGS
from dnsts.curves.parametric import MODELS, NelsonSiegel, Svensson
from dnsts.curves.sampling import facts_of
from dnsts.panel import YieldPanel, maturity_index, yield_map

_ROUND_MONTHS = (1, 3, 6, 9, 12, 18, 24, 36, 60, 84, 120, 180, 240, 360)


def round_maturities(shortest: float, longest: float) -> list[float]:
    """Those within the data's range."""
    months: list[float] = [month for month in _ROUND_MONTHS if shortest <= month <= longest]
    return months if len(months) > 2 else list(np.linspace(max(shortest, 0), longest, 5))


@dataclass(frozen=True, eq=False, repr=False)
class CurveSeries(Estimated):
    """A row for each date. A date with too few maturities is in `unfitted`, and NaN in `params` and `std_errors`.

    `diagnostics` has each fitted date's sum of squares, condition number and flags, as on a `CurveFit`.
    """

    name: str
    model: str
    compounding: str
    params: pd.DataFrame
    std_errors: pd.DataFrame
    diagnostics: pd.DataFrame
    options: Mapping[str, Any]

    @property
    def unfitted(self) -> pd.DatetimeIndex:
        """The dates that have too few maturities for a curve."""
        return self.params.index.difference(self.diagnostics.index)

    @property
    def _inference(self) -> Inference:
        degrees = self.diagnostics["nobs"].reindex(self.params.index) - self.std_errors.count(axis=1)
        return Inference(self.params, self.std_errors, degrees.to_numpy(dtype=float)[:, None])

    def _curve(self, params: ArrayLike) -> NelsonSiegel | Svensson:
        return MODELS[self.model](*np.asarray(params).tolist(), compounding=self.compounding)

    def curve(self, date: Any = None) -> NelsonSiegel | Svensson:
        """The curve of a date (or the last in a month such as "2008-10"); by default the latest."""
        return self._curve(timeline.latest_row(self.params, date))

    def _rates(self, months: pd.Index, rate: str, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """NaN on a date that was not fitted."""
        params, rates = self.params.reindex(dates).to_numpy(), np.full((len(dates), len(months)), np.nan)
        for row in np.flatnonzero(dates.isin(self.diagnostics.index)):
            rates[row] = getattr(self._curve(params[row]), rate)(months.to_numpy())
        return pd.DataFrame(rates, dates, months, copy=False)

    def to_panel(self, maturities: ArrayLike, *, rate: str = "zero", extrapolate: bool = True) -> YieldPanel:
        """The curves' continuous "zero" or "forward" rates, or semiannual "par" yields, at maturities in months.

        Without `extrapolate`, a rate outside its date's range of maturities is missing.
        """
        facts = facts_of(rate)
        index, dates = maturity_index(maturities), self.diagnostics.index
        shortest, longest = self.diagnostics[["shortest", "longest"]].to_numpy().T[..., None]
        outside = (index.to_numpy() < shortest - 1e-9) | (index.to_numpy() > longest + 1e-9)
        history = [f"Sampled {rate} rates from fitted {self._title} curves."]
        if outside.any():
            fate = "extrapolated" if extrapolate else "missing"
            history.append(f"{outside.sum():,} lie outside their date's maturities, and are {fate}.")
        frame = self._rates(index, rate, dates).mask(outside & (not extrapolate))
        return YieldPanel(frame.reindex(self.params.index), self.name, tuple(history), sampling=self._sampling, **facts)

    @property
    def _sampling(self) -> str | None:
        return None

    @property
    def _title(self) -> str:
        return self.model.title().replace("_", "-")

    def _notes(self) -> list[str]:
        table = self.diagnostics
        notes = [
            f"A {self._title} curve was fitted on {counted(len(table), 'date')} ({timeline.span(table.index)}). The "
            f"typical error (the median RMSE) is {table['rmse_bp'].median():.1f} basis points, and the worst date's is "
            f"{table['rmse_bp'].max():.1f}."
        ]
        counts = {text: table[flag].sum() for flag, text in FLAGS.items()}
        counts |= {"the search did not converge": (~table["converged"]).sum()}
        counts |= {"there were too few maturities to fit": len(self.unfitted)}
        return notes + [f"On {counted(count, 'date')} {text}." for text, count in counts.items() if count]

    def plot(self, kind: str = "spot", *, ax: Ax = None) -> Figure:
        """Draw the "spot" or "forward" curves, spot rates through time as a "heatmap" or "surface", or the "params"."""
        checks.choice("kind", kind, ("spot", "forward", "heatmap", "surface", "params"))
        if kind == "params":
            return _plots.parameters(self.params, ax)
        shortest, longest = self.diagnostics["shortest"].min(), self.diagnostics["longest"].max()
        if kind == "heatmap":
            return yield_map(
                self.to_panel(round_maturities(shortest, longest), extrapolate=False).yields, "zero rate", ax
            )
        months = plotting.curve_months(shortest, longest, 80)
        rate = "forward" if kind == "forward" else "zero"
        dates = plotting.spread(self.diagnostics.index, 60)
        drawn = replace(self, params=self.params.loc[dates], diagnostics=self.diagnostics.loc[dates])
        shown = drawn.to_panel(months, rate=rate, extrapolate=False).yields
        return _plots.surface(shown, ax) if kind == "surface" else _plots.curves(shown, rate, ax)
