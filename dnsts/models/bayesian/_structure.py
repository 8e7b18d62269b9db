"""Which Bayesian model it is, what its parameters are, and draws from their prior.

    y(t) = loadings(λ) x(t) + e(t),                e(t) = error_ar e(t−1) + error_sd ε(t)
    x(t) − means = transition (x(t−1) − means) + u(t)
    triangular u(t) = exp(h(t)/2) √scale(t) z(t),  h(t) − h̄ = volatility_ar (h(t−1) − h̄) + volatility_sd η(t)

The state x holds the factors and any macro variables. The scales are inverse gamma with a mean of 1 for Student's t.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root
from dnsts.curves.loadings import FACTORS
from dnsts.errors import InputError
from dnsts.models.bayesian.priors import Priors

DYNAMICS = ("var", "independent", "alfaro")
Record = TypeVar("Record", "Parameters", "Latent")


class Parameters(NamedTuple):
    """Of one draw, or of a stack of them along the first axes."""

    log_lambda: Array
    means: Array
    transition: Array
    triangular: Array
    log_variance: Array
    volatility_ar: Array
    volatility_sd: Array
    degrees: Array
    error_sd: Array
    error_ar: Array


class Latent(NamedTuple):
    """By date. The first date has no shock, but it has a variance, so that all have one length."""

    states: Array
    log_variances: Array
    scales: Array


def stacked(records: Iterable[Record]) -> Record:
    first, *others = records
    return type(first)(*map(np.array, zip(first, *others, strict=True)))


def taken(record: Record, index: Any) -> Record:
    return type(record)(*(part[index] for part in record))


@dataclass(frozen=True)
class Structure:
    """A macro variable is `macro_centres` plus `macro_scales` times its state. `par_phi` converts par yields."""

    dynamics: str
    stochastic: bool
    student: bool
    persistent: bool
    priors: Priors
    step: float
    months: list[float]
    par_phi: float | None
    macro: list[str]
    macro_centres: list[float]
    macro_scales: list[float]

    @property
    def name(self) -> str:
        features = {
            "stochastic volatility": self.stochastic,
            "Student's t": self.student,
            "AR(1) errors": self.persistent,
            "macro variables": self.macro,
        }
        return ", ".join(
            [f'Bayesian DNS, "{self.dynamics}" dynamics', *(name for name, has in features.items() if has)]
        )

    @property
    def names(self) -> list[str]:
        return [*FACTORS, *self.macro]

    @property
    def size(self) -> int:
        return 3 + len(self.macro)

    @property
    def units(self) -> Array:
        return np.r_[1, 1, 1, self.macro_scales]

    def in_own_units(self, states: Array) -> Array:
        return np.asarray(np.r_[0, 0, 0, self.macro_centres] + self.units * states)

    @cached_property
    def prior_means(self) -> Array:
        return np.eye(self.size)[0] * self.priors.level

    @property
    def free_lags(self) -> Array:
        return np.asarray(np.eye(self.size, dtype=bool) | (self.dynamics == "var")) & (self.dynamics != "alfaro")

    @property
    def lag_prior(self) -> tuple[Array, Array]:
        """The coefficients' means and standard deviations."""
        own, priors = np.eye(self.size), self.priors
        return own * priors.persistence**self.step, np.where(own, priors.own_lag_sd, priors.cross_lag_sd)

    @property
    def free_shocks(self) -> Array:
        return np.asarray(np.tri(self.size, k=-1, dtype=bool) & (self.dynamics != "independent"))

    @cached_property
    def volatility_beta(self) -> tuple[float, float]:
        share = (1 + self.priors.volatility_persistence**self.step) / 2
        return share * self.priors.volatility_weight, (1 - share) * self.priors.volatility_weight

    def alfaros_transition(self, log_lambda: Array) -> Array:
        decay = np.exp(log_lambda)
        transition, root = np.zeros((*np.shape(decay), 3, 3)), np.exp(-decay * self.step)
        transition[..., 0, 0], transition[..., 1, 1], transition[..., 2, 2] = 1, root, root
        transition[..., 1, 2] = self.step * root * np.expm1(decay)
        return transition

    def _stationary_prior(self, rng: np.random.Generator, count: int) -> Array:
        (centre, spread), kept = self.lag_prior, np.empty((0, self.size, self.size))
        for _ in range(1000):
            tried = self.free_lags * rng.normal(centre, spread, (count + 20, self.size, self.size))
            kept = np.concatenate([kept, tried[largest_root(tried) < 1]])
            if len(kept) >= count:
                return kept[:count]
        raise InputError("Almost no dynamics are stationary under these priors; lower own_lag_sd and cross_lag_sd.")

    def from_prior(self, rng: np.random.Generator, count: int) -> Parameters:
        from scipy.stats import truncnorm

        priors, shape, cells = self.priors, (count, self.size), (count, len(self.months))
        log_lambda = rng.normal(np.log(-np.log(priors.phi)), priors.log_lambda_sd, count)
        alfaro, limits = self.dynamics == "alfaro", (np.array([-1, 1]) - priors.error_ar) / priors.error_ar_sd
        return Parameters(
            log_lambda=log_lambda,
            means=rng.normal(self.prior_means, priors.mean_sd, shape) * (not alfaro),
            transition=self.alfaros_transition(log_lambda) if alfaro else self._stationary_prior(rng, count),
            triangular=np.eye(self.size)
            + self.free_shocks * rng.normal(0, priors.contemporaneous_sd, (*shape, self.size)),
            log_variance=rng.normal(2 * np.log(priors.shock_sd), priors.log_variance_sd, shape),
            volatility_ar=(2 * rng.beta(*self.volatility_beta, shape) - 1) * self.stochastic,
            volatility_sd=np.abs(rng.normal(0, priors.volatility_sd, shape)) * self.stochastic,
            degrees=2 + rng.gamma(2, (priors.degrees - 2) / 2, count),
            error_sd=priors.error_sd * np.sqrt(priors.error_weight / rng.chisquare(priors.error_weight, cells)),
            error_ar=truncnorm.rvs(*limits, priors.error_ar, priors.error_ar_sd, size=cells, random_state=rng)
            * self.persistent,
        )

    def named(self, drawn: Parameters) -> pd.DataFrame:
        """The free parameters of a stack of draws, in the data's units."""
        names, units, columns = self.names, self.units, {"phi": np.exp(-np.exp(drawn.log_lambda))}

        def add(part: str, values: Array, labels: Iterable[str], wanted: bool = True) -> None:
            columns.update({f"{part}.{label}": one for label, one in zip(labels, values.T, strict=True) if wanted})

        def add_matrix(part: str, values: Array, free: Array) -> None:
            labels = [f"{names[row]}.{names[column]}" for row, column in np.argwhere(free)]
            add(part, (values * np.outer(units, 1 / units))[:, free], labels)

        add("mean", self.in_own_units(drawn.means), names, self.dynamics != "alfaro")
        add_matrix("transition", drawn.transition, self.free_lags)
        add_matrix("contemporaneous", -drawn.triangular, self.free_shocks)
        add("shock_sd", units * np.exp(drawn.log_variance / 2), names)
        add("volatility_ar", drawn.volatility_ar, names, self.stochastic)
        add("volatility_sd", drawn.volatility_sd, names, self.stochastic)
        columns |= {"degrees": drawn.degrees} if self.student else {}
        maturities = [f"{months:g}" for months in self.months]
        add("error_ar", drawn.error_ar, maturities, self.persistent)
        add("measurement_sd", drawn.error_sd / np.sqrt(1 - drawn.error_ar**2), maturities)
        return pd.DataFrame(columns)
