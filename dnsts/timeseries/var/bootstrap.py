"""The persistence of a VAR: the small-sample bias of its estimate, and the estimate's uncertainty."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root

_LARGEST_MONTHLY_ROOT = 0.9995
_BIAS_SAMPLES, _BIAS_ROUNDS = 200, 6


class VAR(NamedTuple):
    """x(t+1) = intercept + transition x(t) + shock. Both may be stacks along their first axis."""

    intercept: Array
    transition: Array

    @classmethod
    def about(cls, means: Array, transition: Array) -> "VAR":
        return cls(means - (transition @ means[..., None])[..., 0], transition)


def least_squares(states: Array, free: Array | bool = True) -> Array:
    """The transition from (..., date, state). Only consecutive dates without NaN count.

    `free` marks the entries that are estimated: all, or the blocks of separate autoregressions.
    """
    known = np.asarray(np.isfinite(states).all(axis=(*range(states.ndim - 2), -1)))
    pairs = known[:-1] & known[1:]
    before, after = states[..., :-1, :][..., pairs, :], states[..., 1:, :][..., pairs, :]
    moments = (before - before.mean(axis=-2, keepdims=True)).swapaxes(-1, -2)
    return np.linalg.solve(free * (moments @ before), free * (moments @ after)).swapaxes(-1, -2)


@dataclass(frozen=True)
class Persistence:
    """A `transition` that was estimated, with free means, from `states` (date, state) that are `step` months apart."""

    states: Array
    transition: Array
    step: float = 1.0
    free: Array | bool = True

    @property
    def largest_root(self) -> float:
        return float(_LARGEST_MONTHLY_ROOT**self.step)

    @property
    def _known(self) -> Array:
        return np.asarray(np.isfinite(self.states).all(axis=1))

    @property
    def _means(self) -> Array:
        return np.asarray(self.states[self._known].mean(axis=0))

    def _stationary(self, estimates: Array, corrections: Array) -> Array:
        """As much of each correction as leaves every root under 1 (Kilian, 1998). An explosive one is scaled down."""
        estimates = estimates * np.minimum(1, self.largest_root / largest_root(estimates))[..., None, None]
        share, stride = np.zeros((*estimates.shape[:-2], 1, 1)), 1.0
        for _ in range(10):
            tried = np.minimum(share + stride, 1)
            allowed = largest_root(estimates + tried * corrections) <= self.largest_root
            share, stride = np.where(allowed[..., None, None], tried, share), stride / 2
        return np.asarray(estimates + share * corrections)

    def _simulated(self, transition: Array, count: int, seed: int) -> Array:
        """Demeaned (sample, date, state), from a random date's states. The data's own shocks get random signs."""
        rng, known, states = np.random.default_rng(seed), self._known, self.states - self._means
        shocks = (states[1:] - states[:-1] @ self.transition.T)[known[1:] & known[:-1]]
        shocks = np.resize(shocks - shocks.mean(axis=0), (len(states) - 1, states.shape[1]))
        paths = [states[rng.choice(np.flatnonzero(known), count)]]
        for shock, signs in zip(shocks, rng.choice([-1.0, 1.0], (len(shocks), count, 1)), strict=True):
            paths.append(paths[-1] @ transition.T + signs * shock)
        return np.where(known[:, None], np.stack(paths, axis=1), np.nan)

    def corrected(self, seed: int) -> VAR:
        """The VAR whose least-squares estimates average the data's own (Bauer, Rudebusch and Wu, 2012)."""
        transition = self._stationary(self.transition, 0 * self.transition)
        for _ in range(_BIAS_ROUNDS):
            average = least_squares(self._simulated(transition, _BIAS_SAMPLES, seed), self.free).mean(axis=0)
            transition = self._stationary(self.transition, transition - average)
        return VAR.about(self._means, transition)

    def draws(self, count: int, seed: int) -> VAR:
        """VARs that the data could as well have come from, by Kilian's bootstrap after bootstrap."""
        corrected = self.corrected(seed).transition
        samples = self._simulated(corrected, count, seed + 1)
        estimates = least_squares(samples, self.free)
        transitions = self._stationary(estimates, corrected - estimates.mean(axis=0))
        return VAR.about(self._means + np.nanmean(samples, axis=1), transitions)

    def on_later_half(self) -> VAR | None:
        """None if that half has too few dates."""
        later = self.states[self._known.cumsum() > self._known.sum() / 2]
        if np.isfinite(np.diff(later, axis=0)).all(axis=1).sum() < max(24, 3 * later.shape[1]):
            return None
        transition = least_squares(later, self.free)
        return VAR.about(np.nanmean(later, axis=0), self._stationary(transition, 0 * transition))
