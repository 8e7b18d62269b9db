"""The recommended forecast, on simulated data and on the bundled sample."""

import numpy as np
import pandas as pd
import pytest

import dnsts
from dnsts.theory import simulate

MATURITIES = [3, 12, 36, 120]


@pytest.fixture(scope="module")
def panel():
    return simulate(200, MATURITIES, phi=0.9, measurement_sd=0.03).panel


@pytest.fixture(scope="module")
def days():
    """Simulated daily random walks."""
    rng, dates = np.random.default_rng(0), pd.bdate_range("2005-01-03", "2019-12-31")
    changes = 0.04 * rng.standard_normal((len(dates), 1)) + 0.01 * rng.standard_normal((len(dates), 4))
    return dnsts.YieldPanel(pd.DataFrame(9 + changes.cumsum(axis=0), dates, MATURITIES))


@pytest.mark.examples
def test_it_beats_no_change_on_the_bundled_sample_with_narrow_intervals_at_the_bound():
    result = dnsts.backtest(dnsts.datasets.us_monthly(), ["combined"], [1], "1994", n_jobs=1)
    overall = result.overall.iloc[0]
    assert overall["rmse_ratio"] < 0.99
    assert overall["crps_ratio"] < 0.9
    assert 0.91 < overall["coverage"] < 0.98
    widths = result.forecasts.query("model == 'combined' and maturity == 3").set_index("target")["width"]
    assert widths["2009":"2015"].mean() < 0.6


def test_days_after_the_origin_change_nothing_and_the_last_day_counts(days):
    def from_june(yields):
        monthly = dnsts.YieldPanel(yields).to_monthly()
        result = dnsts.backtest(monthly, ["combined"], [1], "2019-07", end="2019-07")
        return result.forecasts.query("model == 'combined'")[["forecast", "lower", "upper"]].to_numpy()

    later, last_day, base = days.yields.copy(), days.yields.copy(), from_june(days.yields)
    later.loc["2019-07":] *= 2
    last_day.loc["2019-06-28"] += 0.2
    np.testing.assert_array_equal(from_june(later), base)
    np.testing.assert_allclose(from_june(last_day)[:, 0] - base[:, 0], 0.2, atol=0.03)


@pytest.mark.examples
def test_known_month_ends_give_the_gain_that_theory_says(days):
    """A random walk's next mean misses its last day with variance 1/3 of a month's, and its last mean with 2/3."""
    overall = dnsts.backtest(days.to_monthly(), ["combined"], [1], "2009", n_jobs=1).overall.iloc[0]
    assert overall["rmse_ratio"] == pytest.approx(0.5**0.5, abs=0.08)
    assert overall["coverage"] == pytest.approx(0.95, abs=0.04)


def test_a_lasting_fitting_error_is_kept(panel):
    kinked = panel.yields + np.array([0, 1, 0, 0])
    gap = dnsts.forecast_yields(dnsts.YieldPanel(kinked), 1).mean - dnsts.forecast_yields(panel, 1).mean
    np.testing.assert_allclose(gap.iloc[0], [0, 1, 0, 0], atol=0.01)


@pytest.mark.parametrize("bound", [0, -0.6])
def test_paths_stay_near_a_bound_wherever_it_lies(bound):
    yields = dnsts.datasets.us_monthly().select("1995", "2014-06").yields + bound
    lower, upper = (limit[3].iloc[-1] for limit in dnsts.forecast_yields(dnsts.YieldPanel(yields)).interval())
    assert bound - 0.3 < lower < bound + 0.02
    assert upper - bound > 2 * (bound - lower)


def test_paths_agree_with_the_mean_the_quantiles_and_the_chance_of_an_inversion(panel):
    forecast = dnsts.forecast_yields(panel, 6)
    paths = forecast.paths()
    np.testing.assert_allclose(paths.groupby("date").mean(), forecast.mean)
    np.testing.assert_allclose(paths.groupby("date").quantile(0.25).stack(), forecast.quantiles()[0.25])
    chances = forecast.inversion_probability()
    np.testing.assert_allclose(chances["on"], (paths[120] < paths[3]).groupby("date").mean())
    assert (chances["by"] >= chances["on"]).all()
    pd.testing.assert_frame_equal(dnsts.forecast_yields(panel, 6, seed=1).mean, forecast.mean)


def test_missing_yields_at_the_end_are_forecast_with_wider_intervals(panel):
    yields = panel.yields.copy()
    yields.iloc[-8:, 2] = np.nan
    whole, holed = dnsts.forecast_yields(panel, 1), dnsts.forecast_yields(dnsts.YieldPanel(yields), 1)
    assert ((holed.mean - whole.mean).abs() < whole.sd).all(axis=None)
    assert holed.sd[36].item() > whole.sd[36].item()


def test_too_short_a_panel_is_refused(panel):
    with pytest.raises(dnsts.EstimationError, match="needs 12 past changes"):
        dnsts.forecast_yields(dnsts.YieldPanel(panel.yields.iloc[:10]))


def test_means_alone_start_from_where_a_random_walks_month_is_likely_to_have_ended(days):
    """Monthly means of a random walk are an IMA(1,1) with θ = 2 − √3, so a surprise is followed by θ times as much."""
    means = days.to_monthly().yields
    surprised = means.copy()
    surprised.iloc[-1] += 0.1
    before, after = (
        dnsts.forecast_yields(dnsts.YieldPanel(one, sampling="average"), 1).mean for one in (means, surprised)
    )
    np.testing.assert_allclose(after - before, 0.1 * (3 - 3**0.5), atol=0.008)
