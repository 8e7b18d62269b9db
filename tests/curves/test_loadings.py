import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import dnsts


@pytest.mark.parametrize("phi", [0.05, 0.5, 0.95, 0.9999, 1 - 1e-12])
@pytest.mark.parametrize("n", [0, 0.25, 2, 12, 360])
def test_loadings_keep_their_relative_accuracy(phi, n):
    p, m = sympy.Float(phi, 90), sympy.Float(n or 1e-40, 90)
    g = (1 - p**m) / (m * (1 - p))
    expected = [1, float(g), float(g - p ** (m - 1))]
    np.testing.assert_allclose(dnsts.loadings([n], phi).iloc[0], expected, rtol=1e-11)


@given(st.floats(0.01, 0.9999))
def test_the_two_forms_give_the_same_yields(phi):
    factors, months = pd.DataFrame([[5, -2, 1.5]], columns=["level", "slope", "curvature"]), [0, 1, 7, 120]
    continuous = dnsts.convert_factors(factors, phi, to="continuous")
    expected = factors @ dnsts.loadings(months, phi).T
    np.testing.assert_allclose(continuous @ dnsts.loadings(months, phi, form="continuous").T, expected, atol=1e-10)
    np.testing.assert_allclose(dnsts.convert_factors(continuous, phi, to="discrete"), factors)
    assert dnsts.tau_to_phi(dnsts.phi_to_tau(phi)) == pytest.approx(phi)


@pytest.mark.parametrize("rate", [-0.8, 0.0, 1e-9, 5.0, 17.0])
def test_par_duration_is_the_weighted_time_of_the_payments(rate):
    periods = np.arange(1, 21)
    values = (rate / 2 + 100 * (periods == 20)) / (1 + rate / 200) ** periods
    assert dnsts.par_duration(120, rate) == pytest.approx(6 * periods @ values / 100, rel=1e-12)


@pytest.mark.parametrize("compounding", ["continuous", "annual"])
def test_a_curves_rates_agree_with_its_discount_factors(compounding):
    curve = dnsts.NelsonSiegel(5, -2, 3, 1.5, compounding=compounding)
    assert quad(curve.forward, 0, 84)[0] / 84 == pytest.approx(curve.zero(84))
    assert curve.par(60) / 2 * curve.discount(np.arange(6, 61, 6)).sum() + 100 * curve.discount(60) == pytest.approx(
        100
    )
    simple = curve.period_forward(12, 18, compounding="simple")
    assert 1 + simple / 200 == pytest.approx(curve.discount(12) / curve.discount(18))


def test_the_forward_curve_turns_where_the_closed_form_says():
    points = dnsts.NelsonSiegel(5, -2, 3, 1.5).turning_points()
    assert points["kind"].tolist() == ["peak"]
    assert points["maturity"][0] == pytest.approx(18 * (1 + 2 / 3), abs=1e-4)
