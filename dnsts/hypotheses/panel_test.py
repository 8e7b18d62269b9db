"""The result of a test that joins one statistic from each of several series."""

from dataclasses import dataclass, replace

import pandas as pd

from dnsts.core.results import Summary
from dnsts.timeseries.hypothesis import HypothesisTest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelTest(HypothesisTest):
    """A test of what DNS implies for a panel, with the evidence behind it.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    table
        The evidence, with a row for each series.
    """

    table: pd.DataFrame

    def summary(self) -> Summary:
        summary = super().summary()
        return replace(summary, tables={**summary.tables, "By series": self.table})
