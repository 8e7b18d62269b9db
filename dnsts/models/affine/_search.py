"""Levenberg and Marquardt's method from many starts at once, for a loss of count/2 × log(SSE) + penalties²/2."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.affine._pricing import coefficients_of

# From points (point, parameter): residuals whose squares add up to the SSE, and penalties.
Residuals: TypeAlias = Callable[[Array], tuple[Array, Array]]

_STEP, _SETTLED = 1e-7, 1e-7
_GRID = np.array([1.0, 0.993, 0.98, 0.96, 0.92, 0.85, 0.7, 0.3])


class Optima(NamedTuple):
    """The best first. `gains` are what one more step was expected to take off each loss."""

    points: Array
    losses: Array
    gains: Array


def losses_of(residuals: Array, penalties: Array, count: float) -> Array:
    losses = count / 2 * np.log((residuals**2).sum(axis=-1) + 1e-300) + (penalties**2).sum(axis=-1) / 2
    return np.where(np.isfinite(losses), losses, np.inf)


def starting_roots(size: int) -> Array:
    """Coefficients of real roots from a grid, and of the same with two neighbours made a complex pair."""
    real = np.array(list(combinations(_GRID, size)), dtype=complex)
    starts = [real]
    for first in range(size - 1):
        paired, centre = real.copy(), real[:, first : first + 2].mean(axis=1)
        paired[:, first], paired[:, first + 1] = centre + 1j * (1 - centre), centre - 1j * (1 - centre)
        starts.append(paired[first::2])
    return coefficients_of(np.concatenate(starts))


def _linearised(function: Residuals, points: Array, count: float) -> tuple[Array, Array, Array]:
    """Each point's loss, its gradient and its Gauss-Newton Hessian."""
    size, steps = points.shape[1], _STEP * np.maximum(np.abs(points), 1)
    moved = points[:, None] + steps[:, None] * np.eye(size + 1, size, -1)
    residuals, penalties = (part.reshape(len(points), size + 1, -1) for part in function(moved.reshape(-1, size)))
    losses = losses_of(residuals[:, 0], penalties[:, 0], count)
    weights = np.sqrt(count / ((residuals[:, :1] ** 2).sum(axis=-1, keepdims=True) + 1e-300))
    both = np.concatenate([residuals * weights, penalties], axis=-1)
    jacobians = (both[:, 1:] - both[:, :1]) / steps[..., None]
    hessians = jacobians @ jacobians.swapaxes(1, 2)
    losses[~np.isfinite(hessians).all(axis=(1, 2))] = np.inf
    return losses, (jacobians @ both[:, 0, :, None])[..., 0], hessians


def _steps(gradients: Array, hessians: Array, damping: Array | float) -> Array:
    scales = np.sqrt(np.einsum("sii->si", hessians)) + 1e-150
    scaled = hessians / scales[:, :, None] / scales[:, None] + np.multiply.outer(damping, np.eye(scales.shape[1]))
    return np.asarray(-np.linalg.solve(scaled, (gradients / scales)[..., None])[..., 0] / scales)


@np.errstate(all="ignore")
def descend(function: Residuals, starts: Array, count: float, iterations: int, settled: float = _SETTLED) -> Optima:
    losses, gradients, hessians = _linearised(function, starts, count)
    usable = np.isfinite(losses)
    points, losses, gradients, hessians = starts[usable], losses[usable], gradients[usable], hessians[usable]
    damping = np.full(len(points), 1e-6)
    for iteration in range(iterations + 1):
        gains = -(gradients * _steps(gradients, hessians, 1e-13)).sum(axis=1) / 2
        moving = np.flatnonzero((gains > settled) & (damping < 1e4))
        if not len(moving) or iteration == iterations:
            break
        trials = points[moving] + _steps(gradients[moving], hessians[moving], damping[moving])
        reached = _linearised(function, trials, count)
        better = reached[0] < losses[moving]
        for kept, new in zip((points, losses, gradients, hessians), (trials, *reached), strict=True):
            kept[moving[better]] = new[better]
        damping[moving] = np.maximum(damping[moving] * np.where(better, 0.1, 8), 1e-13)
    order = np.argsort(losses)
    return Optima(points[order], losses[order], gains[order])


@np.errstate(all="ignore")
def best_of(function: Residuals, candidates: Array, count: float, keep: int) -> Array:
    return candidates[np.argsort(losses_of(*function(candidates), count))[:keep]]
