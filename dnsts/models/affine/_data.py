"""From any panel to the full table of continuous zero yields that the affine likelihood needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.wording import counted, in_a_list
from dnsts.errors import EstimationError
from dnsts.models.par_yields import continuous_zero_yields, conversion_notes, par_phi_of
from dnsts.panel import YieldPanel, known_maturities, maturity_label, well_covered

_FILLING_ROUNDS = 40


def _filled(yields: Array, centre: Array, covariance: Array) -> tuple[Array, Array]:
    """Each missing yield at its regression on that date's others; and the sum of what the regressions leave open."""
    filled, open_, seen = yields.copy(), np.zeros_like(covariance), ~np.isnan(yields)
    patterns, pattern_of = np.unique(seen, axis=0, return_inverse=True)
    for number in np.flatnonzero(~patterns.all(axis=1)):
        rows, known, gone = np.flatnonzero(pattern_of.ravel() == number), patterns[number], ~patterns[number]
        slopes = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, gone)])
        filled[np.ix_(rows, gone)] = centre[gone] + (yields[np.ix_(rows, known)] - centre[known]) @ slopes
        open_[np.ix_(gone, gone)] += len(rows) * (
            covariance[np.ix_(gone, gone)] - covariance[np.ix_(gone, known)] @ slopes
        )
    return filled, open_


def _moments(yields: Array) -> tuple[Array, Array]:
    """The mean and covariance of yields with missing cells, by the EM algorithm."""
    complete, open_ = not np.isnan(yields).any(), np.zeros((yields.shape[1],) * 2)
    filled = yields if complete else pd.DataFrame(yields).interpolate(axis=1, limit_direction="both").to_numpy()
    for _ in range(1 if complete else _FILLING_ROUNDS):
        centre = filled.mean(axis=0)
        covariance = ((filled - centre).T @ (filled - centre) + open_) / len(yields) + 1e-8 * np.eye(len(centre))
        filled, open_ = (filled, open_) if complete else _filled(yields, centre, covariance)
    return centre, covariance


@dataclass(frozen=True)
class Preparation:
    """The `months` that are used, the portfolios' `weights`, and the moments by which a missing yield is filled in.

    Par yields become zero yields along Nelson-Siegel curves at `par_phi`.
    """

    months: Array
    weights: Array
    names: tuple[str, ...]
    centre: Array
    covariance: Array
    par_phi: float | None

    @classmethod
    def of(cls, panel: YieldPanel, size: int, exact: Sequence[float] | None) -> Preparation:
        if (most := int(panel.yields.count(axis=1).max())) <= size:
            raise EstimationError(
                f"{size} factors need {size + 1} maturities on a date, and no date has over {most}; use a smaller "
                "n_factors."
            )
        par_phi = par_phi_of(panel)
        yields = continuous_zero_yields(panel, par_phi)
        priced = pd.Index([]) if exact is None else known_maturities(yields.columns, exact)
        if yields.isna().to_numpy().any():
            yields = yields[yields.count(axis=1) > size]
            covered = well_covered(yields) | yields.columns.isin(priced)
            yields = yields.loc[:, covered if covered.sum() > size else yields.count() > 0]
            yields = yields[yields.count(axis=1) > size]
        centre, covariance = _moments(yields.to_numpy())
        months = yields.columns.to_numpy(dtype=float)
        if exact is None:
            weights, names = np.linalg.eigh(covariance)[1][:, ::-1].T[:size], [f"pc{k + 1}" for k in range(size)]
            weights = weights * np.where(weights[:, -1:] < 0, -1, 1)
        else:
            weights, names = (
                np.eye(len(months))[yields.columns.isin(priced)],
                [f"yield_{months:g}" for months in priced],
            )
        return cls(months, weights, tuple(names), centre, covariance, par_phi)

    def __call__(self, panel: YieldPanel) -> tuple[pd.DataFrame, Array]:
        """The yields on evenly spaced dates, and which of them are data. Too few leave a date empty."""
        zero = continuous_zero_yields(panel, self.par_phi)
        zero = zero if len(self.months) == zero.shape[1] else zero[known_maturities(zero.columns, self.months)]
        values = zero.to_numpy(copy=True)
        observed = ~np.isnan(values)
        usable = observed.sum(axis=1) > len(self.weights)
        if not observed.all():
            values[usable], values[~usable] = _filled(values[usable], self.centre, self.covariance)[0], np.nan
        return pd.DataFrame(values, zero.index, zero.columns), observed & usable[:, None]

    def notes(self, panel: YieldPanel, observed: Array) -> list[str]:
        notes = conversion_notes(panel, self.par_phi)
        if panel.step_months > 1:
            notes.append(
                f"The VAR is {panel.frequency}. Bonds are priced month by month, with its variance spread evenly."
            )
        if thin := [maturity_label(months) for months in np.setdiff1d(panel.maturities, self.months)]:
            notes.append(f"The estimate leaves out {in_a_list(thin)}, which under half of the dates have.")
        if filled := int((~observed[observed.any(axis=1)]).sum()):
            notes.append(
                f"{counted(filled, 'missing yield was', 'missing yields were')} filled in by regression on the others "
                "of their dates."
            )
        if empty := int((~observed.any(axis=1)).sum()):
            notes.append(f"{counted(empty, 'date has', 'dates have')} too few yields, and no lag reaches across them.")
        return notes
