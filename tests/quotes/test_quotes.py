import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import dnsts
from dnsts import FRA, Bond, Deposit, Quotes, Swap
from dnsts.cli import main

TRUTH = dnsts.Svensson(6.5, 1.5, 2, -1.5, 0.9, 4)
SIX = ["SV", "SV_FB", "SPL", "SPL_FB", "SPLV", "SPLV_FB"]
BASES = {
    "ACT/ACT": lambda schedule: ql.ActualActual(ql.ActualActual.ISMA, schedule),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": lambda _: ql.Thirty360(ql.Thirty360.European),
    "ACT/360": lambda _: ql.Actual360(),
    "ACT/365": lambda _: ql.Actual365Fixed(),
}


def simulated(date="2006-07-03", curve=TRUTH, **options):
    """The paper's 38 instruments, quoted exactly on a curve."""
    instruments = [Deposit(5, end) for end in ["2W", *range(1, 13)]] + [FRA(5, i, i + 3) for i in range(1, 13)]
    instruments += [Swap(5, 12 * years, frequency=4 if years == 1 else 2) for years in [*range(1, 11), 12, 15, 20]]
    return Quotes(date, instruments, **options).priced_by(curve)


@given(
    st.dates(dt.date(2020, 1, 1), dt.date(2025, 12, 31)),
    st.integers(20, 9000),
    st.sampled_from([1, 2, 4]),
    st.sampled_from(list(BASES)),
)
def test_accrued_interest_yield_and_price_agree_with_quantlib(today, days, frequency, day_count):
    bond = Bond(4.25, today + dt.timedelta(days), 99.5, frequency=frequency, day_count=day_count)
    start, end = ql.Date.from_date(today), ql.Date.from_date(bond.maturity)
    ql.Settings.instance().evaluationDate = start
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end)
    schedule = ql.Schedule(start - 800, end, ql.Period(12 // frequency, ql.Months), *rules)
    basis = BASES[day_count](schedule)
    peer, terms = ql.FixedRateBond(0, 100, schedule, [0.0425], basis, ql.Unadjusted), (basis, ql.Compounded, frequency)
    assert bond.accrued(today) == pytest.approx(peer.accruedAmount(), abs=1e-8)
    assert bond.clean_price_at(3.1, today) == pytest.approx(peer.cleanPrice(0.031, *terms), abs=1e-8)
    rate = peer.bondYield(ql.BondPrice(99.5, ql.BondPrice.Clean), *terms, start, 1e-13)
    assert bond.yield_to_maturity(today) == pytest.approx(100 * rate, abs=1e-8)


def test_the_bootstrap_agrees_with_quantlib():
    today, calendar, plain = ql.Date(11, 12, 2012), ql.NullCalendar(), (ql.Unadjusted, False, ql.Actual360())
    ql.Settings.instance().evaluationDate = today
    index = ql.IborIndex("simulated", ql.Period("6M"), 0, ql.EURCurrency(), calendar, *plain)
    swaps = {"2Y": -0.1, "3Y": 0.4, "7Y": 1.1, "30Y": 2.3}
    helpers = [ql.DepositRateHelper(0.003, ql.Period("6M"), 0, calendar, *plain), ql.FraRateHelper(0.0026, 3, index)]
    helpers += [
        ql.SwapRateHelper(rate / 100, ql.Period(end), calendar, ql.Annual, ql.Unadjusted, BASES["30/360"](None), index)
        for end, rate in swaps.items()
    ]
    peer = ql.PiecewiseFlatForward(today, helpers, ql.Actual365Fixed())
    ours = [Deposit(0.3, "6M"), FRA(0.26, "3M", "9M"), *(Swap(rate, end, frequency=1) for end, rate in swaps.items())]
    fit, days = dnsts.fama_bliss(Quotes("2012-12-11", ours)), np.arange(0, 10_900, 37)
    np.testing.assert_allclose(
        fit.curve.discount(days * 12 / 365.25), [peer.discount(today + int(d)) for d in days], atol=1e-8
    )
    assert fit.table["error_bp"].abs().max() < 1e-7


def test_the_continuous_convention_is_equation_11():
    quotes = simulated(conventions="continuous").table().set_index(["type", "term"])["quote"]
    expected = [TRUTH.zero(6), TRUTH.period_forward(2, 5), TRUTH.par(60), TRUTH.par(12, frequency=4)]
    np.testing.assert_allclose(quotes[[("deposit", "6M"), ("FRA", "2x5"), ("swap", "5Y"), ("swap", "1Y")]], expected)


@pytest.mark.parametrize(
    ("model", "bp"), [("SV", 1e-3), ("SPL", 2), ("SPLV", 2), ("SV_FB", 5), ("SPL_FB", 5), ("SPLV_FB", 5)]
)
def test_the_papers_38_instruments_give_their_curve_back(model, bp):
    """Only Svensson holds the true curve. The penalty is light because smoothing bends it on purpose."""
    fit, months = dnsts.fit_quotes(simulated(), model, penalty=1e-4), np.arange(1, 241)
    assert (len(fit.table), fit.converged) == (38, True)
    assert 100 * np.abs(fit.curve.zero(months) - TRUTH.zero(months)).max() < bp


def test_the_default_penalty_leaves_a_straight_forward_curve_alone():
    line = dnsts.SplineCurve((0.0, 300.0), np.array([3.0, 4, 5, 6]))
    np.testing.assert_allclose(
        dnsts.fit_quotes(simulated(curve=line)).curve.forward([0, 100, 200]), [3, 4, 5], atol=1e-5
    )


def test_the_continuous_convention_is_equation_12():
    quotes = simulated(conventions="continuous")
    fit, fras = dnsts.fit_quotes(quotes, "SV_FB"), quotes.instruments[13:25]
    steps = dnsts.fama_bliss(
        Quotes(quotes.date, quotes.instruments[:13] + quotes.instruments[25:], conventions="continuous")
    )
    dates = np.r_[quotes.table()["end"][:13], np.arange(18, 241, 6)]
    errors = np.r_[
        steps.curve.forward(dates) - fit.curve.forward(dates),
        [f.rate - fit.curve.period_forward(f.start, f.end) for f in fras],
    ]
    assert fit.objective == pytest.approx(errors @ errors, rel=1e-3)


def test_the_penalty_is_equation_13_and_a_large_one_gives_a_line():
    quotes = simulated(conventions="continuous")
    fit, years = dnsts.fit_quotes(quotes, "SPL", weights="price"), np.linspace(0, 20, 40_001)
    bend = np.gradient(np.gradient(fit.curve.forward(12 * years), years, edge_order=2), years, edge_order=2)
    errors = fit.table["error_bp"].to_numpy() / 100
    for row in range(25, 38):  # a swap's price error is its rate error times its annuity
        step = 12 / quotes.instruments[row].frequency
        errors[row] *= step / 12 * fit.curve.discount(np.arange(step, quotes.instruments[row].end + 1, step)).sum()
    assert fit.objective == pytest.approx(
        errors @ errors + np.trapezoid(np.exp(2 - 12 * np.exp(-years / 2)) * bend**2, years), rel=1e-3
    )
    with pytest.warns(dnsts.DataWarning, match="misses the quotes beyond one year"):
        line = dnsts.fit_quotes(quotes, penalty=1e9)
    assert np.abs(np.diff(line.curve.forward([12, 60, 108]), 2)) < 1e-3
    assert dnsts.fit_quotes(quotes, penalty="cv").rmse_bp.max() < 0.5


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("deposit,0M,3M,3.1,,", "row 3: it is a duplicate of row 2"),
        ("FRA,6M,3M,3.1,,", "row 3: its dates are crossed"),
        ("swap,0M,5Y,-45,,", "row 3: its rate"),
        ("bond,,2030-01-15,,4,0.99", "row 3: its price of 0.99"),
        ("bond,,2030-01-15,,,99", "row 3 has no coupon"),
        ("option,0M,3M,3,,", "row 3, column 2"),
    ],
)
def test_a_faulty_quote_names_its_row(tmp_path, row, message):
    (tmp_path / "q.csv").write_text(
        f"date,instrument,start,end,rate,coupon,price\n2024-01-15,deposit,0M,3M,3,,\n2024-01-15,{row}\n"
    )
    with pytest.raises(dnsts.ReadError, match=message):
        dnsts.read_quotes(tmp_path / "q.csv")


def test_a_wide_file_with_frequencies_by_tenor(tmp_path):
    (tmp_path / "q.csv").write_text("Fecha;DEPO 3M;FRA 1x4;SWAP_1Y;SWAP_5Y\n15/01/2024;3,0;3,1;3,2;3,5\n")
    (day,) = dnsts.read_quotes(tmp_path / "q.csv", swap_frequency={12: 4, 240: 2}, settlement_days=2)
    assert day.table()["term"].tolist() == ["3M", "1x4", "1Y", "5Y"]
    assert ([swap.frequency for swap in day.instruments[2:]], day.settlement) == ([4, 2], dt.date(2024, 1, 17))


def test_the_treasury_par_curve_is_near_h15(data):
    (day,) = dnsts.read_quotes(
        data("treasury_bond_prices_2026-03-24.csv"), price_column="sell_price", settlement_days=1
    )
    h15 = dnsts.read_yields(data("h15_daily_cmt.csv")).yields.loc["2026-03-24"].loc[12:]
    assert np.abs(dnsts.fit_quotes(day, "SV").curve.par(h15.index) - h15).max() < 0.1


def test_bunds_by_their_coupons_and_by_their_cash_flows(data):
    bonds = data("de_bund_2010_bonds.csv")
    options = {"bond_frequency": 1}, {"cash_flows": data("de_bund_2010_cashflows.csv")}
    regular, explicit = (dnsts.fit_quotes(dnsts.read_quotes(bonds, **one)[0], "SV") for one in options)
    np.testing.assert_allclose(regular.curve.zero([12, 60, 240]), explicit.curve.zero([12, 60, 240]), atol=0.01)


@pytest.mark.examples
def test_all_six_models_on_real_swaps_through_the_command(data, tmp_path):
    for name, options in {
        "eur_quotes_2012-12-11.csv": ["--where", "curve=EURIBOR6M", "--swap-frequency", "1", "--fits-only"],
        "us_h15_deposits_swaps_daily.csv": ["--start", "2006-07-03", "--end", "2006-07-06", "--jobs", "1"],
    }.items():
        with pytest.raises(SystemExit, match="0"):
            main(["compare", str(data(name)), *options, "--out", str(tmp_path)])
        errors = pd.read_csv(tmp_path / "residuals.csv", index_col=0)
        assert list(errors) == SIX
        assert errors["SPL"].max() < 3
        assert dnsts.read_yields(tmp_path / "zero_yields_SPL.csv").yields.notna().all(axis=None)


def test_refits_in_the_comparison_are_real_refits():
    base = simulated()
    noise = np.random.default_rng(0).normal(0, 0.02, 38)

    def moved(changes):
        return Quotes(
            base.date, [replace(one, rate=one.rate + c) for one, c in zip(base.instruments, changes, strict=True)]
        )

    quotes = moved(noise)
    result = dnsts.compare_curves(quotes, ["SV", "SPLV_FB", "SPL"], perturbations=2)
    without = Quotes(base.date, quotes.instruments[:34] + quotes.instruments[35:])
    for model in ("SV", "SPLV_FB"):
        expected = quotes.table(dnsts.fit_quotes(without, model).curve)["error_bp"][34]
        assert result.errors.query("model == @model")["left_out_bp"].iloc[34] == pytest.approx(expected, abs=1e-3)
    months, curve = np.linspace(0, 12, 481), result.curves["SPL"][pd.Timestamp(base.date)]
    nudged = (dnsts.fit_quotes(moved(noise + 0.005 * np.eye(38)[k])).curve for k in range(26, 38))
    expected = max(np.abs(other.forward(months) - curve.forward(months)).max() for other in nudged) / 0.005
    assert result.fits.set_index("model").loc["SPL", "long_swaps_max"] == pytest.approx(expected, rel=0.05)
    assert result.start_sensitivity["SV"].sum() == pytest.approx(1)


def test_forecasts_consistency_and_a_day_that_fails(tmp_path):
    dates = pd.date_range("2006-01-10", periods=8, freq=pd.DateOffset(months=1))
    days = [simulated(date, dnsts.NelsonSiegel(5 + 0.1 * k, 0, 0, 1)) for k, date in enumerate(dates)]
    result = dnsts.compare_curves([*days, Quotes("2007-06-01", [Deposit(5, 1)])], ["SPL", "NS"], robustness=False)
    assert result.failures["date"].tolist() == [pd.Timestamp("2007-06-01")] * 2
    np.testing.assert_allclose(result.forecasts.loc["SPL", "bias_bp"], 10 * np.arange(1, 8), atol=1e-5)
    np.testing.assert_allclose(result.forecasts.loc["FRA", "bias_bp"], 10 * np.arange(1, 8), atol=1e-5)
    assert result.consistency.index.tolist() == list(range(4, 13))
    assert result.consistency.abs().max(axis=None) < 1e-8
    assert (result.scorecard == 1).all(axis=None)
    np.testing.assert_allclose(result.to_panel([60]).yields[60], [*(5 + 0.1 * np.arange(8)), np.nan])
    assert "SPL failed on 1 day" in dnsts.write_report(result, tmp_path).read_text(encoding="utf-8")


def test_a_mispriced_fra_shows_in_the_consistency_table():
    quotes = Quotes(
        "2024-01-15", [Deposit(4, 1), Deposit(4, 4), FRA(4.4, 1, 4), Deposit(4, 6)], conventions="continuous"
    )
    assert dnsts.compare_curves(quotes, "SPL").consistency.loc[4, "50.0%"] == pytest.approx(30)
