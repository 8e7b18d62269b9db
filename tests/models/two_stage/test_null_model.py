"""Panels drawn under the null have the moments that theory gives them."""

import numpy as np
import pytest

import dnsts
from dnsts.hypotheses.null_bootstrap import NullBootstrap


def drawn(**options):
    simulation = dnsts.theory.simulate(600, phi=0.9, seed=4, **options)
    return NullBootstrap.of(simulation.panel, 1, 0, 1).null.draw(np.random.default_rng(0), 40)


def autocorrelation(series):
    return np.mean([np.corrcoef(one[1:], one[:-1])[0, 1] for one in series])


@pytest.mark.parametrize(("days", "expected", "variance"), [(1, 0, 0.09), (21, 0.25, 0.06)])
def test_the_level_is_a_random_walk_whose_means_have_workings_autocorrelation(days, expected, variance):
    changes = np.diff(drawn(days_per_month=days, measurement_sd=0.002).factors[:, 0])
    assert autocorrelation(changes) == pytest.approx(expected, abs=0.02)
    assert changes.var() == pytest.approx(variance, rel=0.15)


def test_the_slope_and_curvature_follow_alfaros_transition():
    factors = drawn(measurement_sd=0.002).factors[:, 1:].swapaxes(1, 2)
    factors = factors - factors.mean(axis=(0, 1))
    transition = np.linalg.lstsq(factors[:, :-1].reshape(-1, 2), factors[:, 1:].reshape(-1, 2))[0].T
    np.testing.assert_allclose(transition, [[0.9, 0.1], [0, 0.9]], atol=0.01)


def test_the_fitting_errors_have_the_datas_size_and_persistence():
    samples = drawn(measurement_sd=0.08, measurement_ar=0.8)
    loadings = dnsts.loadings((1, 3, 6, 12, 24, 36, 60, 84, 120), 0.9).to_numpy()
    residuals = (samples.yields - loadings @ samples.factors).reshape(-1, 600)
    assert residuals.std() == pytest.approx(0.08 * (6 / 9) ** 0.5, rel=0.1)
    assert autocorrelation(residuals) == pytest.approx(0.8, abs=0.04)
