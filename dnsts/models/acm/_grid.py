"""The zero yields at every month of maturity that ACM's regressions need."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.wording import counted
from dnsts.curves.zero_curves import ZeroCurves, observed_range
from dnsts.errors import InputError
from dnsts.models.acm._regressions import PERCENT_A_YEAR, ACMParameters
from dnsts.panel import YieldPanel, maturity_index, nature_note

POOR_FIT_BP = 15
_FUNDS_RATE_UNTIL = "1982"
_FEWEST_OVERLAPPING = 24


def _holds_grid(panel: YieldPanel, months: pd.Index) -> bool:
    present, columns = ~np.isnan(panel.yields.to_numpy()), panel.yields.columns.get_indexer(months)
    return panel.kind != "par" and columns.min() >= 0 and bool(present[present.any(axis=1)][:, columns].all())


@dataclass(frozen=True)
class MaturityGrid:
    """Takes the yields at `months` from a panel, or from `curves` fitted to it."""

    months: pd.Index
    curves: ZeroCurves | None

    @classmethod
    def suiting(cls, panel: YieldPanel, longest: int, n_factors: int) -> tuple["MaturityGrid", pd.DataFrame, list[str]]:
        """The closest curves that the model can price, with their yields and notes.

        It always can price Nelson-Siegel curves with a common decay.
        """
        months = maturity_index(range(1, longest + 1))
        if _holds_grid(panel, months):
            return cls(months, None), *cls(months, None)(panel)
        for curves in ZeroCurves.candidates(panel):
            grid, notes = cls(months, curves)(panel)
            rates = grid.to_numpy() / PERCENT_A_YEAR
            if ACMParameters.estimate(rates, n_factors).miss_bp(rates) < POOR_FIT_BP:
                break
        return cls(months, curves), grid, notes

    def __call__(self, panel: YieldPanel) -> tuple[pd.DataFrame, list[str]]:
        """The yields, and notes on them. A date whose yields cover too little of the range is left empty."""
        notes, (shortest, longest) = [nature_note(panel, as_zero=panel.kind != "par")], observed_range(panel)
        if _holds_grid(panel, self.months):
            grid = panel.to_continuous().yields[self.months]
        else:
            curves = self.curves or next(ZeroCurves.candidates(panel))
            fits = curves.fit(panel)
            covered = (shortest[:, 0] <= max(24, panel.maturities[0])) & (longest[:, 0] >= self.months[-1] / 2)
            grid = fits._rates(self.months, "zero", panel.dates)
            grid.iloc[~covered] = np.nan
            notes.append(
                f"The zero yields at each month of maturity come from {curves}, which fit the panel with an RMSE "
                f"of {100 * fits.rmse:.1f} basis points."
            )
        grid = timeline.evenly_spaced(grid)
        if empty := int(grid[1].isna().sum()):
            notes.append(f"In {counted(empty, 'month')} there are too few yields for a curve, so there is no estimate.")
        if panel.sampling == "average":
            notes.append("Averaging makes returns look predictable, so month ends would give better premia.")
        return grid, notes


def with_funds_rate(grid: pd.DataFrame, funds_rate: pd.Series | None) -> tuple[pd.DataFrame, list[str]]:
    """The New York Fed's short rate: the early curves were fitted to no bills, so their short end is unreliable."""
    if funds_rate is None:
        return grid, []
    if not isinstance(funds_rate, pd.Series) or not isinstance(funds_rate.index, pd.DatetimeIndex):
        raise InputError("funds_rate must be a Series indexed by date, such as one column of read_series().")
    monthly = funds_rate.groupby(funds_rate.index.to_period("M")).mean()
    funds, short = monthly.reindex(grid.index.to_period("M")).to_numpy(dtype=float), grid[1].to_numpy()
    early = (grid.index < _FUNDS_RATE_UNTIL) & np.isfinite(short)
    later = ~early & np.isfinite(funds + short)
    if not early.any():
        return grid, [f"The funds rate was not needed, since no yields precede {_FUNDS_RATE_UNTIL}."]
    if np.isnan(funds[early]).any() or later.sum() < _FEWEST_OVERLAPPING:
        raise InputError(
            f"funds_rate must cover every month of yields before {_FUNDS_RATE_UNTIL}, and {_FEWEST_OVERLAPPING} after."
        )
    slope, constant = np.polyfit(funds[later], short[later], 1)
    grid = grid.copy()
    grid.loc[early, 1] = constant + slope * funds[early]
    return grid, [f"Before {_FUNDS_RATE_UNTIL} the 1-month yield is {constant:.4f} + {slope:.4f} × the funds rate."]
