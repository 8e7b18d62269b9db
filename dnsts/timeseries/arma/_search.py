"""The search for the highest of an ARMA likelihood's many optima.

Orders are visited from small to large. Each starts from the optima of the orders nested in it: as they
are, and with an added AR root and MA root (real, or a complex pair) that nearly cancel, which is what most
rival optima look like. Seeded draws cover the rest. The starts are then thinned by successive halving.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.polynomials import invertible
from dnsts.timeseries.arma import _kernel
from dnsts.timeseries.arma._descent import descend

# Moduli of the added (AR, MA) inverse roots: a broad and a sharp spectral peak or dip.
_PAIR_MODULI = ((0.85, 0.8), (0.8, 0.85), (0.96, 0.93), (0.94, 0.97), (0.985, 0.999))
_REAL_PAIRS = ((0.5, 0.4), (0.85, 0.8), (0.95, 0.98), (0.99, 0.97))
# Each round: BFGS iterations, and how many starts go on to the next.
_ROUNDS = ((6, 10), (14, 5), (60, 5))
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
    count = len(coefficients)
    result = np.zeros((len(factors), count + factors.shape[1]))
    result[:, :count] = coefficients
    for lag in range(factors.shape[1]):
        result[:, lag] += factors[:, lag]
        result[:, lag + 1 : lag + 1 + count] += factors[:, lag, None] * coefficients
    return result


def _with_factors(base: Optimum, ar_factors: Array, ma_factors: Array) -> Array:
    return to_points(-_times(-base.ar, ar_factors), _times(base.ma, ma_factors))


def _real_starts(base: Optimum) -> Array:
    roots = np.concatenate([_REAL_PAIRS, np.negative(_REAL_PAIRS)])
    return _with_factors(base, -roots[:, :1], -roots[:, 1:])


@lru_cache(maxsize=8)
def _complex_pairs(length: int) -> tuple[Array, Array, Array]:
    """The AR and MA factors of every shape of pair, at a scan of frequencies; and where each shape's rows end."""
    shapes = []
    for moduli in _PAIR_MODULI:
        count = int(min(length / 2, 2.5 / (1 - min(moduli))))
        cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        shapes.append([np.column_stack([-2 * size * cosines, np.full(count, size**2)]) for size in moduli])
    ar_factors, ma_factors = np.concatenate(shapes, axis=1)
    return ar_factors, ma_factors, np.cumsum([len(shape[0]) for shape in shapes])


def _pair_starts(base: Optimum, y: Array, keep: int) -> Array:
    """For each shape of complex pair, the frequencies at which it adds most to the base model."""
    ar_factors, ma_factors, ends = _complex_pairs(len(y))
    points, rows = _with_factors(base, ar_factors, ma_factors), []
    scanned = losses(points, len(base.ar) + 2, y)[0]
    for first, last in pairwise([0, *ends]):
        values = np.concatenate([[np.inf], scanned[first:last], [np.inf]])
        dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:]))
        rows.append(first + dips[np.argsort(values[dips + 1])[:keep]])
    return points[np.concatenate(rows)]


def losses(points: Array, p: int, y: Array, order: int = 0) -> tuple[Array, Array]:
    """Minus each point's log-likelihood; and its mean, its variance and the first `order` AR coefficients."""
    values, summaries = np.empty(len(points)), np.zeros((len(points), 2 + order))
    _kernel.evaluate(points, np.ones(len(points), dtype=bool), _kernel.model_for(points, p, y), values, summaries)
    return values, summaries


def _describe(points: Array, p: int, y: Array, converged: Array) -> list[Optimum]:
    used, order = (1, 2) if p == _kernel.DOUBLE_ROOT else (p, p)
    points[:, used:] = invertible(points[:, used:])
    values, summaries = losses(points, p, y, order)
    return [
        Optimum(-value, row[2:], point[used:], row[0], row[1], bool(flag and value < _kernel.INFEASIBLE))
        for value, row, point, flag in zip(values, summaries, points, converged, strict=True)
    ]


def _first_inverses(points: Array, y: Array) -> Array:
    return np.repeat(np.eye(points.shape[1])[None] / len(y), len(points), axis=0)


def polish(points: Array, p: int, y: Array, inverses: Array | None = None) -> list[Optimum]:
    """The local optimum next to each point."""
    points, values = points.copy(), np.empty(len(points))
    # The second run forgets the curvature, which may have been learnt far from here.
    for hessians in (_first_inverses(points, y) if inverses is None else inverses, _first_inverses(points, y)):
        converged = np.zeros(len(points), dtype=bool)
        descend(points, hessians, values, converged, _kernel.model_for(points, p, y), 500, 1e-8)
    return _describe(points, p, y, converged)


def _distinct(values: Array) -> Array:
    """Positions from the lowest value up, less any that is as good as tied with the one before."""
    order = np.argsort(values, kind="stable")
    kept = np.ones(len(order), dtype=bool)
    kept[1:] = values[order[1:]] - values[order[:-1]] > _DISTINCT
    return order[kept]


def multistart(starts: Array, p: int, y: Array, effort: int) -> list[Optimum]:
    """Distinct optima from many starts, best first. The best is at least as high as every start."""
    points, inverses = starts.copy(), _first_inverses(starts, y)
    values, done = np.empty(len(starts)), np.zeros(len(starts), dtype=bool)
    model = _kernel.model_for(starts, p, y)
    for iterations, survivors in _ROUNDS:
        descend(points, inverses, values, done, model, iterations, 1e-4)
        kept = _distinct(values)[: survivors * effort]
        points, inverses, values, done = points[kept], inverses[kept], values[kept], done[kept]
    feasible = values < _kernel.INFEASIBLE
    optima = polish(points[feasible], p, y, inverses[feasible])
    return [optima[i] for i in _distinct(np.array([-optimum.loglik for optimum in optima]))]


def search_order(
    y: Array, p: int, q: int, known: dict[tuple[int, int], list[Optimum]], seed: int, effort: int
) -> list[Optimum]:
    """The optima of one order, given those of the orders nested in it."""
    starts = [np.zeros((1, p + q))]
    for nested in ((p - 1, q), (p, q - 1)):
        bases = known.get(nested, [])[: 3 * effort]
        ar, ma = np.zeros((len(bases), p)), np.zeros((len(bases), q))
        for row, base in enumerate(bases):
            ar[row, : nested[0]], ma[row, : nested[1]] = base.ar, base.ma
        starts.append(to_points(ar, ma))
    starts += [_real_starts(base) for base in known.get((p - 1, q - 1), [])[:effort]]
    starts += [_pair_starts(base, y, 2 * effort) for base in known.get((p - 2, q - 2), [])[:effort]]
    if p and q:
        draws = np.random.default_rng([seed, p, q]).uniform(-1, 1, (40 * effort, p + q))
        draws[:, p:] *= 0.9 ** np.arange(q)
        starts.append(draws[np.argsort(losses(draws, p, y)[0])[: 2 * effort]])
    return multistart(np.vstack(starts), p, y, effort)


def search_double_root(y: Array, q: int, simple: Optimum, effort: int) -> list[Optimum]:
    """The optima with AR part (1 − φL)², given the best MA(q − 2), to which cancelling roots are added."""
    starts = []
    for phi in (0.05, 0.3, 0.55, 0.75, 0.87, 0.94, 0.98):
        # The added MA roots: just inside φ, on both sides of it, and a complex pair beside it.
        gap = 1 - phi
        pairs = [(phi - gap / 4,) * 2, (phi + 0.9 * gap, phi - gap / 2), (phi + gap / 2 + 0.7j * gap,) * 2]
        factors = np.array([[-np.real(a + b), np.real(a * np.conj(b))] for a, b in pairs])
        starts += [np.r_[double_root_value(phi), ma[:q]] for ma in _times(simple.ma, factors)]
    return multistart(np.array(starts), _kernel.DOUBLE_ROOT, y, effort)


def double_root_value(phi: float) -> float:
    return float(np.arcsin(np.sqrt(min(1.0, phi / _kernel.MAX_DOUBLE_ROOT))))


def best_at_phi(y: Array, phi: float, starts: list[Array]) -> Optimum:
    """The best MA part for a fixed double root. A zero in the inverse Hessian holds φ still."""
    points = np.insert(np.array(starts), 0, double_root_value(phi), axis=1)
    inverses, converged = _first_inverses(points, y), np.zeros(len(points), dtype=bool)
    inverses[:, 0, 0] = 0
    descend(
        points, inverses, np.empty(len(points)), converged, _kernel.model_for(points, _kernel.DOUBLE_ROOT, y), 200, 1e-7
    )
    return max(_describe(points, _kernel.DOUBLE_ROOT, y, converged), key=lambda optimum: optimum.loglik)
