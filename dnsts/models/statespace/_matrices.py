"""The state-space matrices of each model, as a function of unconstrained parameters, for many points at once.

    y(t) = offset + persistence y(t−1) + loadings a(t) + ε(t),    var ε = diag(noise)
    a(t) = intercept + transition a(t−1) + η(t),                  var η = shocks

The state a(t) starts with the factors and any macro variables at the end of the period. With averaging, their means
over the period follow. With AR(1) errors, the last date's factors come last, and each yield has two rows: one for a
date that follows an observed one, which is quasi-differenced, and one for a date that does not.
"""

from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.loadings import loadings_by_decay
from dnsts.models.statespace import _linear
from dnsts.models.statespace._structure import Parts, Structure
from dnsts.theory.afns import adjustment_weights

_MACRO_ERROR = 1e-3  # in units of a step's typical change: as good as none, and still a density


class System(NamedTuple):
    """Each array has the points along its first axis. A transition without a stationary start gives NaN."""

    offset: Array
    persistence: Array
    loadings: Array
    noise: Array
    intercept: Array
    transition: Array
    shocks: Array
    first_mean: Array
    first_cov: Array


def yield_loadings(structure: Structure, parts: Parts, months: Array) -> Array:
    """(point, maturity, factor)."""
    loadings = loadings_by_decay(-np.log(parts.phi), months, structure.form)
    if not structure.svensson:
        return loadings
    second = loadings_by_decay(-np.log(parts.second_phi), months, "continuous")
    return np.concatenate([loadings, second[..., 2:]], axis=-1)


def yield_offsets(structure: Structure, parts: Parts, months: Array) -> Array:
    """(point, maturity): what no arbitrage adds to the yields."""
    if not structure.arbitrage_free:
        return np.zeros((len(parts.phi), len(months)))
    phis, position = np.unique(parts.phi, return_inverse=True)
    return np.einsum("pmij,pij->pm", adjustment_weights(months, phis)[position], parts.covariance[:, :3, :3])


def _alfaro_reversion(structure: Structure, phi: Array) -> Array:
    """K, for which exp(−K) is Proposition 1's transition over a month."""
    decay, reversion = -np.log(phi), np.zeros((len(phi), 3, 3))
    reversion[:, 1, 1] = reversion[:, 2, 2] = decay
    reversion[:, 1, 2] = -(1 - phi) / phi if structure.form == "discrete" else -decay
    return reversion


def reversion(structure: Structure, parts: Parts) -> Array:
    """K in dx = −K (x − mean) dt + dW, of a model in continuous time."""
    return _alfaro_reversion(structure, parts.transition_phi) if structure.dynamics == "alfaro" else parts.matrix


def one_step(structure: Structure, parts: Parts) -> tuple[Array, Array]:
    """The transition and the shocks' covariance from one period's end to the next; with averaging, of the means too."""
    step, size = structure.step, structure.n_variables
    if structure.averaged:
        rates, diffusion = np.zeros((2, len(parts.phi), 2 * size, 2 * size))
        rates[:, :size, :size], diffusion[:, :size, :size] = -reversion(structure, parts), parts.covariance
        rates[:, size:, :size] = np.eye(size) / step
        transition, shocks = _linear.discretised(rates * step, diffusion * step)
        transition[:, :, size:] = 0  # each period's mean starts afresh
        return transition, shocks
    if structure.continuous:
        return _linear.discretised(-parts.matrix * step, parts.covariance * step)
    if structure.dynamics == "alfaro":
        transition = np.zeros((len(parts.phi), 3, 3))
        transition[:, 0, 0], transition[:, 1, 1] = 1, parts.transition_phi**step
        transition[:, 2, 2] = transition[:, 1, 1]
        transition[:, 1, 2] = -step * transition[:, 1, 1] * _alfaro_reversion(structure, parts.transition_phi)[:, 1, 2]
        return transition, parts.covariance
    return parts.matrix + np.eye(size) * (structure.dynamics == "rw"), parts.covariance


def _aliased(rates: Array) -> Array:
    """Which mean reversions turn the factors by over half a cycle a step. The data cannot see such turns."""
    suspects = np.flatnonzero(np.abs(rates * rates.swapaxes(1, 2)).sum(axis=(1, 2)) > 2 * np.pi**2)
    return np.asarray(suspects[np.abs(np.linalg.eigvals(rates[suspects]).imag).max(axis=1, initial=0) > np.pi])


def _state(structure: Structure, parts: Parts) -> tuple[Array, Array, Array, Array, Array]:
    moved, step_shocks = one_step(structure, parts)
    count, size, current, diffuse = len(moved), structure.n_variables, moved.shape[1], structure.n_diffuse
    total = current + structure.n_factors * (structure.errors == "ar1")
    transition, shocks, first_cov = np.zeros((3, count, total, total))
    transition[:, :current, :current], shocks[:, :current, :current] = moved, step_shocks
    for factor in range(total - current):
        transition[:, current + factor, structure.observed_at + factor] = 1
    variable_of = np.arange(total) % size
    mean = parts.mean[:, variable_of]
    # The first date's lagged factors are never used, so they need no distribution.
    first_cov[:, diffuse:size, diffuse:size] = _linear.stationary_covariance(
        np.ascontiguousarray(moved[:, diffuse:size, diffuse:size]),
        np.ascontiguousarray(step_shocks[:, diffuse:size, diffuse:size]),
    )
    first_cov[:, range(diffuse), range(diffuse)] = structure.diffuse
    if structure.continuous:
        first_cov[_aliased(parts.matrix * structure.step)] = np.nan
    if structure.averaged:
        first_cov = transition @ first_cov @ transition.swapaxes(1, 2) + shocks
    first_mean = mean.copy()
    first_mean[:, variable_of < diffuse] = np.array(structure.centre)[variable_of[variable_of < diffuse]]
    return mean - (transition @ mean[..., None])[..., 0], transition, shocks, first_mean, first_cov


def systems(structure: Structure, points: Array) -> System:
    parts, months = structure.parts(points), np.array(structure.months)
    state = _state(structure, parts)
    on_factors, offsets = yield_loadings(structure, parts, months), yield_offsets(structure, parts, months)
    count, series, factors, at = len(months), structure.n_series, structure.n_factors, structure.observed_at
    rows = series + count * (structure.errors == "ar1")
    offset, persistence, noise = np.zeros((3, len(points), rows))
    loadings = np.zeros((len(points), rows, state[0].shape[1]))
    offset[:, :count], noise[:, :count] = offsets, parts.innovation_variance / (1 - parts.error_ar**2)
    loadings[:, :count, at : at + factors] = on_factors
    for number, scale in enumerate(structure.macro_scales):
        loadings[:, count + number, at + factors + number], noise[:, count + number] = 1, (_MACRO_ERROR * scale) ** 2
    if structure.errors == "ar1":
        offset[:, series:], noise[:, series:] = (1 - parts.error_ar) * offsets, parts.innovation_variance
        persistence[:, series:], loadings[:, series:] = parts.error_ar, loadings[:, :count]
        loadings[:, series:, -factors:] = -parts.error_ar[..., None] * on_factors
    return System(offset, persistence, loadings, noise, *(np.ascontiguousarray(array) for array in state))
