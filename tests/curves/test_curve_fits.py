import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit, least_squares

import dnsts

HARD = json.loads((Path(__file__).parents[2] / "replication/published/hard_curves.json").read_text())
MONTHS = np.array([0, 3, 6, 12, 24, 36, 48, 60, 84, 120, 180, 240, 300, 360])
TRUTH = dnsts.Svensson(4.5, -2, 3, -2.5, 0.8, 7)


def noisy(values, sd=0.02, seed=0):
    return values + np.random.default_rng(seed).normal(0, sd, np.shape(values))


@pytest.mark.parametrize("model", ["nelson_siegel", "svensson"])
@pytest.mark.parametrize("case", HARD, ids=lambda case: case["case"])
def test_hard_curves_in_percent_and_decimals(case, model):
    months, yields = 12 * np.array(case["maturities_years"]), np.array(case["yields_percent"])
    if case[f"{model}_sse"] is None:
        with pytest.raises(dnsts.EstimationError, match="6 parameters but yields at only 5"):
            dnsts.fit_curve(months, yields, model)
        return
    percent, decimal = (dnsts.fit_curve(months, yields / scale, model) for scale in (1, 100))
    assert percent.sse == pytest.approx(case[f"{model}_sse"], rel=1e-3)
    assert percent.sse == pytest.approx(((percent.curve.zero(months) - yields) ** 2).sum())
    np.testing.assert_allclose(decimal.params.filter(like="tau"), percent.params.filter(like="tau"), rtol=1e-6)
    assert percent.merged == ("merge" in case["case"] and model == "svensson")
    assert percent.singular == (abs(percent.params["beta2"]) < 1e-4) == percent.std_errors.hasnans


def test_the_ecbs_curves_are_recovered(data):
    fits = dnsts.fit_curves(dnsts.read_yields(data("ecb_aaa_spot_2006_2009.csv")))
    assert (100 * (fits.residuals**2).mean(axis=1) ** 0.5 < 0.01).sum() >= 650


def test_the_federal_reserves_rates_follow_from_its_parameters(data):
    for _, row in pd.read_csv(data("gsw_feds200628_excerpt.csv"), skiprows=9, index_col=0).dropna(how="all").iterrows():
        curve = dnsts.curve_from_params(row)
        for code, rates in {"SVENY": curve.zero, "SVENPY": curve.par, "SVENF": curve.forward}.items():
            published = row.filter(regex=rf"^{code}\d").dropna()
            np.testing.assert_allclose(rates([12 * int(name[-2:]) for name in published.index]), published, atol=1e-4)


@given(st.floats(0.1, 25), st.floats(0.1, 25), st.floats(-6, 6), st.floats(-6, 6), st.sampled_from(["zero", "par"]))
def test_any_svensson_curve_is_recovered(first, second, beta2, beta3, kind):
    second *= (
        1.15 if 1 / 1.1 < second / first < 1.1 and second >= first else 0.85 if 1 / 1.1 < second / first < 1 else 1
    )
    yields = getattr(dnsts.Svensson(5, -2, beta2, beta3, first, second), kind)(MONTHS)
    assert dnsts.fit_curve(MONTHS, yields, kind=kind).rmse_bp < 0.02


@pytest.mark.parametrize("kind", ["zero", "par"])
def test_weighted_estimates_and_errors_agree_with_scipy(kind):
    months, weights = MONTHS[1:], np.linspace(0.5, 2, 13)
    yields = noisy(getattr(TRUTH, kind)(months))
    fit = dnsts.fit_curve(months, yields, kind=kind, weights=weights)
    params, covariance = curve_fit(
        lambda m, *p: getattr(dnsts.Svensson(*p), kind)(m), months, yields, fit.params, weights**-0.5
    )
    np.testing.assert_allclose(fit.params, params, rtol=1e-4)
    np.testing.assert_allclose(fit.std_errors, np.sqrt(np.diag(covariance)), rtol=1e-3)


def test_par_fits_of_real_yields_are_no_worse_than_local_searches(us):
    panel = dnsts.YieldPanel(us.yields["1969-07":].iloc[::40])
    fits = dnsts.fit_curves(panel, kind="par")
    for date, row in panel.yields.iterrows():
        row = row.dropna()
        peer = least_squares(
            lambda p, row=row: dnsts.Svensson(*p).par(row.index) - row,
            [row.iloc[-1], 0, 0, 0, 1, 8],
            bounds=([-99] * 4 + [0.05, 3.3], [99] * 4 + [3, 30]),
            max_nfev=40,
        )
        assert fits.diagnostics["sse"][date] <= 2 * peer.cost * 1.001 + 1e-8


def test_par_fits_without_short_maturities_stay_close_to_the_data(us):
    assert dnsts.fit_curves(us.select("1969", "1982"), kind="par").diagnostics["rmse_bp"].max() < 10


def test_the_huber_loss_resists_an_outlier():
    months = np.arange(3, 361, 6)
    yields = noisy(TRUTH.zero(months)) + 2.0 * (months == 63)
    robust, plain = (dnsts.fit_curve(months, yields, loss=loss) for loss in ("huber", "squares"))
    assert robust.converged
    assert (
        np.abs(robust.curve.zero(months) - TRUTH.zero(months)).max() < 0.04 < abs(plain.curve.zero(63) - TRUTH.zero(63))
    )


def test_fixed_and_common_decays_are_stage_one(us):
    panel = us.select("2000")
    stage_one = dnsts.DNS(panel).fit(criterion="rmse", refine=True)
    tau = dnsts.phi_to_tau(stage_one.phi) / 12
    fixed = dnsts.fit_curves(panel, "nelson_siegel", taus_years=tau)
    np.testing.assert_allclose(fixed.residuals, stage_one.residuals, atol=1e-9)
    np.testing.assert_allclose(fixed.std_errors["beta0"], stage_one.std_errors["level"])
    np.testing.assert_allclose(
        dnsts.fit_curves(panel, "nelson_siegel", common_decay=True).params["tau_years"], tau, rtol=1e-4
    )


def test_the_penalty_steadies_parameters_without_looking_ahead(us):
    free, steady = (dnsts.fit_curves(us.select("2017"), smoothness=value) for value in (0, 0.05))
    assert (steady.params.diff().std() < free.params.diff().std() / 2).all()
    assert steady.diagnostics["rmse_bp"].mean() < 1.5 * free.diagnostics["rmse_bp"].mean()
    pd.testing.assert_frame_equal(
        dnsts.fit_curves(us.select("2017", "2018"), smoothness=0.05).params, steady.params[:"2018"]
    )


def test_missing_cells_thin_dates_flat_curves_and_bounds():
    rows = np.array(
        [TRUTH.zero(MONTHS)] * 2 + [np.zeros(14), np.full(14, 3.0), dnsts.NelsonSiegel(5, -3, 9, 90).zero(MONTHS)]
    )
    rows[0, 4], rows[1, 3:] = np.nan, np.nan
    panel = dnsts.YieldPanel(pd.DataFrame(rows, pd.date_range("2020", periods=5), MONTHS))
    fits = dnsts.fit_curves(panel)
    np.testing.assert_allclose(fits.params.iloc[0], TRUTH.params, rtol=1e-6)
    assert fits.unfitted.tolist() == [panel.dates[1]]
    assert fits.diagnostics["singular"].tolist()[:3] == [False, True, True]
    assert dnsts.fit_curve(MONTHS, rows[4], "nelson_siegel").on_bound
