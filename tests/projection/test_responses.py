"""Impulse responses with bands, and the consistent estimates of the factors' dynamics."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.tsa.api import VAR

import dnsts
from dnsts.theory import simulate


@pytest.fixture(scope="module")
def fit():
    return dnsts.DNS(simulate(600, phi=0.9, measurement_sd=0.01, seed=2).panel).fit(phi=0.9)


def test_bands_are_near_statsmodels_asymptotic_ones_at_short_horizons(fit):
    ours, theirs = fit.dynamics("var").responses(3), VAR(fit.factors.to_numpy()).fit(1).irf(3)
    np.testing.assert_allclose(ours.estimate.loc["slope"], theirs.orth_irfs[:, :, 1], atol=0.005)
    widths = (ours.upper - ours.lower).loc["slope", "level"].iloc[1:]
    np.testing.assert_allclose(widths, 2 * 1.645 * theirs.stderr(orth=True)[1:, 0, 1], rtol=0.35)


def test_yields_and_macro_variables_respond_too(fit):
    macro = pd.DataFrame({"inflation": np.random.default_rng(0).standard_normal(600)}, fit.panel.dates)
    result = fit.dynamics("var", macro=macro).responses(6, reps=49)
    through_loadings = result.estimate.iloc[:, :3] @ dnsts.loadings(fit.panel.maturities, 0.9).T
    np.testing.assert_allclose(result.yields.estimate, through_loadings, atol=1e-10)
    assert result.variance.lower.loc[("inflation", 6), "inflation"] > 0.9
    np.testing.assert_allclose(result.yields.variance.estimate.groupby("step").sum(), 1)
    assert len(result.plot().axes) == 16


@pytest.mark.filterwarnings("ignore:.*explosive")
def test_the_bootstrap_interval_covers_a_unit_root_that_least_squares_miss():
    fits = [dnsts.DNS(simulate(120, seed=seed).panel).fit(phi=0.95).dynamics("var") for seed in range(20)]
    bootstrap = sum(one.transition_interval(reps=99).loc[("level", "level"), "upper"] >= 1 for one in fits)
    assert bootstrap >= 16 > sum(one.conf_int().loc[("level(-1)", "level"), "upper"] >= 1 for one in fits)


def test_instruments_are_two_stage_least_squares_and_remove_the_bias_of_fitting_errors(tmp_path):
    fit = dnsts.DNS(simulate(3000, phi=0.95, measurement_sd=0.15, seed=1).panel).fit(phi=0.95)
    plain, consistent = fit.dynamics("var"), fit.dynamics("var", instruments=True)
    x = np.insert(fit.factors.to_numpy(), 0, 1, axis=1)
    np.testing.assert_allclose(
        consistent.params["curvature"], IV2SLS(x[2:, 3], x[1:-1], x[:-2]).fit().params, atol=1e-7
    )
    assert plain.params.loc["curvature(-1)", "curvature"] < 0.9
    assert consistent.params.loc["curvature(-1)", "curvature"] == pytest.approx(0.95, abs=0.02)
    assert fit.dynamics("alfaro", estimate_phi=True, instruments=True).phi == pytest.approx(0.95, abs=0.015)
    assert "large enough to matter" in " ".join(plain.summary().notes)
    assert "large enough to matter" not in " ".join(consistent.summary().notes)
    dnsts.save_model(consistent, tmp_path / "model.json")
    assert dnsts.load_model(tmp_path / "model.json").params.equals(consistent.params)


def test_the_vecm_covers_coefficients_that_are_zero():
    zeros = [("slope(-1)", "level"), ("curvature(-1)", "level"), ("level(-1)", "slope"), ("level(-1)", "curvature")]
    models = [dnsts.DNS(simulate(240, seed=seed).panel).fit(phi=0.95).dynamics("vecm") for seed in range(25)]
    limits = pd.concat(model.conf_int().loc[zeros] for model in models)
    assert ((limits["lower"] < 0) & (limits["upper"] > 0)).mean() >= 0.87
