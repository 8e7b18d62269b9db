import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.api import VAR, AutoReg

import dnsts
from dnsts.theory import simulate


@pytest.fixture(scope="module")
def fit(us):
    return dnsts.DNS(us).fit(phi=0.95)


def test_var_and_its_forecast_agree_with_statsmodels(fit):
    ours, peer = fit.dynamics("var", lags=2), VAR(fit.factors.to_numpy()).fit(2)
    np.testing.assert_allclose(ours.params, peer.params)
    np.testing.assert_allclose(ours.std_errors, peer.stderr)
    assert ours.loglik == pytest.approx(peer.llf)
    forecast = ours.forecast(6)
    np.testing.assert_allclose(forecast.factors, peer.forecast(peer.endog[-2:], 6))
    np.testing.assert_allclose(forecast.factor_sd**2, np.einsum("tii->ti", peer.mse(6)) * peer.df_resid / peer.nobs)


def test_ar_agrees_with_statsmodels(fit):
    params = fit.dynamics("ar", lags=2).params["slope"]
    np.testing.assert_allclose(params[params != 0], AutoReg(fit.factors["slope"].to_numpy(), 2).fit().params)


def test_residual_checks_agree_with_statsmodels(fit):
    model = fit.dynamics("ar")
    errors, row = model.residuals["slope"].dropna().to_numpy(), model.residual_checks().loc["slope"]
    peer = acorr_ljungbox(errors, [12], model_df=1).iloc[0]
    np.testing.assert_allclose(row[["ljung_box", "ljung_box_p"]], peer)
    assert row["arch_lm"] == pytest.approx(het_arch(errors, nlags=12, result_object=True).lm)


def test_the_models_are_compared_on_one_sample_and_nest(fit):
    table = fit.compare_dynamics(lags=3).table
    assert set(table["nobs"]) == {831}
    assert table["loglik"].iloc[[3, 4, 5, 2]].is_monotonic_increasing


@pytest.mark.parametrize("form", ["discrete", "continuous"])
@pytest.mark.parametrize("every", [1, 3])
def test_phi_is_per_month_at_any_frequency(form, every):
    panel = dnsts.YieldPanel(simulate(3000, phi=0.9).panel.yields.iloc[::every])
    model = dnsts.DNS(panel, form=form).fit(phi=0.9).dynamics("alfaro", estimate_phi=True)
    assert abs(model.phi - 0.9) < 3 * model.phi_std_error < 0.02
    assert model.forecast(1).mean.index[0] == panel.dates[-1] + pd.DateOffset(months=every)


def test_skipped_months_are_gaps(us, fit):
    kept = dnsts.YieldPanel(us.yields.drop(us.dates[100:110]))
    assert dnsts.DNS(kept).fit(phi=0.95).dynamics("var").nobs == fit.dynamics("var").nobs - 11


def test_a_forecast_steps_over_unfitted_last_dates(us):
    yields = us.yields.copy()
    yields.iloc[-2:, 1:] = np.nan
    padded, cut = (dnsts.DNS(dnsts.YieldPanel(y)).fit(phi=0.95).dynamics("var") for y in (yields, yields.iloc[:-2]))
    pd.testing.assert_frame_equal(padded.forecast(1).sd, cut.forecast(3).sd.iloc[-1:], check_freq=False)


@pytest.mark.slow
def test_the_restriction_test_has_its_size_where_chi_squared_does_not():
    fits = (dnsts.DNS(simulate(100, seed=seed).panel).fit(phi=0.95) for seed in range(300))
    tests = [fit.restriction_test(reps=19, seed=seed) for seed, fit in enumerate(fits)]
    assert 0.02 <= np.mean([test.pvalue <= 0.05 for test in tests]) <= 0.08
    assert np.mean([test.chi2_pvalue <= 0.05 for test in tests]) > 0.1


def test_the_restriction_test_rejects_another_transition():
    factors = simulate(400, phi=0.6).factors
    fit = dnsts.DNS(dnsts.YieldPanel(factors @ dnsts.loadings([3, 12, 36, 120], 0.95).T)).fit(phi=0.95)
    assert fit.restriction_test(reps=99).pvalue == 0.01
    assert fit.restriction_test(reps=99, estimate_phi=True, means=True).pvalue > 0.05


def test_variance_shares_do_not_depend_on_a_macro_variables_unit():
    fit = dnsts.DNS(dnsts.theory.simulate(200).panel).fit(phi=0.95)
    macro = pd.DataFrame({"output": np.random.default_rng(0).standard_normal(200)}, fit.factors.index)
    small, large = (fit.dynamics("var", macro=unit * macro).variance_decomposition(3) for unit in (1, 1e7))
    np.testing.assert_allclose(large, small, atol=1e-6)


def test_the_minnesota_estimate_is_the_posterior_mean_under_littermans_prior():
    fit = dnsts.DNS(simulate(80, measurement_sd=0.03).panel).fit()
    factors = fit.factors.to_numpy()
    y, x = factors[2:], np.column_stack([np.ones(78), factors[1:-1], factors[:-2]])
    scales, ours = (y - factors[1:-1]).std(axis=0), fit.dynamics("var", lags=2, prior="minnesota").params.to_numpy()
    for i in range(3):
        prior_sd = [0.1 / lag * (1 if i == j else 0.5 * scales[i] / scales[j]) for lag in (1, 2) for j in range(3)]
        precision, prior_mean = np.diag([0, *np.array(prior_sd) ** -2]), np.eye(7)[1 + i]
        posterior = np.linalg.solve(
            x.T @ x / scales[i] ** 2 + precision, x.T @ y[:, i] / scales[i] ** 2 + precision @ prior_mean
        )
        np.testing.assert_allclose(ours[:, i], posterior, atol=1e-8)
