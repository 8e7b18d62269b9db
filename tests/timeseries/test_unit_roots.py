import numpy as np
import pandas as pd
import pytest
from arch import unitroot

import dnsts


def test_alfaro_tables_6_and_7(paper_series, published):
    expected = published("alfaro_table6.csv").set_index("series")
    table = dnsts.unit_root_table(paper_series)
    np.testing.assert_allclose(table.loc[expected.index, expected.columns], expected, atol=0.0015)
    assert table["nobs"].tolist() == [915, 684, 684, 684, 684, 602, 350]
    assert (dnsts.unit_root_table(paper_series, d=1)[expected.columns] < 0.0005).all(axis=None)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(
    ("test", "peer"), [("df", unitroot.ADF), ("pp", unitroot.PhillipsPerron), ("kpss", unitroot.KPSS)]
)
def test_statistics_agree_with_arch(us, test, peer, trend):
    ours = dnsts.unit_root_test(us.yields[120], test, trend=trend, lags=4)
    assert ours.statistic == pytest.approx(peer(us.yields[120], lags=4, trend=trend).stat)


def test_dropping_missing_rows_does_not_close_the_gap(us):
    full, dropped = (dnsts.unit_root_test(y, "pp") for y in (us.yields[240], us.yields[240].dropna()))
    assert (dropped.statistic, dropped.nobs) == (full.statistic, 751)


def test_arch_tests_state_the_stretch_that_they_used(us):
    test = dnsts.unit_root_test(us.yields[240], "dfgls")
    assert test.sample == "1953-04-01 to 1986-12-01"
    assert test.statistic == pytest.approx(unitroot.DFGLS(us.yields[240][:"1986"].to_numpy()).stat)


def test_holidays_are_not_gaps_but_a_lost_month_is():
    days = pd.Series(np.random.default_rng(0).normal(size=300).cumsum(), pd.bdate_range("2020", periods=300))
    assert dnsts.unit_root_test(days.drop(days.index[[10, 50]])).nobs == 297
    assert dnsts.unit_root_test(days.drop(days.index[100:121])).nobs == 277


def test_a_series_that_cannot_be_tested_says_why():
    table = dnsts.unit_root_table(pd.DataFrame({"flat": np.ones(30), "empty": np.nan, "line": np.arange(30.0)}))
    assert table["df_c"].isna().all()
    assert all(word in note for word, note in zip(["constant", "no observations", "exact"], table["note"], strict=True))


@pytest.mark.parametrize("test", ["adf", "dfgls"])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("length", [24, 60])
def test_automatic_lags_keep_the_size_in_short_samples(test, trend, length):
    walks = np.random.default_rng(length).standard_normal((300, length)).cumsum(axis=1)
    rate = np.mean([dnsts.unit_root_test(walk, test, trend=trend).rejected for walk in walks])
    assert 0.02 <= rate <= 0.08
