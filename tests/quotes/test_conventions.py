"""Calendars, day counts and named markets, against QuantLib."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import dnsts
from dnsts.quotes import calendars
from dnsts.quotes.daycount import year_fraction

SWAPS = {
    "sofr": (ql.Sofr, 2, ql.UnitedStates(ql.UnitedStates.SOFR)),
    "estr": (ql.Estr, 2, ql.TARGET()),
    "sonia": (ql.Sonia, 0, ql.UnitedKingdom()),
}


@pytest.mark.parametrize(
    ("code", "peer"),
    [
        ("SOFR", SWAPS["sofr"][2]),
        ("XLON", ql.UnitedKingdom()),
        ("XECB", ql.TARGET()),
        ("XJPX", ql.Japan()),
        ("ANBIMA", ql.Brazil()),
    ],
)
def test_a_calendar(code, peer):
    days = pd.date_range("2019", "2045").date.tolist()
    ours = [day == moved for day, moved in zip(days, calendars.adjusted(days, code), strict=True)]
    assert ours == [peer.isBusinessDay(ql.Date.from_date(day)) for day in days]


def test_the_added_day_counts():
    days = [
        dt.date(*day)
        for day in ((2023, 1, 31), (2023, 2, 28), (2023, 3, 31), (2024, 2, 28), (2024, 2, 29), (2025, 8, 31))
    ]
    peers = {"30/360 US": ql.Thirty360(ql.Thirty360.USA), "BUS/252": ql.Business252(ql.Brazil())}
    for name, peer in peers.items():
        for at, start in enumerate(days):
            for end in days[at + 1 :]:
                expected = peer.yearFraction(ql.Date.from_date(start), ql.Date.from_date(end))
                assert year_fraction(start, end, name, calendar="ANBIMA") == pytest.approx(expected)


def gap_to_quantlib_bp(day, months):
    """The largest, in the zero rates from settlement to each swap's end."""
    index, lag, _ = SWAPS[day.conventions]
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(day.date)
    helpers = [
        ql.OISRateHelper(lag, ql.Period(int(term), ql.Months), ql.makeQuoteHandle(swap.rate / 100), index())
        for term, swap in zip(months, day.instruments, strict=True)
    ]
    peer, ours = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual36525()), dnsts.fama_bliss(day).curve
    ends = np.array([day.months_to(helper.pillarDate().to_date()) for helper in helpers])
    discounts = np.array([peer.discount(helper.pillarDate()) for helper in helpers])
    theirs = -1200 * np.log(discounts / peer.discount(ql.Date.from_date(day.settlement))) / ends
    np.testing.assert_allclose(day.table()["end"], ends)
    return 100 * np.abs(ours.zero(ends) - theirs).max()


@pytest.mark.parametrize("market", SWAPS)
@pytest.mark.parametrize("date", ["2024-01-16", "2024-02-27", "2024-04-26", "2024-04-30", "2024-08-28", "2024-12-23"])
def test_overnight_swaps_bootstrap_as_in_quantlib(market, date):
    months = [1, 2, 3, 6, 12, 13, 18, 24, 60, 120, 360]
    swaps = [dnsts.Swap(5 - np.log(term) / 4, term) for term in months]
    assert gap_to_quantlib_bp(dnsts.Quotes(date, swaps, conventions=market), months) < 0.1


def test_the_sofr_sheet_bootstraps_as_in_quantlib(data):
    options = {"conventions": "sofr", "maturity_unit": "years", "start": "2023-08-25", "end": "2023-10-05"}
    days = dnsts.read_quotes(data("quotes/sofr_swaps.xlsx"), **options)
    days = [day for day in days if SWAPS["sofr"][2].isBusinessDay(ql.Date.from_date(day.date))]
    assert max(gap_to_quantlib_bp(day, [swap.end for swap in day.instruments]) for day in days) < 0.1


@pytest.mark.parametrize("settlement", ["2023-11-27", "2023-11-28", "2023-11-29", "2023-12-06", "2023-12-07"])
def test_a_gilt_goes_ex_dividend_seven_business_days_before_its_coupon(settlement):
    (bond,) = dnsts.Quotes("2023-11-01", [dnsts.Bond(4.25, "2027-12-07", 100.7)], conventions="gilts").instruments
    schedule = ql.MakeSchedule(
        ql.Date(7, 6, 2020), ql.Date(7, 12, 2027), frequency=ql.Semiannual, calendar=ql.NullCalendar()
    )
    days = ql.ActualActual(ql.ActualActual.ISMA, schedule)
    rule = {"exCouponPeriod": ql.Period(6, ql.Days), "exCouponCalendar": ql.UnitedKingdom()}
    peer, today = (
        ql.FixedRateBond(0, 100, schedule, [0.0425], days, ql.Unadjusted, **rule),
        ql.Date(settlement, "%Y-%m-%d"),
    )
    expected = peer.bondYield(ql.BondPrice(100.7, ql.BondPrice.Clean), days, ql.Compounded, ql.Semiannual, today)
    assert bond.accrued(settlement) == pytest.approx(peer.accruedAmount(today), abs=1e-10)
    assert bond.yield_to_maturity(settlement) == pytest.approx(100 * expected, abs=1e-5)


def test_japan_quotes_simple_yields_and_bunds_pay_once_a_year():
    bond = dnsts.Bond(1.0, "2027-03-04", 98.0)
    japan, bunds = (dnsts.Quotes("2025-03-03", [bond], conventions=name) for name in ("japan", "bunds"))
    assert japan.instruments[0].yield_to_maturity(japan.settlement) == pytest.approx(100 * (1 + 2 / 2) / 98)
    assert (bunds.settlement, bunds.instruments[0].cash_flows(bunds.settlement).tolist()) == (
        dt.date(2025, 3, 5),
        [1, 101],
    )
