"""The extended Kalman filter of forward rates that cannot fall below a bound, compiled."""

import math

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@compiled
def forward_terms(rho1: float, rho2: float, drift: float, shock_root: Array, count: int) -> Array:
    """Rows (a, s, b) for the one-month forward rates 0 to `count` − 1 months ahead.

    b(n) = (ρ1ⁿ, ρ2ⁿ, n ρ2ⁿ⁻¹). With B(n) = Σ b(j) over j < n and the shocks' covariance Ω,
    s(n)² = Σ b(j)' Ω b(j), and a(n) = drift B₁(n) − B(n)' Ω B(n) / 2400.
    """
    terms, b, totals, variance = np.zeros((count, 5)), np.zeros(3), np.zeros(3), 0.0
    b[0] = b[1] = 1.0
    for n in range(count):
        terms[n, 0], terms[n, 1] = drift * totals[0], math.sqrt(variance)
        for shock in range(3):
            of_rate = of_bond = 0.0
            for i in range(3):
                of_rate += b[i] * shock_root[i, shock]
                of_bond += totals[i] * shock_root[i, shock]
            terms[n, 0] -= of_bond**2 / 2400
            variance += of_rate**2
        for i in range(3):
            terms[n, 2 + i] = b[i]
            totals[i] += b[i]
        b[0], b[1], b[2] = rho1 * b[0], rho2 * b[1], rho2 * b[2] + b[1]
    return terms


@compiled
def run_filter(
    forwards: Array,
    bounds: Array,
    terms: Array,
    intercept: Array,
    transition: Array,
    shocks: Array,
    error_variance: float,
    first_mean: Array,
    first_variances: Array,
) -> tuple[Array, Array, Array]:
    """By date: the log density, and the filtered state and its covariance.

    A row of `terms` has one forward rate's a, s and three b. Each date is linearised at its predicted state, and
    its rates are then taken one at a time (Durbin and Koopman, 2012, section 6.4): with the row Z = Φ(z) b of the
    Jacobian, F = Z P Z' + σ², a becomes a + P Z' v / F, and P becomes P − P Z' Z P / F.
    """
    dates = len(forwards)
    densities, states, covariances = np.zeros(dates), np.zeros((dates, 3)), np.zeros((dates, 3, 3))
    predicted, gain = first_mean.copy(), np.zeros(3)
    for i in range(3):
        covariances[0, i, i] = first_variances[i]
    for t in range(dates):
        state, covariance = states[t], covariances[t]
        for i in range(3):
            if t:
                predicted[i] = intercept[i]
                for j in range(3):
                    predicted[i] += transition[i, j] * states[t - 1, j]
                    covariance[i, j] = shocks[i, j]
                    for k in range(3):
                        for m in range(3):
                            covariance[i, j] += transition[i, k] * covariances[t - 1, k, m] * transition[j, m]
            state[i] = predicted[i]
        determinant = 1.0
        for n in range(len(terms)):
            if np.isnan(forwards[t, n]):
                continue
            shadow, moved, sd = terms[n, 0], 0.0, terms[n, 1]
            for i in range(3):
                shadow += terms[n, 2 + i] * predicted[i]
                moved += terms[n, 2 + i] * (state[i] - predicted[i])
            z = (shadow - bounds[t]) / sd
            slope = math.erfc(-z / math.sqrt(2)) / 2
            error = forwards[t, n] - bounds[t] - sd * (z * slope + math.exp(-z * z / 2) / _ROOT_TWO_PI) - slope * moved
            variance = error_variance
            for i in range(3):
                gain[i] = 0
                for j in range(3):
                    gain[i] += covariance[i, j] * slope * terms[n, 2 + j]
                variance += slope * terms[n, 2 + i] * gain[i]
            for i in range(3):
                state[i] += gain[i] * error / variance
                for j in range(3):
                    covariance[i, j] -= gain[i] * gain[j] / variance
            densities[t] -= error * error / variance / 2
            determinant *= 2 * np.pi * variance
        densities[t] -= np.log(determinant) / 2
    return densities, states, covariances
