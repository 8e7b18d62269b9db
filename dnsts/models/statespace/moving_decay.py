"""The result of the state-space model whose decay moves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic
from dnsts.core.plotting import Ax, Figure
from dnsts.core.wording import counted, in_runs
from dnsts.curves.loadings import curves_by_decay
from dnsts.errors import DataWarning
from dnsts.models.statespace import _forecasts
from dnsts.models.statespace._diagnostics import error_autocorrelation
from dnsts.models.statespace._extended_kalman import LOG_LAMBDAS
from dnsts.models.statespace._parameters import without_error
from dnsts.models.statespace._structure import LOG_LAMBDA
from dnsts.models.statespace.fit import StateSpaceFit
from dnsts.models.two_stage.phi import least_squares_phi
from dnsts.panel import YieldPanel, maturity_index
from dnsts.projection.forecast import KNOWN_PARAMETERS, PATHS, Forecast, Paths, simulated_forecast
from dnsts.projection.forecaster import StateSpaceForecaster, fitting_errors, forecast_name, matrix_root
from dnsts.projection.loadings import NelsonSiegelLoadings
from dnsts.projection.placement import Placement

_LARGEST_OWN_SD = 0.5  # of log λ from one date's yields; beyond it, a 95% interval for λ spans a factor of seven
_PLAUSIBLE_PHIS = (0.3, 0.999)
_LEAST_MOVEMENT = 0.08  # the standard deviation of log λ through time
_LEAST_ERROR = 0.4
_STEP = 1e-6


def least_error(panel: YieldPanel) -> float:
    """The floor of the errors' standard deviations, as a share of a typical date's error under a constant decay.

    The extended filter turns chaotic if it trusts some yields more than its own linearisation deserves.
    """
    residuals = least_squares_phi(panel).residuals
    return _LEAST_ERROR * float((residuals[residuals.count(axis=1) > 3] ** 2).mean(axis=1).median() ** 0.5)


def _zero(states: Array, months: Array) -> Array:
    return curves_by_decay(states, np.exp(states[..., 3].clip(*LOG_LAMBDAS)), "continuous", months)


def _derivatives(states: Array, months: Array) -> Array:
    """(..., maturity, state)."""
    moved = _zero(states[..., None, :] + _STEP * np.eye(5, 4, -1), months)
    return np.asarray((moved[..., 1:, :] - moved[..., :1, :]).swapaxes(-1, -2) / _STEP)


def _phi(log_lambda: pd.Series) -> pd.Series:
    return np.exp(-np.exp(log_lambda.clip(*LOG_LAMBDAS)))


def _paths(rng: np.random.Generator, count: int, model: StateSpaceForecaster) -> Paths:
    """Those of the linear `model`'s states and errors, with the yields found at each path's own decay."""
    var = model.var if model.parameter_draws is None else model.parameter_draws(rng, count)
    state = model.state + rng.standard_normal((count, 4)) @ matrix_root(model.covariance).T
    error, errors = model.errors.known, model.errors
    factors, yields = [], []
    for root in matrix_root(model.shocks):
        state = var.following(state) + rng.standard_normal((count, 4)) @ root.T
        error = errors.persistence * error + rng.normal(0, errors.innovation_variance**0.5, (count, len(errors.known)))
        factors.append(state[:, :3])
        yields.append(model.measurement.placement.quoted(partial(_zero, state)) + error)
    return Paths(np.stack(yields, axis=1), np.stack(factors, axis=1))


@dataclass(frozen=True, eq=False, repr=False)
class MovingDecayFit(StateSpaceFit):
    """The result of `StateSpaceDNS.fit` with ``decay="moving"``. Its `phi` is that at the mean of log λ.

    Attributes
    ----------
    panel, loglik, factors, factor_sd, filtered, filtered_sd, fitted, residuals
        As in `StateSpaceFit`. The factors have a fourth column, "log_lambda", and the log-likelihood is approximate.
    """

    @staticmethod
    def _curves(states: Array, placement: Placement, shape: NelsonSiegelLoadings) -> Array:
        return placement.quoted(partial(_zero, states))

    @property
    def phi_path(self) -> pd.Series:
        """The decay on each date, per month, given all dates."""
        return _phi(self.factors[LOG_LAMBDA]).rename("phi")

    @cached_property
    def identified(self) -> pd.Series:
        """Whether each date's own yields tell the decay. On a curve without a hump they cannot."""
        seen = np.isfinite(self._likelihood.data) / self.measurement_sd.to_numpy()
        weighted = seen[..., None] * _derivatives(self.factors.to_numpy(), self.panel.maturities)
        linear, decay = weighted[..., :3], weighted[..., 3:]
        information = ((decay - linear @ (np.linalg.pinv(linear) @ decay)) ** 2).sum(axis=(1, 2))
        return pd.Series(information > _LARGEST_OWN_SD**-2, self.factors.index, name="identified")

    @cached_property
    def _log_lambda_sd(self) -> pd.Series:
        """The smoother's, widened for errors that persist; and, by the delta method, that due to the parameters."""
        inflation = (1 + (rho := max(error_autocorrelation(self.residuals), 0))) / (1 - min(rho, 0.9))
        variance, covariance = inflation * self.factor_sd[LOG_LAMBDA] ** 2, self._uncertainty.point_covariance
        for step in 1e-3 * matrix_root(covariance).T if np.isfinite(covariance).all() else ():
            loglik, _, states = self._likelihood.smooth(self._optimum.point + step)
            if np.isfinite(loglik):
                variance += inflation * ((states.smoothed[:, 3] - self.factors[LOG_LAMBDA]) / 1e-3) ** 2
        return variance**0.5

    def phi_interval(self, level: float = 0.9) -> pd.DataFrame:
        """The `lower` and `upper` limits of the `phi_path`, allowing for estimated parameters and lasting errors."""
        margin = ndtri((1 + checks.between("level", level, 0, 1)) / 2) * self._log_lambda_sd
        path = self.factors[LOG_LAMBDA]
        return pd.DataFrame({"lower": _phi(path + margin), "upper": _phi(path - margin)})

    def _forecaster(self, steps: int, volatility: str, carry_errors: bool) -> StateSpaceForecaster:
        checks.integer("steps", steps, 1, limits.STEPS)
        checks.choice("volatility", volatility, ("constant", "ewma"))
        linear = _forecasts.forecaster(self._likelihood, self._optimum.point, self._measurement, steps, volatility)
        return replace(linear, errors=fitting_errors(self.residuals, 4, carry=carry_errors))

    def forecast(
        self,
        steps: int = 12,
        *,
        level: float = 0.95,
        volatility: str = "constant",
        carry_errors: bool = False,
        parameter_uncertainty: bool = False,
        seed: int = 0,
    ) -> Forecast:
        """Forecast as `StateSpaceFit.forecast` does, but from 2,000 simulated paths in which the decay moves too."""
        model, notes = self._forecaster(steps, volatility, carry_errors), [KNOWN_PARAMETERS, self._measurement.nature]
        if parameter_uncertainty:
            model, notes = replace(model, parameter_draws=self._parameter_draws), notes[1:]
        name = forecast_name(self.name, volatility, carry_errors, parameter_uncertainty)
        dates, simulator = timeline.future_dates(self.factors.index, steps), partial(_paths, model=model)
        forecast = simulated_forecast(name, self.panel, dates, simulator, notes, level, PATHS, seed, 1)
        return forecast._checked(self.diagnostics, "moving_forecast")

    def _one_path(self, rng: np.random.Generator, steps: int) -> Array:
        return np.asarray(_paths(rng, 1, self._forecaster(steps, "constant", False)).yields[0])

    @property
    def _yield_loadings(self) -> Array:
        moved = self.factors.to_numpy()[-1] + _STEP * np.eye(5, 4, -1)
        yields = self._measurement.placement.quoted(partial(_zero, moved))
        return np.asarray((yields[1:] - yields[0]).T / _STEP)

    def _zero_yields(self, maturities: ArrayLike | None) -> pd.DataFrame:
        index = maturity_index(self.panel.maturities if maturities is None else maturities)
        return pd.DataFrame(_zero(self.factors.to_numpy(), index.to_numpy(dtype=float)), self.factors.index, index)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt the fit, such as a search that did not converge or a decay that wanders off."""
        found, (low, high) = list(super().diagnostics), self.phi_path.quantile([0.02, 0.98])
        if low < _PLAUSIBLE_PHIS[0] or high > _PLAUSIBLE_PHIS[1]:
            message = (
                f"The decay wanders from φ = {low:.3f} to {high:.4f}, where the factors lose their meaning. "
                'Try variances="common", or a constant decay.'
            )
            found.append(Diagnostic("wandering_decay", message, DataWarning))
        if self._structure.dynamics == "var" and self.factors[LOG_LAMBDA].std() < _LEAST_MOVEMENT:
            message = (
                "The decay hardly moves, so its effects on the other factors are fitted to noise and spoil forecasts. "
                'Keep it constant, or use the "ar" dynamics.'
            )
            found.append(Diagnostic("still_decay", message, DataWarning))
        return tuple(found)

    @property
    def _findings(self) -> list[str]:
        (low, high), flat = self.phi_path.quantile([0.05, 0.95]), ~self.identified[self.panel.dates]
        notes = [
            f"The decay lies between φ = {low:.3f} and {high:.3f} on nine dates in ten, "
            f"{timeline.span(self.panel.dates)}, and reverts to {self.phi:.3f}.",
            f"The log-likelihood, {self.loglik:.2f}, is the extended Kalman filter's approximation. Do not compare it "
            "with that of a constant decay; estimate_phi(panel).stability_test() is a calibrated test of that.",
        ]
        if flat.any():
            years = flat.groupby(flat.index.year).mean()
            mostly = f", including most of {in_runs(years.index[years > 0.5])}" if years.max() > 0.5 else ""
            notes.append(
                f"On {flat.mean():.0%} of the dates{mostly}, the curve has too little hump to identify the decay, so "
                "its path there rests on the neighbouring dates."
            )
        if held := int(without_error(self._structure, self._optimum.point).sum()):
            notes.append(
                f"The errors at {counted(held, 'maturity', 'maturities')} are held at the least size that is allowed, "
                f"{100 * self._structure.floor:.2g} basis points. Smaller ones would make the approximation unstable."
            )
        return notes

    @property
    def _cautions(self) -> list[str]:
        return cautions("moving_phi_path", "moving_parameters")

    def plot(self, kind: str = "phi", *, ax: Ax = None) -> Figure:
        """Draw the path of "phi" with its band, the "smoothed" or "filtered" factors, or the "residuals"."""
        checks.choice("kind", kind, ("phi", "smoothed", "filtered", "residuals"))
        if kind != "phi":
            return super().plot(kind, ax=ax)
        figure, (axis,) = plotting.subplots(ax=ax)
        path, band = self.phi_path, self.phi_interval()
        axis.plot(path, label="φ")
        axis.fill_between(band.index, band["lower"], band["upper"], alpha=0.25, lw=0, label="90% band")
        axis.plot(path[~self.identified], ".", color="C1", ms=4, label="curve too flat to tell")
        axis.set(ylabel="φ, per month")
        axis.legend(frameon=False)
        plotting.date_axis(axis)
        return figure


def fit_class(moving_decay: bool) -> type[StateSpaceFit]:
    return MovingDecayFit if moving_decay else StateSpaceFit
