"""Scenarios, and the options that every dynamic model's forecast has. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import dnsts
from dnsts.theory import simulate


@pytest.fixture(scope="module")
def panel():
    return simulate(160, [3, 6, 12, 36, 60, 120], phi=0.9, measurement_sd=0.08, measurement_ar=0.9).panel


@pytest.fixture(scope="module")
def fit(panel):
    return dnsts.DNS(panel).fit(phi=0.9)


@pytest.fixture(scope="module", params=["two stages", "state space"])
def model(request, panel, fit):
    return fit.dynamics("var") if request.param == "two stages" else dnsts.StateSpaceDNS(panel).fit(search=False)


def test_a_scenario_gives_the_gaussian_conditional_distribution(fit):
    model = fit.dynamics("rw")
    base, loadings = model.forecast(4), np.linalg.lstsq(fit.factors, fit.fitted, rcond=None)[0].T
    value = base.mean[3].iloc[3] + 1
    given = base.given({"3M": {4: value}})
    cross = 2 * loadings[-1] @ model.covariance.to_numpy() @ loadings[0]  # 10Y at step 2 with 3M at step 4
    slope = cross / base.sd[3].iloc[3] ** 2
    assert given.mean[120].iloc[1] - base.mean[120].iloc[1] == pytest.approx(slope, abs=0.02)
    assert given.sd[120].iloc[1] ** 2 == pytest.approx(base.sd[120].iloc[1] ** 2 - slope * cross, rel=0.05)
    np.testing.assert_allclose(given.paths(5, seed=1).xs(base.mean.index[3], level="date")[3], value)


def test_a_scenario_may_name_a_macro_variable_and_a_date(panel, fit):
    gap = fit.factors["slope"] + 0.1 * np.random.default_rng(0).standard_normal(160)
    base = fit.dynamics("var", macro=gap.to_frame("gap")).forecast(3)
    month = base.mean.index[2].strftime("%Y-%m")
    given = base.given({"gap": {month: base.macro["gap"].iloc[2] + 0.5}})
    assert (given.factors - base.factors)["slope"].iloc[2] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [({"3M": {13: 2}}, "forecast further"), ({"gdp": {1: 2}}, "choose among"), ({"3M": 2}, "maps each series")],
)
def test_a_scenario_that_does_not_fit_is_refused(fit, scenario, message):
    with pytest.raises(dnsts.InputError, match=message):
        fit.dynamics().forecast().given(scenario)


def test_a_scenario_in_basis_points_warns(fit):
    with pytest.warns(dnsts.DataWarning, match="in percent"):
        fit.dynamics().forecast().given({"3M": {1: 200}})


def test_paths_have_the_closed_form_moments(model):
    forecast = model.forecast(6, carry_errors=True, volatility="ewma")
    by_date = forecast.paths(20_000).groupby("date")
    np.testing.assert_allclose(by_date.mean(), forecast.mean, atol=0.03)
    np.testing.assert_allclose(by_date.std(), forecast.sd, rtol=0.03)


def test_carried_errors_fade_from_the_last_ones(model, fit):
    gap = model.forecast(60, carry_errors=True).mean - model.forecast(60).mean
    last = model.residuals.iloc[-1] if isinstance(model, dnsts.StateSpaceFit) else fit.residuals.iloc[-1]
    assert (gap.iloc[0] / last)[last.abs() > 0.01].between(0.6, 1).all()
    np.testing.assert_allclose(gap.iloc[-1], 0, atol=0.005)


def test_parameter_uncertainty_widens_the_intervals(model):
    ratios = model.forecast(24, parameter_uncertainty=True).sd / model.forecast(24).sd
    assert 1.05 < ratios.iloc[-1].mean() < 2


def test_parameter_uncertainty_is_near_that_of_statsmodels(fit):
    peer = VAR(fit.factors.to_numpy()).fit(1)
    with pytest.warns(UserWarning, match="forecast cov"):
        ratios = peer.forecast_cov(3, method="auto")[-1].diagonal() / peer.mse(3)[-1].diagonal()
    model = fit.dynamics("var")
    ours = model.forecast(3, parameter_uncertainty=True).factor_sd / model.forecast(3).factor_sd
    np.testing.assert_allclose(ours.iloc[-1], ratios**0.5, atol=0.06)


def test_recent_volatility_sets_the_first_interval(panel):
    yields = panel.yields.copy()
    yields.iloc[-12:] += 1.5 * (-1) ** np.arange(12)[:, None]
    model = dnsts.DNS(dnsts.YieldPanel(yields)).fit(phi=0.9).dynamics("rw")
    assert (model.forecast(1, volatility="ewma").sd > 2 * model.forecast(1).sd).all(axis=None)


def test_the_minnesota_prior_shrinks_towards_a_random_walk(fit):
    free, shrunk, walk = (
        model.params.iloc[1:].to_numpy()
        for model in (fit.dynamics("var"), fit.dynamics("var", prior="minnesota"), fit.dynamics("rw"))
    )
    assert 0 < np.linalg.norm(shrunk - walk) < np.linalg.norm(free - walk)


def test_updated_dynamics_keep_their_coefficients_and_can_be_saved(panel, fit, tmp_path):
    early = dnsts.DNS(panel.select(end=panel.dates[-4])).fit(phi=0.9).dynamics("var", prior="minnesota")
    later = early.update(panel.select(panel.dates[-3]))
    expected = np.r_[1, fit.factors.iloc[-1]] @ early.params.to_numpy()
    np.testing.assert_allclose(later.forecast(1).factors.iloc[0], expected)
    dnsts.save_model(later, tmp_path / "m.json")
    pd.testing.assert_frame_equal(
        dnsts.load_model(tmp_path / "m.json").forecast().sd, later.forecast().sd, check_index_type=False
    )


def test_recent_volatility_is_pandas_weighted_mean_and_fades_in_two_years(fit):
    dynamics = fit.dynamics("rw")
    squares = dynamics.residuals["level"].dropna() ** 2
    recent, usual = squares.ewm(halflife=6).mean().iloc[-1], squares.mean()
    added = (dynamics.forecast(25, volatility="ewma").factor_sd["level"] ** 2).diff()
    assert added.iloc[-1] == pytest.approx(usual + 0.95 / 2 * (recent - usual))


def test_far_ahead_a_carried_error_has_the_variance_of_a_white_one():
    persistent = simulate(200, measurement_sd=0.1, measurement_ar=0.8).panel
    dynamics = dnsts.DNS(persistent).fit().dynamics("rw")
    carried, white = (dynamics.forecast(60, carry_errors=choice).sd.iloc[-1] ** 2 for choice in (True, False))
    np.testing.assert_allclose(carried, white, atol=1e-6)
