import numpy as np
import pandas as pd
import pytest

import dnsts
from dnsts.theory import simulate
from dnsts.timeseries.var.bootstrap import VARBootstrap
from dnsts.timeseries.var.estimation import estimate_transition


@pytest.fixture(scope="module")
def panel():
    """Simulated yields whose factors revert to their means."""
    rng, loadings, factors = np.random.default_rng(0), dnsts.loadings([3, 6, 12, 24, 60, 84, 120], 0.95), [np.zeros(3)]
    for _ in range(239):
        factors.append([0.97, 0.95, 0.85] * factors[-1] + [0.25, 0.35, 0.6] * rng.standard_normal(3))
    frame = pd.DataFrame(factors, pd.date_range("1975", periods=240, freq="MS"), loadings.columns)
    return dnsts.YieldPanel(6 + frame @ loadings.T + 0.02 * rng.standard_normal((240, 7)), kind="zero")


def test_the_new_york_feds_series(data):
    yields = dnsts.panel_from_params(data("gsw_params_monthly.csv")).select(end="2025-10")
    funds = dnsts.read_series(data("fedfunds_monthly.csv"))["FEDFUNDS"]
    split = dnsts.ACM(yields, funds_rate=funds).fit().term_premium(range(12, 121, 12))
    published = dnsts.read_series(data("acm_nyfed_2025-10.csv"))
    for code, ours in (("ACMY", split.yields), ("ACMTP", split.premium), ("ACMRNY", split.expected)):
        np.testing.assert_allclose(ours, published.filter(regex=rf"{code}\d"), rtol=0, atol=0.0005)


def test_a_sparse_panel_gets_curves_and_says_so(panel):
    fit = dnsts.ACM(panel).fit()
    np.testing.assert_allclose(fit.fitted[panel.yields.columns], panel.yields, atol=0.12)
    assert "basis points" in next(note for note in fit.notes if "come from" in note)


def test_a_premium_is_the_mean_of_the_expected_returns_over_the_bonds_life(panel):
    fit = dnsts.ACM(panel).fit()
    factors = fit.factors.to_numpy()
    slopes = np.linalg.lstsq(np.insert(factors, 0, 1, axis=1), fit.expected_returns, rcond=None)[0]
    paths = [np.r_[1, np.linalg.matrix_power(fit.transition, k) @ factors[-1]] for k in range(24)]
    mean = np.mean([state @ slopes[:, 23 - k] for k, state in enumerate(paths)])
    assert fit.term_premium([24]).premium.iloc[-1, 0] == pytest.approx(mean, abs=0.01)  # less a little convexity


def test_a_gap_is_not_closed_up(panel):
    split = dnsts.ACM(dnsts.YieldPanel(panel.yields.drop(panel.dates[100:103]), kind="zero")).fit().term_premium()
    assert split.premium[120].isna().to_numpy().nonzero()[0].tolist() == [100, 101, 102]


def test_real_time_estimates_use_only_the_past(panel):
    changed = panel.yields.copy()
    changed.iloc[-3:] += 1
    start = panel.dates[-6]
    before, after = (dnsts.ACM(dnsts.YieldPanel(y)).real_time(start).premium for y in (panel.yields, changed))
    pd.testing.assert_frame_equal(before.iloc[:3], after.iloc[:3])
    assert not np.allclose(before.iloc[3:], after.iloc[3:])


def test_days_are_split_with_the_monthly_estimates():
    days = simulate(1700, [3, 12, 36, 60, 120], phi=0.9, measurement_sd=0.02).panel.yields / 10 + 4
    days = dnsts.YieldPanel(days.set_axis(pd.bdate_range("2010-01-01", periods=1700)), kind="zero")
    fit = dnsts.ACM(days).fit(bias_correction=True)
    daily = fit.term_premium([120], on=days).premium
    np.testing.assert_allclose(daily.resample("MS").last(), fit.term_premium([120]).premium, atol=1e-8)


def test_the_correction_moves_expectations_but_not_prices(panel):
    plain, corrected = (dnsts.ACM(panel).fit(bias_correction=choice) for choice in (False, True))
    np.testing.assert_allclose(corrected.fitted, plain.fitted, atol=1e-8)
    assert plain.max_root < corrected.max_root < 1
    split = corrected.term_premium([60, 120], level=0.9, reps=99)
    assert ((split.lower < split.premium) & (split.premium < split.upper)).mean(axis=None) > 0.95
    np.testing.assert_allclose(split.forward(60, 120), 2 * split.premium[120] - split.premium[60])


def test_the_correction_removes_most_of_the_bias_of_an_autoregression():
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((150, 150)))[:, 70:, None]
    series -= series.mean(axis=1, keepdims=True)
    assert estimate_transition(series).mean() - 0.9 < -0.035  # Kendall's bias is -(1 + 3 × 0.9) / 80
    assert np.mean(
        [VARBootstrap(one, estimate_transition(one)).corrected(0).transition for one in series]
    ) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda panel: dnsts.ACM(panel.select(maturities=[3, 6, 12, 24])), "out to 5 years"),
        (lambda panel: dnsts.ACM(panel.select("1991")).fit(), "needs 60 monthly returns"),
        (lambda panel: dnsts.ACM(panel, funds_rate=panel.yields[3]["1980":]).fit(), "every month of yields before"),
    ],
)
def test_what_cannot_be_estimated_is_refused(panel, call, message):
    with pytest.raises(dnsts.DnstsError, match=message):
        call(panel)
