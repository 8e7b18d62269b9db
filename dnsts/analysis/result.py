"""The result of the main job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from dnsts.analysis import _findings, _tables
from dnsts.analysis._parts import Parts
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Parts, Result):
    """Everything that `analyze` computed. A part that the data could not support is in `skipped`.

    Series are keyed by labels such as "10Y"; `equal_roots` and `profiles` by label and MA order.
    `refined` is the refined fit, where the chosen φ was on the grid's edge. `phi_estimate` is the least-squares
    φ, and `check` holds the tests of what DNS implies, which use it. `outlook` has the recommended forecast and its
    record, and `forecast` is that of the factors' `dynamics`.
    """

    @property
    def verdict(self) -> str:
        """Whether the DNS model holds, in two or three sentences."""
        return _findings.verdict(self)

    @property
    def findings(self) -> list[str]:
        """The verdict, and then the main results in plain sentences."""
        return _findings.findings(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        return _tables.tables(self)

    def summary(self) -> Summary:
        tables = {} if self.check is None else self.check.summary().tables
        return Summary(f"DNS analysis of {self.fit.panel.name}", self.findings, tables)

    def plot(self) -> Figure:
        """The factors."""
        return self.fit.plot()
