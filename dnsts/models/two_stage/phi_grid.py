"""The statistics of one φ, and the choice among many."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import fdtri

from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS
from dnsts.models.two_stage.cross_section import CrossSections, Solution

DEFAULT_GRID = tuple(step / 20 for step in range(1, 20))
# Refinement looks this far beyond a grid's edge: a τ of 30 years at the top.
REFINEMENT_LIMITS = (0.01, float(np.exp(-1 / 360)))
CRITERIA = {
    "median_r2": "the highest median R²",
    "iqr_r2": "the smallest interquartile range of R²",
    "f_fail_5": "the fewest F tests that fail at 5%",
    "f_fail_10": "the fewest F tests that fail at 10%",
    "worst_error": "the smallest average of the maturities' worst errors",
    "rmse": "the smallest root mean squared error",
}


def r_squared(sections: CrossSections, solution: Solution) -> Array:
    """NaN where three yields fit exactly whatever φ is."""
    return np.where(sections.nobs > 3, 1 - solution.sse / sections.sst, np.nan)


def statistics(sections: CrossSections, solution: Solution, scored: Array) -> tuple[dict[str, float], Array]:
    """A row of the grid table, and each maturity's worst absolute error."""
    fitted = ~np.isnan(solution.sse)
    worst = np.fmax.reduce(np.abs(solution.residuals), axis=0)
    row: dict[str, float] = {"n_fitted": fitted.sum(), "n_unfitted": (~fitted).sum()}
    if not fitted.any():
        return row, worst
    r2 = r_squared(sections, solution)
    dof, r2 = sections.nobs[~np.isnan(r2)] - 3, r2[~np.isnan(r2)]
    lower, median, upper = np.percentile(r2, [25, 50, 75]) if len(r2) else [np.nan] * 3
    row |= {"median_r2": median, "iqr_r2": upper - lower}
    dofs = np.arange(1, dof.max(initial=1) + 1)
    for percent in (5, 10):
        critical = fdtri(2, dofs, 1 - percent / 100)[dof - 1]
        row[f"f_fail_{percent}"] = np.sum(r2 * dof < 2 * critical * (1 - r2))
    seen = worst[scored & ~np.isnan(worst)]
    row["worst_error"] = seen.mean() if len(seen) else np.nan
    row["rmse"] = np.sqrt(solution.sse[fitted].sum() / sections.nobs[fitted].sum())
    for name, values in zip(FACTORS, solution.factors[fitted].T, strict=True):
        sd = values.std(ddof=1) if len(values) > 1 else np.nan
        row |= {f"{name}_mean": values.mean(), f"{name}_median": np.median(values), f"{name}_sd": sd}
    return row, worst


def _rank(row: dict[str, float], criterion: str) -> tuple[float, float, float]:
    """Lower is better. A φ cannot win by fitting fewer dates, and RMSE settles ties."""
    loss = row.get(criterion, np.nan) * (-1 if criterion == "median_r2" else 1)
    return row["n_unfitted"], np.inf if np.isnan(loss) else loss, row.get("rmse", np.inf)


def best_phi(grid: pd.DataFrame, criterion: str) -> float:
    return float(min(grid.index, key=lambda phi: _rank(grid.loc[phi].to_dict(), criterion)))


def refined_phi(row_at: Callable[[float], dict[str, float]], grid: Array, phi: float, criterion: str) -> float:
    """The best φ between the neighbours of a grid point, or beyond it where it is on the edge."""
    ranks = {}

    def loss(candidate: float) -> float:
        ranks[candidate] = _rank(row_at(candidate), criterion)
        return min(ranks[candidate][1], 1e100)

    low = max(grid[grid < phi], default=min(phi, REFINEMENT_LIMITS[0]))
    high = min(grid[grid > phi], default=max(phi, REFINEMENT_LIMITS[1]))
    # Medians and maxima have kinks and local optima, so scan before closing in.
    scan = np.linspace(low, high, 25)
    scan = np.union1d(scan[np.abs(scan - phi) > 1e-9], phi)  # a twin of φ would close the bracket on one side
    for candidate in scan:
        loss(candidate)
    at = min(range(len(scan)), key=lambda i: ranks[float(scan[i])])
    bracket = scan[max(at - 1, 0)], scan[min(at + 1, len(scan) - 1)]
    minimize_scalar(loss, bounds=bracket, options={"xatol": 1e-8})
    return float(min(ranks, key=ranks.__getitem__))
