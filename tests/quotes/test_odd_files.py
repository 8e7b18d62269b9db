"""Price files that once gave a wrong curve, or none. The made-up bonds are all priced from one curve."""

import datetime as dt
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import dnsts
from dnsts.quotes import calendars

CASES = Path(__file__).parent / "cases"
DAY, SOFR = {"date": "2024-05-15"}, {"date": "2024-05-15", "conventions": "sofr"}
UNMARKED = {"fields": {"ITYPE": "skip", "TDIDXRATIO": "skip"}}
JAPAN = {"conventions": "japan", "names": ["settlement", "kind", "id", "name", "maturity", "coupon", "yield", "price"]}
JAPAN["fields"] = {"kind": "skip"}


def zero_rates(day, months=(24, 60, 120)):
    return dnsts.fit_quotes(day).curve.zero(months)


def assert_the_curve(day):
    np.testing.assert_allclose(zero_rates(day), [4.0, 4.275, 4.397], atol=0.015)


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("half_coupons.csv", DAY, 1),
        ("half_coupons.csv", DAY | {"fields": {"Rend. lordo": "skip"}, "coupon_unit": "per_period"}, 1),
        ("dates_across.csv", {}, 3),
        ("blank_coupon.csv", DAY, 1),
        ("two_yields.csv", {}, 1),
        ("star_ticks.csv", {}, 1),
        ("two_sheets.xlsx", {"sheet": "Notes,Bonds"}, 1),
    ],
)
def test_a_file_gives_the_curve(name, options, count):
    days = dnsts.read_quotes(CASES / name, **options)
    assert len(days) == count
    for day in days:
        assert_the_curve(day)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("linkers_unmarked.csv", {}, "Left out as inflation-linked: 2027-01-15"),
        ("linkers_unmarked.csv", UNMARKED, "3 bonds yield 2.. to 2.. basis points below.*0.5% 2027-01-15"),
        ("nines.csv", JAPAN, "inflation-linked: 000000091. Left out as without a quote: 000000092"),
    ],
)
def test_bonds_of_another_kind_are_named_and_left_out(name, options, message):
    with pytest.warns(dnsts.DataWarning, match=message):
        (day,) = dnsts.read_quotes(CASES / name, **options)
    assert_the_curve(day)


def test_a_fit_that_a_robust_one_contradicts_or_that_misses_its_quotes_warns():
    (day,) = dnsts.read_quotes(CASES / "linkers_unmarked.csv", **UNMARKED, check=False)
    for fit in (dnsts.fit_quotes, dnsts.fama_bliss, lambda one: dnsts.compare_curves(one, ["NS"], robustness=False)):
        with pytest.warns(dnsts.DataWarning, match="3 bonds yield"):
            assert [one.code for one in fit(day).diagnostics] == ["stray_bonds"]
    (day,) = dnsts.read_quotes(CASES / "half_coupons.csv", **DAY, fields={"Rend. lordo": "skip"})
    with pytest.warns(dnsts.DataWarning, match="scatter by .*coupons' unit"):
        dnsts.fit_quotes(day)


@pytest.mark.parametrize("seed", range(12))
def test_no_bond_of_a_steep_or_humped_curve_is_taken_for_a_stray_and_every_planted_one_is_found(seed):
    rng = np.random.default_rng(seed)
    curve = dnsts.Svensson(rng.uniform(4, 12), *rng.uniform(-4, 4, 2), rng.uniform(-3, 3), rng.uniform(0.7, 3), 9)
    months = np.geomspace(2, 360, rng.integers(14, 60)).round().tolist()
    bonds = [dnsts.Bond(rng.uniform(0, 8), month, 100, label=f"B{at}") for at, month in enumerate(months)]
    fair = dnsts.Quotes("2024-05-15", bonds).priced_by(curve)
    assert not fair._screening.strays.any()
    real = [replace(bond, label=f"real {bond.label}") for bond in bonds[len(bonds) // 2 :: 2]]
    real = dnsts.Quotes("2024-05-15", real).priced_by(replace(curve, beta0=curve.beta0 - 2)).instruments
    both = dnsts.Quotes("2024-05-15", [*fair.instruments, *real])
    assert both._screening.group.tolist() == [False] * len(bonds) + [True] * len(real)


def test_two_markets_in_one_file_stop_the_reading():
    table = pd.read_csv(CASES / "history.csv").query("date == '2024-05-01'").assign(id=lambda t: t.index)
    risky = table[3:].assign(
        price=lambda t: t.price * np.exp(-0.02 * (pd.to_datetime(t.maturity).dt.year - 2024) ** 0.9),
        id=lambda t: t.id + 50,
    )
    with pytest.raises(dnsts.ReadError, match="two curves"):
        dnsts.read_quotes(pd.concat([table, risky], ignore_index=True))


def test_a_column_of_yields_is_found_by_its_values():
    table = pd.read_csv(CASES / "half_coupons.csv").rename(columns={"Rend. lordo": "X7"})
    (day,) = dnsts.read_quotes(table, **DAY)
    assert "'X7' holds the bonds' yields" in day.source
    table = pd.read_csv(CASES / "two_yields.csv")
    assert_the_curve(*dnsts.read_quotes(table[[*table.columns[:4], "YIELD_ON_COST", "YIELD_TO_MATURITY"]]))


@pytest.mark.parametrize("name", ["futures.csv", "blank_start.csv"])
def test_futures_and_fras_among_swaps(name):
    np.testing.assert_allclose(zero_rates(*dnsts.read_quotes(CASES / name, **SOFR), [6, 12, 60]), 4.04, atol=0.01)


def test_futures_that_cannot_be_read_are_refused_by_name():
    with pytest.raises(dnsts.ReadError, match="price of a short-rate future"):
        dnsts.read_quotes(CASES / "futures.csv", instruments={"Future": "fra"})
    with pytest.raises(dnsts.ReadError, match="row 5 is a future"):
        dnsts.read_quotes(pd.read_csv(CASES / "futures.csv").drop(columns="start"))


def test_swaps_under_a_vendors_headings():
    by_date, by_ticker = (dnsts.read_quotes(CASES / name, **SOFR) for name in ("pillar_dates.csv", "swap_px_last.csv"))
    assert [one.rate for one in by_date[0].instruments] == [one.rate for one in by_ticker[0].instruments]
    assert [type(one) for one in by_date[0].instruments] == [dnsts.Swap] * 8
    with pytest.raises(dnsts.ReadError, match="on which the instruments end.*--date"):
        dnsts.read_quotes(CASES / "pillar_dates.csv", conventions="sofr")


def test_deposits_follow_swaps_of_365_days_and_the_conventions_are_stated():
    options = {"swap_frequency": 4, "swap_day_count": "ACT/365"}
    (day,) = dnsts.read_quotes(CASES / "act365_money.csv", **options)
    np.testing.assert_allclose(zero_rates(day, [6, 24, 120]), 7.926, atol=0.002)
    (day,) = dnsts.read_quotes(CASES / "act365_money.csv", **options, money_day_count="ACT/360")
    assert (
        "swaps pay 4 coupons a year and count days by ACT/365; deposits count days by ACT/360" in day.summary().notes[1]
    )


def test_a_curve_warns_far_beyond_its_quotes():
    fit = dnsts.fit_quotes(*dnsts.read_quotes(CASES / "futures.csv", **SOFR))
    assert np.isfinite([*fit.curve.zero([150]), *fit.curve.table()["zero"]]).all()
    with pytest.warns(dnsts.DataWarning, match="at 30 years, but its data end at 10"):
        fit.curve.discount(360)


def test_crsp_unedited_is_near_the_federal_reserves_curve(data):
    theirs = pd.read_csv(data("gsw_sveny_daily.csv"), index_col=0).loc["2024-12-31", :"SVENY20"]
    months = [12 * int(name[-2:]) for name in theirs.index]
    for options in ({}, UNMARKED):
        with pytest.warns(dnsts.DataWarning, match="left out|Left out"):
            (day,) = dnsts.read_quotes(data("quotes/crsp_2024-12-31.xlsx"), **options)
        assert len(day.instruments) == 397
        np.testing.assert_allclose(dnsts.fit_quotes(day, "SV").curve.zero(months), theirs, atol=0.08)


@pytest.mark.parametrize("options", [{"conventions": "jibar"}, {"bond_frequency": 4, "bond_day_count": "ACT/365"}])
def test_the_rand_bootstrap_is_near_murex(data, options):
    (day,) = dnsts.read_quotes(data("quotes/zar.csv"), unit="decimal", **options)
    murex = pd.read_csv(data("quotes/zar_murex.csv"))[1:]
    months = np.array([day.months_to(date) for date in pd.to_datetime(murex[["year", "month", "day"]])])
    theirs = -1200 * np.log(murex["dsFactor"]) / months
    np.testing.assert_allclose(dnsts.fama_bliss(day).curve.zero(months), theirs, atol=0.03)


def test_british_bills_bunds_in_their_last_period_and_japanese_bonds_have_simple_yields():
    bill = io.StringIO("date,type,maturity,rate\n2024-05-15,bill,2024-11-14,5.2")
    assert dnsts.read_quotes(bill, conventions="gilts")[0].instruments[0].price == pytest.approx(
        100 / (1 + 0.052 * 182 / 365)
    )
    (bund,) = dnsts.Quotes("2024-05-13", [dnsts.Bond(2.5, "2024-11-15", 99.5)], conventions="bunds").instruments
    simple = 100 * (102.5 / bund.dirty_price("2024-05-15") - 1) * 366 / 184
    assert (bund.yield_to_maturity("2024-05-15"), bund.clean_price_at(simple, "2024-05-15")) == pytest.approx(
        (simple, 99.5)
    )
    (jgb,) = dnsts.Quotes("2024-01-15", [dnsts.Bond(0.5, "2033-12-20", 95)], conventions="japan").instruments
    years = ql.Actual365Fixed(ql.Actual365Fixed.NoLeap).yearFraction(ql.Date(16, 1, 2024), ql.Date(20, 12, 2033))
    assert jgb.yield_to_maturity("2024-01-16") == pytest.approx(100 * (0.5 + 5 / years) / 95, rel=1e-12)


@pytest.mark.parametrize(
    ("code", "theirs"),
    [("XLON", ql.UnitedKingdom(ql.UnitedKingdom.Exchange)), ("USGS", ql.UnitedStates(ql.UnitedStates.GovernmentBond))],
)
def test_the_holidays_of_earlier_years_are_quantlibs(code, theirs):
    for year in range(1986, 1996):
        ours = calendars.count(dt.date(year, 1, 1), dt.date(year + 1, 1, 1), code)
        assert ours == pytest.approx(theirs.businessDaysBetween(ql.Date(1, 1, year), ql.Date(1, 1, year + 1)), abs=1)


def test_sofr_closes_on_good_friday_in_any_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    assert dt.date(2023, 4, 7) in calendars._closed("SOFR")


def test_brazil_counts_20_november_as_a_business_day_until_it_was_made_a_holiday():
    def business_days(date):
        (bill,) = dnsts.Quotes(date, [dnsts.Bond(0, "2025-01-01", 90)], conventions="brazil").instruments
        return 252 * np.log(100 / 90) / np.log1p(bill.yield_to_maturity("2023-12-26") / 100)

    assert business_days("2023-12-22") - business_days("2023-12-26") == pytest.approx(1)
