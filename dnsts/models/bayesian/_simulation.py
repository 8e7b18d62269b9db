"""Paths of yields from draws of the parameters: after the last date, or from the prior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.loadings import curves_by_decay
from dnsts.models.bayesian._structure import Parameters, Structure, taken
from dnsts.projection.forecast import Paths
from dnsts.projection.forecaster import AVERAGING_LOSS
from dnsts.projection.placement import Placement

_LARGEST_LOG_VARIANCE = 12.0


@dataclass(frozen=True)
class Simulator:
    """For each draw: its `parameters`, and its `states`, `log_variances` and `errors` on the date before the paths.

    An error that is NaN starts afresh. After the first step, `averaged` data take in whole shocks.
    """

    structure: Structure
    placement: Placement
    steps: int
    parameters: Parameters
    states: Array
    log_variances: Array
    errors: Array
    averaged: bool = False

    @classmethod
    def from_prior(
        cls, structure: Structure, placement: Placement, steps: int, rng: np.random.Generator, count: int
    ) -> Simulator:
        drawn = structure.from_prior(rng, count)
        states = rng.normal(structure.prior_means, structure.priors.mean_sd, drawn.means.shape)
        log_variances = rng.normal(drawn.log_variance, drawn.volatility_sd / np.sqrt(1 - drawn.volatility_ar**2))
        return cls(structure, placement, steps, drawn, states, log_variances, np.full(drawn.error_sd.shape, np.nan))

    def __call__(self, rng: np.random.Generator, count: int) -> Paths:
        rows = np.resize(rng.permutation(len(self.states)), count)
        drawn, states, log_variances = taken(self.parameters, rows), self.states[rows], self.log_variances[rows]
        afresh = rng.normal(0, drawn.error_sd / np.sqrt(1 - drawn.error_ar**2))
        errors, impact = (
            np.where(np.isnan(self.errors[rows]), afresh, self.errors[rows]),
            np.linalg.inv(drawn.triangular),
        )
        variables, yields, degrees = [], [], drawn.degrees[:, None]
        for step in range(self.steps):
            expected = drawn.log_variance + drawn.volatility_ar * (log_variances - drawn.log_variance)
            log_variances = rng.normal(expected, drawn.volatility_sd).clip(max=_LARGEST_LOG_VARIANCE)
            variances = np.exp(log_variances) * (AVERAGING_LOSS if self.averaged and step else 1)
            if self.structure.student:
                variances *= (degrees - 2) / rng.chisquare(degrees, states.shape)
            shocks = impact @ rng.normal(0, variances**0.5)[..., None]
            states = drawn.means + (drawn.transition @ (states - drawn.means)[..., None] + shocks)[..., 0]
            errors = rng.normal(drawn.error_ar * errors, drawn.error_sd)
            variables.append(self.structure.in_own_units(states))
            curves = partial(curves_by_decay, states, np.exp(drawn.log_lambda), "discrete")
            yields.append(self.placement.quoted(curves) + errors)
        return Paths(np.stack(yields, axis=1), np.stack(variables, axis=1))
