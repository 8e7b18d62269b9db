"""A yield as the average expected short rate plus a term premium."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import fractional_matrix_power

from dnsts import _checks, _limits, _plotting
from dnsts._checks import Array
from dnsts.curves.curve import forwards_between
from dnsts.errors import EstimationError
from dnsts.panel import known_maturities, maturity_index, maturity_label
from dnsts.projection.shape import Shape
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class TermPremium(Result):
    """By date and maturity: the model's zero `yields`, and the mean `expected` one-month rate over their life.

    `lower` and `upper` bound the premium at `level`, if bands were asked for.
    """

    yields: pd.DataFrame
    expected: pd.DataFrame
    notes: Sequence[str] = ()
    lower: pd.DataFrame | None = None
    upper: pd.DataFrame | None = None
    level: float | None = None
    real_time: bool = False

    @property
    def premium(self) -> pd.DataFrame:
        return self.yields - self.expected

    def forward(self, start: float, end: float) -> pd.Series:
        """The premium in the forward rate from `start` to `end` months ahead."""
        near, far = (self.premium[known_maturities(self.yields.columns, [months])[0]] for months in (start, end))
        return pd.Series(forwards_between(near, far, start, end), name="premium")

    def summary(self) -> Summary:
        sample = "the data up to each date" if self.real_time else "the whole sample"
        note = f"Expectations use parameters from {sample}, and are sensitive to the factors' persistence."
        means = pd.DataFrame({name: getattr(self, name).mean() for name in ("yields", "expected", "premium")})
        return Summary("Term premium", [note, *self.notes], {"Means by maturity in months": means})

    def plot(self) -> Figure:
        """The split of the longest yield through time."""
        figure, (axis,) = _plotting.subplots()
        longest = self.yields.columns.max()
        for name, label in (("yields", "zero yield"), ("expected", "expected short rate"), ("premium", "term premium")):
            axis.plot(getattr(self, name)[longest], lw=0.9, label=label)
        if self.lower is not None and self.upper is not None:
            band = self.lower.index, self.lower[longest], self.upper[longest]
            axis.fill_between(*band, color="C2", alpha=0.2, lw=0, label=f"{self.level:.0%} band")
        axis.set(ylabel=f"{maturity_label(longest)}, percent a year")
        axis.legend(frameon=False)
        return figure


def split_curve(
    states: pd.DataFrame,
    intercept: Array,
    transition: Array,
    step: float,
    shape: Shape,
    maturities: ArrayLike,
    nature: str,
) -> TermPremium:
    """The factors of the `shape` are the first `states`."""

    def rates(months: Array) -> Array:
        return np.column_stack([shape.offsets(months), shape.loadings(months)])

    used = 1 + len(shape.names)
    index, size = maturity_index(maturities), len(transition) + 1
    months = np.maximum(_checks.months(index), 1e-9)
    _checks.at_most("The longest maturity", months.max(), _limits.MONTHS)
    monthly = np.vstack([np.eye(1, size), np.column_stack([intercept, transition])])
    if step != 1:
        monthly = fractional_matrix_power(monthly, 1 / step)
        if not np.abs(monthly.imag).max() < 1e-6:
            raise EstimationError("These dynamics have no monthly equivalent; use monthly data or one lag.")
    weights = [np.pad(rates(np.ones(1))[0], (0, size - used))]
    for _ in range(int(np.ceil(months.max())) - 1):
        weights.append(weights[-1] @ monthly.real)
    # A part of a month counts in part.
    shares = (months[:, None] - np.arange(len(weights))).clip(0, 1) / months[:, None]
    values = np.insert(states.to_numpy(), 0, 1.0, axis=1)
    frames = values[:, :used] @ rates(months).T, values @ (shares @ np.array(weights)).T
    yields, expected = (pd.DataFrame(frame, states.index, index) for frame in frames)
    return TermPremium(yields, expected, (nature,))
