from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import dnsts
from dnsts.models.shadow._pricing import Parameters

MONTHS = 180
TRUTH = Parameters(
    intercept=np.array([0.06, -0.1, 0]),
    transition=np.diag([0.98, 0.97, 0.9]),
    shock_root=np.diag([0.2, 0.3, 0.02]),
    rho1=0.997,
    rho2=0.95,
    drift=8 * 0.003,
    error_sd=0.05,
    bounds=np.zeros(MONTHS),
)


@pytest.fixture(scope="module")
def simulated():
    """Simulated zero yields at 1 to 121 months, and the true shadow rate."""
    rng, states = np.random.default_rng(1), [np.array([3.0, -2, 0])]
    for _ in range(MONTHS - 1):
        states.append(TRUTH.intercept + TRUTH.transition @ states[-1] + TRUTH.shock_root @ rng.standard_normal(3))
    forwards = TRUTH.forwards(np.array(states), 0.0, 121) + 0.05 * rng.standard_normal((MONTHS, 121))
    dates, months = pd.date_range("2005", periods=MONTHS, freq="MS"), np.arange(1, 122)
    panel = dnsts.YieldPanel(pd.DataFrame(forwards.cumsum(axis=1) / months, dates, months), kind="zero")
    return panel, pd.Series(np.array(states)[:, :2].sum(axis=1), dates)


@pytest.fixture(scope="module")
def fit(simulated):
    return dnsts.ShadowRate(simulated[0]).fit()


def test_wu_and_xias_series(data):
    panel = dnsts.panel_from_params(data("gsw_params_monthly.csv")).select("1990", "2013")
    fit = dnsts.ShadowRate(panel, lower_bound=0.25).fit()
    published = dnsts.read_series(data("wuxia_shadow_rate.csv"))["wu_site"]["1990":"2013"]
    assert fit.loglik > 855.5
    assert np.sqrt(np.mean((fit.shadow_rate.to_numpy() - published) ** 2)) < 0.01


def test_the_bound_the_roots_and_the_shadow_rate_are_recovered(simulated, fit):
    truth, band = simulated[1], fit.interval(0.9)
    assert (truth < -0.5).sum() > 12
    np.testing.assert_allclose(fit.params[["rho1", "rho2", "error_sd"]], [0.997, 0.95, 0.05], atol=0.004)
    assert fit.params["lower_bound"] == pytest.approx(0, abs=0.05)
    assert truth.between(band["lower"], band["upper"]).mean() > 0.8


def test_far_from_the_bound_it_is_statsmodels_linear_filter(fit):
    likelihood = replace(fit._likelihood, bounds=np.full(MONTHS, -1e3), first_root="unit")
    p = likelihood.parameters(fit._point)
    terms, peer = p.forward_terms(121)[likelihood.horizons], KalmanFilter(7, 3, tolerance=0)
    peer.bind(likelihood.forwards.copy())
    peer["design"], peer["obs_intercept"], peer["obs_cov"] = terms[:, 2:], terms[:, 0], p.error_sd**2 * np.eye(7)
    peer["transition"], peer["state_intercept"] = p.transition, p.intercept
    peer["selection"], peer["state_cov"] = p.shock_root, np.eye(3)
    peer.initialize_known(np.array([likelihood.forwards[:12].mean(), 0, 0]), np.diag([100, 100, 100 / 144]))
    assert likelihood(fit._point) == pytest.approx(peer.loglike(), rel=1e-7)


def test_expected_rates_are_those_of_simulated_paths():
    rng, states, rates = np.random.default_rng(0), np.tile([1.0, -1.5, 0], (40_000, 1)), []
    expected = TRUTH.expected_short_rates(states[:1], 0.0, 24)[0]
    for _ in range(24):
        rates.append(np.maximum(states[:, :2].sum(axis=1), 0).mean())
        states = TRUTH.intercept + states @ TRUTH.transition.T + rng.standard_normal(states.shape) @ TRUTH.shock_root.T
    np.testing.assert_allclose(expected, rates, atol=0.015)


def test_yields_respect_the_bound_and_lift_off_is_later_from_further_down(fit):
    split, liftoff = fit.term_premium(), fit.liftoff()
    assert min(split.yields.min(axis=None), split.expected.min(axis=None)) >= fit.params["lower_bound"] - 1e-9
    assert liftoff["mean"].corr(fit.shadow_rate) < -0.7
    means, responses = fit._parameters.expected_shadow(fit._filtered[0], 2)
    next_month = norm.sf(fit.params["lower_bound"], means[:, 1], np.linalg.norm(responses[0]))
    chances = pd.Series(next_month, fit.shadow_rate.index)[liftoff.index]
    assert (liftoff["5%"][chances > 0.08] == 1).all()
    assert (liftoff["5%"][chances < 0.03] > 1).all()


def test_a_bound_by_date_holds_from_its_date_and_a_unit_root_fits_worse(simulated, fit):
    bounds = pd.Series([0.02, 0.0], pd.to_datetime(["2000-01-01", "2010-06-15"]))
    restricted = dnsts.ShadowRate(simulated[0], lower_bound=bounds, unit_root=True).fit()
    assert restricted.lower_bound["2010-05":"2010-06"].tolist() == [0.02, 0.0]
    assert (restricted.params["rho1"], restricted.loglik < fit.loglik) == (1, True)
    with pytest.raises(dnsts.InputError, match="needs a value from 2005"):
        dnsts.ShadowRate(simulated[0], lower_bound=bounds.iloc[1:])


@pytest.mark.examples
def test_a_bound_above_the_data_warns(simulated):
    with pytest.warns(dnsts.ConvergenceWarning) as caught:
        dnsts.ShadowRate(simulated[0].select(end="2012"), lower_bound=1.0).fit()
    assert any("Lower the bound" in str(warning.message) for warning in caught)


def test_the_test_rejects_a_unit_root_that_is_not_there(fit):
    assert fit.unit_root_test().pvalue < 0.01
    assert abs(fit.params["rho2"] - 0.95) < 4 * fit.std_errors["rho2"] < 0.01


@pytest.fixture(scope="module")
def at_bound(simulated):
    """A fit that ends in the month in which the true shadow rate is lowest, of those after six years."""
    panel = simulated[0].select(maturities=[3, 4, 6, 7, 12, 13, 24, 25, 60, 61, 84, 85, 120, 121])
    return panel, dnsts.ShadowRate(panel.select(end=simulated[1][72:-13].idxmin()), lower_bound=0).fit()


def test_forecasts_and_scenarios_respect_the_bound(at_bound):
    forecast = at_bound[1].forecast(12)
    assert (
        forecast.paths().min(axis=None)
        == 0
        == forecast.given({24: {12: forecast.lower[24].iloc[-1]}}).paths().min(axis=None)
    )
    outcome = at_bound[0].yields.loc[forecast.mean.index]
    assert ((forecast.lower - 0.1 <= outcome) & (outcome <= forecast.upper)).mean(axis=None) > 0.85


def test_an_update_filters_on_without_changing_the_past_and_can_be_saved(at_bound, tmp_path):
    panel, fit = at_bound
    updated = fit.update(panel)
    pd.testing.assert_series_equal(updated.shadow_rate[: fit.panel.dates[-1]], fit.shadow_rate, check_freq=False)
    assert updated.shadow_rate.count() == MONTHS
    dnsts.save_model(updated, tmp_path / "model.json")
    loaded = dnsts.load_model(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.forecast(2).mean, updated.forecast(2).mean)
    assert loaded.loglik == updated.loglik


def test_the_backtest_uses_only_the_past(at_bound):
    panel, fit = at_bound
    origin = panel.dates.get_loc(fit.panel.dates[-1])
    targets = {"start": panel.dates[origin + 1], "end": panel.dates[origin + 2]}
    forecasts = dnsts.backtest(panel, ["shadow"], [1], lower_bound=0, **targets).forecasts.query("model == 'shadow'")
    second = fit.update(panel.select(end=targets["start"]))
    np.testing.assert_allclose(forecasts["forecast"], np.ravel([fit.forecast(1).mean, second.forecast(1).mean]))


@pytest.mark.examples
def test_it_converges_on_a_sparse_panel_of_par_yields_and_finds_the_years_at_the_bound(us):
    fit = dnsts.ShadowRate(us.select("1975", "2019")).fit()
    assert (fit.shadow_rate["2010":"2014"] < fit.params["lower_bound"]).mean() > 0.9
