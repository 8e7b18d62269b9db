"""The exact Gaussian ARMA likelihood and a local optimiser for it, compiled with numba.

A point is p unbounded AR values (tanh of each is a partial autocorrelation), then q MA coefficients.
MA roots are left free: reflecting one in the unit circle leaves the likelihood unchanged, so an optimum
on the circle is an ordinary interior one. With p = DOUBLE_ROOT the AR part is (1 − φL)², from one value.
The mean and the variance are concentrated out. NaN in the data is a missing observation.
"""

import math

import numpy as np
from numba import njit

from dnsts._checks import Array

DOUBLE_ROOT = -1
MAX_DOUBLE_ROOT = 0.995
INFEASIBLE = 1e100
# The AR part's variance over its shock's. Beyond this, rounding in the filter's start makes false optima.
_MAX_VARIANCE_RATIO = 1e8

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "arcp"})


@_compiled
def _autoregression(point: Array, p: int, ar: Array, gamma: Array) -> bool:
    """Fill the AR coefficients and that process's autocovariances by Levinson's recursion."""
    ar[:] = 0.0
    gamma[0], unexplained = 1.0, 1.0
    order = 2 if p == DOUBLE_ROOT else p
    for k in range(len(gamma) - 1):
        predicted = 0.0
        for j in range(min(k, order)):
            predicted += ar[j] * gamma[k - j]
        gamma[k + 1] = predicted
        if k < order:
            if p == DOUBLE_ROOT:
                phi = MAX_DOUBLE_ROOT * math.sin(point[0]) ** 2
                partial = 2 * phi / (1 + phi * phi) if k == 0 else -phi * phi
            else:
                partial = math.tanh(point[k])
            gamma[k + 1] += partial * unexplained
            unexplained *= 1 - partial * partial
            for j in range((k + 1) // 2):
                low, high = ar[j], ar[k - 1 - j]
                ar[j], ar[k - 1 - j] = low - partial * high, high - partial * low
            ar[k] = partial
    for k in range(len(gamma)):
        gamma[k] /= unexplained
    return unexplained * _MAX_VARIANCE_RATIO > 1


@_compiled
def _stationary_covariance(ar: Array, ma: Array, gamma: Array, size: int) -> Array:
    """Of the state in Harvey's form, padded with a zero row and column."""
    psi, auto, cov = np.zeros(size), np.zeros(size + 1), np.zeros((size + 1, size + 1))
    for k in range(size):
        psi[k] = ma[k]
        for j in range(k):
            psi[k] += ar[j] * psi[k - 1 - j]
    for k in range(size + 1):
        for i in range(size):
            for j in range(size):
                auto[k] += ma[i] * ma[j] * gamma[abs(k + i - j)]
    for j in range(size):
        for k in range(j, size):
            cov[0, j] += ar[k] * auto[k + 1 - j] + ma[k] * psi[k - j]
    for i in range(size - 1, 0, -1):
        for j in range(i, size):
            shared = ar[i] * (ar[j] * cov[0, 0] + cov[0, j + 1]) + ar[j] * cov[0, i + 1]
            cov[i, j] = cov[i + 1, j + 1] + shared + ma[i] * ma[j]
    return cov


@_compiled
def evaluate(point: Array, p: int, y: Array, out: Array) -> float:
    """Minus the log-likelihood, by the Kalman filter. `out` receives the mean, the variance and the AR part."""
    used = 1 if p == DOUBLE_ROOT else p
    q = len(point) - used
    size = max(2 if p == DOUBLE_ROOT else p, q + 1)
    ar, ma, gamma = np.empty(size + 1), np.zeros(size + 1), np.empty(2 * size + 1)
    ma[0] = 1.0
    for j in range(q):
        ma[j + 1] = point[used + j]
    if not _autoregression(point, p, ar, gamma):
        return INFEASIBLE
    cov = _stationary_covariance(ar, ma, gamma, size)
    # `state` filters the data and `ones` filters a constant, which gives the GLS mean.
    state, ones, row, gain = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    yy = yc = cc = log_det = 0.0
    product = variance = precision = 1.0
    count = calm = 0
    for value in y:
        if value != value:
            calm = 0
            for j in range(size):
                row[j] = cov[0, j]
            first, first_one = state[0], ones[0]
            for i in range(size):
                state[i] = ar[i] * first + state[i + 1]
                ones[i] = ar[i] * first_one + ones[i + 1]
                for j in range(i, size):
                    shared = ar[i] * (ar[j] * row[0] + row[j + 1]) + ar[j] * row[i + 1]
                    cov[i, j] = cov[i + 1, j + 1] + shared + ma[i] * ma[j]
            continue
        if calm <= size:  # once the error variance has settled, the gain stays as it is
            calm = calm + 1 if abs(cov[0, 0] - variance) < 1e-12 * variance else 0
            variance = cov[0, 0]
            if not variance > 0.999:  # it is at least 1 in exact arithmetic
                return INFEASIBLE
            precision = 1 / variance
            for j in range(size):
                row[j] = cov[0, j + 1]
            for i in range(size):
                weight, loading = row[i] * precision, ma[i]
                gain[i] = weight
                for offset in range(size - i):
                    j = np.uint64(i + offset)
                    cov[i, j] = cov[i + 1, j + np.uint64(1)] - weight * row[j] + loading * ma[j]
        error, error_one = value - state[0], 1.0 - ones[0]
        for i in range(size):
            state[i] = ar[i] * value + state[i + 1] + gain[i] * error
            ones[i] = ar[i] + ones[i + 1] + gain[i] * error_one
        yy += error * error * precision
        yc += error * error_one * precision
        cc += error_one * error_one * precision
        count += 1
        product *= variance
        if product > 1e100:
            log_det += math.log(product)
            product = 1.0
    out[0], out[1] = yc / cc, (yy - yc * yc / cc) / count
    for j in range(min(size, len(out) - 2)):
        out[2 + j] = ar[j]
    result = 0.5 * (count * (math.log(2 * math.pi * out[1]) + 1) + log_det + math.log(product))
    return result if abs(result) < INFEASIBLE else INFEASIBLE


@_compiled
def evaluate_many(points: Array, p: int, y: Array) -> Array:
    values, out = np.empty(len(points)), np.empty(2)
    for i in range(len(points)):
        values[i] = evaluate(points[i], p, y, out)
    return values


@_compiled
def _gradient(point: Array, value: float, p: int, y: Array, central: bool, result: Array) -> None:
    out, step = np.empty(2), 1e-5 if central else 1e-7
    for i in range(len(point)):
        centre = point[i]
        point[i] = centre + step
        above = evaluate(point, p, y, out)
        point[i] = centre - step
        below = evaluate(point, p, y, out) if central or above == INFEASIBLE else INFEASIBLE
        point[i] = centre
        width = step * (int(above < INFEASIBLE) + int(below < INFEASIBLE))
        rise = (above if above < INFEASIBLE else value) - (below if below < INFEASIBLE else value)
        result[i] = rise / width if width else 0.0


@_compiled
def descend(point: Array, inverse: Array, p: int, y: Array, iterations: int, tolerance: float) -> tuple[float, bool]:
    """BFGS, updating `point` and the `inverse` Hessian in place so that a later call can carry on.

    It has converged when a step has gained under `tolerance` three times running, or when none gains at all.
    """
    size, central = len(point), tolerance < 1e-6
    out, trial, direction = np.empty(2), np.empty(size), np.empty(size)
    gradient, previous, bent = np.empty(size), np.empty(size), np.empty(size)
    value = evaluate(point, p, y, out)
    if value == INFEASIBLE:
        return value, False
    _gradient(point, value, p, y, central, gradient)
    small = 0
    for _ in range(iterations):
        slope = longest = 0.0
        for i in range(size):
            direction[i] = 0.0
            for j in range(size):
                direction[i] -= inverse[i, j] * gradient[j]
            slope += direction[i] * gradient[i]
            longest = max(longest, abs(direction[i]))
        length, reached = 1.0 if longest < 0.5 else 0.5 / longest, INFEASIBLE
        for _ in range(25):
            for i in range(size):
                trial[i] = point[i] + length * direction[i]
            reached = evaluate(trial, p, y, out)
            if reached <= value + 1e-4 * length * slope:
                break
            length *= max(0.1, min(0.5, -slope * length / (2 * (reached - value - slope * length))))
        if not reached < value:
            return value, True
        small = small + 1 if value - reached < tolerance else 0
        value = reached
        for i in range(size):
            point[i], previous[i] = trial[i], gradient[i]
        if small == 3:
            return value, True
        _gradient(point, value, p, y, central, gradient)
        curvature = weighted = 0.0
        for i in range(size):
            bent[i] = 0.0
            for j in range(size):
                bent[i] += inverse[i, j] * (gradient[j] - previous[j])
            curvature += length * direction[i] * (gradient[i] - previous[i])
            weighted += bent[i] * (gradient[i] - previous[i])
        for i in range(size):
            for j in range(size):
                if curvature > 1e-14:
                    outer = length * direction[i] * direction[j] * (1 + weighted / curvature)
                    inverse[i, j] += length * (outer - bent[i] * direction[j] - direction[i] * bent[j]) / curvature
                else:  # a concave stretch: take longer steps
                    inverse[i, j] *= 2
    return value, False
