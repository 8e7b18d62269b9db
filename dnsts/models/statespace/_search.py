"""The search for the highest of the likelihood's optima.

With free variances the curve can pass almost exactly through a few yields, and each choice of those yields tends to
have an optimum of its own, with its own φ. So starts differ in those yields, in φ and in the dynamics. They are
screened by their likelihood, and then thinned by successive halving. The best optimum's neighbours come last.
"""

from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.statespace._ascent import TOLERANCE, BatchBFGS, Optimum, converge, highest_distinct
from dnsts.models.statespace._likelihood import Likelihood, likelihood_of
from dnsts.models.statespace._starts import CLOSE_WEIGHT, TwoStageStarts, in_model_terms
from dnsts.models.statespace._structure import Structure

Rounds = tuple[tuple[int, int], ...]

_ROUGH_TOLERANCE = 10 * TOLERANCE
_PHIS = 1 - np.geomspace(0.2, 0.006, 8)
_SCREENED = 90
_STARTS = 12
# Each round: likelihood evaluations, and how many starts go on to the next.
_ROUNDS = ((12, 8), (25, 4), (120, 4))
_NEIGHBOUR_ROUNDS = ((15, 5), (25, 2), (120, 2))
# Starts from far away forget their curvature between rounds.
_SLOW_ROUNDS = ((20, 7), (40, 4), (150, 3))
_LONG_ROUNDS = ((30, 8), (60, 8), (90, 4), (250, 3))
_EXTRA_ROUNDS = 2
_RANDOM_STARTS = 7
_WORTH_ANOTHER_ROUND = 0.2
_LISTED = 6
_LONG_PANEL = 1_200
# The factor, its mean reversion a month, and the multiple of its usual diffusion.
_HIGH_DIFFUSIONS = ((2, 1.0, 6.0), (2, 4.0, 6.0), (2, 8.0, 3.0), (2, 0.3, 4.0), (1, 2.0, 6.0), (1, 8.0, 12.0))
_NESTED = {"var": "ar", "ar": "independent", "afns_correlated": "afns"}


def _close_sets(structure: Structure, rng: np.random.Generator, count: int) -> list[tuple[int, ...]]:
    """Sets of yields for the curve to pass through: all there are, or a seeded draw of them."""
    total, sizes = len(structure.months), (structure.n_factors - 1, structure.n_factors)
    if sum(comb(total, size) for size in sizes) <= count:
        return [close for size in sizes for close in combinations(range(total), size)]
    return [tuple(rng.choice(total, rng.choice(sizes), replace=False)) for _ in range(count)]


def _screened(
    likelihood: Likelihood, stages: TwoStageStarts, phi: float, rng: np.random.Generator, effort: int
) -> Array:
    """The best start of each φ, and the best of the rest."""
    structure, count = likelihood.structure, len(likelihood.structure.months)
    phis = [phi] if structure.fixed_phi else [phi, *_PHIS]
    designs: list[tuple[float, tuple[int, ...]]] = [(own, ()) for own in phis]
    if structure.variances == "free":
        sets = _close_sets(structure, rng, _SCREENED * effort)
        repeats = min(len(phis), max(1, _SCREENED * effort // max(len(sets), 1)))
        designs += [(own, close) for close in sets for own in rng.choice(phis, repeats, replace=False)]
    else:
        designs *= 3 if structure.svensson else 1
    points = []
    for own, close in designs:
        weights = np.ones(count)
        weights[list(close)] = CLOSE_WEIGHT
        points.append(stages.point(stages.parts(own, weights, ratio=np.exp(rng.uniform(0.7, 2.7)))))
    order = np.argsort(-np.nan_to_num(likelihood.by_date(np.array(points)).sum(axis=1), nan=-np.inf))
    leaders = list({designs[at][0]: at for at in order[::-1]}.values())
    return np.array(points)[list(dict.fromkeys([*leaders, *order]))[: _STARTS * effort]]


def _successive_halving(
    likelihood: Likelihood, starts: Array, rounds: Rounds, effort: int = 1, known: BatchBFGS | None = None
) -> BatchBFGS:
    """The survivors, with those `known` already."""
    searches = BatchBFGS.at(likelihood, starts)
    for evaluations, survivors in rounds:
        if not len(searches.points):
            break
        searches.iterate(likelihood, evaluations, _ROUGH_TOLERANCE)
        searches = _without_duplicates(likelihood.structure, searches.best(survivors * effort), known)
        if rounds in (_SLOW_ROUNDS, _LONG_ROUNDS) and evaluations < 100 and len(searches.points):
            searches = searches.refreshed(likelihood)
    return searches if known is None else known.joined(searches)


def _without_duplicates(structure: Structure, searches: BatchBFGS, known: BatchBFGS | None) -> BatchBFGS:
    """Less any that is bound for a higher optimum that another has reached, having much the same variances and φ."""

    def traits(points: Array) -> Array:
        parts = structure.parts(points)
        errors = np.sqrt(parts.innovation_variance)
        errors = errors + 0.1 * np.median(errors, axis=1, keepdims=True)
        decays = -np.log([parts.phi, parts.second_phi]).T
        return np.log(np.hstack([errors, np.einsum("pii->pi", parts.covariance), decays**4]))

    rivals = searches if known is None else known.joined(searches)
    alike = np.abs(traits(searches.points)[:, None] - traits(rivals.points)).max(axis=2) < 0.15
    beaten = (rivals.logliks > searches.logliks[:, None]) & (rivals.gains < 10 * _ROUGH_TOLERANCE)
    return searches.taken(np.flatnonzero(~(alike & beaten).any(axis=1)))


def _neighbours(likelihood: Likelihood, stages: TwoStageStarts, point: Array) -> Array:
    """Starts like an optimum, but with one close yield let go or exchanged for the next, or with other dynamics."""
    structure = likelihood.structure
    best, starts = structure.parts_at(point), []
    variances = best.innovation_variance
    if structure.variances == "free":
        typical = np.median(variances)
        for close in np.argsort(variances)[: structure.n_factors]:
            for other in {close - 1, close, close + 1} & set(range(len(variances))):
                changed = variances.copy()
                changed[close] = max(typical, variances[other])
                if other != close:
                    changed[other] = typical / 100
                starts.append(changed)
        # The whole pattern may belong one maturity further along: all of it, or its short or its long half.
        half = np.arange(len(variances)) < len(variances) / 2
        for shifted in (np.r_[variances[0], variances[:-1]], np.r_[variances[1:], variances[-1]]):
            starts += [shifted, np.where(half, shifted, variances), np.where(half, variances, shifted)]
        starts = [
            structure.point(best._replace(innovation_variance=np.maximum(start, typical / 1e3))) for start in starts
        ]
    own = stages.parts(float(best.phi), np.minimum(variances.max() / variances, CLOSE_WEIGHT / 2))
    own = in_model_terms(structure, own)
    starts.append(structure.point(best._replace(mean=own.mean, matrix=own.matrix, covariance=own.covariance)))
    return np.array(starts)


def _high_diffusion_starts(likelihood: Likelihood, known: BatchBFGS) -> BatchBFGS:
    """AFNS's yield adjustment can call for a far larger diffusion than a step's shock shows, with fast reversion.

    Such starts converge slowly, so they are searched apart from the others.
    """
    structure, starts = likelihood.structure, []
    best = structure.parts_at(known.points[0])
    for factor, rate, size in _HIGH_DIFFUSIONS:
        matrix, scales = best.matrix.copy(), np.ones(3)
        matrix[factor] *= rate / max(abs(matrix[factor, factor]), 0.02)
        matrix[factor, factor], scales[factor] = rate, size
        starts.append(
            structure.point(best._replace(matrix=matrix, covariance=best.covariance * np.outer(scales, scales)))
        )
    return _successive_halving(likelihood, np.array(starts), _SLOW_ROUNDS, known=known)


def _random_starts(likelihood: Likelihood, stages: TwoStageStarts, rng: np.random.Generator, count: int) -> Array:
    """Starts with φ and the errors' sizes drawn at random. They begin far down, and so are not screened."""
    size, starts = len(likelihood.structure.months), []
    for phi in rng.choice(_PHIS, count):
        parts = stages.parts(phi, np.ones(size), ratio=np.exp(rng.uniform(0.7, 2.7)))
        variances = np.median(parts.innovation_variance) * np.exp(rng.uniform(-4, 3, size))
        starts.append(stages.point(parts._replace(innovation_variance=variances)))
    return np.array(starts)


def _from_nested(likelihood: Likelihood, start: Array) -> list[Array]:
    """The local optimum of the next simpler dynamics."""
    structure = likelihood.structure
    if structure.dynamics not in _NESTED:
        return []
    simpler = likelihood_of(likelihood.data, replace(structure, dynamics=_NESTED[structure.dynamics]))
    parts = structure.parts_at(start)
    own = np.diag(parts.matrix)
    parts = parts._replace(matrix=np.diag(own.clip(1e-3) if structure.continuous else own.clip(-0.9, 0.999)))
    searches = _successive_halving(simpler, simpler.structure.point(parts)[None], ((30, 1),))
    return [structure.point(simpler.structure.parts_at(point)) for point in searches.points]


def _from_thinned(likelihood: Likelihood, stages: TwoStageStarts, phi: float, seed: int, effort: int) -> list[Array]:
    """Starts with the φ and the weights of the optima of every k-th date, which is far quicker to search."""
    every = -(-len(likelihood.data) // (_LONG_PANEL // 2))
    structure = replace(likelihood.structure, step=likelihood.structure.step * every, averaged=False)
    thinned = likelihood_of(likelihood.data[::every], structure)
    thin_stages, starts = TwoStageStarts(thinned.data, structure), []
    first = thin_stages.point(thin_stages.parts(phi, np.ones(len(structure.months))))
    for point in _explore(thinned, thin_stages, first, phi, seed, effort).points[: 3 * effort]:
        parts = structure.parts_at(point)
        variances, ratio = (
            parts.innovation_variance / (1 - parts.error_ar**2),
            np.log(parts.phi) / np.log(parts.second_phi),
        )
        own = stages.parts(float(parts.phi), np.minimum(variances.max() / variances, CLOSE_WEIGHT / 2), float(ratio))
        variances = np.maximum(variances, np.median(variances) / 100)
        starts.append(stages.point(own._replace(innovation_variance=variances * (1 - own.error_ar**2))))
    return starts


def _explore(
    likelihood: Likelihood, stages: TwoStageStarts, first: Array, phi: float, seed: int, effort: int
) -> BatchBFGS:
    rng = np.random.default_rng(seed)
    starts = [first, *_from_nested(likelihood, first), *_screened(likelihood, stages, phi, rng, effort)]
    searches = _successive_halving(likelihood, np.array(starts), _ROUNDS, effort)
    if not len(searches.points):
        return searches
    searches = _successive_halving(
        likelihood, _random_starts(likelihood, stages, rng, _RANDOM_STARTS * effort), _SLOW_ROUNDS, effort, searches
    )
    for _ in range(3 if likelihood.structure.arbitrage_free else 0):
        before = searches.logliks[0]
        searches = _high_diffusion_starts(likelihood, searches)
        if searches.logliks[0] < before + _WORTH_ANOTHER_ROUND:
            break
    searches = _with_neighbours(likelihood, stages, searches, effort)
    # A likelihood that has shown rival optima is likely to hide more, so it gets more starts and more patience.
    for _ in range(_EXTRA_ROUNDS):
        if len(searches.points) < 2:
            break
        before, scattered = searches.logliks[0], _random_starts(likelihood, stages, rng, _RANDOM_STARTS * effort)
        searches = _successive_halving(likelihood, scattered, _LONG_ROUNDS, effort, searches)
        if searches.logliks[0] > before + _WORTH_ANOTHER_ROUND:
            searches = _with_neighbours(likelihood, stages, searches, effort)
    return searches


def _with_neighbours(likelihood: Likelihood, stages: TwoStageStarts, searches: BatchBFGS, effort: int) -> BatchBFGS:
    for _ in range(4):
        before, starts = searches.logliks[0], _neighbours(likelihood, stages, searches.points[0])
        searches = _successive_halving(likelihood, starts, _NEIGHBOUR_ROUNDS, effort, searches)
        if searches.logliks[0] < before + _WORTH_ANOTHER_ROUND:
            break
    return searches


def search(
    likelihood: Likelihood, stages: TwoStageStarts, first: Array, phi: float, seed: int, effort: int
) -> list[Optimum]:
    """The distinct optima, best first. `first` is the plain two-stage start, at `phi`."""
    if len(likelihood.data) > _LONG_PANEL:
        starts = [first, *_from_thinned(likelihood, stages, phi, seed, effort)]
        searches = _successive_halving(likelihood, np.array(starts), ((25, 2), (60, 2)), effort)
    else:
        searches = _explore(likelihood, stages, first, phi, seed, effort)
    if not len(searches.points):
        return []
    count = min(len(searches.points), _LISTED)
    converged = [converge(likelihood, searches.taken(np.array([0])))]
    converged += [converge(likelihood, searches.taken(np.array([row])), 2, 40) for row in range(1, count)]
    logliks = likelihood.by_date(np.array([optimum.point for optimum in converged])).sum(axis=1)
    best, *others = (converged[row] for row in highest_distinct(logliks))
    return [best, *(optimum for optimum in others if optimum.remaining_gain < TOLERANCE)]
