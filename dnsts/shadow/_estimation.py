"""The shadow-rate model's likelihood, and the search for its maximum."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from dnsts._checks import Array
from dnsts.shadow._pricing import Parameters

_FIRST_VARIANCES = np.array([100, 100, 100 / 144])  # Wu and Xia's
_LEAST_ERROR_SD = 0.001
_STEP, _TOLERANCE, _ROUNDS = 1e-5, 1e-3, 12
_LOWER = np.tril_indices(3)


@dataclass(frozen=True)
class Likelihood:
    """Of `forwards` (date, horizon).

    If `bounds` is None, one bound for all dates is the last parameter, and it lies near `lowest`. The `first_root`
    of the pricing dynamics is "under 1", with a mean; "1", without a drift; or "free", with a drift.
    """

    forwards: Array
    horizons: Array
    bounds: Array | None
    first_root: str
    lowest: float

    def parameters(self, point: Array) -> Parameters:
        """The search moves the first factor's drift δ0 (1 − ρ1), which the data pin down better than δ0."""
        root = np.zeros((3, 3))
        root[_LOWER] = point[12:18]
        rho1, drift = 1.0, 0.0
        if self.first_root != "1":
            rho1, drift = 1 - point[20] if self.first_root == "free" else expit(point[20]), point[21]
        return Parameters(
            intercept=point[:3],
            transition=point[3:12].reshape(3, 3),
            shock_root=root,
            rho1=rho1,
            rho2=expit(point[18]),
            drift=drift,
            error_sd=_LEAST_ERROR_SD + np.exp(point[19]),
            bounds=np.full(len(self.forwards), self._bound(point[-1])) if self.bounds is None else self.bounds,
        )

    def _bound(self, position: float) -> float:
        """Where rates never came near a bound, the data would let it drift off without these limits."""
        return float(self.lowest - 0.25 + expit(position))

    def filtered(self, point: Array) -> tuple[Array, Array, Array]:
        from dnsts.shadow._filter import run_filter

        with np.errstate(all="ignore"):
            p = self.parameters(point)
            terms, shocks = p.forward_terms(self.horizons.max() + 1)[self.horizons], p.shock_root @ p.shock_root.T
            # Where there is no δ0 to start from, the level starts at the first forward rates.
            level = p.drift / (1 - p.rho1) if self.first_root == "under 1" else np.nanmean(self.forwards[:12])
            dynamics, first = (p.intercept, p.transition, shocks), (np.array([level, 0, 0]), _FIRST_VARIANCES)
            return run_filter(self.forwards, p.bounds, terms, *dynamics, p.error_sd**2, *first)

    def __call__(self, point: Array) -> float:
        total = self.filtered(point)[0].sum()
        return float(total) if np.isfinite(total) else -1e12

    def start(self, rho1: float, rho2: float) -> Array:
        """From regressions of each date's forward rates on the loadings, with the bound ignored."""
        n, seen = self.horizons, np.isfinite(self.forwards)
        rho1, delta0 = 1.0 if self.first_root == "1" else rho1, np.nanmean(self.forwards[:, -1]) + 4
        loadings = np.column_stack([rho1**n, rho2**n, n * rho2 ** (n - 1.0)])
        rates = self.forwards - delta0 * (1 - rho1**n)
        rates = np.where(seen, rates, np.nanmean(rates, axis=0))
        factors = np.linalg.lstsq(loadings, rates.T, rcond=None)[0].T
        keep = np.array([0.98, 0.96, 0.92])
        changes = (factors[1:] - factors[:-1])[(seen[1:] & seen[:-1]).any(axis=1)]
        root = np.linalg.cholesky(np.cov(changes.T) + np.diag([1e-4, 1e-4, 1e-7]))
        error_sd = max(0.02, 1.5 * (rates - factors @ loadings.T).std())
        point = [
            *(1 - keep) * factors.mean(axis=0),
            *np.diag(keep).ravel(),
            *root[_LOWER],
            logit(rho2),
            np.log(error_sd),
        ]
        if self.first_root != "1":
            point += [logit(rho1), delta0 * (1 - rho1)]
        return np.array(point + ([-1.0] if self.bounds is None else []))


def whitening(likelihood: Likelihood, point: Array) -> Array:
    """Directions in which the likelihood is about equally curved, from the outer product of the dates' scores."""
    base = likelihood.filtered(point)[0]
    scores = np.array([likelihood.filtered(point + step)[0] - base for step in 1e-7 * np.eye(len(point))]) / 1e-7
    scores = np.nan_to_num(scores, posinf=0, neginf=0)
    scales = np.sqrt((scores**2).sum(axis=1)) + 1e-2
    values, vectors = np.linalg.eigh(scores @ scores.T / np.outer(scales, scales))
    return np.asarray(vectors / np.sqrt(values.clip(1e-6)) / scales[:, None])


def climb(likelihood: Likelihood, point: Array, rounds: int = _ROUNDS) -> tuple[Array, bool]:
    """The optimum next to `point`, and whether a fresh round of the search gained nothing more there."""
    for _ in range(rounds):
        axes, before = whitening(likelihood, point), likelihood(point)
        result = minimize(
            lambda move, origin, axes: -likelihood(origin + axes @ move),
            np.zeros(len(point)),
            (point, axes),
            method="BFGS",
            options={"eps": _STEP, "gtol": 2e-3, "maxiter": 30},
        )
        point = point + axes @ result.x
        if -result.fun - before < _TOLERANCE:
            return point, bool(np.abs(result.jac).max() < 0.1)
    return point, False


def search(likelihood: Likelihood) -> tuple[Array, bool]:
    """Starts at several decays run a little way, and the best two go on to the top."""
    starts = [likelihood.start(*roots) for roots in ((0.998, 0.9), (0.998, 0.95), (0.999, 0.975), (0.99, 0.96))]
    leaders = sorted((climb(likelihood, start, 2)[0] for start in starts), key=likelihood)[-2:]
    return max((climb(likelihood, point) for point in leaders), key=lambda optimum: likelihood(optimum[0]))
