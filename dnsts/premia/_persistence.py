"""The transition of a VAR(1) of demeaned factors: its small-sample bias, and its uncertainty."""

import numpy as np

from dnsts._checks import Array
from dnsts._polynomials import largest_root

LARGEST_ROOT = 0.9995
_BIAS_SAMPLES, _BIAS_ROUNDS = 200, 6


def least_squares(factors: Array) -> Array:
    """From (..., date, factor), with an intercept that is left out. Only consecutive dates without NaN count."""
    both = np.concatenate([factors[..., :-1, :], factors[..., 1:, :]], axis=-1)
    both = both[..., np.isfinite(both).all(axis=(*range(both.ndim - 2), -1)), :]
    before, after = np.split(both - both.mean(axis=-2, keepdims=True), 2, axis=-1)
    moments = before.swapaxes(-1, -2)
    return np.linalg.solve(moments @ before, moments @ after).swapaxes(-1, -2)


def _stationary(estimates: Array, corrections: Array) -> Array:
    """As much of each correction as leaves every root under 1 (Kilian, 1998). An explosive estimate is scaled down."""
    estimates = estimates * np.minimum(1, LARGEST_ROOT / largest_root(estimates))[..., None, None]
    share, step = np.zeros((*estimates.shape[:-2], 1, 1)), 1.0
    for _ in range(10):
        tried = np.minimum(share + step, 1)
        allowed = largest_root(estimates + tried * corrections) <= LARGEST_ROOT
        share, step = np.where(allowed[..., None, None], tried, share), step / 2
    return np.asarray(estimates + share * corrections)


def _simulated(factors: Array, transition: Array, count: int, seed: int) -> Array:
    """(sample, date, factor), from a random date's factors. The shocks are the data's own, with random signs."""
    rng, known = np.random.default_rng(seed), np.isfinite(factors[:, 0])
    shocks = factors[1:] - factors[:-1] @ least_squares(factors).T
    shocks = shocks[np.isfinite(shocks[:, 0])]
    shocks = np.resize(shocks - shocks.mean(axis=0), (len(factors) - 1, factors.shape[1]))
    paths = [factors[rng.choice(np.flatnonzero(known), count)]]
    for shock, signs in zip(shocks, rng.choice([-1.0, 1.0], (len(shocks), count, 1)), strict=True):
        paths.append(paths[-1] @ transition.T + signs * shock)
    return np.where(known[:, None], np.stack(paths, axis=1), np.nan)


def bias_corrected(factors: Array, seed: int) -> Array:
    """The transition whose least-squares estimates average the data's own (Bauer, Rudebusch and Wu, 2012)."""
    estimate = least_squares(factors)
    transition = _stationary(estimate, 0 * estimate)
    for _ in range(_BIAS_ROUNDS):
        average = least_squares(_simulated(factors, transition, _BIAS_SAMPLES, seed)).mean(axis=0)
        transition = _stationary(estimate, transition - average)
    return transition


def other_dynamics(factors: Array, count: int, seed: int) -> tuple[Array, Array]:
    """Intercepts and transitions that the data could as well have come from, by Kilian's bootstrap after bootstrap."""
    corrected = bias_corrected(factors, seed)
    samples = _simulated(factors, corrected, count, seed + 1)
    estimates = least_squares(samples)
    transitions = _stationary(estimates, corrected - estimates.mean(axis=0))
    means = np.nanmean(samples, axis=1)  # the errors in taking the sample's mean for the true one
    return means - (transitions @ means[..., None])[..., 0], transitions
