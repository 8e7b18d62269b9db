import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import dnsts


def design(months, phi):
    g = (1 - phi**months) / (months * (1 - phi))
    return np.column_stack([np.ones(len(months)), g, g - phi ** (months - 1)])


@pytest.mark.parametrize(
    ("durations", "means", "r2"),
    [("par", [5.0532, -2.4924, -2.5286], 0.9738), (None, [4.8161, -2.2626, -2.1679], 0.9753)],
)
@pytest.mark.parametrize("criterion", ["median_r2", "worst_error"])
def test_the_papers_us_sample(data, durations, means, r2, criterion):
    frame = pd.read_csv(data("h15_monthly_vintage2017.csv")).drop(columns="TB3MS")
    fit = dnsts.DNS(dnsts.read_yields(frame).select("2006-02", "2010-03"), durations=durations).fit(criterion=criterion)
    assert (fit.phi, fit.on_edge, len(fit.grid)) == (0.95, True, 19)
    np.testing.assert_allclose(fit.factors.mean(), means, atol=5e-5)
    assert fit.grid.loc[0.95, "median_r2"] == pytest.approx(r2, abs=5e-5)


@pytest.mark.parametrize("phi", [0.5, 0.95])
@pytest.mark.filterwarnings("ignore:The fixed φ")
def test_every_date_and_statistic_agrees_with_statsmodels(us, phi):
    fit = dnsts.DNS(us, durations="par").fit(phi=phi)
    rows = [row.dropna() for _, row in us.yields.iterrows()]
    peers = [sm.OLS(y, design(fit.durations.loc[y.name, y.index].to_numpy(), phi)).fit() for y in rows]
    np.testing.assert_allclose(fit.factors, [peer.params for peer in peers], rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(fit.std_errors, [peer.bse for peer in peers], rtol=1e-7)
    r2, pvalues = np.array([(peer.rsquared, peer.f_pvalue) for peer in peers]).T
    errors = pd.DataFrame([peer.resid for peer in peers])
    expected = {
        "median_r2": np.median(r2),
        "iqr_r2": np.subtract(*np.percentile(r2, [75, 25])),
        "f_fail_5": (pvalues > 0.05).sum(),
        "f_fail_10": (pvalues > 0.1).sum(),
        "worst_error": errors.abs().max().mean(),
        "rmse": np.sqrt(np.nanmean(errors**2)),
        "slope_sd": fit.factors["slope"].std(),
    }
    assert fit.grid.loc[phi, list(expected)].to_dict() == pytest.approx(expected)


def test_pooling_is_one_regression_on_a_months_days(us):
    days = dnsts.YieldPanel(us.yields.iloc[-43:].set_axis(pd.bdate_range("2020-01-01", periods=43)))
    fit = dnsts.DNS(days, pool="month").fit(phi=0.9)
    february = days.yields.loc["2020-02"].stack()
    peer = sm.OLS(february.to_numpy(), design(february.index.get_level_values(1).to_numpy(), 0.9)).fit()
    np.testing.assert_allclose(fit.factors.loc["2020-02-01"], peer.params)
    np.testing.assert_allclose(fit.residuals.loc["2020-02"].stack(), peer.resid, atol=1e-10)


@pytest.mark.parametrize("phi", [0.873, 0.975])
def test_refinement_recovers_phi_inside_and_beyond_the_grid(phi):
    truth = dnsts.theory.simulate(2500, phi=phi, measurement_sd=1e-3)
    fit = dnsts.DNS(truth.panel).fit(criterion="rmse", refine=True)
    assert fit.phi == pytest.approx(phi, abs=1e-4)
    assert not fit.on_edge
    np.testing.assert_allclose(fit.factors, truth.factors, atol=0.1)


def test_dates_that_cannot_be_fitted_are_counted(us):
    yields = us.yields.iloc[-6:].copy()
    yields.iloc[0], yields.iloc[1, 2:], yields.iloc[2, :7] = np.nan, np.nan, np.nan
    yields.iloc[3], yields.iloc[4] = 0.0, -yields.iloc[4]
    fit = dnsts.DNS(dnsts.YieldPanel(yields), durations="par").fit(phi=0.3)
    assert fit.unfitted.tolist() == ["too few maturities", "too few maturities", "singular design"]
    assert fit.grid["n_unfitted"].item() == 3
    assert fit.factors.iloc[3].tolist() == [0, 0, 0]


def test_curves_at_any_maturity_match_the_fit(us):
    panel = us.select("2010")
    fit, continuous = (dnsts.DNS(panel, form=form).fit(phi=0.9) for form in ("discrete", "continuous"))
    pd.testing.assert_frame_equal(fit.zero(panel.maturities), continuous.fitted)
    slope = (np.log(fit.discount([29.99])).to_numpy() - np.log(fit.discount([30.01])).to_numpy()) / 0.02
    np.testing.assert_allclose(fit.forward([30]), 1200 * slope, atol=1e-6)
    assert fit.curve("2015-06").zero(24) == pytest.approx(fit.zero(24, compounding="continuous").loc["2015-06-01", 24])


def test_given_durations_are_used_and_checked(us):
    par = dnsts.DNS(us, durations="par").fit(phi=0.95)
    pd.testing.assert_frame_equal(dnsts.DNS(us, durations=par.durations).fit(phi=0.95).factors, par.factors)
    with pytest.raises(dnsts.InputError, match="1Y on 1953-04-01"):
        dnsts.DNS(us, durations=par.durations.iloc[1:])


def test_three_maturities_cannot_choose_phi(us):
    with pytest.raises(dnsts.EstimationError, match="fix it"):
        dnsts.DNS(us.select(maturities=[12, 60, 120])).fit()


@pytest.mark.parametrize("seed", range(6))
def test_refining_looks_on_both_sides_of_a_grid_value(seed):
    model = dnsts.DNS(dnsts.theory.simulate(60, phi=0.9, measurement_sd=0.05, seed=seed).panel)
    fit = model.fit(refine=True, criterion="rmse")
    assert fit.rmse <= min(model.fit(phi=fit.phi + step).rmse for step in (-2e-5, 2e-5))
