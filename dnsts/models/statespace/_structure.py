"""Which model it is, and what each number in a point of its parameter space stands for.

A point holds, in order: the logits of the decays; the means; the free entries of the transition, or of the mean
reversion K in continuous time; a Cholesky factor of the shocks; the errors' autocorrelations; and their sizes.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS, FORMS, SVENSSON_FACTORS
from dnsts.errors import InputError

# The free entries of the transition (or of K), and of the shocks' Cholesky factor.
STRUCTURES = {
    "var": ("full", "lower"),
    "ar": ("diagonal", "lower"),
    "independent": ("diagonal", "diagonal"),
    "rw": ("none", "lower"),
    "alfaro": ("none", "lower"),
    "afns": ("diagonal", "diagonal"),
    "afns_correlated": ("full", "lower"),
}
ARBITRAGE_FREE = ("afns", "afns_correlated")
LOG_LAMBDA, MOVING_DYNAMICS = "log_lambda", ("var", "ar", "independent")
ERRORS = ("white", "ar1")
VARIANCES = ("free", "common", "smooth")
PHI_RANGE = (0.01, 0.9995)
DECAY_RATIOS = (1.5, 60.0)  # of the first λ to Svensson's second, whose hump so lies at a longer maturity
LARGEST_ERROR_AR = 0.9999


class Parts(NamedTuple):
    """Each array has the points along its first axis."""

    phi: Array
    transition_phi: Array
    second_phi: Array
    mean: Array
    matrix: Array
    covariance: Array
    error_ar: Array
    innovation_variance: Array


def _within(limits: tuple[float, float], values: Array) -> Array:
    return np.asarray(limits[0] + (limits[1] - limits[0]) * expit(values))


def _unbounded(limits: tuple[float, float], value: float) -> float:
    return float(logit(np.clip((value - limits[0]) / (limits[1] - limits[0]), 1e-3, 1 - 1e-3)))


@dataclass(frozen=True)
class Structure:
    """`floor` is the least measurement sd. A diffuse factor starts at `centre` with the variance `diffuse`.

    `par_phi` is the φ of the curves that turn par yields into zero yields, if they are par yields.
    """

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
    errors: str = "white"
    variances: str = "free"
    averaged: bool = False
    svensson: bool = False
    par_phi: float | None = None
    macro: list[str] = field(default_factory=list)
    macro_scales: list[float] = field(default_factory=list)
    moving_decay: bool = False

    def validate(self) -> None:
        """An error unless every field is one that a fit could have given. It is for fields read from a file."""
        for name, options in (("dynamics", STRUCTURES), ("form", FORMS), ("errors", ERRORS), ("variances", VARIANCES)):
            checks.choice(name, getattr(self, name), options)
        for name in ("means", "separate_phi", "averaged", "svensson", "moving_decay"):
            checks.choice(name, getattr(self, name), (False, True))
        for size in (self.step, self.floor, self.diffuse, *self.macro_scales):
            checks.between("each step and scale", size, 0)
        for phi in (self.fixed_phi, self.par_phi):
            if phi is not None:
                checks.between("each φ", phi, 0, 1)
        if checks.numbers("centre", self.centre).shape != (self.n_factors,) or len(self.macro) != len(
            self.macro_scales
        ):
            raise InputError("centre must hold each factor, and macro_scales each macro variable.")

    @property
    def name(self) -> str:
        features = {
            "moving decay": self.moving_decay,
            "Svensson loadings": self.svensson,
            "macro variables": self.macro,
            "AR(1) errors": self.errors == "ar1",
            f"{self.variances} variances": self.variances != "free",
            "period means": self.averaged,
            "par yields": self.kind == "par",
        }
        return ", ".join([f'State space, "{self.dynamics}" dynamics', *(name for name, has in features.items() if has)])

    @property
    def kind(self) -> str:
        """What the model takes the yields as."""
        return "zero" if self.par_phi is None else "par"

    @property
    def factor_names(self) -> list[str]:
        return SVENSSON_FACTORS if self.svensson else FACTORS

    @property
    def names(self) -> list[str]:
        return [*self.factor_names, *[LOG_LAMBDA] * self.moving_decay, *self.macro]

    @property
    def n_factors(self) -> int:
        return len(self.factor_names)

    @property
    def n_variables(self) -> int:
        return len(self.names)

    @property
    def n_series(self) -> int:
        return len(self.months) + len(self.macro)

    @property
    def n_diffuse(self) -> int:
        return {"rw": self.n_variables, "alfaro": 1}.get(self.dynamics, 0)

    @property
    def observed_at(self) -> int:
        """Where in the state the variables that the data measure begin."""
        return self.n_variables if self.averaged else 0

    @property
    def arbitrage_free(self) -> bool:
        return self.dynamics in ARBITRAGE_FREE

    @property
    def continuous(self) -> bool:
        """Whether the point holds K and a diffusion, and not one step's transition and covariance."""
        return self.averaged or self.arbitrage_free

    @cached_property
    def free_means(self) -> Array:
        if self.dynamics == "alfaro":
            return np.array([False, self.means, self.means])
        return np.full(self.n_variables, self.dynamics != "rw")

    @cached_property
    def free_entries(self) -> tuple[Array, Array]:
        size = self.n_variables
        masks = {"full": np.ones((size, size)), "diagonal": np.eye(size), "lower": np.tri(size)}
        matrix, root = (masks.get(name, np.zeros((size, size))).astype(bool) for name in STRUCTURES[self.dynamics])
        return matrix, root

    @cached_property
    def _scales(self) -> Array:
        """A point holds macro variables in these units, so that its numbers are of like size."""
        return np.r_[np.ones(self.n_factors + self.moving_decay), self.macro_scales]

    @cached_property
    def _error_basis(self) -> Array:
        """For smooth variances: three hats that make up a quadratic in the log of the maturity."""
        logs = np.log(np.array(self.months) + 1)
        share = (logs - logs[0]) / (logs[-1] - logs[0])
        return np.array([(1 - share) ** 2, 2 * share * (1 - share), share**2])

    @cached_property
    def positions(self) -> dict[str, slice]:
        """Where each part stands in a point."""
        count = len(self.months)
        sizes: dict[str, int] = {
            "phi": self.fixed_phi is None and not self.moving_decay,
            "transition_phi": self.separate_phi,
            "second_phi": self.svensson,
        }
        sizes |= {
            "mean": self.free_means.sum(),
            "matrix": self.free_entries[0].sum(),
            "root": self.free_entries[1].sum(),
        }
        sizes["error_ar"] = (count if self.variances == "free" else 1) if self.errors == "ar1" else 0
        sizes["error_sd"] = {"free": count, "common": 1, "smooth": 3}[self.variances]
        edges = np.cumsum([0, *sizes.values()]).tolist()
        return {name: slice(*limits) for name, limits in zip(sizes, pairwise(edges), strict=True)}

    @property
    def n_params(self) -> int:
        return int(self.positions["error_sd"].stop)

    def parts(self, points: Array) -> Parts:
        count, size, scales = len(points), self.n_variables, self._scales
        values = {name: points[:, place] for name, place in self.positions.items()}
        if self.moving_decay:  # at the mean of log λ
            phi = np.exp(-np.exp(values["mean"][:, 3].clip(-20, 5))).clip(*PHI_RANGE)
        else:
            phi = np.full(count, self.fixed_phi) if self.fixed_phi else _within(PHI_RANGE, values["phi"][:, 0])
        transition_phi = _within(PHI_RANGE, values["transition_phi"][:, 0]) if self.separate_phi else phi
        second_phi = phi ** (1 / _within(DECAY_RATIOS, values["second_phi"][:, 0])) if self.svensson else phi
        mean, (matrix, root) = np.zeros((count, size)), np.zeros((2, count, size, size))
        mean[:, self.free_means] = values["mean"]
        matrix[:, self.free_entries[0]], root[:, self.free_entries[1]] = values["matrix"], values["root"]
        covariance = root @ root.swapaxes(1, 2) + 1e-4 * self.floor**2 * np.eye(size)
        error_ar, sizes = np.zeros((2, count, len(self.months)))
        if self.errors == "ar1":
            error_ar += LARGEST_ERROR_AR * np.tanh(values["error_ar"])
        # A variance is a square above a floor, so the likelihood is smooth where the variance is least.
        sizes += np.exp(values["error_sd"] @ self._error_basis) if self.variances == "smooth" else values["error_sd"]
        if self.macro:
            mean, matrix = mean * scales, matrix * np.outer(scales, 1 / scales)
            covariance = covariance * np.outer(scales, scales)
        return Parts(phi, transition_phi, second_phi, mean, matrix, covariance, error_ar, self.floor**2 + sizes**2)

    def parts_at(self, point: Array) -> Parts:
        """Of one point, without the first axis."""
        return Parts(*(array[0] for array in self.parts(point[None])))

    def point(self, parts: Parts) -> Array:
        """The point nearest to the parts of one model, which may have entries that this model fixes."""
        scales, (free, roots) = self._scales, self.free_entries
        covariance = parts.covariance / np.outer(scales, scales) * (roots | roots.T)
        sizes = np.sqrt(np.maximum(parts.innovation_variance - self.floor**2, 0.01 * self.floor**2))
        error_ar = np.arctanh(np.clip(parts.error_ar / LARGEST_ERROR_AR, -0.9999, 0.9999))
        if self.variances == "smooth":
            sizes = np.linalg.lstsq(self._error_basis.T, np.log(np.maximum(sizes, sizes.mean() / 3)))[0]
        values = {
            "phi": _unbounded(PHI_RANGE, float(parts.phi)),
            "transition_phi": _unbounded(PHI_RANGE, float(parts.transition_phi)),
            "second_phi": _unbounded(DECAY_RATIOS, float(np.log(parts.phi) / np.log(parts.second_phi))),
            "mean": (parts.mean / scales)[self.free_means],
            "matrix": (parts.matrix * np.outer(1 / scales, scales))[free],
            "root": np.linalg.cholesky(covariance + 1e-3 * self.floor**2 * np.eye(len(scales)))[roots],
            "error_ar": error_ar if self.variances == "free" else np.median(error_ar),
            "error_sd": np.sqrt(np.mean(sizes**2)) if self.variances == "common" else sizes,
        }
        point = np.empty(self.n_params)
        for name, place in self.positions.items():
            if place.stop > place.start:
                point[place] = values[name]
        return point
