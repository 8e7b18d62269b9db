import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dnsts
from dnsts.models.statespace._likelihood import Likelihood
from dnsts.theory import simulate

KINDS = ["var", "ar", "rw", "alfaro", "afns", "afns_correlated"]


def with_holes(panel, share=0.2):
    yields = panel.yields.mask(np.random.default_rng(0).random(panel.yields.shape) < share)
    yields.iloc[5], yields.iloc[9, 1:] = np.nan, np.nan
    return dnsts.YieldPanel(yields)


@pytest.fixture(scope="module")
def panel():
    return with_holes(simulate(150, [3, 12, 24, 60, 120], phi=0.9, measurement_sd=0.08).panel)


@pytest.fixture(scope="module")
def fits(panel):
    return {kind: dnsts.StateSpaceDNS(panel, kind).fit() for kind in KINDS}


def test_the_matlab_fit(data):
    saved = json.loads(data("matlab_diebold_li_ssm_estimates.json").read_text())
    fit = dnsts.StateSpaceDNS(dnsts.read_yields(data("dra_yields_macro_1972_2000.csv")), form="continuous").fit()
    assert (round(fit.loglik, 2), fit.converged) == (3184.55, True)
    assert dnsts.phi_to_lambda(fit.phi) == pytest.approx(0.07776, abs=1e-5)
    np.testing.assert_allclose(fit.transition, saved["A"], atol=0.002)
    np.testing.assert_allclose(fit.measurement_sd, saved["measurement_sd"], atol=0.001)


@pytest.mark.parametrize("kind", KINDS)
def test_the_collapsed_filter_is_the_plain_one_with_an_exact_diffuse_start(panel, fits, kind):
    fit, peer = fits[kind], KalmanSmoother(5, 3)
    system, diffuse, start = fit._system, {"rw": 3, "alfaro": 1}.get(kind, 0), Initialization(3)
    peer.bind(np.ascontiguousarray(panel.yields))
    peer["design"], peer["obs_intercept"], peer["obs_cov"] = (
        system.loadings,
        system.offset,
        np.diag(fit.measurement_sd**2),
    )
    peer["transition"], peer["state_intercept"] = fit.transition.to_numpy(), system.intercept
    peer["selection"], peer["state_cov"] = np.eye(3), fit.covariance.to_numpy()
    for block, how in (((0, diffuse), "diffuse"), ((diffuse, 3), "stationary")):
        if block[0] < block[1]:
            start.set(block, how)
    peer.initialization = start
    result = peer.smooth()
    assert fit.converged
    assert fit.loglik == pytest.approx(result.llf_obs.sum(), abs=2e-3)
    np.testing.assert_allclose(fit.factors, result.smoothed_state.T, atol=2e-3)
    np.testing.assert_allclose(
        fit.filtered_sd[12:] ** 2, np.einsum("iit->ti", result.filtered_state_cov)[12:], atol=1e-5
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_score_is_the_likelihoods_derivative(panel, fits, kind):
    likelihood, point = Likelihood(panel.yields.to_numpy(), fits[kind]._structure), 0.97 * fits[kind]._optimum.point
    numerical = [
        (likelihood.smooth(point + h)[0] - likelihood.smooth(point - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(point))
    ]
    np.testing.assert_allclose(likelihood.with_gradients(point[None])[1][0], numerical, rtol=1e-3, atol=5e-3)


def test_parameters_and_factors_are_recovered_with_a_fifth_of_the_cells_missing():
    truth = simulate(600, phi=0.93, measurement_sd=0.05)
    fit = dnsts.StateSpaceDNS(with_holes(truth.panel), "alfaro").fit()
    expected = np.r_[0.93, 0.09, 0, 0.25, 0, 0, 0.64, np.full(9, 0.05)]
    z = (fit.params - expected) / fit.std_errors
    assert z.notna().all()
    assert z.abs().max() < 3.3
    assert 0.5 < z.std() < 1.5
    assert ((fit.factors - truth.factors).abs() < 1.96 * fit.factor_sd).mean(axis=None) == pytest.approx(0.95, abs=0.02)
    assert fit.beside_two_stage().loc["phi"].tolist() == pytest.approx([0.93, 0.93], abs=0.002)


def test_the_afns_adjustment_is_its_integral():
    covariance = (
        np.array([[0.09, -0.05, 0.02], [-0.05, 0.25, 0.1], [0.02, 0.1, 0.64]]) * 12 / 100**2
    )  # a year, in decimals

    def integrand(years):
        exposure = years * dnsts.loadings([12 * years], 0.94, form="continuous").to_numpy()[0]
        return exposure @ covariance @ exposure

    expected = [-100 * quad(integrand, 0, years)[0] / (2 * years) for years in (0.25, 2, 10, 30)]
    np.testing.assert_allclose(
        dnsts.theory.afns_adjustment([3, 24, 120, 360], 0.94, shock_cov=covariance * 100**2 / 12), expected
    )


def test_afns_is_recovered_from_its_own_simulation(fits):
    again = dnsts.StateSpaceDNS(fits["afns"].simulate(800), "afns").fit()
    assert ((again.params - fits["afns"].params) / again.std_errors).abs().max() < 3.5


def test_an_update_runs_the_filter_on_and_the_last_observation_moves_the_forecast(panel):
    early, later = dnsts.StateSpaceDNS(panel.select(end="1999")).fit(phi=0.9), panel.select("2000")
    updated = early.update(later)
    pd.testing.assert_series_equal(updated.params, early.params)
    np.testing.assert_allclose(updated.filtered[:"1999"], early.filtered)
    bumped = later.yields.copy()
    bumped.iloc[-1] += 1
    assert (early.update(dnsts.YieldPanel(bumped)).forecast(1).mean - updated.forecast(1).mean).min(axis=None) > 0.5
    with pytest.raises(dnsts.InputError, match="must follow"):
        updated.update(later)


def test_forecast_intervals_are_the_spread_of_simulated_paths(fits):
    paths = np.array([fits["var"].simulate(3, seed=seed).yields for seed in range(600)])
    forecast = fits["var"].forecast(3)
    np.testing.assert_allclose(paths.std(axis=0), forecast.sd, rtol=0.1)
    np.testing.assert_allclose(paths.mean(axis=0), forecast.mean, atol=0.12)


@pytest.mark.parametrize("every", [1, 3])
def test_the_term_premium_is_zero_under_alfaros_dynamics_only(panel, every):
    sample = dnsts.YieldPanel(panel.yields.iloc[::every])
    first = dnsts.DNS(sample, form="continuous").fit(phi=0.9)
    for model in (dnsts.StateSpaceDNS(sample, "alfaro").fit(), first.dynamics("alfaro")):
        assert model.term_premium().premium.abs().max(axis=None) < 1e-7
    walk = first.dynamics("rw").term_premium([120])
    np.testing.assert_allclose(walk.expected, first.zero([1]))


def test_the_cross_equation_test_tells_one_phi_from_two():
    factors, noise = simulate(300, phi=0.8).factors, np.random.default_rng(0).normal(0, 0.05, (300, 5))
    panels = (dnsts.YieldPanel(factors @ dnsts.loadings([3, 12, 24, 60, 120], phi).T + noise) for phi in (0.8, 0.95))
    same, different = (dnsts.StateSpaceDNS(panel, "alfaro").cross_equation_test().pvalue for panel in panels)
    assert same > 0.05
    assert different < 1e-6


def test_models_are_saved_and_loaded_whole(panel, fits, tmp_path):
    first = dnsts.DNS(panel, durations=dnsts.DNS(panel, durations="par").fit(phi=0.9).durations).fit(refine=True)
    macro = pd.DataFrame({"gap": np.sin(np.arange(150.0) ** 2)}, panel.dates)
    for model in (
        first,
        first.dynamics("var", lags=2, macro=macro),
        first.dynamics("alfaro", start="1992"),
        fits["afns"],
    ):
        dnsts.save_model(model, tmp_path / "m.json")
        loaded = dnsts.load_model(tmp_path / "m.json")
        assert repr(loaded) == repr(model)
        np.testing.assert_allclose(loaded.factors, model.factors, rtol=1e-12)
    assert loaded.plot().axes
    assert loaded.term_premium().plot().axes
    for text, message in (('{"format": "dnsts-model", "format_version": 99}', "later dnsts"), ("[1]", "not a model")):
        (tmp_path / "m.json").write_text(text)
        with pytest.raises(dnsts.ReadError, match=message):
            dnsts.load_model(tmp_path / "m.json")
