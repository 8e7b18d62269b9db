"""A yield as the average expected short rate plus a term premium."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from dnsts.core import plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.diagnostics import Diagnostic, messages, warn_of
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.curves.curve import forwards_between
from dnsts.panel import (
    YieldPanel,
    compounding_notes,
    known_maturities,
    maturity_label,
    maturity_words,
    nearest_maturities,
    unknown_compounding,
)
from dnsts.projection.plausibility import extrapolated_short_rate, implausible_rates


@dataclass(frozen=True, eq=False, repr=False)
class TermPremium(Result):
    """Zero yields split into expected short rates and premia, by date and maturity.

    Attributes
    ----------
    yields, expected
        The model's zero yields, and the mean one-month rate that it expects over their life.
    notes
        Sentences on the data and the VAR.
    lower, upper, level
        The bands of the premium and their coverage, if they were asked for.
    real_time
        Whether each date's estimate used only the past.
    sensitivity
        A function that returns a sentence on how far other assumptions would move the premium.
    diagnostics
        The reasons to doubt the premia or their model.
    """

    yields: pd.DataFrame
    expected: pd.DataFrame
    notes: Sequence[str] = ()
    lower: pd.DataFrame | None = None
    upper: pd.DataFrame | None = None
    level: float | None = None
    real_time: bool = False
    sensitivity: Callable[[], str] | None = None
    diagnostics: Sequence[Diagnostic] = ()
    _calibration: str = ""

    def _checked(
        self, panel: YieldPanel, of_model: Sequence[Diagnostic], calibration: str, *, warn: bool = True
    ) -> TermPremium:
        """With the model's diagnostics and its own. Only its own are new, so only those warn."""
        rates = implausible_rates(self.expected, panel.yields, "mean expected short rate")
        own = [
            one
            for one in (*self.diagnostics, *rates, *extrapolated_short_rate(panel), *unknown_compounding(panel))
            if one not in of_model
        ]
        warn_of(own if warn else (), stacklevel=4)
        notes = (*self.notes, *(() if unknown_compounding(panel) else compounding_notes(panel)))
        return replace(
            self, notes=notes, diagnostics=(*of_model, *own), _calibration="" if self.level is None else calibration
        )

    @property
    def premium(self) -> pd.DataFrame:
        """The yields less the expected rates, in percentage points."""
        return self.yields - self.expected

    def forward(self, start: float, end: float) -> pd.Series:
        """The premium in the forward rate from `start` to `end` months ahead."""
        near, far = (self.premium[known_maturities(self.yields.columns, [months])[0]] for months in (start, end))
        return pd.Series(forwards_between(near, far, start, end), name="premium")

    def to_frame(self) -> pd.DataFrame:
        """A long table, with a row for each date and maturity."""
        return pd.DataFrame({name: frame.stack() for name, frame in self._frames.items()})

    @property
    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = {name: getattr(self, name) for name in ("yields", "expected", "premium", "lower", "upper")}
        return {name: frame for name, frame in frames.items() if frame is not None}

    def _on(self, date: pd.Timestamp) -> pd.DataFrame:
        """One date's rows of `to_frame`, without building the rest."""
        return pd.DataFrame({name: frame.loc[date] for name, frame in self._frames.items()})

    def summary(self) -> Summary:
        sample = "the data up to each date" if self.real_time else "the whole sample"
        note = f"Expectations use parameters from {sample}, and are sensitive to the factors' persistence."
        means = pd.DataFrame({name: getattr(self, name).mean() for name in ("yields", "expected", "premium")})
        notes = [note, *messages(self.diagnostics), *self.notes, *cautions(self._calibration)]
        if self.sensitivity is not None:
            notes.insert(1, self.sensitivity())
        tables = {"Means by maturity in months": means}
        if (last := self.premium.last_valid_index()) is not None:
            latest = self.premium.loc[last].dropna()
            months = nearest_maturities(latest.index, [120])[0]
            notes.insert(
                0,
                f"{timeline.when(last, self.premium.index).capitalize()} the {maturity_words(months)} term premium is "
                f"{latest[months]:.2f} percentage points. That is the part of the yield which expected short rates do "
                "not explain.",
            )
            band = "" if self.lower is None else f", with a {self.level:.0%} band for the premium"
            tables[f"{timeline.when(last, self.premium.index).capitalize()}{band}"] = self._on(last)
        return Summary("Term premium", notes, tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the longest yield through time, as expected short rates plus a premium."""
        figure, (axis,) = plotting.subplots(ax=ax)
        longest = self.yields.columns.max()
        for name, label in (("yields", "zero yield"), ("expected", "expected short rate"), ("premium", "term premium")):
            axis.plot(getattr(self, name)[longest], label=label)
        if self.lower is not None and self.upper is not None:
            band = self.lower.index, self.lower[longest], self.upper[longest]
            axis.fill_between(*band, color="C2", alpha=0.2, lw=0, label=f"{self.level:.0%} band")
        axis.set(ylabel=f"{maturity_label(longest)}, percent a year")
        axis.legend(frameon=False)
        return figure
