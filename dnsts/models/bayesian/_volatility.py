"""The shocks' variances given the shocks: constant or stochastic, and Student's scales.

The logarithm of a squared shock is h plus log χ²(1), which a mixture of ten normals matches closely (Omori, Chib,
Shephard and Nakajima, 2007). Given each date's component, h is a normal process.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from dnsts.core.checks import Array
from dnsts.models.bayesian._structure import Structure

WEIGHTS = np.array([0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115])
MEANS = np.array([1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
VARIANCES = np.array([0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342])
# Each component's log density is these coefficients times (1, x, x²).
_LOG_DENSITIES = np.column_stack(
    [np.log(WEIGHTS / VARIANCES**0.5) - MEANS**2 / VARIANCES / 2, MEANS / VARIANCES, -0.5 / VARIANCES]
)
_PROPOSALS = 6
_STEPS = np.array([[0.3, -0.2], [0, 0.3]])  # of (atanh ρ, log σ), along the ridge on which h keeps its variance


def accepted(rng: np.random.Generator, log_ratio: Array | float) -> Array:
    """Metropolis and Hastings' rule. NaN is refused."""
    return np.asarray(rng.exponential(size=np.shape(log_ratio)) > -log_ratio)


def draw_components(rng: np.random.Generator, gaps: Array) -> Array:
    flat = gaps.ravel().clip(-60, 30)
    cumulative = np.tri(10) @ np.exp((_LOG_DENSITIES @ [np.ones(len(flat)), flat, flat**2]).clip(-300))
    return np.asarray((cumulative < rng.random(len(flat)) * cumulative[-1]).sum(axis=0).reshape(gaps.shape))


class Volatility(NamedTuple):
    log_variances: Array
    mean: Array
    ar: Array
    sd: Array


def draw_stochastic(
    rng: np.random.Generator, shocks: Array, now: Volatility, structure: Structure, *, fixed: bool = False
) -> Volatility:
    """`shocks` start on the second date. With `fixed` parameters only the log variances are drawn."""
    from dnsts.models.bayesian import _log_variances

    squares = np.log(shocks.T**2 + 1e-12)
    components = draw_components(rng, squares - now.log_variances[1:].T)
    data, precisions = np.zeros((2, *now.log_variances.T.shape))
    data[:, 1:], precisions[:, 1:] = squares - MEANS[components], 1 / VARIANCES[components]
    priors, shape = structure.priors, (len(data), 0 if fixed else _PROPOSALS)
    prior = _log_variances.Prior(
        2 * np.log(priors.shock_sd), priors.log_variance_sd**-2, *structure.volatility_beta, priors.volatility_sd
    )
    moves = np.dstack([rng.standard_normal((*shape, 2)) @ _STEPS.T, rng.exponential(size=shape)])
    parameters, paths = np.column_stack(now[1:]), rng.standard_normal((len(data), data.shape[1] + 1))
    for series in range(len(data)):
        _log_variances.draw(data[series], precisions[series], prior, moves[series], parameters[series], paths[series])
    return Volatility(paths[:, :-1].T, *parameters.T)


def draw_constant(rng: np.random.Generator, shocks: Array, now: Volatility, structure: Structure) -> Volatility:
    """The proposal is the posterior under a flat prior for the log variance, so the true prior decides."""
    tried = np.log((shocks**2).sum(axis=0) / rng.chisquare(len(shocks), shocks.shape[1]))
    before, after = (
        ((one - 2 * np.log(structure.priors.shock_sd)) / structure.priors.log_variance_sd) ** 2
        for one in (now.mean, tried)
    )
    mean = np.where(accepted(rng, (before - after) / 2), tried, now.mean)
    return now._replace(log_variances=np.broadcast_to(mean, now.log_variances.shape), mean=mean)


def draw_degrees(rng: np.random.Generator, squares: Array, degrees: Array, structure: Structure) -> Array:
    """From the standardised shocks' `squares`, with the scales integrated out."""

    def log_density(excess: Array) -> Array:
        half = excess / 2 + 1
        constant = squares.size * (gammaln(half + 0.5) - gammaln(half) - np.log(excess) / 2)
        prior = 2 * np.log(excess) - 2 * excess / (structure.priors.degrees - 2)
        return np.asarray(constant - (half + 0.5) * np.log1p(squares / excess).sum() + prior)

    tried = (degrees - 2) * np.exp(0.7 * rng.standard_normal())
    return np.asarray(tried + 2 if accepted(rng, log_density(tried) - log_density(degrees - 2)) else degrees)


def draw_scales(rng: np.random.Generator, squares: Array, degrees: Array) -> Array:
    return np.asarray((degrees - 2 + squares) / rng.chisquare(degrees + 1, squares.shape))
