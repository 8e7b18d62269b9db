"""One result shape for every test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dnsts import _plotting
from dnsts._checks import Array
from dnsts.errors import InputError
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HypothesisTest(Result):
    """A test with its null, sample and lags. `draws` holds a bootstrap's statistics, if there was one."""

    name: str
    null: str
    statistic: float
    pvalue: float
    lags: int
    nobs: int
    sample: str
    notes: Sequence[str] = ()
    draws: Array = field(default_factory=lambda: np.empty(0))

    @property
    def rejected(self) -> bool:
        """At the 5% level."""
        return self.pvalue <= 0.05

    @property
    def verdict(self) -> str:
        return "rejected" if self.rejected else "not rejected"

    def summary(self) -> Summary:
        row = {name: [getattr(self, name)] for name in ("statistic", "pvalue", "lags", "nobs", "sample")}
        notes = [f"Null: {self.null}. It is {self.verdict} at 5% (p = {self.pvalue:.4f}).", *self.notes]
        return Summary(self.name, notes, {"Test": pd.DataFrame(row)})

    def plot(self) -> Figure:
        """The statistic against its bootstrap distribution."""
        if not len(self.draws):
            raise InputError(f"{self.name} drew no bootstrap sample, so there is nothing to plot; print it.")
        figure, (axis,) = _plotting.subplots()
        axis.hist(self.draws, bins=30, alpha=0.6, label="bootstrap under the null")
        axis.axvline(self.statistic, color="C3", label=f"observed (p = {self.pvalue:.3f})")
        axis.set(xlabel="statistic", ylabel="draws")
        axis.legend(frameon=False)
        return figure


def bootstrap_pvalue(statistic: float, draws: Array) -> float:
    return float((1 + np.sum(draws >= statistic)) / (1 + len(draws)))


def random_signs(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Weights of the wild bootstrap: each shock keeps its date and size."""
    return rng.choice([-1.0, 1.0], shape)
