"""The shadow-rate model's likelihood, and the search for its maximum."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.optimize import minimize

from dnsts.core.checks import Array
from dnsts.models.shadow._pricing import Parameters

_FIRST_VARIANCES = np.array([100, 100, 100 / 144])  # Wu and Xia's
# Nearer to 1, the second root's loadings would be the first's, and the two factors' shocks would grow without limit.
LARGEST_ROOTS = (1 - 1e-6, 0.99)
_FURTHEST_START, _NEAR_UNIT_ROOT = 15, 1e-4
_STEP, _TOLERANCE, _ROUNDS = 1e-5, 1e-3, 12
_LOWER = np.tril_indices(3)


def _root(position: float, which: int) -> float:
    """Like the other limits here, its own is reached at a finite position, from which a search can come back."""
    return float(LARGEST_ROOTS[which] * np.exp(-(position**2)))


@dataclass(frozen=True)
class Likelihood:
    """Of `forwards` (date, horizon).

    If `bounds` is None, one bound for all dates is the last parameter, and it lies near `lowest`. The `first_root`
    of the pricing dynamics is "stationary", with a mean; "unit", without a drift; or "free", with a drift.
    """

    forwards: Array
    horizons: Array
    bounds: Array | None
    first_root: Literal["stationary", "unit", "free"]
    lowest: float
    least_error_sd: float
    weights: Array | float = 1.0  # of the dates
    pricing_scale: float = 1.0  # of the shocks that price bonds, relative to those of the VAR

    def parameters(self, point: Array) -> Parameters:
        """The search moves the first factor's drift δ0 (1 − ρ1), which the data pin down better than δ0."""
        root = np.zeros((3, 3))
        root[_LOWER] = point[12:18]
        rho1, drift = 1.0, 0.0
        if self.first_root != "unit":
            rho1, drift = 1 - point[20] if self.first_root == "free" else _root(point[20], 0), point[21]
        return Parameters(
            intercept=point[:3],
            transition=point[3:12].reshape(3, 3),
            shock_root=root,
            rho1=rho1,
            rho2=_root(point[18], 1),
            drift=drift,
            error_sd=self.least_error_sd + point[19] ** 2,
            bounds=np.full(len(self.forwards), self._bound(point[-1])) if self.bounds is None else self.bounds,
        )

    def _bound(self, position: float) -> float:
        """Where rates never came near a bound, the data would let it drift off without these limits."""
        return float(self.lowest + 0.25 + 0.5 * np.sin(position))

    @cached_property
    def _first_rates(self) -> float:
        return float(np.nanmean(self.forwards[:12]))

    def filtered(self, point: Array) -> tuple[Array, Array, Array]:
        from dnsts.models.shadow._filter import forward_terms, run_filter

        with np.errstate(all="ignore"):
            p = self.parameters(point)
            terms = forward_terms(p.rho1, p.rho2, p.drift, self.pricing_scale * p.shock_root, self.horizons[-1] + 1)
            terms, shocks = terms[self.horizons], p.shock_root @ p.shock_root.T
            # The level starts at δ0, or at the first forward rates near a unit root, where δ0 runs off.
            level = self._first_rates
            if self.first_root == "stationary":
                gap = 1 - p.rho1
                to_mean = (p.drift - gap * level) * gap / (gap**2 + _NEAR_UNIT_ROOT**2)
                level += np.clip(to_mean, -_FURTHEST_START, _FURTHEST_START)
            dynamics, first = (p.intercept, p.transition, shocks), (np.array([level, 0, 0]), _FIRST_VARIANCES)
            return run_filter(self.forwards, p.bounds, terms, *dynamics, p.error_sd**2, *first)

    def __call__(self, point: Array) -> float:
        total = (self.weights * self.filtered(point)[0]).sum()
        return float(total) if np.isfinite(total) else -1e12

    def start(self, rho1: float, rho2: float) -> Array:
        """From regressions of each date's forward rates on the loadings, with the bound ignored."""
        n, seen = self.horizons, np.isfinite(self.forwards)
        rho1, delta0 = 1.0 if self.first_root == "unit" else rho1, np.nanmean(self.forwards[:, -1]) + 4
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
            np.log(LARGEST_ROOTS[1] / rho2) ** 0.5,
            error_sd**0.5,
        ]
        if self.first_root != "unit":
            point += [np.log(LARGEST_ROOTS[0] / rho1) ** 0.5, delta0 * (1 - rho1)]
        return np.array(point + ([-0.5] if self.bounds is None else []))


def preconditioner(likelihood: Likelihood, point: Array) -> Array:
    """Directions in which the likelihood is about equally curved, from the outer product of the dates' scores."""
    base, steps = likelihood.filtered(point)[0], 1e-6 * np.eye(len(point))
    up, down = (np.array([likelihood.filtered(point + step)[0] - base for step in side]) for side in (steps, -steps))
    with np.errstate(all="ignore"):
        scores, bends = (np.nan_to_num(x, posinf=0, neginf=0) for x in ((up - down) / 2e-6, (up + down).sum(1) / 1e-12))
    information = scores @ scores.T
    # On a limit the scores vanish, and only the curvature tells the scale.
    information += np.diag(np.where(np.abs(bends) > 10 * np.diag(information), np.abs(bends), 0) + 1e-4)
    scales = np.sqrt(np.diag(information))
    values, vectors = np.linalg.eigh(information / np.outer(scales, scales))
    return np.asarray(vectors / np.sqrt(values.clip(1e-6)) / scales[:, None])


def local_maximum(likelihood: Likelihood, point: Array, rounds: int = _ROUNDS) -> tuple[Array, bool]:
    """The optimum next to `point`, and whether a fresh round of the search gained nothing more there."""
    for _ in range(rounds):
        axes, before = preconditioner(likelihood, point), likelihood(point)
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
    """The highest optimum from starts at several decays."""
    starts = [likelihood.start(*roots) for roots in ((0.998, 0.9), (0.998, 0.95), (0.999, 0.975), (0.99, 0.96))]
    # Of two that reach the same top, the one that converged counts.
    optima = [local_maximum(likelihood, start) for start in starts]
    return max(optima, key=lambda optimum: likelihood(optimum[0]) + 0.1 * optimum[1])
