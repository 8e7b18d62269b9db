"""One-step estimation of the DNS model by the Kalman filter."""

from __future__ import annotations

import warnings

import numpy as np

from dnsts import _checks, _time
from dnsts.curves.loadings import FORMS, given_phi
from dnsts.dns.fit import DNSFit
from dnsts.dns.model import DNS
from dnsts.errors import ConvergenceWarning, EstimationError, InputError
from dnsts.panel import YieldPanel, require_panel
from dnsts.statespace._likelihood import Likelihood
from dnsts.statespace._matrices import STRUCTURES, Structure
from dnsts.statespace.fit import StateSpaceFit
from dnsts.timeseries.hypothesis import HypothesisTest, chi2_outcome


class StateSpaceDNS:
    """Yields = loadings(φ) × factors + independent errors, with first-order factor dynamics.

    Parameters
    ----------
    panel
        Zero yields, with any pattern of missing cells.
    dynamics
        "var", "ar" or "rw"; "alfaro", with the same φ in the loadings and the transition; or the arbitrage-free
        "afns" (independent factors) or "afns_correlated". A factor with a unit root starts diffuse.
    form
        "discrete" or "continuous" loadings. The default is discrete, and for AFNS continuous.
    means
        For "alfaro": let slope and curvature revert to free means, in place of zero.
    """

    def __init__(
        self, panel: YieldPanel, dynamics: str = "var", *, form: str | None = None, means: bool = False
    ) -> None:
        _checks.choice("dynamics", dynamics, STRUCTURES)
        forms = FORMS[1:] if dynamics.startswith("afns") else FORMS
        _checks.choice("form", form, (None, *forms))
        if means and dynamics != "alfaro":
            raise InputError('means applies to the "alfaro" dynamics only.')
        self.panel, self.dynamics, self.form, self.means = require_panel(panel), dynamics, form or forms[0], means
        if (empty := panel.yields.columns[panel.yields.count() < 3]).size:
            raise EstimationError(f"The {empty[0]:g}-month yield has under 3 values; leave it out with panel.select().")

    def _stage_one(self, phi: float | None) -> DNSFit:
        """On interpolated yields where the panel is too sparse for its own: these are only starting values."""
        yields = self.panel.yields
        sparse = (yields.count(axis=1) < min(4, yields.shape[1])).mean() > 0.1
        model = DNS(YieldPanel(yields.interpolate(limit_direction="both")) if sparse else self.panel, form=self.form)
        if phi is None and yields.shape[1] > 3:
            return model._fit(grid=1 - np.geomspace(0.5, 0.01, 12), criterion="rmse")
        return model._fit(phi=0.94) if phi is None else model.fit(phi=phi)

    def fit(self, *, phi: float | None = None, lam: float | None = None) -> StateSpaceFit:
        """Maximum likelihood from two-stage starting values. `phi`, or `lam` = −log φ, fixes the decay."""
        return self._fit(given_phi(phi, lam), separate_phi=False)

    def _fit(self, phi: float | None, separate_phi: bool, start: _checks.Array | None = None) -> StateSpaceFit:
        first = self._stage_one(phi)
        second = first.dynamics("var" if self.dynamics in ("var", "afns_correlated") else "ar")
        shocks = second.covariance.to_numpy()
        scale = float(np.sqrt(np.diag(shocks).mean()))
        structure = Structure(
            dynamics=self.dynamics,
            form=self.form,
            means=self.means,
            separate_phi=separate_phi,
            fixed_phi=phi,
            step=self.panel.step_months,
            months=self.panel.maturities.tolist(),
            floor=max(0.01 * first.rmse, 1e-4 * scale),
            centre=first.factors.dropna().iloc[0].tolist(),
            diffuse=1e4 * scale**2,
        )
        if start is None:
            noise = np.fmax((first.residuals**2).mean().to_numpy() ** 0.5, max(first.rmse / 2, 10 * structure.floor))
            start = structure.start(
                first.phi, first.factors.mean().to_numpy(), second.params.to_numpy()[1:].T, shocks, noise
            )
        optimum = Likelihood(_time.evenly_spaced(self.panel.yields).to_numpy(), structure).maximise(start)
        fit = StateSpaceFit._at(self.panel, structure, optimum)
        if not fit.converged:
            warnings.warn(
                "The state-space fit did not converge; try simpler dynamics or a fixed phi.", ConvergenceWarning, 3
            )
        return fit

    def cross_equation_test(self) -> HypothesisTest:
        """The likelihood-ratio test that the φ of the loadings is the φ of Alfaro's transition.

        Both models have the level's unit root and φ is inside its range, so the ratio is χ²(1) in large samples.
        """
        if self.dynamics != "alfaro":
            raise InputError('The cross-equation restriction is that of dynamics="alfaro".')
        null = self.fit()
        free = self._fit(None, separate_phi=True, start=np.r_[null._optimum.point[0], null._optimum.point])
        statistic = max(0.0, 2 * (free.loglik - null.loglik))
        notes = [
            f"Left free, the loadings give φ = {free.phi:.4f} and the transition {free.params['transition_phi']:.4f}.",
            "The χ²(1) p-value takes the shocks and the errors as independent over time, with constant variances.",
        ]
        if not (null.converged and free.converged):
            notes.append("One of the two fits did not converge.")
        return HypothesisTest(
            name="Alfaro's cross-equation restriction",
            null=f"the loadings and the transition have one φ ({null.phi:.4f})",
            lags=1,
            nobs=null.nobs,
            sample=_time.span(self.panel.dates),
            notes=tuple(notes),
            **chi2_outcome(statistic, 1),
        )
