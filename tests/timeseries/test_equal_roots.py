import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dnsts
from dnsts.timeseries.hypothesis import bootstrap_outcome, sequential_outcome


def integrated(ar, ma, size=500, seed=0):
    return lfilter(np.r_[1, ma], np.r_[1, np.negative(ar)], np.random.default_rng(seed).normal(size=size)).cumsum()


def test_the_papers_wald_tests(paper_series):
    bills, year = (dnsts.equal_root_test(paper_series[name], (2, 1, 4), "wald") for name in ("TB3MS", "GS1"))
    assert round(bills.pvalue, 4) == 0.0012
    assert (bills.statistic, year.statistic) == pytest.approx((10.556, 31.55), abs=0.02)
    assert "rejects a true DNS model" in repr(bills).replace("\n", " ")


def test_the_restricted_fit_and_its_profile_recover_a_double_root():
    levels = integrated([1.4, -0.49], [0.3, 0.2], 2000)
    fit, profile = dnsts.fit_arima(levels, equal_roots=True), dnsts.profile_phi(levels)
    assert fit.ar[0] ** 2 + 4 * fit.ar[1] == pytest.approx(0, abs=1e-12)
    assert fit.to_statsmodels("none").llf == pytest.approx(fit.loglik, abs=1e-5)
    assert fit.implied_phi == pytest.approx(0.7, abs=0.03)
    assert profile.loglik.max() == pytest.approx(fit.loglik, abs=1e-4)
    assert 0.62 < profile.interval[0] <= fit.implied_phi <= profile.interval[1] < 0.78


def test_a_quarterly_root_is_reported_per_month():
    values = integrated([1.4, -0.49], [0.3, 0.2], 400)
    quarterly = pd.Series(values, pd.date_range("1900", periods=400, freq="QS"))
    plain, dated = (dnsts.fit_arima(y, equal_roots=True).implied_phi for y in (values, quarterly))
    assert dated**3 == pytest.approx(plain)


@pytest.mark.parametrize("shocks", ["wild", "resampled", "gaussian"])
def test_complex_roots_are_rejected_and_equal_ones_are_not(shocks):
    complex_roots, equal = (integrated(ar, [0.3, 0.2], 300) for ar in ([1.0, -0.8], [1.4, -0.49]))
    assert dnsts.equal_root_test(complex_roots, reps=19, shocks=shocks).pvalue == 0.05
    assert dnsts.equal_root_test(equal, reps=19, shocks=shocks).pvalue > 0.05


def test_gaps_and_the_averaging_null_work(us):
    test = dnsts.equal_root_test(us.yields[240], (2, 1, 3), reps=3)
    assert (test.nobs, test.restricted.order) == (751, (2, 1, 3))
    assert test.statistic == pytest.approx(2 * (test.unrestricted.loglik - test.restricted.loglik))
    assert np.isfinite(test.draws).all()


@pytest.mark.slow
@pytest.mark.parametrize("garch", [None, (0.15, 0.8)])
def test_the_default_test_has_its_size(garch):
    samples = (dnsts.theory.simulate(241, [12], garch=garch, seed=seed).panel.yields[12] for seed in range(1000))
    tests = [dnsts.equal_root_test(levels, reps=1, seed=seed) for seed, levels in enumerate(samples)]
    critical = np.quantile([test.draws[0] for test in tests], 0.95)
    assert 0.02 <= np.mean([test.statistic > critical for test in tests]) <= 0.08


def test_a_bootstrap_that_stops_early_keeps_its_verdict_and_a_valid_pvalue():
    rng, early, whole = np.random.default_rng(0), [], []
    for draws in rng.standard_normal((2000, 100)):
        early.append(sequential_outcome(draws[0], lambda a, b, draws=draws: draws[1:][a:b], 99))
        whole.append(bootstrap_outcome(draws[0], draws[1:])["pvalue"])
    pvalues = np.array([one["pvalue"] for one in early])
    assert ((pvalues <= 0.05) == (np.array(whole) <= 0.05)).all()
    assert np.mean(pvalues <= 0.25) == pytest.approx(0.25, abs=0.03)
    assert np.mean([len(one["draws"]) for one in early]) < 25
    series = dnsts.theory.simulate(120).panel.yields[12]
    stopped, full = (dnsts.equal_root_test(series, reps=39, stop_early=stop) for stop in (True, False))
    assert 5 <= len(stopped.draws) < len(full.draws) == 39
    np.testing.assert_array_equal(stopped.draws, full.draws[: len(stopped.draws)])
