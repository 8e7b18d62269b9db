"""Wu and Xia's closed forms against bond prices by Monte Carlo, which use none of the package's pricing code."""

import numpy as np
import pytest

from dnsts.models.shadow._pricing import Parameters

ROOT = np.array([[0.35, 0, 0], [-0.15, 0.3, 0], [0.005, 0, 0.02]])
MODEL = Parameters(np.zeros(3), np.eye(3), ROOT, rho1=0.997, rho2=0.95, drift=0.024, error_sd=0.05, bounds=np.zeros(1))


def yields_by_monte_carlo(state, bound):
    rng, transition = np.random.default_rng(0), np.array([[0.997, 0, 0], [0, 0.95, 1], [0, 0, 0.95]])
    states, interest, prices = np.tile(state, (20_000, 1)), 0, []
    for _ in range(120):
        interest = interest + np.maximum(states[:, 0] + states[:, 1], bound) / 1200
        prices.append(np.exp(-interest).mean())
        shocks = rng.standard_normal((10_000, 3))
        states = np.array([0.024, 0, 0]) + states @ transition.T + np.vstack([shocks, -shocks]) @ ROOT.T
    return -1200 * np.log(prices) / np.arange(1, 121)


# Without a bound the formula is exact, and convexity is worth 20 basis points at ten years. With one it approximates.
@pytest.mark.parametrize(("bound", "tolerance"), [(-100, 0.005), (0.25, 0.04)])
def test_yields_are_those_of_simulated_discounting(bound, tolerance):
    state = np.array([3.0, -3.5, 0.05])
    ours = MODEL.forwards(state, bound, 120).cumsum() / np.arange(1, 121)
    np.testing.assert_allclose(ours, yields_by_monte_carlo(state, bound), atol=tolerance)


def test_the_short_rate_is_known_today_so_it_has_no_option_value():
    assert MODEL.forwards(np.array([3.0, -2.75, 0]), 0.25, 1) == pytest.approx(0.25)
