"""One result shape for every test."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri

from dnsts.core import plotting
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.tables.digits import p_equals
from dnsts.errors import DnstsWarning

LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}


def warn_of_truth_value(*instead: str) -> None:
    message = f"A test's result is always true, whether or not it rejects. Use {' or '.join(instead)}."
    warnings.warn(message, DnstsWarning, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HypothesisTest(Result):
    """The result of a test, with its null hypothesis, its sample and its lags.

    Attributes
    ----------
    name, null
        What the test is, and its null hypothesis in words.
    statistic, pvalue
        The test statistic and its p-value.
    critical_values
        The critical values at "1%", "5%" and "10%". One is NaN if a bootstrap has too few draws for that level.
    lags, nobs, sample
        The number of lags, the number of observations, and the dates that were used.
    finding, notes
        A sentence on what the test saw, where it has one; and that sentence with others on the method.
    draws
        A bootstrap's statistics, if there was one.
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    critical_values: pd.Series
    lags: int
    nobs: int
    sample: str
    notes: Sequence[str] = ()
    draws: Array = field(default_factory=lambda: np.empty(0))
    finding: str = ""
    _calibration: str = ""  # its row in the record of calibration

    def __bool__(self) -> bool:
        warn_of_truth_value("test.rejected", "dnsts.testing.assert_not_rejected(test)")
        return True

    @property
    def rejected(self) -> bool:
        """Whether the null is rejected at the 5% level."""
        return self.pvalue <= 0.05

    @property
    def verdict(self) -> str:
        """Either "rejected" or "not rejected", at 5%."""
        return "rejected" if self.rejected else "not rejected"

    def summary(self) -> Summary:
        row = {name: [getattr(self, name)] for name in ("statistic", "pvalue", "lags", "nobs", "sample")}
        notes = [
            f"Null: {self.null}. It is {self.verdict} at 5% ({p_equals(self.pvalue)}).",
            *self.notes,
            *cautions(self._calibration),
        ]
        return Summary(
            self.name,
            notes,
            {"Test": pd.DataFrame(row), "Critical values": pd.DataFrame([self.critical_values.to_dict()])},
        )

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the statistic against its critical values, and against any bootstrap distribution."""
        figure, (axis,) = plotting.subplots(ax=ax, height=3.4 if len(self.draws) else 1.8)
        if len(self.draws):
            axis.hist(self.draws, bins=30, alpha=0.6, label="bootstrap under the null")
            axis.set(ylabel="draws")
        else:
            axis.set(yticks=[])
        for (level, value), style in zip(self.critical_values.items(), ("-.", "--", ":"), strict=True):
            if not np.isnan(value):
                axis.axvline(value, color=plotting.ink(), ls=style, lw=1, label=f"{level} critical value")
        axis.axvline(self.statistic, color="C3", lw=2, label=f"observed ({p_equals(self.pvalue)})")
        axis.set(xlabel="statistic")
        axis.set_title(self.name)
        plotting.side_legend(axis)
        return figure


class Outcome(TypedDict):
    """The numbers of a `HypothesisTest`, by field."""

    statistic: float
    pvalue: float
    critical_values: pd.Series
    draws: Array


def outcome(statistic: float, pvalue: float, critical_values: ArrayLike, draws: ArrayLike = ()) -> Outcome:
    """The critical values are in the order of `LEVELS`."""
    critical = pd.Series(critical_values, list(LEVELS), dtype=float, name="critical_value")
    return Outcome(statistic=float(statistic), pvalue=float(pvalue), critical_values=critical, draws=np.asarray(draws))


def chi2_outcome(statistic: float, df: int) -> Outcome:
    return outcome(statistic, chdtrc(df, statistic), chdtri(df, list(LEVELS.values())))


def bootstrap_outcome(statistic: float, draws: Array) -> Outcome:
    """The p-value is at most a level exactly when the statistic exceeds that level's critical value."""
    count, largest = len(draws) + 1, np.r_[np.nan, np.sort(draws)[::-1]]
    critical = [largest[int(level * count + 1e-9)] for level in LEVELS.values()]
    return outcome(statistic, (1 + np.sum(draws >= statistic)) / count, critical, draws)


def sequential_outcome(statistic: float, draw: Callable[[int, int], Sequence[float]], reps: int) -> Outcome:
    """Draws stop once so many reach the statistic that all `reps` could not reject at 5% (Besag and Clifford, 1991).

    `draw(first, last)` gives those of a range. The p-value is valid, though rough, and there are no critical values.
    """
    enough, draws = max(5, (reps + 1) // 20), np.empty(0)
    while len(draws) < reps:
        lacking = enough - int(np.sum(draws >= statistic))
        draws = np.r_[draws, draw(len(draws), min(reps, len(draws) + lacking))]
        if np.sum(draws >= statistic) == enough and len(draws) < reps:
            return outcome(statistic, enough / len(draws), [np.nan] * len(LEVELS), draws)
    return bootstrap_outcome(statistic, draws)
