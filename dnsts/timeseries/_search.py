"""The search for the highest of an ARMA likelihood's many optima.

Orders are visited from small to large. Each starts from the optima of the orders nested in it: as they
are, and with an added AR root and MA root (real, or a complex pair) that nearly cancel, which is what most
rival optima look like. Seeded draws cover the rest. Starts then race: the worse ones drop out early.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dnsts._checks import Array
from dnsts._polynomials import invertible
from dnsts.timeseries import _kernel

Item = TypeVar("Item")

# Moduli of the added (AR, MA) inverse roots: a broad and a sharp spectral peak or dip.
_PAIR_MODULI = ((0.85, 0.8), (0.8, 0.85), (0.96, 0.93), (0.94, 0.97), (0.985, 0.999))
_REAL_PAIRS = ((0.5, 0.4), (0.85, 0.8), (0.95, 0.98), (0.99, 0.97))
# Each round: BFGS iterations, and how many starts go on to the next.
_RACE = ((6, 10), (14, 5), (60, 5))
_DISTINCT = 2e-3


@dataclass(frozen=True)
class Optimum:
    loglik: float
    ar: Array
    ma: Array
    mean: float
    variance: float
    converged: bool


def to_points(ar: Array, ma: Array) -> Array:
    """Rows of stationary coefficients in the kernel's coordinates (Levinson's recursion, backwards)."""
    partials = np.array(ar, dtype=float, ndmin=2)
    for k in range(partials.shape[1] - 1, 0, -1):
        last = partials[:, k : k + 1].clip(-1 + 1e-9, 1 - 1e-9)
        partials[:, :k] = (partials[:, :k] + last * partials[:, k - 1 :: -1]) / (1 - last**2)
    return np.ascontiguousarray(np.hstack([np.arctanh(partials.clip(-1 + 1e-9, 1 - 1e-9)), np.atleast_2d(ma)]))


def _times(coefficients: Array, factors: Array) -> Array:
    """1 + coefficients(L) times each row's 1 + factor(L), without the leading 1."""
    result = np.zeros((len(factors), len(coefficients) + factors.shape[1] + 1))
    for lag, column in enumerate(np.insert(factors, 0, 1.0, axis=1).T):
        result[:, lag : lag + len(coefficients) + 1] += np.outer(column, np.r_[1.0, coefficients])
    return result[:, 1:]


def _with_factors(base: Optimum, ar_factors: Array, ma_factors: Array) -> Array:
    return to_points(-_times(-base.ar, ar_factors), _times(base.ma, ma_factors))


def _real_starts(base: Optimum) -> Array:
    roots = np.concatenate([_REAL_PAIRS, np.negative(_REAL_PAIRS)])
    return _with_factors(base, -roots[:, :1], -roots[:, 1:])


def _pair_starts(base: Optimum, y: Array, keep: int) -> Array:
    """For each shape of complex pair, the frequencies at which it adds most to the base model."""
    starts = []
    for moduli in _PAIR_MODULI:
        count = int(min(len(y) / 2, 2.5 / (1 - min(moduli))))
        cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        factors = [np.column_stack([-2 * size * cosines, np.full(count, size**2)]) for size in moduli]
        points = _with_factors(base, *factors)
        values = np.r_[np.inf, _kernel.evaluate_many(points, len(base.ar) + 2, y), np.inf]
        dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:]))
        starts.append(points[dips[np.argsort(values[dips + 1])[:keep]]])
    return np.vstack(starts)


def describe(point: Array, p: int, y: Array, converged: bool) -> Optimum:
    used, order = (1, 2) if p == _kernel.DOUBLE_ROOT else (p, p)
    ma, out = invertible(point[used:]), np.zeros(2 + order)
    value = _kernel.evaluate(np.r_[point[:used], ma], p, y, out)
    return Optimum(-value, out[2:], ma, out[0], out[1], converged)


def polish(point: Array, p: int, y: Array, inverse: Array | None = None) -> Optimum:
    """The local optimum next to one point."""
    point = point.copy()
    # The second run forgets the curvature, which may have been learnt far from here.
    for hessian in (inverse, None):
        hessian = np.eye(len(point)) / len(y) if hessian is None else hessian
        _, converged = _kernel.descend(point, hessian, p, y, 500, 1e-8)
    return describe(point, p, y, converged)


@dataclass
class _Runner:
    """A start on its way: the kernel updates `point` and the `inverse` Hessian in place."""

    point: Array
    inverse: Array
    loss: float = 0.0
    done: bool = False


def _distinct(items: list[Item], loss: Callable[[Item], float]) -> list[Item]:
    """From the lowest loss, less any that is as good as tied with the one before."""
    items = sorted(items, key=loss)
    gaps = np.diff([loss(item) for item in items], prepend=-np.inf)
    return [item for item, gap in zip(items, gaps, strict=True) if gap > _DISTINCT]


def race(starts: Array, p: int, y: Array, effort: int) -> list[Optimum]:
    """Distinct optima from many starts, best first. The best is at least as high as every start."""
    runners = [_Runner(point.copy(), np.eye(len(point)) / len(y)) for point in starts]
    for iterations, survivors in _RACE:
        for runner in runners:
            if not runner.done:
                runner.loss, runner.done = _kernel.descend(runner.point, runner.inverse, p, y, iterations, 1e-4)
        runners = _distinct(runners, lambda runner: runner.loss)[: survivors * effort]
    optima = [polish(runner.point, p, y, runner.inverse) for runner in runners if runner.loss < _kernel.INFEASIBLE]
    return _distinct(optima, lambda optimum: -optimum.loglik)


def search_order(
    y: Array, p: int, q: int, known: dict[tuple[int, int], list[Optimum]], seed: int, effort: int
) -> list[Optimum]:
    """The optima of one order, given those of the orders nested in it."""
    starts = [np.zeros((1, p + q))]
    for nested in ((p - 1, q), (p, q - 1)):
        for base in known.get(nested, [])[: 3 * effort]:
            starts.append(to_points(np.pad(base.ar, (0, p - nested[0])), np.pad(base.ma, (0, q - nested[1]))))
    starts += [_real_starts(base) for base in known.get((p - 1, q - 1), [])[:effort]]
    starts += [_pair_starts(base, y, 2 * effort) for base in known.get((p - 2, q - 2), [])[:effort]]
    if p and q:
        draws = np.random.default_rng([seed, p, q]).uniform(-1, 1, (40 * effort, p + q))
        draws[:, p:] *= 0.9 ** np.arange(q)
        starts.append(draws[np.argsort(_kernel.evaluate_many(draws, p, y))[: 2 * effort]])
    return race(np.vstack(starts), p, y, effort)


def search_double_root(y: Array, q: int, simple: Optimum, effort: int) -> list[Optimum]:
    """The optima with AR part (1 − φL)², given the best MA(q − 2), to which cancelling roots are added."""
    starts = []
    for phi in (0.05, 0.3, 0.55, 0.75, 0.87, 0.94, 0.98):
        # The added MA roots: just inside φ, on both sides of it, and a complex pair beside it.
        gap = 1 - phi
        pairs = [(phi - gap / 4,) * 2, (phi + 0.9 * gap, phi - gap / 2), (phi + gap / 2 + 0.7j * gap,) * 2]
        factors = np.array([[-np.real(a + b), np.real(a * np.conj(b))] for a, b in pairs])
        starts += [np.r_[double_root_value(phi), ma[:q]] for ma in _times(simple.ma, factors)]
    return race(np.array(starts), _kernel.DOUBLE_ROOT, y, effort)


def double_root_value(phi: float) -> float:
    return float(np.arcsin(np.sqrt(min(1.0, phi / _kernel.MAX_DOUBLE_ROOT))))


def best_at_phi(y: Array, phi: float, starts: list[Array]) -> Optimum:
    """The best MA part for a fixed double root. A zero in the inverse Hessian holds φ still."""
    optima = []
    for ma in starts:
        point = np.r_[double_root_value(phi), ma]
        inverse = np.diag(np.r_[0.0, np.ones(len(ma))]) / len(y)
        _, converged = _kernel.descend(point, inverse, _kernel.DOUBLE_ROOT, y, 200, 1e-7)
        optima.append(describe(point, _kernel.DOUBLE_ROOT, y, converged))
    return max(optima, key=lambda optimum: optimum.loglik)
