"""The papers' results in order, each by a route that does not use its formula."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf, acovf

import dnsts
from dnsts import theory

MONTHS, FACTORS, SD = [1, 2, 12, 120], [5.0, -2.0, 1.5], [0.3, 0.5, 0.8]
phis = st.floats(0.05, 0.99)


def by_matrix_powers(transition, weights, state):
    rates = [weights @ np.linalg.matrix_power(np.array(transition), i) @ state for i in range(max(MONTHS))]
    return [np.mean(rates[:n]) for n in MONTHS]


def test_equation_1_a_yield_is_the_mean_of_expected_short_rates():
    matrix = np.random.default_rng(0).uniform(-0.4, 0.4, (2, 2))
    ours = theory.expectations_yields([3, 1], MONTHS, transition=matrix, short_rate=[1, 2], intercept=[0.5, 0.1])
    with_constant = np.block([[matrix, np.array([[0.5], [0.1]])], [0, 0, 1]])
    np.testing.assert_allclose(ours, by_matrix_powers(with_constant, [1, 2, 0], [3, 1, 1]))


@given(st.floats(-2, 30), st.sampled_from([1, 2, 12]))
def test_equation_3_a_bond_is_at_par_when_its_yield_is_its_coupon(rate, frequency):
    coupon = max(rate, 0)
    payments, months = (
        np.r_[np.full(9, coupon / frequency), 100 + coupon / frequency],
        np.arange(1, 11) * 12 / frequency,
    )
    assert theory.bond_price(payments, months, coupon, frequency=frequency) == pytest.approx(100)
    price = theory.bond_price(payments, months, rate, frequency=frequency)
    assert theory.bond_yield(payments, months, price, frequency=frequency) == pytest.approx(rate, abs=1e-9)


def test_equation_4_duration_is_the_elasticity_of_the_price():
    gross = sympy.Symbol("gross")
    price = 4 / gross + 4 / gross**2 + 104 / gross**3
    elasticity = float((-price.diff(gross) * gross / price).subs(gross, 1.06))
    assert theory.macaulay_duration([4, 4, 104], [12, 24, 36], 6) == pytest.approx(12 * elasticity)


@given(phis)
def test_theorem_3_1_yields_of_an_ar1_short_rate(phi):
    expected = by_matrix_powers([[phi, 0.2], [0, 1]], [1, 0], [3, 1])
    np.testing.assert_allclose(theory.ar1_yields(3, MONTHS, phi=phi, intercept=0.2), expected)


@pytest.mark.parametrize("drift", [0, 0.2])
def test_theorem_3_1_unit_root_limit(drift):
    expected = by_matrix_powers([[1, drift], [0, 1]], [1, 0], [3, 1])
    np.testing.assert_allclose(theory.ar1_yields(3, MONTHS, phi=1, intercept=drift), expected)
    np.testing.assert_allclose(theory.ar1_yields(3, MONTHS, phi=1 - 1e-13, intercept=drift), expected, rtol=1e-9)


def test_theorem_3_1_long_maturity_limit_is_the_mean_short_rate():
    expected = (np.linalg.matrix_power([[0.9, 0.5], [0, 1]], 1000) @ [3, 1])[0]
    np.testing.assert_allclose(theory.ar1_yields(3, [1e12, np.inf], phi=0.9, intercept=0.5), expected)


@given(phis)
def test_vasicek_with_one_factor_is_theorem_3_1(phi):
    expected = theory.ar1_yields(3, MONTHS, phi=phi, intercept=0.2)
    np.testing.assert_allclose(theory.vasicek_yields(3, MONTHS, phi=phi, intercept=0.2), expected)


def test_vasicek_with_two_factors():
    expected = by_matrix_powers([[0.99, 0, 0.05], [0, 0.7, -0.1], [0, 0, 1]], [1, 1, 0], [4, -1, 1])
    np.testing.assert_allclose(
        theory.vasicek_yields([4, -1], MONTHS, phi=[0.99, 0.7], intercept=[0.05, -0.1]), expected
    )


def test_vasicek_discount_factor_is_an_arma_1_1():
    shocks = np.random.default_rng(0).normal(0, 0.5, 50)
    discount, noise = -lfilter([1], [1, -0.8], 0.3 + shocks)[:-1] + 2 * shocks[1:], 2 * shocks[1:]
    c, ar, ma, variance = theory.discount_factor_arma(phi=0.8, beta=2, intercept=0.3, shock_sd=0.5)
    np.testing.assert_allclose(discount[1:], c + ar * discount[:-1] + noise[1:] + ma * noise[:-1])
    assert variance == 1


def test_theorem_3_2_discrete_nelson_siegel_averages_its_short_rate_path():
    phi, i = sympy.Rational(9, 10), sympy.Symbol("i")
    path = FACTORS[0] + FACTORS[1] * phi**i + FACTORS[2] * (1 - phi) * i * phi ** (i - 1)
    expected = [float(sum(path.subs(i, k) for k in range(n)) / n) for n in MONTHS]
    np.testing.assert_allclose(theory.dns_yields(FACTORS, MONTHS, phi=0.9), expected)
    assert theory.short_rate_path(FACTORS, 7, phi=0.9).item() == pytest.approx(float(path.subs(i, 7)))


@given(phis)
def test_proposition_1_the_factor_dynamics_give_nelson_siegel(phi):
    matrix = [[1, 0, 0], [0, phi, 1 - phi], [0, 0, phi]]
    np.testing.assert_allclose(
        theory.dns_yields(FACTORS, MONTHS, phi=phi), by_matrix_powers(matrix, [1, 1, 0], FACTORS)
    )
    np.testing.assert_allclose(np.linalg.matrix_power(theory.transition_matrix(phi, months=0.25), 4), matrix)


def test_proposition_2_every_yield_is_an_arima_2_1_2():
    lag, phi = sympy.Symbol("L"), sympy.Rational(9, 10)
    matrix = sympy.Matrix([[1, 0, 0], [0, phi, 1 - phi], [0, 0, phi]])
    loadings = sympy.Matrix([[1, 1, 0]]) * sum((matrix**i for i in range(12)), sympy.zeros(3)) / 12
    filtered = (1 - phi * lag) ** 2 * (1 - lag) * loadings * (sympy.eye(3) - matrix * lag).inv()
    expected = [sympy.Poly(sympy.cancel(entry), lag).all_coeffs()[::-1] for entry in filtered]
    np.testing.assert_allclose(theory.shock_weights(0.9, 12), np.array(expected, dtype=float))


@pytest.mark.parametrize("noise", [0, 0.3])
def test_proposition_2_matches_simulated_autocovariances(noise):
    options = {"shock_cov": [[0.09, -0.05, 0.02], [-0.05, 0.25, 0.1], [0.02, 0.1, 0.64]], "measurement_sd": noise}
    levels = theory.simulate(100_000, [12], phi=0.6, **options).panel.yields[12].to_numpy()
    model = theory.implied_arima(0.6, 12, **options)
    whitened = lfilter(np.r_[1, -model.ar], np.r_[1, model.ma], np.diff(levels))[100:]
    np.testing.assert_allclose(acovf(whitened, nlag=5) / model.sigma2, [1, 0, 0, 0, 0, 0], atol=0.015)
    assert np.abs(np.roots(np.r_[1, model.ma])).max() < 1


@pytest.mark.parametrize(
    ("n", "expected"), [(1, [-1.899288, 0.900549, 0.353923]), (12, [-1.892467, 0.893916, 0.267841])]
)
def test_proposition_2_worked_values(n, expected):
    model = theory.implied_arima(0.95, n, shock_sd=SD)
    np.testing.assert_allclose([*model.ma, model.sigma2], expected, atol=5e-7)


@given(phis, st.lists(st.floats(0.05, 2), min_size=3, max_size=3))
def test_proposition_2_the_short_rates_ma_signs_alternate(phi, sd):
    first, second = theory.implied_arima(phi, 1, shock_sd=sd).ma
    assert first < 0 < second


@given(st.floats(0.3, 0.96), st.integers(1, 60))
def test_proposition_2_the_arima_identifies_phi_and_the_variances(phi, maturity):
    model = theory.implied_arima(phi, maturity, shock_sd=SD)
    back = theory.implied_shocks(model.ar, model.ma, model.sigma2, maturity=maturity)
    assert back.admissible
    np.testing.assert_allclose([back.phi, *back.variances], [phi, *np.square(SD)], rtol=1e-5)


def test_proposition_2_the_inverse_is_ill_conditioned():
    model = theory.implied_arima(0.95, 12, shock_sd=SD)
    assert 1e6 < theory.implied_shocks(model.ar, model.ma, model.sigma2, maturity=12).condition_number < 1e8


@pytest.mark.parametrize(
    ("ar", "problem"), [([1.9, -0.9025], "negative"), ([1, -0.8], "not equal"), ([-1, -0.25], "between")]
)
def test_proposition_2_some_arimas_come_from_no_dns_model(ar, problem):
    back = theory.implied_shocks(ar, [0.5, 0.2], 1, maturity=12)
    assert not back.admissible
    assert problem in back.problems[0]


def test_averaging_a_random_walk_correlates_its_changes():
    levels = theory.simulate(8000, [12], shock_sd=[1, 0, 0], days_per_month=21).panel.yields[12].to_numpy()
    np.testing.assert_allclose(acf(np.diff(levels), nlags=2), [1, 0.25, 0], atol=0.035)
    assert np.diff(levels).var() == pytest.approx(2 / 3, rel=0.06)


def test_garch_shocks_cluster_and_keep_their_variance():
    shocks = theory.simulate(3000, garch=(0.15, 0.8)).factors["level"].diff()
    assert dnsts.residual_checks(shocks)["arch_lm_p"].item() < 1e-6
    assert shocks.std() == pytest.approx(0.3, rel=0.15)


@given(st.floats(0.3, 0.96), st.integers(1, 120))
def test_users_can_verify_their_own_parameters(phi, maturity):
    assert theory.verify(phi, maturity)


def test_verification_notices_a_wrong_formula(monkeypatch):
    right = theory.implied.shock_weights
    monkeypatch.setattr(theory.implied, "shock_weights", lambda phi, n: right(phi, n + 1))
    result = theory.verify(0.9)
    assert not result
    assert result.table.query("not passed").index.tolist() == ["Proposition 2"]


def test_a_random_walk_level_lowers_yields_by_its_variance_times_the_squared_maturity_over_six():
    adjustment = theory.afns_adjustment([60, 120], 0.95, shock_cov=np.diag([0.09, 0, 0]))
    np.testing.assert_allclose(adjustment, -0.09 * np.array([60, 120]) ** 2 / 6 / 1200)
