"""Stage two: time-series models of the factors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.checks import Array
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.polynomials import largest_root
from dnsts.core.results import LikelihoodFit, Result, Summary
from dnsts.errors import EstimationError, InputError
from dnsts.io.formats.file_kinds import Source
from dnsts.models.two_stage import _estimation, _forecasts
from dnsts.models.two_stage._estimation import Restricted, Specification
from dnsts.panel import YieldPanel
from dnsts.projection.expectations import Expectations, LinearRates
from dnsts.projection.extension import extended
from dnsts.projection.forecast import Forecast
from dnsts.projection.forecaster import Future, fitting_errors, forecast_name, recent_covariances
from dnsts.projection.measurement import Measurement
from dnsts.projection.premium import TermPremium
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.cointegration import error_correction, unbroken
from dnsts.timeseries.diagnostics import residual_checks
from dnsts.timeseries.var import responses
from dnsts.timeseries.var.bootstrap import VAR, Persistence


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(LikelihoodFit, Estimated):
    """The result of `DNSFit.dynamics`: x(t) = c + A1 x(t−1) + ... + Ap x(t−p) + e(t). A step is a row.

    Attributes
    ----------
    factors, residuals
        x and e, by date.
    params, std_errors
        A column for each equation, a row for each regressor. A coefficient that the model fixes has a NaN error.
    covariance
        Of the shocks, by maximum likelihood.
    n_params
        What AIC and BIC count, with the shocks' covariance.
    phi, phi_std_error
        Per month, for the "alfaro" model; the error is NaN unless φ was estimated here.
    step_months
        The length of a step.
    relations
        For "vecm": each column is a stationary combination of the factors. `params` are then of the VAR in levels.
    """

    factors: pd.DataFrame
    params: pd.DataFrame
    std_errors: pd.DataFrame
    covariance: pd.DataFrame
    residuals: pd.DataFrame
    n_params: int
    phi: float | None
    phi_std_error: float
    step_months: float
    relations: pd.DataFrame | None
    _spec: Specification
    _measurement: Measurement
    _before_update: Dynamics | None = None

    @classmethod
    def _estimate(
        cls, factors: pd.DataFrame, spec: Specification, measurement: Measurement, reserved: int = 0
    ) -> Dynamics:
        step = timeline.frequency_of(factors.index).months
        states = timeline.evenly_spaced(factors)
        y, x = _estimation.lagged_sample(states, spec, reserved)
        count, phi, phi_error = y.shape[1], None, np.nan
        params, errors = np.eye(count + 1, count, -1), np.full((count + 1, count), np.nan)
        if spec.model in ("ar", "var"):
            params, errors = _estimation.least_squares(y, x, spec)
        elif spec.model == "alfaro":
            if (spec.estimate_phi or spec.means) and np.linalg.matrix_rank(y.to_numpy() - x.to_numpy()[:, 1:]) < count:
                raise EstimationError("The factors' changes are collinear; leave φ and the means fixed.")
            restricted = Restricted(step, measurement.shape.form, spec)
            moments = _estimation.moments(y.to_numpy(), x.to_numpy())
            phi = restricted.phi(moments, measurement.shape.phi)
            params = restricted.coefficients(moments, phi)
            if spec.estimate_phi:
                phi_error = restricted.phi_std_error(moments, phi, len(y))
        free, relations = np.isfinite(errors).sum() + spec.estimate_phi + 2 * spec.means, None
        if spec.model == "vecm":
            rank = spec.rank or count - 1
            run = unbroken(states.iloc[states.index.get_loc(y.index[0]) - spec.lags :], spec.lags, "The VECM")
            y, x = y.loc[run.index[spec.lags :]], x.loc[run.index[spec.lags :]]
            params, vectors = error_correction(run, spec.lags, rank)
            relations = pd.DataFrame(vectors, [*y.columns, "const"])
            free = rank * (2 * count - rank + 1) + count**2 * (spec.lags - 1)
        residuals = y - x.to_numpy() @ params
        if spec.model == "vecm" or spec.means:
            known = None if relations is None else relations.to_numpy()
            errors = np.linalg.norm(_estimation.influence(y, x, residuals.to_numpy(), spec, known), axis=0)
            errors[errors == 0] = np.nan
        return cls(
            factors=states,
            params=pd.DataFrame(params, x.columns, y.columns),
            std_errors=pd.DataFrame(errors, x.columns, y.columns),
            covariance=residuals.T @ residuals / len(y),
            residuals=residuals.reindex(states.index),
            n_params=int(free + count * (count + 1) // 2),
            phi=phi,
            phi_std_error=phi_error,
            step_months=step,
            relations=relations,
            _spec=spec,
            _measurement=measurement,
        )

    @property
    def name(self) -> str:
        """Such as VAR(1)."""
        return self._spec.name

    @property
    def nobs(self) -> int:
        """The dates that the model explains."""
        return int(self.residuals.iloc[:, 0].count())

    @property
    def loglik(self) -> float:
        """Gaussian log-likelihood given the first observations, with a full shock covariance."""
        constant = len(self.covariance) * (1 + np.log(2 * np.pi))
        return float(-self.nobs / 2 * (constant + _estimation.log_det(self.covariance.to_numpy())))

    @property
    def max_root(self) -> float:
        """The largest modulus of the transition's eigenvalues: 1 for a unit root, above if explosive."""
        return float(largest_root(_forecasts.companion(self.params.to_numpy())[1]))

    @property
    def on_bound(self) -> bool:
        """Whether an estimated φ ended on a limit of its range."""
        return self._spec.estimate_phi and bool(
            np.isclose(self.phi or 0, _estimation.PHI_LIMITS, atol=1e-6, rtol=0).any()
        )

    @property
    def _inference(self) -> Inference:
        return Inference(self.params, self.std_errors, self.nobs - self.std_errors.count().to_numpy())

    def residual_checks(self, lags: int = 12) -> pd.DataFrame:
        """Ljung-Box and ARCH-LM tests of each equation's residuals."""
        fitted_lags = self._spec.lags if self._spec.model in _estimation.WITH_LAGS else 0
        return residual_checks(self.residuals, lags=lags, model_df=fitted_lags)

    def update(self, later: YieldPanel, *, macro: pd.DataFrame | None = None) -> Dynamics:
        """The same φ and coefficients, with factors for later dates too.

        Parameters
        ----------
        later
            The new dates alone, or the whole extended panel. Values that it has revised are used, with a warning.
        macro
            For a model with macro variables, their values on the new dates.
        """
        return self._on(extended(self._measurement.panel, later), macro)

    def _on(self, panel: YieldPanel, macro: pd.DataFrame | None) -> Dynamics:
        if self._measurement.refit is None:
            raise InputError("These dynamics have no stage one to continue.")
        factors, measurement = self._measurement.refit(panel)
        measurement = replace(measurement, recipe=self._measurement.recipe)
        known = self.factors.iloc[:, factors.shape[1] :]
        if macro is not None and set(map(str, macro.columns)) != set(known):
            raise InputError(f"macro must hold the model's own macro variables, {list(known)}.")
        states = timeline.evenly_spaced(factors if macro is None else _estimation.with_macro(factors, macro))
        states = states.join(known) if macro is None else states.fillna(known)[self.factors.columns]
        return replace(self, factors=states, _measurement=measurement, _before_update=self._before_update or self)

    def _shocks(self) -> pd.DataFrame:
        """The residuals, continued through any dates that came by `update`."""
        if self._before_update is None:
            return self.residuals
        y, x = _estimation.lagged_sample(self.factors, self._spec)
        return (y - x.to_numpy() @ self.params.to_numpy()).reindex(self.factors.index)

    def _drawn_dynamics(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        fitted, spec, params = self._before_update or self, self._spec, self.params.to_numpy()
        residuals, by_phi = self.residuals.dropna(), np.zeros_like(params)
        y, x = (frame.loc[residuals.index] for frame in _estimation.lagged_sample(fitted.factors, spec))
        if self.phi is not None and np.isfinite(self.phi_std_error):
            form, step = self._measurement.shape.form, self.step_months
            at, below = (transition_matrix(phi, months=step, form=form) for phi in (self.phi, self.phi - 1e-6))
            by_phi[1:] = (at - below).T / 1e-6 * self.phi_std_error
        relations = None if self.relations is None else self.relations.to_numpy()
        influence = _estimation.influence(y, x, residuals.to_numpy(), spec, relations)
        return _forecasts.other_dynamics(rng, count, params, influence, by_phi)

    def _future(self, steps: int, volatility: str, carry_errors: bool, parameter_uncertainty: bool) -> Future:
        (regressors, skipped), count = _forecasts.origin(self.factors, self._spec.lags), self.factors.shape[1]
        size, total, measurement = len(regressors) - 1, skipped + steps, self._measurement
        shocks = np.zeros((total, size, size))
        if volatility == "garch":
            shocks[:, :count, :count] = _forecasts.garch_covariances(self._shocks(), total)
        elif volatility == "ewma":
            shocks[:, :count, :count] = recent_covariances(self._shocks(), self.step_months, total)
        else:
            shocks[:, :count, :count] = self.covariance
        intercept, transition = _forecasts.companion(self.params.to_numpy())
        return Future(
            state=regressors[1:],
            covariance=np.zeros((size, size)),
            intercept=intercept,
            transition=transition,
            shocks=shocks,
            variables=slice(count),
            errors=fitting_errors(measurement.residuals, size, carry=carry_errors),
            shape=measurement.shape,
            placement=measurement.placement,
            skipped=skipped,
            other_dynamics=self._drawn_dynamics if parameter_uncertainty else None,
        )

    def forecast(
        self,
        steps: int = 12,
        *,
        level: float = 0.95,
        method: str = "iterated",
        volatility: str = "constant",
        carry_errors: bool = False,
        parameter_uncertainty: bool = False,
        seed: int = 0,
    ) -> Forecast:
        """Factors and yields up to `steps` rows of the panel ahead, with intervals at `level`.

        Parameters
        ----------
        method
            "iterated"; or, for "ar" and "var", "direct", with a regression for each horizon.
        volatility
            "constant"; "ewma", the recent covariance of the shocks, fading to the whole sample's; or "garch", a
            GARCH(1,1) for each shock, with constant correlations.
        carry_errors
            Let the last fitting errors fade as an AR(1), in place of dropping them at once.
        parameter_uncertainty, seed
            Take the intervals from paths whose coefficients are drawn around the estimates.
        """
        checks.integer("steps", steps, 1, limits.STEPS)
        checks.choice("method", method, ("iterated", "direct"))
        checks.choice("volatility", volatility, ("constant", "ewma", "garch"))
        if method == "direct" and (
            self._spec.model not in ("ar", "var") or volatility != "constant" or parameter_uncertainty
        ):
            raise InputError('Direct forecasts need the "ar" or "var" model, constant volatility and known parameters.')
        name = self.name if method == "iterated" else f"{self.name}, direct"
        name = forecast_name(name, volatility, carry_errors, parameter_uncertainty)
        future = self._future(steps, volatility, carry_errors, parameter_uncertainty)
        if method == "iterated":
            return self._measurement.forecast(name, self.factors, future.moments(), future, level, seed)
        means, covariances = _forecasts.direct(self.factors, self._spec, steps)
        moments = future.moments()._replace(means=means, covariances=covariances)
        return self._measurement.forecast(name, self.factors, moments, None, level, seed)

    def impulse_responses(self, steps: int = 24) -> pd.DataFrame:
        """Responses (columns) by shock and step, to one standard deviation, orthogonalised in column order."""
        return responses.impulse_responses(_forecasts.slopes(self.params.to_numpy()), self.covariance, steps)

    def variance_decomposition(self, steps: int = 24) -> pd.DataFrame:
        """The share of each variable's forecast variance (columns) that is due to each shock, by horizon."""
        return responses.variance_decomposition(_forecasts.slopes(self.params.to_numpy()), self.covariance, steps)

    def term_premium(
        self,
        maturities: ArrayLike | None = None,
        *,
        level: float | None = None,
        bias_correction: bool = False,
        surveys: Source | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> TermPremium:
        """Split the fitted zero yields into expected short rates and premia. The premium is zero under "alfaro".

        Parameters
        ----------
        maturities
            In months; by default the panel's.
        level, reps, seed, n_jobs
            Add bootstrap bands for the uncertainty about the dynamics. They allow for the bias of least squares
            whether or not the estimate does, so an uncorrected estimate may lie off their centre.
        bias_correction
            Correct the VAR for that bias, and keep it stationary (Bauer, Rudebusch and Wu, 2012).
        surveys
            Anchor the expectations to survey forecasts of the short rate, given as `read_surveys` takes them.
        """
        measurement, spec = self._measurement, self._spec
        if bias_correction and spec.prior:
            raise InputError("The prior already pulls the roots towards 1; drop either it or bias_correction.")
        states = pd.concat([self.factors.shift(lag) for lag in range(spec.lags)], axis=1)
        estimate, size = VAR(*_forecasts.companion(self.params.to_numpy())), states.shape[1]
        uncertainty: Any = self._drawn_dynamics
        if spec.model in ("ar", "var"):
            explained = self.residuals.dropna().index
            sample = states.iloc[states.index.get_loc(explained[0]) - 1 :].loc[: explained[-1]]
            variable = np.arange(size) % self.factors.shape[1]
            free = (variable[:, None] == variable) | (spec.model == "var")
            uncertainty = Persistence(sample.to_numpy(), estimate.transition, self.step_months, free)
        rates = LinearRates(states.to_numpy(), measurement.shape.short_rate(size), self.step_months)
        yields = measurement.shape.zero_yields(
            states, measurement.panel.maturities if maturities is None else maturities
        )
        return Expectations(states, estimate, rates, uncertainty).split(
            yields, [measurement.nature], level, bias_correction, surveys, reps, seed, n_jobs
        )

    def summary(self) -> Summary:
        notes = [
            f"{self.nobs:,} steps of {self.step_months:.4g} month(s), {timeline.span(self.residuals.dropna().index)}. "
            f"Log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}; "
            f"largest root {self.max_root:.4f}."
        ]
        if self.phi is not None:
            source = f"standard error {self.phi_std_error:.4f}" if self._spec.estimate_phi else "from stage one"
            notes.append(f"φ = {self.phi:.4f} a month ({'on a limit of its range' if self.on_bound else source}).")
        if self.max_root > 1 + 1e-6:
            notes.append("The estimate is explosive, so distant forecasts diverge.")
        notes.append(self._measurement.nature)
        tables = {"Coefficients, with a column for each equation": self.params}
        if self.std_errors.notna().any(axis=None):
            tables["Standard errors"] = self.std_errors
        if self.relations is not None:
            tables["Cointegrating relations"] = self.relations
        return Summary(f"Factor dynamics: {self.name}", notes, tables | {"Shock covariance": self.covariance})

    def plot(self, *, ax: Ax = None) -> Figure:
        """The shocks through time."""
        figure, axes = plotting.subplots(self.residuals.shape[1], ax=ax, height=1.8, sharex=True)
        names = [f"{plotting.plain(name)} shock" for name in self.residuals]
        for axis, column, name in zip(cycle(axes), self.residuals, names):
            axis.plot(self.residuals[column], label=name)
        plotting.name_series(axes, names, "percentage points")
        return figure


def second_stage(
    factors: pd.DataFrame, measurement: Measurement, macro: pd.DataFrame | None, start: Any, **options: Any
) -> Dynamics:
    """The `options` are those of a `Specification`."""
    spec = Specification(
        start=None if start is None else timeline.label(timeline.date_limit("start", start)), **options
    )
    if macro is not None:
        checks.choice("model, with macro variables,", spec.model, ("var",))
        factors = _estimation.with_macro(factors, macro)
    return Dynamics._estimate(factors, spec, measurement)


@dataclass(frozen=True, eq=False, repr=False)
class DynamicsComparison(Result):
    """The result of `DNSFit.compare_dynamics`.

    Attributes
    ----------
    models
        Each `Dynamics`, by name.
    table
        Their fit on one sample.
    """

    models: Mapping[str, Dynamics]
    table: pd.DataFrame

    @classmethod
    def _estimate(cls, factors: pd.DataFrame, lags: int, measurement: Measurement) -> DynamicsComparison:
        specs = [Specification("rw"), Specification("ar", lags), Specification("var", lags)]
        specs += [Specification("alfaro"), Specification("alfaro", estimate_phi=True)]
        specs += [Specification("alfaro", estimate_phi=True, means=True)]
        models = {spec.name: Dynamics._estimate(factors, spec, measurement, lags) for spec in specs}
        shown = ("nobs", "n_params", "loglik", "aic", "bic", "max_root", "phi")
        rows = [
            {name: getattr(model, name) for name in shown}
            | {f"rmse_{name}": value**0.5 for name, value in (model.residuals**2).mean().items()}
            for model in models.values()
        ]
        return cls(models, pd.DataFrame(rows, pd.Index(list(models), name="model")))

    def summary(self) -> Summary:
        best = f"AIC prefers {self.table['aic'].idxmin()}; BIC prefers {self.table['bic'].idxmin()}."
        nature = next(iter(self.models.values()))._measurement.nature
        return Summary("Factor dynamics compared", [best, nature], {"Fit in sample": self.table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Each model's information criteria, less the lowest."""
        figure, (axis,) = plotting.subplots(ax=ax)
        criteria = self.table[["aic", "bic"]].rename(columns=str.upper)
        rows = np.arange(len(criteria))
        for shift, (name, values) in zip((-0.2, 0.2), criteria.items(), strict=True):
            axis.barh(rows + shift, values - values.min(), 0.4, label=name)
        axis.set_yticks(rows, criteria.index)
        axis.set(xlabel="distance from the lowest")
        plotting.side_legend(axis)
        return figure
