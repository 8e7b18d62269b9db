"""The result of stage one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import PanelFit, Summary
from dnsts.curves.curve import discount_factors, forwards_between
from dnsts.curves.loadings import phi_to_lambda, phi_to_tau, to_continuous
from dnsts.curves.parametric import NelsonSiegel, forward_basis, zero_basis
from dnsts.models.two_stage import plots
from dnsts.models.two_stage.dynamics import Dynamics, DynamicsComparison, second_stage
from dnsts.models.two_stage.identification import LARGEST_AMPLIFICATION
from dnsts.models.two_stage.phi_grid import CRITERIA, REFINEMENT_LIMITS
from dnsts.models.two_stage.restriction import RestrictionTest, restriction_test
from dnsts.panel import YieldPanel, maturity_index
from dnsts.projection.loadings import Shape
from dnsts.projection.measurement import Measurement
from dnsts.projection.placement import Placement


@dataclass(frozen=True, eq=False, repr=False)
class DNSFit(PanelFit, Estimated):
    """The result of `DNS.fit`. Its `pvalues` and `conf_int` are those of each date's factors, given φ.

    Attributes
    ----------
    panel, form
        The yields, and the form of the loadings.
    phi, grid_phi
        The φ in use, and the best grid point. They differ only after refinement.
    criterion, refined
        What chose φ, or None if it was fixed; and whether it was refined beyond the grid.
    grid
        One row per φ: the criteria, the factors' moments and the count of dates left unfitted.
    worst_errors
        The largest absolute residual, per φ and maturity.
    factors, std_errors
        Level, slope and curvature, and their OLS standard errors given φ. NaN on an unfitted date.
    r_squared, nobs
        Of each regression. R² is NaN for a flat curve, and for three yields, which fit exactly.
    fitted, residuals
        Shaped like ``panel.yields``, and missing where it is.
    """

    panel: YieldPanel
    form: str
    phi: float
    grid_phi: float
    criterion: str | None
    refined: bool
    grid: pd.DataFrame
    worst_errors: pd.DataFrame
    factors: pd.DataFrame
    std_errors: pd.DataFrame
    r_squared: pd.Series
    nobs: pd.Series
    fitted: pd.DataFrame
    residuals: pd.DataFrame
    _placement: Placement
    _unidentified: Array
    _amplification: pd.Series
    _recipe: dict[str, Any]
    _refit: Callable[[YieldPanel], tuple[pd.DataFrame, Measurement]]

    @property
    def durations(self) -> pd.DataFrame:
        """The months at which each yield was placed on the zero curve."""
        return self._placement.months

    @property
    def on_edge(self) -> bool:
        """Whether φ was chosen at the end of the range searched, so that a better one may lie beyond."""
        if self.refined:
            return not REFINEMENT_LIMITS[0] + 1e-6 < self.phi < REFINEMENT_LIMITS[1] - 1e-6
        return self.criterion is not None and self.phi in self.grid.index[[0, -1]]

    @property
    def unfitted(self) -> pd.Series:
        """The reason for each date without factors."""
        reasons = np.select(
            [self.nobs < 3, self._unidentified],
            ["too few maturities", "maturities too close together"],
            "singular design",
        )
        return pd.Series(reasons, self.nobs.index, name="reason")[self.factors["level"].isna()]

    @property
    def _weakness(self) -> str | None:
        weak = (self._amplification > LARGEST_AMPLIFICATION).sum()
        if not weak:
            return None
        return (
            f"At φ = {self.phi:.4g} the maturities of {weak:,} date(s) hardly tell the factors apart: an error of one "
            "basis point moves a factor by over one point. Add shorter or longer maturities, or choose another φ."
        )

    @property
    def _inference(self) -> Inference:
        return Inference(self.factors, self.std_errors, self.nobs.to_numpy()[:, None] - 3)

    def _betas(self) -> pd.DataFrame:
        return self.factors @ to_continuous(self.phi, self.form).T

    def curve(self, date: Any = None) -> NelsonSiegel:
        """The zero curve of a date (or the last in a month such as "2008-10"); by default the latest."""
        level, slope, curvature = timeline.latest_row(self._betas(), date)
        return NelsonSiegel(level, slope, curvature, phi_to_tau(self.phi) / 12)

    def _rates(self, basis: Any, maturities: ArrayLike) -> pd.DataFrame:
        index = maturity_index(maturities)
        matrix = basis(index.to_numpy(dtype=float), np.array([phi_to_tau(self.phi) / 12]))
        return (self._betas() @ matrix.T).set_axis(index, axis=1)

    def zero(self, maturities: ArrayLike) -> pd.DataFrame:
        """Zero rates on every date, at any maturities in months."""
        return self._rates(zero_basis, maturities)

    def forward(self, maturities: ArrayLike) -> pd.DataFrame:
        """Instantaneous forward rates on every date."""
        return self._rates(forward_basis, maturities)

    def period_forward(self, start: float, end: float) -> pd.Series:
        """On every date, the continuously compounded rate for a loan from `start` to `end` months ahead."""
        near, far = (self.zero([months]).iloc[:, 0] for months in (start, end))
        return pd.Series(forwards_between(near, far, start, end), name="forward")

    def discount(self, maturities: ArrayLike) -> pd.DataFrame:
        """Discount factors on every date, taking the zero rates as continuously compounded."""
        zero = self.zero(maturities)
        return discount_factors(zero, zero.columns.to_numpy())

    def dynamics(
        self,
        model: str = "var",
        *,
        lags: int = 1,
        estimate_phi: bool = False,
        means: bool = False,
        macro: pd.DataFrame | None = None,
        start: Any = None,
        rank: int | None = None,
        prior: str | None = None,
    ) -> Dynamics:
        """Stage two: a time-series model of the factors.

        Parameters
        ----------
        model
            "rw" (random walks), "ar" (an AR(`lags`) each), "var" (a VAR(`lags`)), or "alfaro": the level is
            a random walk, the curvature an AR(1) in φ, and the slope an AR(1) in φ about the curvature.
            "vecm" is a VAR(`lags`) in levels with one common trend, by Johansen's method.
        estimate_phi
            For "alfaro": estimate the transition's φ from the factors, in place of using stage one's.
        means
            For "alfaro": let slope and curvature revert to free means, in place of zero.
        macro
            For "var": further variables by date, which follow the factors in the VAR.
        start
            The first date to explain; lags may reach before it.
        rank
            For "vecm": the number of cointegrating relations, 2 by default as DNS implies, or 1.
        prior
            For "ar" and "var": "minnesota" shrinks the coefficients towards random walks.
        """
        options = {"model": model, "lags": lags, "estimate_phi": estimate_phi, "means": means, "rank": rank}
        options["prior"] = prior
        return second_stage(self.factors, self._measurement(), macro, start, **options)

    def compare_dynamics(self, *, lags: int = 1) -> DynamicsComparison:
        """All the models of `dynamics`, estimated on one sample."""
        return DynamicsComparison._estimate(
            self.factors, checks.integer("lags", lags, 1, limits.LAGS), self._measurement()
        )

    def restriction_test(
        self,
        *,
        estimate_phi: bool = False,
        means: bool = False,
        reps: int = 999,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> RestrictionTest:
        """Test Alfaro's transition against a free VAR(1), by a bootstrap of the likelihood ratio.

        The bootstrap draws whole panels under the model, so that the p-value allows for the gap between this fit's φ
        and the true one, for averaging and for fitting errors. `dnsts.transition_test` has more power.
        """
        null = self.dynamics("alfaro", estimate_phi=estimate_phi, means=means)
        return restriction_test(null, reps, seed, n_jobs)

    def _measurement(self) -> Measurement:
        return Measurement(
            self.panel, Shape(self.phi, self.form), self._placement, self.residuals, self._recipe, self._refit
        )

    def _unfitted_notes(self) -> list[str]:
        notes = []
        for reason, rows in self.unfitted.groupby(self.unfitted):
            labels = [timeline.label(date, self.factors.index) for date in rows.index[:3].union(rows.index[-1:])]
            dates = ", ".join(labels) if len(rows) < 4 else f"between {labels[0]} and {labels[-1]}"
            notes.append(f"{len(rows):,} date(s) have no factors ({reason}): {dates}.")
        return [*notes, self._weakness] if self._weakness else notes

    def summary(self) -> Summary:
        how = "fixed" if self.criterion is None else f"chosen for {CRITERIA[self.criterion]}"
        if self.refined:
            how += f", refined from the grid's {self.grid_phi:g}"
        notes = [
            f"φ = {self.phi:.4g} (λ = {phi_to_lambda(self.phi):.4f} a month), {how}.",
            f"{self.factors['level'].count():,} cross-sections fitted, {timeline.span(self.factors.index)}, with "
            f"{self.form} loadings and yields placed at {self._placement.kind}. RMSE {100 * self.rmse:.1f} basis points"
            + (f"; median R² {self.r_squared.median():.4f}." if self.r_squared.count() else "."),
        ]
        if self.on_edge:
            remedy = "it is poorly identified" if self.refined else "refine it, or widen the grid"
            notes.append(f"This φ is on the edge of the range searched: {remedy}.")
        notes += [self._measurement().nature, *self._unfitted_notes()]
        return Summary("Dynamic Nelson-Siegel factors", notes, {"Factors": self.factors.describe().T.iloc[:, 1:]})

    def plot(self, kind: str = "factors", *, ax: Ax = None) -> Figure:
        """Draw the "factors", the "grid" diagnostics, some fitted "curves" or the "residuals"."""
        checks.choice("kind", kind, ("factors", "grid", "curves", "residuals"))
        if kind == "grid":
            return plots.grid_criteria(self.grid, self.phi, ax)
        if kind == "residuals":
            return plots.residual_map(self.residuals, ax)
        if kind == "curves":
            yields = self.panel.yields.where(self.residuals.notna())
            return plots.fitted_curves(
                yields, self._placement, lambda date: self.curve(self.factors.index.asof(date)), ax
            )
        return plots.factor_bands(self.factors, self.std_errors, ax)
