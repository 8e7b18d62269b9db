"""The extended Kalman filter of forward rates that cannot fall below a bound, compiled."""

import math

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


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
            densities[t] -= (np.log(2 * np.pi * variance) + error * error / variance) / 2
    return densities, states, covariances
