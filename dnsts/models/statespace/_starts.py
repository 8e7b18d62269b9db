"""Starting points: two-stage estimates, with the yields weighted in different ways."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag, logm

from dnsts.core.checks import Array
from dnsts.models.statespace._matrices import yield_loadings
from dnsts.models.statespace._structure import STRUCTURES, Parts, Structure
from dnsts.timeseries.var.estimation import consecutive, least_squares
from dnsts.timeseries.var.model import scaled_to

CLOSE_WEIGHT = 1e4  # of a yield that the curve is to pass through
_DECAY_ROOT, _DECAY_SD = 0.9, 0.3  # of a moving log λ, a month and in the long run


def filled(data: Array) -> Array:
    """Each series with its gaps bridged in time, and its first and last values carried outward."""
    steps, result = np.arange(len(data)), data.copy()
    for column in np.flatnonzero(np.isnan(data).any(axis=0) & ~np.isnan(data).all(axis=0)):
        seen = ~np.isnan(data[:, column])
        result[:, column] = np.interp(steps, steps[seen], data[seen, column])
    return result


def autoregression(states: Array, *, full: bool) -> tuple[Array, Array]:
    """The transition of a VAR(1), or of an AR(1) each, and its shocks' covariance. Rows with NaN are gaps."""
    earlier, later = consecutive(states)
    free, ridge = np.eye(states.shape[1], dtype=bool) | full, 1e-13 * (earlier**2).sum(axis=0)[:, None] + 1e-100
    transition = least_squares(later, earlier, free=free, precision=ridge).coefficients.T
    shocks = later - earlier @ transition.T
    return transition, shocks.T @ shocks / len(shocks)


def in_model_terms(structure: Structure, parts: Parts) -> Parts:
    """One step's transition, shrunk to stationarity if need be; or, for a model in continuous time, its K."""
    matrix, covariance, step = parts.matrix, parts.covariance, structure.step
    if STRUCTURES[structure.dynamics][0] != "full":
        matrix = np.diag(np.diag(matrix).clip(0.05 if structure.continuous else -0.9, 0.995**step))
    stationary = scaled_to(matrix, 0.995**step)
    if not structure.continuous:
        return parts._replace(matrix=stationary)
    roots, axes = np.linalg.eig(stationary)
    if roots.real.min() < 0.04:
        reversion = np.log(2) * np.eye(len(matrix))
    elif np.linalg.cond(axes) < 1e6:
        reversion = -(axes * np.log(roots) @ np.linalg.inv(axes)).real
    else:
        reversion = -logm(stationary).real
    # The changes of a random walk's means have two thirds of the variance of its own.
    return parts._replace(matrix=reversion / step, covariance=covariance / step * (1.5 if structure.averaged else 1))


class TwoStageStarts:
    """Makes starts for one model and its data."""

    def __init__(self, data: Array, structure: Structure) -> None:
        count = len(structure.months)
        self._structure, self._macro, self._yields = structure, filled(data[:, count:]), data[:, :count]
        enough = np.isfinite(self._yields).sum(axis=1) >= min(structure.n_factors + 1, count)
        # Where the panel is too sparse for its own regressions, interpolated yields serve.
        self._used = filled(self._yields) if enough.mean() < 0.9 else np.where(enough[:, None], self._yields, np.nan)
        packed = np.ascontiguousarray(np.packbits(np.isfinite(self._used), axis=1))
        _, first, pattern_of = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True, return_inverse=True)
        self._patterns, self._pattern_of = np.isfinite(self._used[first]), pattern_of.ravel()
        self._values = np.nan_to_num(self._used)

    def parts(self, phi: float, weights: Array, ratio: float = 4.0) -> Parts:
        """From weighted least squares at φ, with one step's transition. `ratio` sets Svensson's second decay."""
        structure, months, empty = self._structure, np.array(self._structure.months), np.empty(0)
        phi = structure.fixed_phi or phi
        decays = Parts(np.array([phi]), empty, np.array([phi ** (1 / ratio)]), empty, empty, empty, empty, empty)
        loadings = yield_loadings(structure, decays, months)[0]
        weighted = loadings.T * (self._patterns * weights)[:, None]
        normal = weighted @ loadings + 1e-5 * np.eye(loadings.shape[1])
        solved = np.linalg.solve(normal, weighted)
        if len(solved) == 1:
            factors = self._values @ solved[0].T
        else:
            factors = np.einsum("tkm,tm->tk", solved[self._pattern_of], self._values)
        factors[~self._patterns[self._pattern_of].any(axis=1)] = np.nan
        states = np.hstack([factors, self._macro])
        transition, shocks = autoregression(states, full=STRUCTURES[structure.dynamics][0] == "full")
        error_ar, variances = self._errors(self._yields - factors @ loadings.T, weights)
        first, second = decays.phi[0], decays.second_phi[0]
        means = np.nanmean(states, axis=0)
        if structure.moving_decay:
            root = _DECAY_ROOT**structure.step
            means, transition = np.r_[means, np.log(-np.log(phi))], block_diag(transition, root)
            shocks = block_diag(shocks, _DECAY_SD**2 * (1 - root**2))
        return Parts(first, first, second, means, transition, shocks, error_ar, variances)

    def _errors(self, residuals: Array, weights: Array) -> tuple[Array, Array]:
        seen, errors = np.isfinite(residuals), np.nan_to_num(residuals)
        variances = (errors**2).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        typical = max(np.median(variances[weights < CLOSE_WEIGHT]) if weights.min() < CLOSE_WEIGHT else 0, 1e-12)
        typical = max(typical, ((2 if self._structure.moving_decay else 10) * self._structure.floor) ** 2)
        variances = np.where(weights < CLOSE_WEIGHT, np.maximum(variances, typical / 4), typical / 30)
        if self._structure.errors != "ar1":
            return np.zeros(len(variances)), variances
        error_ar = (errors[1:] * errors[:-1]).sum(axis=0) / np.maximum((errors**2).sum(axis=0), 1e-100)
        error_ar = error_ar.clip(0, 0.98 ** min(self._structure.step, 1))
        return error_ar, variances * (1 - error_ar**2)

    def point(self, parts: Parts) -> Array:
        return self._structure.point(in_model_terms(self._structure, parts))
