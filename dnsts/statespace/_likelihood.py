"""The likelihood and its analytic score, on statsmodels' Kalman smoother.

Each date's yields are first collapsed to three numbers that hold all they say about the factors, so the filter's
cost does not grow with the maturities. The score is the smoothed expectation of the complete-data score.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from dnsts._checks import Array
from dnsts.errors import EstimationError
from dnsts.statespace._matrices import Structure, System, Unstable

_STEP = 1e-7
_REFUSED = 1e10
# The search has converged when a Newton step would gain less log-likelihood than this.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Optimum:
    point: Array
    iterations: int
    remaining_gain: float


class Likelihood:
    def __init__(self, yields: Array, structure: Structure) -> None:
        self.structure, self.seen, self.yields = structure, ~np.isnan(yields), np.nan_to_num(yields)
        self._patterns, self._pattern_of = np.unique(self.seen, axis=0, return_inverse=True)

    def smooth(self, point: Array) -> tuple[float, System, Any]:
        """The log-likelihood, the matrices, and statsmodels' smoother result."""
        from statsmodels.tsa.statespace import kalman_smoother

        system, noise, pattern = self.structure.system(point), self.structure.noise(point), self._pattern_of.ravel()
        weights = self._patterns / np.sqrt(noise)
        # Rotating by a QR factor keeps the errors white. With under three yields, the spare rows are zero.
        padded = np.pad(weights[..., None] * system.loadings, ((0, 0), (0, 3), (0, 0)))
        rotation, design = np.linalg.qr(padded)
        scaled = np.pad((self.yields - system.offset) * weights[pattern], ((0, 0), (0, 3)))
        collapsed = np.ascontiguousarray(np.einsum("tm,tmk->tk", scaled, rotation[pattern]))
        rest = scaled - np.einsum("tk,tmk->tm", collapsed, rotation[pattern])
        engine = kalman_smoother.KalmanSmoother(3, 3, nobs=len(collapsed), tolerance=0)
        engine.bind(collapsed)
        engine.smoother_disturbance = engine.smoother_disturbance_cov = False
        engine["obs_cov"] = engine["selection"] = np.eye(3)
        engine["design"] = design[pattern].transpose(1, 2, 0)
        engine["state_intercept"] = system.intercept
        engine["transition"] = system.transition
        engine["state_cov"] = system.shocks
        engine.initialize_known(system.first_mean, system.first_cov)
        result = engine.smooth()
        constant = (self.seen.sum() - collapsed.size) * np.log(2 * np.pi) + self.seen.sum(axis=0) @ np.log(noise)
        # Adding back the large starting variance gives the limit that is the diffuse likelihood.
        diffuse = self.structure.n_diffuse * np.log(self.structure.diffuse)
        return float(result.llf_obs.sum() - (constant + (rest**2).sum() - diffuse) / 2), system, result

    def scores(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood, and each date's share of its gradient."""
        loglik, system, result = self.smooth(point)
        x, cov = result.smoothed_state.T, result.smoothed_state_cov.transpose(2, 0, 1)
        noise, count, a = self.structure.noise(point), len(self.structure.months), system.transition
        errors, spread = (self.yields - system.offset - x @ system.loadings.T) * self.seen, system.loadings @ cov
        precision = self.seen / noise
        by_noise = precision * ((errors**2 + (spread * system.loadings).sum(axis=-1)) / noise - 1) / 2

        def gaussian(gaps: Array, gap_cov: Array, variance: Array) -> tuple[Array, Array, Array]:
            inverse = np.linalg.inv(variance)
            return (
                gaps @ inverse,
                (inverse @ (gaps[:, :, None] * gaps[:, None] + gap_cov) @ inverse - inverse) / 2,
                inverse,
            )

        lagged = result.smoothed_state_autocov.transpose(2, 0, 1)[:-1] - a @ cov[:-1]  # of a shock with x(t−1)
        shocks = x[1:] - system.intercept - x[:-1] @ a.T
        shock_cov = cov[1:] - lagged @ a.T - a @ lagged.swapaxes(1, 2) - a @ cov[:-1] @ a.T
        by_intercept, by_shocks, inverse = gaussian(shocks, shock_cov, system.shocks)
        by_first = gaussian(x[:1] - system.first_mean, cov[:1], system.first_cov)
        parts = System(
            errors * precision,
            precision[..., None] * (errors[..., None] * x[:, None] - spread),
            by_intercept,
            inverse @ (shocks[:, :, None] * x[:-1, None] + lagged),
            by_shocks,
            *by_first[:2],
        )
        # The matrices are cheap functions of the parameters, so their own derivatives are numerical.
        others = [self._nearby(point, k) for k in range(len(point) - count)]
        result = np.zeros((len(x), len(point)))
        for index, (name, part) in enumerate(parts._asdict().items()):
            jacobian = np.array([(other[index] - system[index]).ravel() / step for other, step in others])
            # The starting distribution bears on the first date alone, and the transition on all the others.
            rows = slice(1) if name.startswith("first") else slice(len(x) - len(part), None)
            result[rows, :-count] += part.reshape(len(part), -1) @ jacobian.T
        result[:, -count:] = by_noise * 2 * point[-count:]
        return loglik, result

    def _nearby(self, point: Array, k: int) -> tuple[System, float]:
        move = _STEP * (np.arange(len(point)) == k)
        try:
            return self.structure.system(point + move), _STEP
        except Unstable:
            return self.structure.system(point - move), -_STEP

    def maximise(self, point: Array) -> Optimum:
        """BFGS from the outer product of the scores, restarted until no more is to be gained."""

        def objective(white: Array, origin: Array, root: Array) -> tuple[float, Array]:
            try:
                with np.errstate(all="ignore"):
                    loglik, scores = self.scores(origin + root @ white)
            except (Unstable, np.linalg.LinAlgError, ValueError):
                return _REFUSED, np.zeros(len(white))
            if not np.isfinite(scores).all():
                return _REFUSED, np.zeros(len(white))
            return -loglik, -scores.sum(axis=0) @ root

        iterations, gain, count = 0, np.inf, len(self.structure.months)
        for _ in range(8):
            try:
                scores = self.scores(point)[1]
            except (Unstable, np.linalg.LinAlgError):
                raise EstimationError(
                    "The likelihood cannot be evaluated at the two-stage estimates; try other dynamics."
                ) from None
            information = scores.T @ scores
            # The score of a variance's root vanishes at zero, but the likelihood's curvature there does not.
            extra = np.r_[np.full(len(point) - count, 1e-2), 1 / self.structure.noise(point).mean() * np.ones(count)]
            root = np.linalg.inv(np.linalg.cholesky(information + np.diag(1e-3 * np.diag(information) + extra))).T
            search = minimize(
                objective, np.zeros(len(point)), (point, root), "BFGS", jac=True, options={"gtol": 1e-3, "maxiter": 300}
            )
            if not search.fun < _REFUSED:  # a failed line search can end outside the stationary region
                return Optimum(point, iterations, np.inf)
            point, iterations = point + root @ search.x, iterations + search.nit
            gain = float(search.jac @ search.hess_inv @ search.jac / 2)
            if gain < TOLERANCE or not search.nit:
                break
        return Optimum(point, iterations, gain)
