"""Where on the zero curve each observed yield is taken to sit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.curves.durations import par_duration
from dnsts.curves.loadings import loading_array
from dnsts.errors import InputError
from dnsts.panel import YieldPanel, maturity_label

Durations: TypeAlias = str | pd.DataFrame | None


@dataclass(frozen=True)
class Placement:
    """The `months` at which each cell of a panel is placed, and the `kind` of rule that put it there."""

    kind: str
    months: pd.DataFrame

    @classmethod
    def of(cls, panel: YieldPanel, durations: Durations) -> Placement:
        yields = panel.yields
        if isinstance(durations, pd.DataFrame):
            return cls("the given durations", _aligned(durations, yields))
        _checks.choice("durations, unless a DataFrame,", durations, (None, "par"))
        if durations == "par":
            kind, months = "par durations", par_duration(panel.maturities, yields)
        else:
            kind, months = "their maturities", np.tile(panel.maturities, (len(yields), 1))
        return cls(kind, pd.DataFrame(months, yields.index, yields.columns))

    def loadings_at(self, factors: Array, phi: float, form: str) -> Array:
        """Loadings (row, maturity, factor) for factors that no observed yields go with.

        A par yield and its duration are solved together. Given durations keep their last value.
        """
        maturities = self.months.columns.to_numpy(dtype=float)
        latest = self.months.ffill().iloc[-1].to_numpy()
        result = loading_array(np.tile(np.where(np.isnan(latest), maturities, latest), (len(factors), 1)), phi, form)
        if self.kind == "par durations":
            for _ in range(30):  # each pass shrinks the error by a factor of ten or more
                # An explosive forecast can leave the range in which a par bond exists.
                yields = np.einsum("tmk,tk->tm", result, factors).clip(-50, 1e6)
                result = loading_array(par_duration(maturities, yields), phi, form)
        return result


def _aligned(durations: pd.DataFrame, yields: pd.DataFrame) -> pd.DataFrame:
    if durations.index.has_duplicates or durations.columns.has_duplicates:
        raise InputError("durations repeats a date or a maturity; shape it like panel.yields.")
    months = _checks.numbers("durations", durations.reindex_like(yields), missing=True)
    wrong = np.argwhere(yields.notna().to_numpy() & ~(months >= 0))
    if len(wrong):
        row, column = wrong[0]
        raise InputError(
            f"durations has a missing or negative value for {maturity_label(yields.columns[column])} on "
            f"{_time.label(yields.index[row])}. Give months, with the dates and columns of panel.yields."
        )
    return pd.DataFrame(months, yields.index, yields.columns)
