"""One curve gives the same prices, however its yields are quoted."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import dnsts

pytestmark = pytest.mark.filterwarnings("ignore:These data say very little")

MONTHS = np.array([3, 6, 12, 24, 36, 60, 84, 120])
# Each as a function of the price of one unit and of the years until it is paid.
QUOTED = {
    "annual": lambda price, years: price ** (-1 / years) - 1,
    "semiannual": lambda price, years: 2 * (price ** (-1 / years / 2) - 1),
    "simple": lambda price, years: (1 / price - 1) / years,
    "bank discount": lambda price, years: (1 - price) * 360 / (365.25 * years),
}


@pytest.fixture(scope="module")
def continuous():
    return dnsts.theory.simulate(80, MONTHS, phi=0.93, initial=[8, -1, 0], measurement_sd=0.02, seed=4).panel


def written(panel, compounding):
    prices = np.exp(-panel.yields * MONTHS / 1200)
    return dnsts.read_yields(100 * QUOTED[compounding](prices, MONTHS / 12), kind="zero", compounding=compounding)


def prices_and_premia(panel):
    fit, real = dnsts.DNS(panel).fit(), dnsts.YieldPanel(panel.yields * 0 + 1, compounding="continuous")
    return {
        "discount": fit.discount([6, 100]),
        "forward": fit.forward([6, 100]),
        "period": fit.period_forward(60, 120),
        "par": fit.curve().par([24, 120]),
        "VAR": fit.dynamics("var").term_premium([120]).premium,
        "endpoints": fit.dynamics("ar", endpoint="smoothed").term_premium([120]).premium,
        "ACM": dnsts.ACM(panel, n_factors=3).fit().term_premium([120]).premium,
        "breakevens": dnsts.breakevens(panel, real).spot,
        "expectations": dnsts.expectations_test(panel, reps=9).table["slope"],
    }


@pytest.mark.parametrize("compounding", QUOTED)
def test_each_compounding_gives_the_same_prices_and_premia(continuous, compounding):
    panel, expected = written(continuous, compounding), prices_and_premia(continuous)
    assert (panel.yields - continuous.yields).abs().max(axis=None) > 0.1
    for name, ours in prices_and_premia(panel).items():
        np.testing.assert_allclose(ours, expected[name], atol=1e-4, err_msg=name)
    curves = [dnsts.fit_curves(one, "nelson_siegel", taus_years=[1.15]).curve() for one in (panel, continuous)]
    np.testing.assert_allclose(curves[0].discount(MONTHS), curves[1].discount(MONTHS), atol=3e-4)


@pytest.mark.parametrize(
    "model",
    [
        lambda panel: dnsts.StateSpaceDNS(panel, "afns", variances="common").fit(search=False),
        lambda panel: dnsts.StateSpaceDNS(panel, "ar", variances="common").fit(search=False),
        lambda panel: dnsts.ShadowRate(panel, lower_bound=0, unit_root=True).fit(),
    ],
)
def test_the_filtered_models_give_the_same_premia_and_forecast_the_published_numbers(continuous, model):
    panel = written(continuous, "annual")
    ours, theirs = model(panel), model(continuous)
    np.testing.assert_allclose(ours.term_premium([120]).premium, theirs.term_premium([120]).premium, atol=0.01)
    gaps = ours.forecast(1).mean - theirs.forecast(1).mean
    np.testing.assert_allclose(gaps.iloc[0], (panel.yields - continuous.yields).iloc[-1], atol=0.02)


def flat(rate, **facts):
    return dnsts.YieldPanel(pd.DataFrame(rate, pd.date_range("2020", periods=3, freq="MS"), MONTHS), **facts)


def test_an_annual_thirteen_percent_discounts_as_quantlib_does_and_an_unknown_one_warns():
    right = ql.InterestRate(0.13, ql.Actual365Fixed(), ql.Compounded, ql.Annual).discountFactor(10)
    fit = dnsts.DNS(flat(13.0, compounding="annual")).fit(phi=0.95)
    np.testing.assert_allclose([*fit.discount(120)[120], *fit.zero(120)[120]], [right] * 3 + [13] * 3)
    with pytest.warns(dnsts.DataWarning, match="about 78 basis points"):
        dnsts.DNS(flat(13.0)).fit(phi=0.95).discount(120)
    assert "compounding is not known" in " ".join(flat(4.0).summary().notes)
    assert "compounding" not in " ".join(flat(1.0).summary().notes)
    with pytest.raises(dnsts.InputError, match="no positive price"):
        flat(13.0, compounding="discount").to_continuous()


@pytest.mark.parametrize(("compounding", "coupons"), [("annual", None), (None, 4), ("annual", 2), ("semiannual", None)])
def test_par_yields_are_priced_with_their_own_coupons(compounding, coupons):
    truth, frequency = dnsts.NelsonSiegel(12, -4, 6, 1.5), coupons or {"annual": 1, "semiannual": 2}[compounding]
    months = MONTHS[1:] if coupons == 2 else MONTHS
    rates = truth.par(months, frequency=frequency)
    if coupons == 2:
        rates = 100 * ((1 + rates / 200) ** 2 - 1)
    frame = pd.DataFrame([rates] * 3, pd.date_range("2020", periods=3, freq="MS"), months)
    panel = dnsts.YieldPanel(frame, kind="par", compounding=compounding, coupons_a_year=coupons)
    curves = dnsts.fit_curves(panel, "nelson_siegel", kind="par")
    assert curves.rmse < 1e-5
    for curve in (dnsts.estimate_phi(panel).fit.curve(), curves.curve()):
        np.testing.assert_allclose(curve.discount(MONTHS), truth.discount(MONTHS), atol=2e-5)


@pytest.mark.parametrize("durations", [None, "par"])
def test_a_flat_par_curve_discounts_at_its_own_yield(durations):
    fit = dnsts.DNS(flat(13.0, kind="par", compounding="annual").select(maturities=MONTHS[2:]), durations=durations)
    np.testing.assert_allclose(fit.fit(phi=0.95).discount(120), 1.13**-10)


@pytest.mark.parametrize(
    "model",
    [
        lambda panel: dnsts.DNS(panel, durations="par").fit().dynamics("var"),
        lambda panel: dnsts.DNS(panel, durations="par").fit().dynamics("ar", endpoint="smoothed"),
        lambda panel: dnsts.StateSpaceDNS(panel, "ar", variances="common").fit(search=False),
    ],
)
def test_the_same_par_bonds_give_the_same_premia_however_their_yields_are_compounded(continuous, model):
    coupons = continuous.yields[MONTHS[1:]]
    semiannual = dnsts.YieldPanel(coupons, kind="par", compounding="semiannual")
    annual = dnsts.YieldPanel(100 * ((1 + coupons / 200) ** 2 - 1), kind="par", compounding="annual", coupons_a_year=2)
    ours, theirs = (model(panel).term_premium([120]) for panel in (annual, semiannual))
    np.testing.assert_allclose(ours.premium, theirs.premium, atol=0.01)
    np.testing.assert_allclose(ours.yields, theirs.yields, atol=0.01)
    assert "overstates" not in " ".join(ours.notes)


def test_par_yields_at_their_durations_give_the_federal_reserves_zero_rates_when_rates_were_high(data):
    par = dnsts.read_yields(data("h15_daily_cmt.csv"), kind="par", compounding="semiannual")["1979":"1985"]
    theirs = dnsts.read_yields(data("gsw_sveny_daily.csv")).to_monthly("last").yields[[24, 60]]
    ours = dnsts.DNS(par.to_monthly("last"), durations="par").fit().zero([24, 60], compounding="continuous")
    assert (ours - theirs).mean().abs().max() < 0.1


def test_the_compounding_is_found_kept_and_saved(continuous, tmp_path):
    def of(*headings):
        return dnsts.read_yields(pd.DataFrame({"date": ["2020-01-02"]} | dict.fromkeys(headings, 1.5))).compounding

    found = [of("DGS1", "DGS10"), of("TB3MS", "TB6MS"), of("SVENY01", "SVENY10"), of("TB3MS", "GS10"), of("1Y", "2Y")]
    assert found == ["semiannual", "discount", "continuous", None, None]
    assert of("1Y, annually compounded", "2Y, annually compounded") == "annual"
    panel = written(continuous, "annual")
    dnsts.save_model(dnsts.DNS(panel.select("1996")).fit(phi=0.93), tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 3
    assert dnsts.load_model(tmp_path / "model.json").panel.compounding == "annual"
    with pytest.raises(dnsts.InputError, match="compounding='annual'"):
        dnsts.DNS(panel.select(end="1999")).fit().dynamics().update(replace(panel, compounding="simple"))
