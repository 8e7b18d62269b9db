"""The global search for decays: a shared grid, then a polish of its best local minima."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.ndimage import minimum_filter

from dnsts.core.checks import Array
from dnsts.curves.least_squares import Problem

# For some of the candidates and their log decays: the loss, and half its gradient and Hessian.
Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]

_GRID_STEP = 0.08
# Each round: how many candidates a curve keeps, and their iterations.
_RACE = ((None, 3), (4, 10), (1, 300))
_BLOCK_CELLS = 4096


@dataclass(frozen=True)
class Region:
    """`count` log decays from `low` to `high`, at least `gap` apart in either order."""

    count: int
    low: float
    high: float
    gap: float

    @cached_property
    def grid(self) -> Array:
        return np.linspace(self.low, self.high, max(12, int((self.high - self.low) / _GRID_STEP)))

    @cached_property
    def points(self) -> Array:
        return np.stack(np.meshgrid(*[self.grid] * self.count, indexing="ij"), axis=-1)

    def starts(self, surfaces: Array, approximate: bool) -> Array:
        """Each surface's lowest local minima, with the best repeated where there are too few.

        An `approximate` surface can miss the true optimum's valley, so a coarse lattice of starts is added.
        """
        if self.count == 2:
            surfaces = np.where(np.abs(self.grid[:, None] - self.grid) < self.gap - 1e-12, np.inf, surfaces)
        lowest = minimum_filter(surfaces, (1, *[3] * self.count), mode="nearest")
        values = np.where(surfaces == lowest, surfaces, np.inf).reshape(len(surfaces), -1)
        wanted = 10 if self.count == 2 else 3
        best = np.argpartition(values, wanted, axis=1)[:, :wanted]
        best = np.where(np.isfinite(np.take_along_axis(values, best, 1)), best, values.argmin(axis=1)[:, None])
        found = self.points.reshape(-1, self.count)[best]
        if approximate:
            lattice = self.points[(slice(None, None, len(self.grid) // 5 - 1),) * self.count].reshape(-1, self.count)
            lattice = lattice[(np.abs(np.diff(lattice)) >= self.gap).all(axis=1)]
            found = np.concatenate([found, np.tile(lattice, (len(found), 1, 1))], axis=1)
        return np.asarray(found)

    def step(self, at: Array, gradient: Array, hessian: Array) -> Array:
        """The minimum of the quadratic model over the region, keeping the order of the decays."""
        free = at - np.linalg.solve(hessian, gradient[..., None])[..., 0]
        if self.count == 1:
            return np.asarray(free.clip(self.low, self.high))
        # Each order is a triangle. If the free minimum is outside it, the best point is on one of its edges.
        rising = at[:, 1] > at[:, 0]
        triangle = np.array([[self.low, self.low + self.gap], [self.low, self.high], [self.high - self.gap, self.high]])
        corners = np.where(rising[:, None, None], triangle, triangle[:, ::-1]) - at[:, None]
        edges = np.roll(corners, 1, axis=1) - corners
        slopes = ((gradient[:, None] + corners @ hessian) * edges).sum(axis=-1)
        moves = corners + (-slopes / ((edges @ hessian) * edges).sum(axis=-1)).clip(0, 1)[..., None] * edges
        best = ((2 * gradient[:, None] + moves @ hessian) * moves).sum(axis=-1).argmin(axis=1)
        inside = ((free >= self.low) & (free <= self.high)).all(axis=1)
        inside &= (free[:, 1] - free[:, 0]) * np.where(rising, 1, -1) >= self.gap
        return np.where(inside[:, None], free, at + moves[np.arange(len(at)), best])


def polish(objective: Objective, region: Region, start: Array, iterations: int) -> tuple[Array, Array, Array]:
    """Levenberg-Marquardt on every candidate at once: the log decays, the loss, and whether each converged."""
    at, active = start.copy(), np.arange(len(start))
    loss, gradient, hessian = objective(active, at)
    damping = 0.01 * loss
    for _ in range(iterations):
        g, h = gradient[active], hessian[active]
        floor = 1e-12 * np.trace(h, axis1=1, axis2=2) + 1e-100
        trial = region.step(at[active], g, h + np.maximum(damping[active], floor)[:, None, None] * np.eye(region.count))
        move = trial - at[active]
        expected = -((2 * g + (h @ move[..., None])[..., 0]) * move).sum(axis=1)
        going = (expected > 1e-14 * loss[active]) & (np.abs(move).max(axis=1) > 1e-9)
        active, trial, expected = active[going], trial[going], expected[going]
        if not len(active):
            break
        reached = objective(active, trial)
        gain = loss[active] - reached[0]
        ratio, better = np.nan_to_num(gain / expected).clip(0, 1), gain > 0
        # After a failure, damp enough to make up the curvature that the model lacked along the move.
        lacking = np.fmin(expected - gain, 10 * expected) / (move[going] ** 2).sum(axis=1)
        factor = np.maximum(0.2, 1 - (2 * ratio - 1) ** 3)
        damping[active] = np.where(better, damping[active] * factor, np.maximum(3 * damping[active], lacking))
        for current, new in zip((at, loss, gradient, hessian), (trial, *reached), strict=True):
            current[active[better]] = new[better]
    return at, loss, ~np.isin(np.arange(len(at)), active)


def _race(objective: Objective, region: Region, starts: Array) -> tuple[Array, Array]:
    """The best of each row of `starts`. Here `objective` takes row numbers."""
    for keep, iterations in _RACE:
        starts = starts[:, :keep]
        owner = np.repeat(np.arange(len(starts)), starts.shape[1])
        at, loss, converged = polish(
            lambda which, logs, owner=owner: objective(owner[which], logs),  # type: ignore[misc]
            region,
            starts.reshape(-1, region.count),
            iterations,
        )
        order = np.argsort(loss.reshape(len(starts), -1), axis=1, kind="stable")
        starts = np.take_along_axis(at.reshape(starts.shape), order[..., None], axis=1)
    return starts[:, 0], converged


def _surfaces(problem: Problem, region: Region) -> Iterator[tuple[Array, Array]]:
    """Rows and their sums of squares on the grid, in blocks that share weights and bound the memory."""
    pattern = np.unique(problem.weights, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(pattern, kind="stable")
    size = max(1, _BLOCK_CELLS // len(problem.dates))
    for group in np.split(order, np.flatnonzero(np.diff(pattern[order])) + 1):
        for first in range(0, len(group), size):
            rows = group[first : first + size]
            yield rows, problem.scan(rows, region.grid, region.count)


def own_loss(problem: Problem, rows: Array) -> Objective:
    def objective(which: Array, logs: Array) -> tuple[Array, Array, Array]:
        result = problem.profile(rows[which], logs)
        return result.sse, result.gradient, result.hessian

    return objective


def separately(problem: Problem, region: Region) -> tuple[Array, Array]:
    """Each row's best log decays, and whether the search converged."""
    blocks = [(rows, region.starts(surfaces, problem.nonlinear)) for rows, surfaces in _surfaces(problem, region)]
    rows, starts = map(np.concatenate, zip(*blocks, strict=True))
    logs, converged = np.empty((len(rows), region.count)), np.empty(len(rows), dtype=bool)
    size = max(1, 8 * _BLOCK_CELLS // len(problem.dates))
    for first in range(0, len(rows), size):
        part = rows[first : first + size]
        logs[part], converged[part] = _race(own_loss(problem, part), region, starts[first : first + size])
    return logs, converged


def in_common(problem: Problem, region: Region) -> tuple[Array, Array]:
    """The log decays with the lowest total over all rows, repeated for each."""
    rows = np.arange(len(problem.yields))
    own = own_loss(problem, rows)

    def objective(_: Array, logs: Array) -> tuple[Array, Array, Array]:
        totals = [[part.sum(axis=0) for part in own(rows, np.tile(one, (len(rows), 1)))] for one in logs]
        loss, gradient, hessian = map(np.array, zip(*totals, strict=True))
        return loss, gradient, hessian

    total = np.sum([surfaces.sum(axis=0) for _, surfaces in _surfaces(problem, region)], axis=0)
    logs, converged = _race(objective, region, region.starts(total[None], problem.nonlinear))
    return logs.repeat(len(rows), axis=0), converged.repeat(len(rows))


def in_sequence(problem: Problem, region: Region, penalty: float) -> tuple[Array, Array]:
    """Row by row, with `penalty` times the squared change in the log decays added to the sum of squares."""
    logs, converged = np.zeros((len(problem.yields), region.count)), np.empty(len(problem.yields), dtype=bool)
    for row in range(len(logs)):
        rows, previous, weight = np.array([row]), logs[row - 1].copy(), penalty * (row > 0)
        surface = problem.scan(rows, region.grid, region.count) + weight * ((region.points - previous) ** 2).sum(-1)
        objective = _penalised(own_loss(problem, rows), previous, weight)
        logs[rows], converged[rows] = _race(objective, region, region.starts(surface, problem.nonlinear))
    return logs, converged


def _penalised(own: Objective, centre: Array, weight: float) -> Objective:
    def objective(which: Array, logs: Array) -> tuple[Array, Array, Array]:
        (loss, gradient, hessian), change = own(which, logs), logs - centre
        return (
            loss + weight * (change**2).sum(axis=1),
            gradient + weight * change,
            hessian + weight * np.eye(len(centre)),
        )

    return objective
