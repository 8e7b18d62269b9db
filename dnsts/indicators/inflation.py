"""Breakeven inflation from nominal and real curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, plotting, timeline
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.wording import in_a_list
from dnsts.curves.curve import forwards_between
from dnsts.curves.fitting import CurveFits
from dnsts.curves.zero_curves import ZeroCurves, observed_range
from dnsts.errors import InputError
from dnsts.io.formats.file_kinds import is_table
from dnsts.io.reader import as_panel
from dnsts.models.two_stage.fit import DNSFit
from dnsts.panel import (
    YieldPanel,
    compounding_notes,
    known_maturities,
    maturity_index,
    maturity_label,
    maturity_words,
    nearest_maturities,
)

Curves: TypeAlias = YieldPanel | DNSFit | CurveFits


@dataclass(frozen=True, eq=False, repr=False)
class Breakevens(Result):
    """The result of `breakevens`.

    Attributes
    ----------
    nominal, real
        Zero yields by date and maturity. They are NaN outside a date's observed range.
    notes
        Sentences on where they came from.
    """

    nominal: pd.DataFrame
    real: pd.DataFrame
    notes: Sequence[str]

    @property
    def spot(self) -> pd.DataFrame:
        """Breakeven inflation up to each maturity: the mean rate at which nominal and real bonds would pay alike."""
        return self.nominal - self.real

    def forward(self, start: float = 60, end: float = 120) -> pd.Series:
        """Breakeven inflation from `start` to `end` months ahead. By default it is five years in five years."""
        near, far = (self.spot[known_maturities(self.spot.columns, [months])[0]] for months in (start, end))
        return pd.Series(forwards_between(near, far, start, end), name="breakeven")

    def _key_rates(self) -> pd.DataFrame:
        spot = self.spot
        table = spot[nearest_maturities(spot.columns, (24, 60, 120))].rename(columns=maturity_label)
        return table.assign(**{"5Y in 5Y": self.forward()}) if {60, 120} <= set(spot.columns) else table

    def to_frame(self) -> pd.DataFrame:
        """The spot breakevens under labels such as 10Y, and five years in five years if the maturities allow it."""
        return self.spot.rename(columns=maturity_label).join(self._key_rates().filter(like=" in "))

    @property
    def _headline(self) -> str:
        table = self._key_rates()
        spans = {maturity_label(months): f"at the {maturity_words(months)} maturity" for months in self.spot.columns}
        spans["5Y in 5Y"] = "for the five years that start in five years"
        latest = in_a_list(f"{value:.2f}% {spans[name]}" for name, value in table.iloc[-1].dropna().items())
        return f"Breakeven inflation {timeline.when(table.index[-1], table.index)} is {latest}."

    @property
    def _details(self) -> list[str]:
        return [
            f"The breakevens cover {timeline.span(self.real.index)}, and are compounded continuously.",
            "Breakevens hold premia for inflation risk and liquidity as well as expected inflation.",
            *self.notes,
        ]

    def summary(self) -> Summary:
        table = self._key_rates()
        moments = table.agg(["count", "mean", "std", "min", "max"]).T.assign(last=table.iloc[-1])
        return Summary("Breakeven inflation", [self._headline, *self._details], {"Through the sample": moments})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the breakevens nearest 2, 5 and 10 years, and five years in five years."""
        figure, (axis,) = plotting.subplots(ax=ax)
        for name, series in self._key_rates().items():
            axis.plot(series, label=name)
        axis.set(ylabel="percent a year")
        plotting.side_legend(axis)
        return figure


def _panel_of(name: str, curves: Curves) -> YieldPanel:
    if not isinstance(curves, YieldPanel | DNSFit | CurveFits):
        raise InputError(f"{name} must be a YieldPanel, a DNSFit or CurveFits; got a {type(curves).__name__}.")
    return curves if isinstance(curves, YieldPanel) else curves.panel


def _zero_yields(curves: Curves, months: pd.Index) -> tuple[pd.DataFrame, str]:
    panel = _panel_of("curves", curves)
    if isinstance(curves, DNSFit):
        yields, source = curves.zero(months, compounding="continuous"), "come from the DNS fit"
    elif isinstance(curves, CurveFits):
        yields, source = curves.to_panel(months).yields, "come from the fitted curves"
    elif panel.kind != "par" and months.isin(panel.yields.columns).all():
        yields, source = (
            panel.to_continuous().yields[months],
            "are the panel's own" + ("" if panel.kind else ", taken as zero yields"),
        )
    else:
        fitting = next(ZeroCurves.candidates(panel))
        yields, source = fitting(panel, months.to_numpy(dtype=float)), f"come from {fitting}"
        source += "" if panel.kind else ", fitted as if to zero yields"
    shortest, longest = observed_range(panel)
    inside = (months.to_numpy() >= shortest - 1e-9) & (months.to_numpy() <= longest + 1e-9)
    return yields.reindex(panel.dates).where(inside), source


def _shared_maturities(first: YieldPanel, second: YieldPanel) -> pd.Index:
    shared = first.yields.columns.intersection(second.yields.columns)
    if "par" not in (first.kind, second.kind) and {60, 120} <= set(shared):
        return shared
    low, high = max(first.maturities[0], second.maturities[0]), min(first.maturities[-1], second.maturities[-1])
    return maturity_index(np.union1d(shared, 12 * np.arange(np.ceil(low / 12), high // 12 + 1)))


def breakevens(nominal: Curves, real: Curves, maturities: ArrayLike | None = None) -> Breakevens:
    """Breakeven inflation, the nominal less the real zero yield, on the dates and maturities that both cover.

    Parameters
    ----------
    nominal, real
        Panels, or fits to them. A panel of par yields, or one that lacks a maturity, has curves fitted to it.
        No curve is extrapolated beyond its date's shortest or longest yield.
    maturities
        The maturities, in months. By default they are those that both have, or else the whole years in the range that
        both cover.

    Returns
    -------
    Breakevens

    Examples
    --------
    >>> import dnsts
    >>> nominal = dnsts.theory.simulate(24, [24, 60, 120]).panel
    >>> result = breakevens(nominal, dnsts.YieldPanel(nominal.yields - 2))
    >>> result.forward(60, 120).round(6).unique().tolist()
    [2.0]

    References
    ----------
    Gürkaynak, Sack and Wright (2010), American Economic Journal: Macroeconomics.
    """
    nominal, real = (as_panel(one) if is_table(one) else one for one in (nominal, real))
    first, second = _panel_of("nominal", nominal), _panel_of("real", real)
    if first.frequency != second.frequency or {first.sampling, second.sampling} == {"point", "average"}:
        raise InputError(
            f"The nominal yields are {first.frequency} ({first.sampling}) and the real ones {second.frequency} "
            f"({second.sampling}); sample both alike, for example with to_monthly()."
        )
    if max(first.maturities[0], second.maturities[0]) > min(first.maturities[-1], second.maturities[-1]):
        raise InputError("The nominal and real yields cover no maturity in common.")
    months = _shared_maturities(first, second) if maturities is None else maturity_index(checks.months(maturities))
    (upper, upper_source), (lower, lower_source) = _zero_yields(nominal, months), _zero_yields(real, months)
    period = timeline.frequency_of(first.dates).period if first.step_months >= 1 else "D"
    lower = lower.to_period(period).reindex(upper.index.to_period(period)).set_axis(upper.index)
    both = (upper - lower).dropna(how="all").index
    if both.empty:
        raise InputError("No date has both nominal and real yields around these maturities.")
    notes = [
        " ".join([f"The {name} yields {source}.", *compounding_notes(panel)])
        for name, source, panel in (("nominal", upper_source, first), ("real", lower_source, second))
    ]
    return Breakevens(upper.loc[both[0] : both[-1]], lower.loc[both[0] : both[-1]], notes)
