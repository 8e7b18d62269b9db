"""Scores against closed forms, and the size of the tests on simulated errors that overlap."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import dnsts
from dnsts.evaluation import _densities, comparisons


def overlapping(rng, series, dates=200, horizon=12):
    totals = rng.standard_normal((series, dates + horizon)).cumsum(axis=1)
    return totals[:, horizon:] - totals[:, :-horizon]


def test_the_crps_is_its_defining_integral():
    law = stats.norm(1, 2)
    exact = (
        integrate.quad(lambda x: law.cdf(x) ** 2, -30, 2.5)[0] + integrate.quad(lambda x: law.sf(x) ** 2, 2.5, 30)[0]
    )
    assert _densities.of_normal(1.0, 2.0, 2.5) == pytest.approx((exact, law.cdf(2.5)))
    sample = law.ppf((np.arange(5000) + 0.5) / 5000)
    assert _densities.of_sample(sample, 2.5) == pytest.approx((exact, law.cdf(2.5)), abs=1e-3)


def test_diebold_mariano_and_clark_west_keep_their_size_at_twelve_steps():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(2000):
        common, one, other = overlapping(rng, 3)
        equal = comparisons.diebold_mariano((common + one) ** 2, (common + other) ** 2, 12)
        pvalues.append([equal, comparisons.clark_west(comparisons.clark_west_terms(common - 0.3 * one, common), 12)])
    np.testing.assert_allclose((np.array(pvalues) <= 0.05).mean(axis=0), 0.05, atol=0.015)


def test_clark_west_finds_predictive_content():
    surprise, signal = np.random.default_rng(0).standard_normal((2, 300))
    assert comparisons.clark_west(comparisons.clark_west_terms(surprise, surprise + 0.4 * signal), 1) < 0.01


def test_the_confidence_set_keeps_four_equal_models_nine_times_in_ten():
    rng = np.random.default_rng(0)
    losses = (pd.DataFrame(overlapping(rng, 4).T ** 2) for _ in range(600))
    dropped = [comparisons.confidence_set(one, 12, 100, rng).min() <= 0.1 for one in losses]
    assert 0.05 < np.mean(dropped) < 0.125


@pytest.mark.examples
def test_the_true_model_is_calibrated_in_every_period():
    panel = dnsts.theory.simulate(400, [3, 12, 36, 120], phi=0.8, measurement_sd=0.01).panel
    result = dnsts.backtest(panel, ["alfaro"], [1], phi=0.8, n_jobs=1)
    np.testing.assert_allclose(result.calibration().loc["alfaro", 1], [0.5, 0.8, 0.9, 0.95, 0.5], atol=0.07)
    assert len(result.by_period(2)) == 2
    assert result.by_period(1)["rmse_ratio"].item() == pytest.approx(result.overall["rmse_ratio"].item())
    row = result.forecasts.query("model == 'no_change' and maturity == 3").iloc[0]
    assert row["sd"] == pytest.approx((panel.yields[3][: row["origin"]].diff() ** 2).mean() ** 0.5)
