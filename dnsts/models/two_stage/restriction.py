"""Alfaro's restricted transition against a free VAR(1)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.tables.digits import p_equals
from dnsts.curves.loadings import loading_array
from dnsts.errors import EstimationError
from dnsts.models.two_stage import _estimation, phi_search
from dnsts.models.two_stage.dynamics import Dynamics
from dnsts.models.two_stage.null_model import NullModel, Samples, extract, regression_weights
from dnsts.timeseries.hypothesis import HypothesisTest, bootstrap_outcome


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(HypothesisTest):
    """The result of `DNSFit.restriction_test`: a likelihood-ratio test, whose `pvalue` is the bootstrap's.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    df, chi2_pvalue
        The number of restrictions, and the χ² p-value, which ignores all that the bootstrap allows for.
    """

    df: int
    chi2_pvalue: float


def _null_model(null: Dynamics, pooled: bool) -> tuple[NullModel, Array]:
    """The model that draws panels, at the least-squares φ; and the months at which the fit placed each yield."""
    measurement, panel = null._measurement, null._measurement.panel
    fitted_cells = measurement.residuals.notna()
    frames, sampling = (
        [panel.yields.where(fitted_cells), measurement.placement.months.where(fitted_cells)],
        panel.sampling,
    )
    if pooled:  # one regression on all of a month's days
        frames, sampling = [frame.resample("MS").mean() for frame in frames], "average"
    yields, months = (frame.reindex(null.factors.index).to_numpy() for frame in frames)
    counts = np.isfinite(yields).sum(axis=1)
    phi, spread = null._stage_one._shape.phi, 0.0
    if (counts > 3).any():
        errors = phi_search.SquaredErrors(yields[counts > 0], months[counts > 0])
        best = phi_search.Derivatives.of(
            errors, phi_search.minimum(errors, errors.scan()), counts > 0, null.step_months
        )
        phi, spread = phi_search.to_phi(best.u), best.std_error
    model = NullModel.of(yields, months, null.step_months, phi, spread, sampling)
    if null._spec.estimate_phi:
        model = replace(model, phi=null.phi or phi, phi_spread=0.0)
    return model if null._spec.means else replace(model, means=np.zeros(3)), np.nan_to_num(months)


def _ratios(paths: Array, used: Array, restricted: _estimation.Restricted, phi: float) -> Array:
    """Of paths of the factors (sample, date, factor)."""
    moments = _estimation.moments(paths[:, used], np.insert(paths[:, used - 1], 0, 1.0, axis=-1))
    free = _estimation.log_det(moments) - _estimation.log_det(moments[:, :4, :4])
    fixed = [restricted.log_det(sample, restricted.phi(sample, phi)) for sample in moments]
    return np.asarray(len(used) * (np.array(fixed) - free))


def restriction_test(null: Dynamics, pooled: bool, reps: int, seed: int, n_jobs: int | None) -> RestrictionTest:
    spec, shape = null._spec, null._stage_one._shape
    if not np.linalg.cond(null.covariance) < 1e12:
        raise EstimationError(
            "The factors' shocks are collinear, so the transition cannot be tested; use a longer sample."
        )
    used = np.flatnonzero(null.residuals["level"].notna())
    restricted = _estimation.Restricted(null.step_months, shape.form, spec)
    ratios = partial(_ratios, used=used, restricted=restricted, phi=shape.phi)
    model, months = _null_model(null, pooled)
    # Each drawn panel is fitted as the data were: at the fit's own φ, which on a grid is not the true one.
    loadings = loading_array(months, shape.phi, shape.form)
    weights = regression_weights(loadings, np.isfinite(model.observed.yields[0].T))

    def refitted_ratios(samples: Samples) -> Array:
        return ratios(extract(weights, samples.yields).factors.swapaxes(1, 2))

    draws = model.statistics(refitted_ratios, reps, seed, n_jobs)[1:]
    statistic, df = ratios(null.factors.to_numpy()[None])[0], 12 - spec.estimate_phi - 2 * spec.means
    chi2_pvalue = float(chdtrc(df, statistic))
    return RestrictionTest(
        name="Alfaro's transition against a free VAR(1)",
        null=f"the factors follow the restricted transition ({spec.name}; φ = {null.phi:.4f})",
        lags=1,
        nobs=len(used),
        sample=timeline.sample(null.factors.index[used]),
        notes=(
            f"The p-value is from {reps} panels drawn under the null with φ = {model.phi:.4f}, with the data's "
            "averaging and fitting errors, and fitted as the data were. For those reasons, and because the level has "
            f"a unit root, the likelihood ratio is not χ²({df}), which would give {p_equals(chi2_pvalue)}.",
            null._measurement.nature,
        ),
        df=df,
        _calibration="restriction",
        chi2_pvalue=chi2_pvalue,
        **bootstrap_outcome(statistic, draws),
    )
