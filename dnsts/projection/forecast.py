"""Forecasts of factors, and of the yields that load on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from scipy.special import ndtri

from dnsts import _checks, _plotting, _time
from dnsts.panel import YieldPanel, known_maturities, maturity_label, nearest_maturities
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_HEADLINE_MATURITIES = (3, 24, 120, 360)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """One row a step ahead, indexed by its date.

    Intervals are Gaussian. They count future shocks and measurement error, and take the parameters as known.

    Attributes
    ----------
    mean, sd
        Of the yields, one column a maturity in months. `lower` and `upper` bound them at `level`.
    factors, factor_sd
        The same for level, slope and curvature.
    panel
        The yields that the forecast follows.
    """

    model: str
    mean: pd.DataFrame
    sd: pd.DataFrame
    factors: pd.DataFrame
    factor_sd: pd.DataFrame
    level: float
    panel: YieldPanel
    notes: Sequence[str] = ()

    def interval(self, level: float | None = None, *, of: str = "yields") -> tuple[pd.DataFrame, pd.DataFrame]:
        """Lower and upper limits `of` the "yields" or the "factors"."""
        _checks.choice("of", of, ("yields", "factors"))
        width = ndtri((1 + _checks.between("level", self.level if level is None else level, 0, 1)) / 2)
        mean, sd = (self.mean, self.sd) if of == "yields" else (self.factors, self.factor_sd)
        return mean - width * sd, mean + width * sd

    @property
    def lower(self) -> pd.DataFrame:
        return self.interval()[0]

    @property
    def upper(self) -> pd.DataFrame:
        return self.interval()[1]

    def to_frame(self, *, of: str = "yields") -> pd.DataFrame:
        """The "yields" as a long table, one row a date and maturity; or the "factors" beside their sd."""
        _checks.choice("of", of, ("yields", "factors"))
        if of == "factors":
            return self.factors.join(self.factor_sd.add_suffix("_sd"))
        return pd.DataFrame({name: getattr(self, name).stack() for name in ("mean", "sd", "lower", "upper")})

    def summary(self) -> Summary:
        last = self.mean.index[-1]
        table = self.to_frame().loc[last]
        table.insert(0, "latest", self.panel.yields.iloc[-1])
        shown = [
            f"{row.mean:.2f}% at {maturity_label(row.Index)} ({row.lower:.2f} to {row.upper:.2f})"
            for row in table.loc[nearest_maturities(table.index, _HEADLINE_MATURITIES)].itertuples()
        ]
        notes = [
            f"The forecast for {_time.label(last)}, with {self.level:.0%} intervals, is {', '.join(shown)}. "
            f"The model is {self.model}.",
            f"{len(self.mean)} steps from {_time.label(self.panel.dates[-1])}. The intervals count shocks and "
            "measurement error, but not parameter uncertainty.",
            *self.notes,
        ]
        return Summary(f"Yield forecast: {self.model}", notes, {f"Yields on {_time.label(last)}": table})

    def plot(self, maturities: Iterable[float] | None = None) -> Figure:
        """Fan charts at the given maturities in months; by default four spread along the curve."""
        columns = self.mean.columns
        shown = _plotting.spread(columns, 4) if maturities is None else known_maturities(columns, maturities)
        figure, axes = _plotting.panels(len(shown), height=2.7)
        recent = _time.evenly_spaced(self.panel.yields).iloc[-max(36, 3 * len(self.mean)) :]
        for axis, maturity in zip(axes, shown, strict=True):
            axis.plot(recent[maturity], color="0.2", lw=1)
            for level, alpha in zip(sorted({0.5, 0.8, self.level}), (0.45, 0.3, 0.15), strict=False):
                lower, upper = (limit[maturity] for limit in self.interval(level))
                axis.fill_between(lower.index, lower, upper, color="C0", alpha=alpha, lw=0, label=f"{level:.0%}")
            axis.plot(self.mean[maturity], color="navy", marker="." if len(self.mean) < 4 else None)
            axis.set_title(f"{maturity_label(maturity)} yield, percent", fontsize=10)
            _plotting.date_axis(axis)
        axes[0].legend(frameon=False, fontsize=8)
        return figure
