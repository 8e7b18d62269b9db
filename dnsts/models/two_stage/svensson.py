"""The dynamic Svensson model in two stages: four factors a date, with two decays common to all dates."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, timeline
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import PanelFit, Summary
from dnsts.curves.fitting import CurveFits, fit_curves
from dnsts.curves.loadings import SVENSSON_FACTORS, phi_to_tau, tau_to_phi
from dnsts.errors import DataWarning, InputError
from dnsts.io.reader import Yields, as_panel
from dnsts.models.two_stage import plots
from dnsts.models.two_stage.dynamics import Dynamics, second_stage
from dnsts.models.two_stage.identification import LARGEST_AMPLIFICATION
from dnsts.models.two_stage.null_model import regression_weights
from dnsts.models.two_stage.phi import treatment
from dnsts.panel import YieldPanel
from dnsts.projection.loadings import Shape
from dnsts.projection.measurement import Measurement
from dnsts.projection.placement import Placement

_LEAST_RATIO = 1.5  # of the two decays; nearer ones give two humps that are huge and cancel


@dataclass(frozen=True, eq=False, repr=False)
class SvenssonFit(PanelFit, Estimated):
    """The result of `DynamicSvensson.fit`.

    Attributes
    ----------
    panel
        The yields.
    phis
        Of the slope and first curvature, and of the second curvature; per month.
    factors, std_errors
        Level, slope, curvature and curvature2. NaN on a date whose maturities do not identify them.
    fitted, residuals
        Shaped like ``panel.yields``.
    curves
        The same fit as a Svensson curve for each date.
    """

    panel: YieldPanel
    phis: tuple[float, float]
    factors: pd.DataFrame
    std_errors: pd.DataFrame
    fitted: pd.DataFrame
    residuals: pd.DataFrame
    curves: CurveFits

    @property
    def _inference(self) -> Inference:
        return Inference(self.factors, self.std_errors, self.residuals.count(axis=1).to_numpy()[:, None] - 4)

    def _measurement(self) -> Measurement:
        placement = Placement.of_kind(self.panel, self.panel.kind)
        shape, recipe = Shape(self.phis[0], "continuous", self.phis[1]), {"svensson": list(self.phis)}
        return Measurement(self.panel, shape, placement, self.residuals, recipe, partial(_at_phis, phis=self.phis))

    def dynamics(
        self,
        model: str = "var",
        *,
        lags: int = 1,
        macro: pd.DataFrame | None = None,
        start: Any = None,
        prior: str | None = None,
    ) -> Dynamics:
        """Stage two: "rw", "ar", "var" or "vecm". The arguments are those of `DNSFit.dynamics`."""
        checks.choice("model", model, ("rw", "ar", "var", "vecm"))
        return second_stage(self.factors, self._measurement(), macro, start, model=model, lags=lags, prior=prior)

    def summary(self) -> Summary:
        fitted = self.factors["level"].count()
        notes = [
            f"φ = {self.phis[0]:.4f} and {self.phis[1]:.4f} a month. {fitted:,} of {len(self.factors):,} dates have "
            f"factors, {timeline.span(self.factors.index)}, with an RMSE of {100 * self.rmse:.1f} basis points.",
            f"{self.panel.nature} {treatment(self.panel)}".strip(),
        ]
        return Summary("Dynamic Svensson factors", notes, {"Factors": self.factors.describe().T.iloc[:, 1:]})

    def plot(self, *, ax: Ax = None) -> Figure:
        """The factors with their bands."""
        return plots.factor_bands(self.factors, self.std_errors, ax)


class DynamicSvensson:
    """z(n, t) = level(t) + S(n λ1) slope(t) + C(n λ1) curvature(t) + C(n λ2) curvature2(t), fitted date by date.

    `StateSpaceDNS` fits it in one step.

    Parameters
    ----------
    panel
        The yields. If its `kind` is "par", each is priced as a bond with semiannual coupons.

    Examples
    --------
    >>> import dnsts
    >>> fit = DynamicSvensson(dnsts.datasets.us_monthly().select("2015")).fit()
    >>> fit.dynamics("ar").forecast(6).factors.shape
    (6, 4)

    References
    ----------
    Svensson (1994), NBER working paper 4871.

    de Pooter (2007), Tinbergen Institute discussion paper.
    """

    def __init__(self, panel: Yields) -> None:
        self.panel = as_panel(panel)

    def fit(self, *, phis: ArrayLike | None = None) -> SvenssonFit:
        """Least squares over all dates. `phis` fixes the two decays, φ = exp(−λ) per month."""
        kind = self.panel.kind or "zero"
        if phis is None:
            best = fit_curves(self.panel, kind=kind, common_decay=True, min_ratio=_LEAST_RATIO)
            phis = [tau_to_phi(12 * tau) for tau in best.params.dropna().iloc[0, -2:]]
            if best.diagnostics["on_bound"].any():
                message = "One of Svensson's decays is on a limit of its range, so three factors may serve better."
                warnings.warn(message, DataWarning, stacklevel=2)
        if np.shape(phis) != (2,):
            raise InputError("phis must hold two values of φ, one for each hump.")
        first, second = checks.numbers("phis", phis).tolist()
        curves = fit_curves(self.panel, kind=kind, taus_years=[phi_to_tau(first) / 12, phi_to_tau(second) / 12])
        seen = self.panel.yields.notna()
        weights = regression_weights(
            Shape(first, "continuous", second).loadings(self.panel.maturities), seen.to_numpy()
        )
        sizes = pd.Series(np.linalg.norm(weights, axis=2).max(axis=1), seen.index).where(seen.sum(axis=1) >= 4)
        kept = sizes <= max(LARGEST_AMPLIFICATION, 10 * sizes.median())
        factors, errors = (
            frame.iloc[:, :4].set_axis(SVENSSON_FACTORS, axis=1).where(kept)
            for frame in (curves.params, curves.std_errors)
        )
        fitted, residuals = curves.fitted.where(kept), curves.residuals.where(kept)
        return SvenssonFit(self.panel, (first, second), factors, errors, fitted, residuals, curves)


def _at_phis(panel: YieldPanel, phis: tuple[float, float]) -> tuple[pd.DataFrame, Measurement]:
    fit = DynamicSvensson(panel).fit(phis=phis)
    return fit.factors, fit._measurement()
