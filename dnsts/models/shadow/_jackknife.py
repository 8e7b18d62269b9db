"""Standard errors of the shadow-rate model that allow for persistent errors, and the test of a unit root."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.shadow._estimation import Likelihood, local_maximum, preconditioner

BLOCKS = 8
_STEP = 0.02  # in standard errors


def jackknife(likelihood: Likelihood, point: Array, values: Callable[[Array], Array]) -> Array:
    """Standard errors of the `values` at the optimum `point`; NaN if it is no maximum.

    Each eighth of the sample is left out in turn, and one Newton step stands for the fit to the rest. A ratio to such
    an error is Student's t with seven degrees of freedom.
    """
    steps, size = _STEP * preconditioner(likelihood, point).T, len(point)
    starts = np.arange(BLOCKS) * len(likelihood.forwards) // BLOCKS

    def by_block(move: Array) -> Array:
        return np.add.reduceat(likelihood.filtered(point + move)[0], starts)

    with np.errstate(all="ignore"):
        up, down = (np.array([by_block(sign * step) for step in steps]) for sign in (1, -1))
        middle, hessians = by_block(0 * point), np.zeros((BLOCKS, size, size))
        bends = up + down - 2 * middle
        for i, j in zip(*np.tril_indices(size), strict=True):
            both = by_block(steps[i] + steps[j]) + by_block(-steps[i] - steps[j]) - 2 * middle
            hessians[:, i, j] = hessians[:, j, i] = (both - bends[i] - bends[j]) / 2
        slopes = np.array([values(point + step) - values(point - step) for step in steps]) / 2
    if not np.isfinite(hessians).all() or np.linalg.eigvalsh(hessians.sum(axis=0))[-1] > 0.05 * _STEP**2:
        return np.full(slopes.shape[1], np.nan)
    curvatures, axes = np.linalg.eigh(hessians - hessians.sum(axis=0))
    inverses = axes / np.maximum(np.abs(curvatures), 1e-9)[:, None] @ axes.swapaxes(1, 2)
    changes = (inverses @ (down - up).T[..., None])[..., 0] / 2 @ slopes
    errors = np.sqrt((BLOCKS - 1) * changes.var(axis=0))
    return np.where(errors > 0, errors, np.nan)


def free_first_root(likelihood: Likelihood, point: Array) -> tuple[float, float]:
    """ρ1 when it may lie on either side of 1, and its standard error."""
    fitted = likelihood.parameters(point)
    free = replace(likelihood, first_root="free", bounds=fitted.bounds)
    optimum = local_maximum(free, np.r_[point[:20], 1 - fitted.rho1, fitted.drift])[0]
    return float(1 - optimum[20]), float(jackknife(free, optimum, lambda at: at[20:21])[0])
