"""What a linear model expects after the last date: the moments of its states and errors, and simulated paths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.checks import Array
from dnsts.projection.forecast import KNOWN_PARAMETERS, Forecast, Paths, centred
from dnsts.projection.measurement import Measurement
from dnsts.timeseries.var.model import VAR

_UNCERTAIN_PARAMETERS = "The intervals count shocks, measurement error and the dynamics' estimation error."

# Half-lives in months: of the weights on past shocks, and of today's volatility in the forecast.
VOLATILITY_MEMORY = 6.0
_VOLATILITY_FADES = 24.0
AVERAGING_LOSS = 1.5  # the variance of a random walk's changes, over that of the changes in its means


class FittingErrors(NamedTuple):
    """AR(1) fitting errors. The last are `known` less `loadings` times the state, plus noise of variance `unseen`."""

    known: Array
    loadings: Array
    unseen: Array
    persistence: Array
    innovation_variance: Array


def fitting_errors(residuals: pd.DataFrame, size: int, *, carry: bool) -> FittingErrors:
    """White errors; or, to `carry` the last ones on, an AR(1) for each maturity. The state has this `size`."""
    residuals = timeline.evenly_spaced(residuals)
    variances = (residuals**2).mean()
    variances = variances.fillna(variances.mean()).to_numpy()  # for a maturity that was never observed
    zeros, unrelated = np.zeros(len(variances)), np.zeros((len(variances), size))
    if not carry:
        return FittingErrors(zeros, unrelated, zeros, zeros, variances)
    pairs = residuals.diff().notna()
    rho = 1 - (residuals.diff() ** 2).sum() / ((residuals**2 + residuals.shift() ** 2)[pairs].sum() + 1e-300)
    rho = rho.where(pairs.any(), 0).clip(0, 0.9999).to_numpy()
    fading = rho ** residuals.notna().to_numpy()[::-1].argmax(axis=0)  # since each was last observed
    last = residuals.ffill().iloc[-1].fillna(0).to_numpy()
    return FittingErrors(fading * last, unrelated, (1 - fading**2) * variances, rho, (1 - rho**2) * variances)


class Moments(NamedTuple):
    """By step. `cross` (step, maturity, variable) is the covariance of the errors with the variables."""

    means: Array
    covariances: Array
    error_means: Array
    error_variances: Array
    cross: Array


def matrix_root(covariance: Array) -> Array:
    """A root R, with R R' equal to it, of each covariance matrix, singular or not, whatever the variables' units."""
    scales = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance / scales[..., None] / scales[..., None, :])
    root = vectors * np.sqrt(values.clip(0))[..., None, :] @ vectors.swapaxes(-1, -2)
    return np.asarray(scales[..., None] * root)


def forecast_name(model: str, volatility: str, carry_errors: bool, parameter_uncertainty: bool) -> str:
    parts = [model]
    if volatility != "constant":
        parts.append(volatility.upper())
    if carry_errors:
        parts.append("errors carried")
    if parameter_uncertainty:
        parts.append("parameter uncertainty")
    return ", ".join(parts)


def recent_covariances(shocks: pd.DataFrame, step: float, steps: int) -> Array:
    """At each step ahead: the shocks' exponentially weighted covariance, fading to that of the whole sample."""
    values = shocks.dropna().to_numpy()
    weights = 0.5 ** (step * np.arange(len(values))[::-1] / VOLATILITY_MEMORY)
    recent, usual = values.T * weights @ values / weights.sum(), values.T @ values / len(values)
    share = 0.95 * 0.5 ** (step * np.arange(steps) / _VOLATILITY_FADES)[:, None, None]
    return np.asarray(share * recent + (1 - share) * usual)


@dataclass(frozen=True)
class StateSpaceForecaster:
    """a(t) = intercept + transition a(t−1) + shock under `var`, from the last `state` and its `covariance`.

    `shocks` has the covariance at each step. The first `skipped` steps only catch up with the panel's last date.
    `variables` are the positions of the factors and any macro variables in the state.
    `parameter_draws` draws other VARs, if the parameters' uncertainty is to count.
    """

    state: Array
    covariance: Array
    var: VAR
    shocks: Array
    variables: slice
    errors: FittingErrors
    measurement: Measurement
    skipped: int = 0
    parameter_draws: Callable[[np.random.Generator, int], VAR] | None = None

    def moments(self) -> Moments:
        """With the parameters taken as known."""
        known, loadings, unseen, rho, innovation_variance = self.errors
        state, covariance, cross = self.state, self.covariance, -loadings @ self.covariance
        error, variance = known - loadings @ state, unseen - (cross * loadings).sum(axis=1)
        at, rows = self.variables, []
        for step, shocks in enumerate(self.shocks):
            state = self.var.following(state)
            covariance = self.var.transition @ covariance @ self.var.transition.T + shocks
            cross = cross @ self.var.transition.T
            if step >= self.skipped:
                error, variance, cross = rho * error, rho**2 * variance + innovation_variance, rho[:, None] * cross
                rows.append((state[at], covariance[at, at], error, variance, cross[:, at]))
        return Moments(*map(np.array, zip(*rows, strict=True)))

    def __call__(self, rng: np.random.Generator, count: int) -> Paths:
        known, loadings, unseen, rho, innovation_variance = self.errors
        size = len(self.state)
        var = self.var if self.parameter_draws is None else self.parameter_draws(rng, count)
        state = self.state + rng.standard_normal((count, size)) @ matrix_root(self.covariance).T
        error = known - state @ loadings.T + unseen**0.5 * rng.standard_normal((count, len(known)))
        variables, yields = [], []
        for step, root in enumerate(matrix_root(self.shocks)):
            state = var.following(state) + rng.standard_normal((count, size)) @ root.T
            if step >= self.skipped:
                error = rho * error + innovation_variance**0.5 * rng.standard_normal(error.shape)
                variables.append(state[:, self.variables])
                yields.append(self.measurement.yields_at(variables[-1])[0] + error)
        return Paths(np.stack(yields, axis=1), np.stack(variables, axis=1))

    def forecast(
        self, model: str, states: pd.DataFrame, level: float, seed: int, moments: Moments | None = None
    ) -> Forecast:
        """`states` has the past dates and the variables' names. A forecast from given `moments` has no paths."""
        simulator, moments = (self, self.moments()) if moments is None else (None, moments)
        panel, count = self.measurement.panel, len(self.measurement.shape.names)
        dates = timeline.future_dates(states.index, len(moments.means))
        means, covariances = pd.DataFrame(moments.means, dates, states.columns), moments.covariances[:, :count, :count]
        yields, loadings = self.measurement.yields_at(moments.means)
        variances = np.einsum("tmi,tij,tmj->tm", loadings, covariances, loadings) + moments.error_variances
        variances += 2 * (loadings * moments.cross[..., :count]).sum(axis=-1)
        forecast = Forecast(
            model=model,
            mean=pd.DataFrame(yields + moments.error_means, dates, panel.yields.columns),
            sd=pd.DataFrame(np.sqrt(variances), dates, panel.yields.columns),
            factors=means.iloc[:, :count],
            factor_sd=pd.DataFrame(np.sqrt(np.einsum("tii->ti", covariances)), dates, states.columns[:count]),
            level=checks.between("level", level, 0, 1),
            panel=panel,
            notes=(
                KNOWN_PARAMETERS if self.parameter_draws is None else _UNCERTAIN_PARAMETERS,
                self.measurement.nature,
            ),
            macro=means.iloc[:, count:] if means.shape[1] > count else None,
            simulator=simulator,
        )
        if self.parameter_draws is None:
            return forecast
        return forecast._with_sample(centred(forecast._drawn(None, seed), forecast))


def from_observed_states(
    states: pd.DataFrame,
    var: VAR,
    covariance: Array,
    measurement: Measurement,
    steps: int,
    volatility: str,
    carry: bool,
) -> StateSpaceForecaster:
    """For a VAR(1) whose states are known on the last complete date. It may `carry` the fitting errors on."""
    checks.choice("volatility", volatility, ("constant", "ewma"))
    known, size = states.dropna(), states.shape[1]
    skipped = int((states.index > known.index[-1]).sum())
    shocks = np.broadcast_to(covariance, (skipped + steps, size, size))
    if volatility == "ewma":
        surprises = states - var.following(states.shift().to_numpy())
        shocks = recent_covariances(surprises, measurement.panel.step_months, skipped + steps)
    return StateSpaceForecaster(
        state=known.to_numpy()[-1],
        covariance=np.zeros((size, size)),
        var=var,
        shocks=shocks,
        variables=slice(size),
        errors=fitting_errors(measurement.residuals, size, carry=carry),
        measurement=measurement,
        skipped=skipped,
    )
