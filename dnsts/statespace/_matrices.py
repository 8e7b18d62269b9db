"""The state-space matrices of each kind of dynamics, as a function of unconstrained parameters.

    y(t) = offset + loadings x(t) + ε(t),        var ε = diag(noise)
    x(t) = intercept + transition x(t−1) + η(t),  var η = shocks

A point holds the logit of φ, the dynamics' parameters, and then one root for each measurement variance.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, logm, solve_discrete_lyapunov
from scipy.special import expit, logit

from dnsts import _checks
from dnsts._checks import Array
from dnsts.curves.loadings import FACTORS, FORMS, loading_array
from dnsts.errors import InputError
from dnsts.theory.afns import adjustment
from dnsts.theory.transition import transition_matrix

_FULL, _DIAGONAL, _LOWER, _NONE = (
    np.ones((3, 3), bool),
    np.eye(3, dtype=bool),
    np.tri(3, dtype=bool),
    np.zeros((3, 3), bool),
)
# The free entries of the transition (or of AFNS's mean reversion K), and of the shocks' Cholesky factor.
STRUCTURES = {
    "var": (_FULL, _LOWER),
    "ar": (_DIAGONAL, _LOWER),
    "rw": (_NONE, _LOWER),
    "alfaro": (_NONE, _LOWER),
    "afns": (_DIAGONAL, _DIAGONAL),
    "afns_correlated": (_FULL, _LOWER),
}
PHI_RANGE = (0.01, 0.9995)


class System(NamedTuple):
    offset: Array
    loadings: Array
    intercept: Array
    transition: Array
    shocks: Array
    first_mean: Array
    first_cov: Array


class Unstable(ArithmeticError):
    """The transition has no stationary distribution to start from."""


@lru_cache(maxsize=8)
def _loadings(months: tuple[float, ...], phi: float, form: str) -> Array:
    """Most steps of a numerical derivative leave φ as it is."""
    return loading_array(np.array(months), phi, form)


def _to_phi(value: float) -> float:
    return float(PHI_RANGE[0] + (PHI_RANGE[1] - PHI_RANGE[0]) * expit(value))


def _from_phi(phi: float) -> float:
    return float(logit(np.clip((phi - PHI_RANGE[0]) / (PHI_RANGE[1] - PHI_RANGE[0]), 1e-3, 1 - 1e-3)))


@dataclass(frozen=True)
class Structure:
    """`floor` is the least measurement sd. A diffuse factor starts at `centre` with the variance `diffuse`."""

    dynamics: str
    form: str
    means: bool
    separate_phi: bool
    fixed_phi: float | None
    step: float
    months: list[float]
    floor: float
    centre: list[float]
    diffuse: float

    def validate(self) -> None:
        """An error unless every field is one that a fit could have given. It is for fields read from a file."""
        _checks.choice("dynamics", self.dynamics, STRUCTURES)
        _checks.choice("form", self.form, FORMS)
        for name in ("means", "separate_phi"):
            _checks.choice(name, getattr(self, name), (False, True))
        for name in ("step", "floor", "diffuse"):
            _checks.between(name, getattr(self, name), 0)
        if self.fixed_phi is not None:
            _checks.between("fixed_phi", self.fixed_phi, 0, 1)
        if _checks.numbers("centre", self.centre).shape != (3,):
            raise InputError("centre must hold three factors.")

    @cached_property
    def _free_means(self) -> Array:
        alfaro = [False, self.means, self.means]
        return np.array({"rw": [False] * 3, "alfaro": alfaro}.get(self.dynamics, [True] * 3))

    @property
    def n_diffuse(self) -> int:
        return {"rw": 3, "alfaro": 1}.get(self.dynamics, 0)

    @cached_property
    def _sizes(self) -> list[int]:
        """How many parameters each part has, before those of the measurement errors."""
        free, roots = STRUCTURES[self.dynamics]
        return [int(self.fixed_phi is None), int(self.separate_phi), self._free_means.sum(), free.sum(), roots.sum()]

    @property
    def n_params(self) -> int:
        return int(sum(self._sizes)) + len(self.months)

    def _parts(self, point: Array) -> tuple[float, float, Array, Array, Array]:
        """The loadings' φ, the transition's, the means, the free matrix, and the shocks' covariance."""
        first, second, *values, _ = np.split(point, np.cumsum(self._sizes))
        mean, matrix, root = np.zeros(3), np.zeros((3, 3)), np.zeros((3, 3))
        mean[self._free_means], matrix[STRUCTURES[self.dynamics][0]], root[STRUCTURES[self.dynamics][1]] = values
        phi = self.fixed_phi or _to_phi(first[0])
        return (
            phi,
            _to_phi(second[0]) if self.separate_phi else phi,
            mean,
            matrix,
            root @ root.T + 1e-4 * self.floor**2 * np.eye(3),
        )

    def phis(self, point: Array) -> tuple[float, float]:
        return self._parts(point)[:2]

    def noise(self, point: Array) -> Array:
        """Variances with a floor, at which the likelihood is smooth in the parameter."""
        return self.floor**2 + point[-len(self.months) :] ** 2

    def offset(self, point: Array) -> Array:
        if not self.dynamics.startswith("afns"):
            return np.zeros(len(self.months))
        phi, *_, diffusion = self._parts(point)
        return adjustment(np.array(self.months), phi, diffusion)

    def system(self, point: Array) -> System:
        phi, own_phi, mean, transition, shocks = self._parts(point)
        offset, count = self.offset(point), self.n_diffuse
        if self.dynamics.startswith("afns"):
            # Van Loan's block exponential gives a step's transition and covariance from K and the diffusion.
            block = expm(self.step * np.block([[transition, shocks], [np.zeros((3, 3)), -transition.T]]))
            transition = block[3:, 3:].T
            shocks = transition @ block[:3, 3:]
        elif count:
            transition = np.eye(3) if count == 3 else transition_matrix(own_phi, months=self.step, form=self.form)
        first_mean, first_cov = np.r_[self.centre[:count], mean[count:]], self.diffuse * np.eye(3)
        if count < 3:
            stationary = transition[count:, count:]
            if not np.abs(np.linalg.eigvals(stationary)).max() < 1 - 1e-7:
                raise Unstable
            first_cov[count:, count:] = solve_discrete_lyapunov(stationary, shocks[count:, count:])
        loadings = _loadings(tuple(self.months), phi, self.form)
        return System(offset, loadings, mean - transition @ mean, transition, shocks, first_mean, first_cov)

    def start(self, phi: float, mean: Array, transition: Array, shocks: Array, noise_sd: Array) -> Array:
        """A point from two-stage estimates, with the transition shrunk to stationarity if need be."""
        matrix = transition * min(1, 0.995**self.step / np.abs(np.linalg.eigvals(transition)).max())
        if self.dynamics.startswith("afns"):
            positive = np.linalg.eigvals(matrix).real.min() > 0.05
            matrix, shocks = -logm(matrix if positive else 0.5 * np.eye(3)).real / self.step, shocks / self.step
        free, roots = STRUCTURES[self.dynamics]
        root = np.linalg.cholesky(shocks * (roots | roots.T) + self.floor**2 * np.eye(3))
        phis = [_from_phi(phi)] * ((self.fixed_phi is None) + self.separate_phi)
        return np.r_[phis, mean[self._free_means], matrix[free], root[roots], noise_sd]

    def named(self, point: Array) -> dict[str, float]:
        """The free parameters as people read them."""
        phi, own_phi, mean, matrix, shocks = self._parts(point)
        afns = self.dynamics.startswith("afns")
        result: dict[str, float] = {}
        if self.fixed_phi is None:
            result["phi"] = phi
        if self.separate_phi:
            result["transition_phi"] = own_phi
        result |= {f"mean.{FACTORS[i]}": mean[i] for i in np.flatnonzero(self._free_means)}
        names = ("mean_reversion", "diffusion") if afns else ("transition", "covariance")
        for name, values, free in zip(names, (matrix, shocks), STRUCTURES[self.dynamics], strict=True):
            result |= {f"{name}.{FACTORS[i]}.{FACTORS[j]}": values[i, j] for i, j in np.argwhere(free)}
        return result | {
            f"measurement_sd.{m:g}": sd for m, sd in zip(self.months, self.noise(point) ** 0.5, strict=True)
        }
