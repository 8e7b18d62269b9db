"""The result of the state-space model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import approx_fprime

from dnsts import _checks, _limits, _time
from dnsts._checks import Array
from dnsts.curves.loadings import FACTORS, loading_array, phi_to_lambda
from dnsts.dns import _plots
from dnsts.dns.fit import DNSFit
from dnsts.dns.model import DNS
from dnsts.errors import InputError
from dnsts.panel import YieldPanel, known_maturities, nature_note, require_panel
from dnsts.projection.forecast import Forecast
from dnsts.projection.measurement import Measurement
from dnsts.projection.placement import Placement
from dnsts.projection.premium import TermPremium, split_curve
from dnsts.results import LikelihoodFit, PanelFit, Summary
from dnsts.statespace._likelihood import TOLERANCE, Likelihood, Optimum
from dnsts.statespace._matrices import PHI_RANGE, Structure, System, Unstable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(LikelihoodFit, PanelFit):
    """Estimates from `StateSpaceDNS.fit`.

    Attributes
    ----------
    factors, factor_sd
        Smoothed: given all dates. A period that the panel skips has a row too.
    filtered, filtered_sd
        Given the dates up to each.
    fitted, residuals
        From the smoothed factors, shaped like ``panel.yields``.
    """

    panel: YieldPanel
    loglik: float
    factors: pd.DataFrame
    factor_sd: pd.DataFrame
    filtered: pd.DataFrame
    filtered_sd: pd.DataFrame
    fitted: pd.DataFrame
    residuals: pd.DataFrame
    _structure: Structure
    _optimum: Optimum
    _system: System
    _last_cov: Array
    _estimated_on: int  # the panel's first rows; later ones came by `update`

    @classmethod
    def _at(cls, panel: YieldPanel, structure: Structure, optimum: Optimum, estimated_on: int = 0) -> StateSpaceFit:
        yields = _time.evenly_spaced(panel.yields)
        loglik, system, result = Likelihood(yields.to_numpy(), structure).smooth(optimum.point)

        def means_and_sd(means: Array, covariances: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
            sd = np.einsum("iit->ti", covariances).clip(0) ** 0.5
            return pd.DataFrame(means.T, yields.index, FACTORS), pd.DataFrame(sd, yields.index, FACTORS)

        smoothed, smoothed_sd = means_and_sd(result.smoothed_state, result.smoothed_state_cov)
        filtered, filtered_sd = means_and_sd(result.filtered_state, result.filtered_state_cov)
        fitted = (smoothed @ system.loadings.T + system.offset).set_axis(yields.columns, axis=1).reindex(panel.dates)
        return cls(
            panel=panel,
            loglik=loglik,
            factors=smoothed,
            factor_sd=smoothed_sd,
            filtered=filtered,
            filtered_sd=filtered_sd,
            fitted=fitted,
            residuals=panel.yields - fitted,
            _structure=structure,
            _optimum=optimum,
            _system=system,
            _last_cov=result.filtered_state_cov[..., -1],
            _estimated_on=estimated_on or len(panel.dates),
        )

    @property
    def name(self) -> str:
        return f'State space, "{self._structure.dynamics}" dynamics'

    @property
    def phi(self) -> float:
        return self._structure.phis(self._optimum.point)[0]

    @property
    def params(self) -> pd.Series:
        return pd.Series(self._structure.named(self._optimum.point), name="estimate")

    @property
    def transition(self) -> pd.DataFrame:
        """Over one step, one row an equation."""
        return pd.DataFrame(self._system.transition, FACTORS, FACTORS)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of one step's shocks."""
        return pd.DataFrame(self._system.shocks, FACTORS, FACTORS)

    @property
    def measurement_sd(self) -> pd.Series:
        return pd.Series(self._structure.noise(self._optimum.point) ** 0.5, self.panel.yields.columns, name="sd")

    @property
    def nobs(self) -> int:
        """Dates with a yield."""
        return int(self.panel.yields.notna().any(axis=1).sum())

    @property
    def n_params(self) -> int:
        return len(self._optimum.point)

    @property
    def iterations(self) -> int:
        return self._optimum.iterations

    @property
    def remaining_gain(self) -> float:
        """The log-likelihood that one more quasi-Newton step was expected to add."""
        return self._optimum.remaining_gain

    @property
    def converged(self) -> bool:
        return self.remaining_gain < TOLERANCE

    @property
    def on_bound(self) -> list[str]:
        """Parameters on a limit: φ, or a measurement error that is as good as zero."""
        params = self.params
        errors, phis = params.filter(like="measurement_sd"), params.filter(like="phi")
        limited = (phis < PHI_RANGE[0] + 1e-4) | (phis > PHI_RANGE[1] - 1e-4)
        return [*phis.index[limited], *errors.index[errors < 1.5 * self._structure.floor]]

    @cached_property
    def std_errors(self) -> pd.Series:
        """From the observed information, computed on first use. NaN on a bound, or if it is not positive definite."""
        likelihood = Likelihood(
            _time.evenly_spaced(self.panel.yields.iloc[: self._estimated_on]).to_numpy(), self._structure
        )
        point, errors = self._optimum.point, np.nan
        try:
            hessian = approx_fprime(point, lambda at: likelihood.scores(at)[1].sum(axis=0), 1e-5)
            root = np.linalg.cholesky(-(hessian + hessian.T) / 2)
            jacobian = approx_fprime(point, lambda at: np.array(list(self._structure.named(at).values())))
            errors = np.linalg.norm(np.linalg.solve(root, jacobian.T), axis=0)
        except (Unstable, np.linalg.LinAlgError):
            pass
        return pd.Series(errors, self.params.index, name="std_error").mask(self.params.index.isin(self.on_bound))

    def beside_two_stage(self) -> pd.DataFrame:
        """The estimates beside those of stage one (φ by RMSE, unless it was fixed) and its regressions."""
        structure = self._structure
        model = DNS(self.panel, form=structure.form)
        first = (
            model._fit(phi=structure.fixed_phi) if structure.fixed_phi else model._fit(criterion="rmse", refine=True)
        )
        kind = {"afns": "ar", "afns_correlated": "var"}.get(structure.dynamics, structure.dynamics)
        second = first.dynamics(kind, means=structure.means)

        def column(fit: StateSpaceFit | DNSFit, transition: Array, shocks: Array) -> pd.Series:
            rows = {"phi": fit.phi} | fit.factors.mean().add_prefix("sample_mean.").to_dict()
            rows |= {f"transition.{FACTORS[i]}.{FACTORS[j]}": value for (i, j), value in np.ndenumerate(transition)}
            rows |= {f"shock_sd.{name}": shocks[i, i] ** 0.5 for i, name in enumerate(FACTORS)}
            return pd.Series(rows | {"rmse_bp": 100 * fit.rmse})

        ours = column(self, self._system.transition, self._system.shocks)
        theirs = column(first, second.params.to_numpy()[1:].T, second.covariance.to_numpy())
        return pd.DataFrame({"state_space": ours, "two_stage": theirs})

    def update(self, later: YieldPanel) -> StateSpaceFit:
        """The same parameters, with the factors run on through later dates."""
        yields = require_panel(later).yields
        if yields.index[0] <= self.panel.dates[-1]:
            raise InputError(f"The new dates must follow {_time.label(self.panel.dates[-1])}; cut them with select().")
        yields = yields.set_axis(known_maturities(self.panel.yields.columns, yields.columns), axis=1)
        history = (*self.panel.history, f"Added {_time.span(yields.index)} without refitting.")
        panel = replace(self.panel, yields=pd.concat([self.panel.yields, yields]), history=history)
        if panel.frequency != self.panel.frequency:
            raise InputError(f"The new dates must be {self.panel.frequency}, like the fitted ones.")
        return self._at(panel, self._structure, self._optimum, self._estimated_on)

    def forecast(self, steps: int = 12, *, level: float = 0.95) -> Forecast:
        """As `Dynamics.forecast`. The intervals also count the uncertainty about the last factors."""
        system, means, covariances = self._system, [self.filtered.to_numpy()[-1]], [self._last_cov]
        for _ in range(_checks.integer("steps", steps, 1, _limits.STEPS)):
            means.append(system.intercept + system.transition @ means[-1])
            covariances.append(system.transition @ covariances[-1] @ system.transition.T + system.shocks)
        placement, noise = Placement.of(self.panel, None), self.measurement_sd**2
        measurement = Measurement(self.panel, self.phi, self._structure.form, placement, noise, system.offset)
        name = self.name if self.converged else f"{self.name} (not converged)"
        return measurement.forecast(name, self.filtered.index, np.array(means[1:]), np.array(covariances[1:]), level)

    def simulate(self, steps: int, *, seed: int = 0) -> YieldPanel:
        """One simulated path of yields that follows the last date."""
        rng, system = np.random.default_rng(_checks.integer("seed", seed)), self._system
        path = [rng.multivariate_normal(self.filtered.iloc[-1], self._last_cov, check_valid="ignore")]
        for shock in rng.multivariate_normal(
            np.zeros(3), system.shocks, _checks.integer("steps", steps, 1, _limits.STEPS)
        ):
            path.append(system.intercept + system.transition @ path[-1] + shock)
        yields = rng.normal(np.array(path[1:]) @ system.loadings.T + system.offset, self.measurement_sd)
        frame = pd.DataFrame(yields, _time.future_dates(self.filtered.index, steps), self.panel.yields.columns)
        return YieldPanel(frame, name=f"Simulated yields ({self.name})")

    def term_premium(self, maturities: ArrayLike | None = None) -> TermPremium:
        """As `Dynamics.term_premium`, from the smoothed factors."""
        structure, system = self._structure, self._system

        def rates(months: Array) -> Array:
            offset = replace(structure, months=months.tolist()).offset(self._optimum.point)
            return np.column_stack([offset, loading_array(months, self.phi, structure.form)])

        months = self.panel.maturities if maturities is None else maturities
        nature = nature_note(self.panel, as_zero=True)
        return split_curve(self.factors, system.intercept, system.transition, structure.step, rates, months, nature)

    def summary(self) -> Summary:
        notes = [
            f"{self.nobs:,} dates, {_time.span(self.panel.dates)}; {self._structure.form} loadings. Log-likelihood "
            f"{self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}. "
            f"φ = {self.phi:.4f} (λ = {phi_to_lambda(self.phi):.5f} a month).",
            f"The search {'converged' if self.converged else 'did not converge'} in {self.iterations} iterations; "
            f"another would gain {self.remaining_gain:.0e}.",
            nature_note(self.panel, as_zero=True),
        ]
        if self.on_bound:
            notes.append(f"On a limit: {', '.join(self.on_bound)}.")
        return Summary(self.name, notes, {"Parameters": pd.concat([self.params, self.std_errors], axis=1)})

    def plot(self, kind: str = "smoothed") -> Figure:
        """Draw the "smoothed" or "filtered" factors with bands, or the "residuals"."""
        _checks.choice("kind", kind, ("smoothed", "filtered", "residuals"))
        if kind == "residuals":
            return _plots.residual_map(self.residuals)
        if kind == "filtered":
            return _plots.factor_bands(self.filtered, self.filtered_sd)
        return _plots.factor_bands(self.factors, self.factor_sd)
