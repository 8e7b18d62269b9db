"""ACM's regressions and recursions, on yields that a known affine model prices by Monte Carlo."""

import numpy as np
import pandas as pd

import dnsts

RISK_NEUTRAL_ROOT, RISK_NEUTRAL_MEAN, TRUE_ROOT, SD = 0.99, 7.0, 0.9, 0.5


def yields_by_monte_carlo(short_rates, root, mean):
    """Of one Gaussian factor, at 1 to 120 months. The shocks' part of the discount is the same from every start."""
    shocks = SD * np.random.default_rng(0).standard_normal((20_000, 120))
    deviations, months = np.zeros((40_000, 120)), np.arange(1, 121)
    for month in range(1, 120):
        deviations[:, month] = root * deviations[:, month - 1] + np.r_[shocks[:, month], -shocks[:, month]]
    expected = mean + np.outer(short_rates - mean, root ** (months - 1))
    return (expected.cumsum(axis=1) - 1200 * np.log(np.exp(-deviations.cumsum(axis=1) / 1200).mean(axis=0))) / months


def test_the_fit_prices_the_bonds_and_recovers_the_yields_without_premia():
    rng, rates = np.random.default_rng(1), [4.0]
    for _ in range(2399):
        rates.append(4 + TRUE_ROOT * (rates[-1] - 4) + SD * rng.standard_normal())
    rates, dates = np.array(rates), pd.date_range("1800", periods=2400, freq="MS")
    yields = pd.DataFrame(yields_by_monte_carlo(rates, RISK_NEUTRAL_ROOT, RISK_NEUTRAL_MEAN), dates, range(1, 121))
    fit = dnsts.ACM(dnsts.YieldPanel(yields, kind="zero"), n_factors=1).fit()
    np.testing.assert_allclose(fit.fitted, yields, atol=0.015)  # convexity is worth 20 basis points at ten years
    root = np.polyfit(rates[:-1], rates[1:], 1)[0]
    np.testing.assert_allclose(fit.risk_neutral, yields_by_monte_carlo(rates, root, rates.mean()), atol=0.01)
    forecast = fit.forecast(12)
    np.testing.assert_allclose(
        forecast.mean[1], rates.mean() + root ** np.arange(1, 13) * (rates[-1] - rates.mean()), atol=0.01
    )
    np.testing.assert_allclose(forecast.sd[1], SD * np.sqrt(np.cumsum(root ** (2 * np.arange(12)))), rtol=0.03)
