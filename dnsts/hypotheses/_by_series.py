"""The result of a test that joins one statistic from each of several series."""

from dataclasses import dataclass, replace

import pandas as pd

from dnsts.results import Summary
from dnsts.timeseries.hypothesis import HypothesisTest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelTest(HypothesisTest):
    """A test with a `table` of the evidence behind it, one row a series."""

    table: pd.DataFrame

    def summary(self) -> Summary:
        summary = super().summary()
        return replace(summary, tables={**summary.tables, "By series": self.table})
