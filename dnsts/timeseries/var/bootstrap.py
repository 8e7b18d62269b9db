"""The bootstrap of a VAR: the small-sample bias of its estimate, and the estimate's uncertainty."""

from dataclasses import dataclass

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root
from dnsts.timeseries.long_run import cosine_transforms
from dnsts.timeseries.var.estimation import estimate_transition
from dnsts.timeseries.var.model import VAR, roots_capped, scaled_to, stable_share
from dnsts.timeseries.wild import wild_bootstrap

_LARGEST_MONTHLY_ROOT = 0.9995
_LARGEST_DRAWN_ROOT = 1.005  # a month; a band can cover a unit root only if some draws pass it
_BIAS_SAMPLES, _BIAS_ROUNDS = 200, 6
_VOLATILITY_WAVES = 4


@dataclass(frozen=True)
class VARBootstrap:
    """A `transition` that was estimated, with free means, from `states` (date, state) that are `step` months apart."""

    states: Array
    transition: Array
    step: float = 1.0
    free: Array | bool = True

    @property
    def root_limit(self) -> float:
        return float(_LARGEST_MONTHLY_ROOT**self.step)

    @property
    def _known(self) -> Array:
        return np.asarray(np.isfinite(self.states).all(axis=1))

    @property
    def _means(self) -> Array:
        return np.asarray(self.states[self._known].mean(axis=0))

    def _stationary(self, estimates: Array, corrections: Array) -> Array:
        """As much of each correction as leaves every root under 1 (Kilian, 1998). An explosive one is scaled down."""
        estimates = scaled_to(estimates, self.root_limit)

        def corrected(share: Array) -> Array:
            return np.asarray(estimates + share[..., None, None] * corrections)

        return corrected(stable_share(lambda share: largest_root(corrected(share)) <= self.root_limit, bisect=True))

    def _simulated(self, transition: Array, count: int, seed: int) -> Array:
        """Demeaned (sample, date, state), from a random date's states. The data's own shocks get random signs."""
        rng, known, states = np.random.default_rng(seed), self._known, self.states - self._means
        shocks = (states[1:] - states[:-1] @ self.transition.T)[known[1:] & known[:-1]]
        shocks = np.resize(shocks - shocks.mean(axis=0), (len(states) - 1, states.shape[1]))
        paths = [states[rng.choice(np.flatnonzero(known), count)]]
        for shock in wild_bootstrap(rng, shocks, count, dates="first"):
            paths.append(paths[-1] @ transition.T + shock)
        return np.where(known[:, None], np.stack(paths, axis=1), np.nan)

    def corrected(self, seed: int) -> VAR:
        """The VAR whose least-squares estimates average the data's own (Bauer, Rudebusch and Wu, 2012)."""
        transition = scaled_to(self.transition, self.root_limit)
        for _ in range(_BIAS_ROUNDS):
            average = estimate_transition(self._simulated(transition, _BIAS_SAMPLES, seed), self.free).mean(axis=0)
            transition = self._stationary(self.transition, transition - average)
        return VAR.about(self._means, transition)

    def samples(self, count: int, seed: int) -> Array:
        """(sample, date, state): demeaned paths that are as persistent as the data, and as volatile on each date."""
        return self._simulated(self.corrected(seed).transition, count, seed + 1)

    def draws(self, count: int, seed: int) -> VAR:
        """VARs that the data could as well have come from, by Kilian's bootstrap after bootstrap."""
        corrected = self.corrected(seed).transition
        samples = self._simulated(corrected, count, seed + 1)
        estimates = estimate_transition(samples, self.free)
        transitions = self._stationary(estimates, corrected - estimates.mean(axis=0))
        return VAR.about(self._means + np.nanmean(samples, axis=1), transitions)

    def transition_draws(self, count: int, seed: int) -> Array:
        """As `draws`, but with the whole correction for bias even where that passes a unit root.

        Each is the estimate less one sample's estimation error, which is Hall's form of the percentile interval.
        """
        return self.less(self.errors(self.corrected(seed).transition, count, seed + 1))

    def errors(self, transition: Array, count: int, seed: int) -> Array:
        """Those that least squares make on `count` samples for which this transition is true."""
        return estimate_transition(self._simulated(transition, count, seed), self.free) - transition

    def less(self, errors: Array) -> Array:
        return roots_capped(self.transition - errors, _LARGEST_DRAWN_ROOT**self.step)

    def on_later_half(self) -> VAR | None:
        """None if that half has too few dates."""
        later = self.states[self._known.cumsum() > self._known.sum() / 2]
        if np.isfinite(np.diff(later, axis=0)).all(axis=1).sum() < max(24, 3 * later.shape[1]):
            return None
        transition = estimate_transition(later, self.free)
        return VAR.about(np.nanmean(later, axis=0), scaled_to(transition, self.root_limit))


def covariance_draws(rng: np.random.Generator, covariance: Array, shocks: Array, count: int) -> Array:
    """Around an estimated `covariance`, as far as the slowest waves in the products of its `shocks` (date, variable).

    Random signs would leave the covariance as it is, and short blocks miss how long volatility stays high. The draws
    are Student's t in the logarithm of the matrix, so each is positive definite.
    """
    shocks, dates = shocks - shocks.mean(axis=0), len(shocks)
    moments = shocks.T @ shocks / dates  # singular if one variable's shocks are a sum of the others'
    standardised = np.linalg.solve(np.linalg.cholesky(moments + 1e-12 * np.diag(np.diag(moments))), shocks.T)
    waves = cosine_transforms(standardised[:, None] * standardised, _VOLATILITY_WAVES) / dates
    weights = rng.standard_normal((count, _VOLATILITY_WAVES)) / np.sqrt(rng.chisquare(_VOLATILITY_WAVES, (count, 1)))
    logs, axes = np.linalg.eigh(np.einsum("ijw,dw->dij", waves, weights))
    roots = np.linalg.cholesky(covariance) @ (axes * np.exp(logs.clip(-6, 6) / 2)[:, None])
    return np.asarray(roots @ roots.swapaxes(1, 2))
