"""The exact Gaussian ARMA likelihood and a local optimiser for it, compiled with numba.

A point is p unbounded AR values (tanh of each is a partial autocorrelation), then q MA coefficients.
MA roots are left free: reflecting one in the unit circle leaves the likelihood unchanged, so an optimum
on the circle is an ordinary interior one. With p = DOUBLE_ROOT the AR part is (1 − φL)², from one value.
The mean and the variance are concentrated out. NaN in the data is a missing observation.
"""

import math
from typing import Any

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from dnsts._checks import Array
from dnsts._compiling import compiled, compiled_with_caller

DOUBLE_ROOT = -1
MAX_DOUBLE_ROOT = 0.995
INFEASIBLE = 1e100
# The AR part's variance over its shock's. Beyond this, rounding in the filter's start makes false optima.
_MAX_VARIANCE_RATIO = 1e8


@compiled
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


@compiled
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


@intrinsic
def _on_stack(typing_context: Any) -> Any:
    """Room for the filter's work at a state size of up to 5, which the compiler can keep in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), size=12 * 6)

    return types.CPointer(types.float64)(), emit


def _filter_for(fixed: int) -> Any:
    """The Kalman filter for one state size, which unrolls its loops; 0 takes any size."""

    @compiled_with_caller
    def run(y: Array, ar: Array, ma: Array, start: Array) -> tuple[float, float, float]:
        size = fixed if fixed else len(ar) - 1
        shape = (size + 7, size + 1)
        work = carray(_on_stack(), shape) if fixed else np.empty(shape)  # type: ignore[call-arg]
        # The first rows are the state's covariance. `state` filters the data, and `ones` a constant for the GLS mean.
        state, ones, row, gain, a, m = size + 1, size + 2, size + 3, size + 4, size + 5, size + 6
        for j in range(size + 1):
            for i in range(size + 1):
                work[i, j] = start[i, j]
            work[state, j] = work[ones, j] = work[row, j] = work[gain, j] = 0.0
            work[a, j], work[m, j] = ar[j], ma[j]
        yy = yc = cc = log_det = 0.0
        product = variance = precision = 1.0
        count = calm = 0
        for t in range(len(y)):
            value, one = y[t], 1.0
            missing = value != value
            if missing:  # the prediction stands in for the observation
                value, one, calm = work[state, 0], work[ones, 0], 0
            if calm <= size:  # once the error variance has settled, the gain stays as it is
                calm = calm + 1 if abs(work[0, 0] - variance) < 1e-12 * variance and not missing else 0
                variance = work[0, 0]
                if not variance > 0.999:  # it is at least 1 in exact arithmetic
                    return INFEASIBLE, 0.0, 0.0
                precision = 1 / variance
                for j in range(size):
                    work[row, j] = work[0, j + 1]
                    work[gain, j] = work[row, j] * precision
                for i in range(size):
                    for j in range(size):
                        if j >= i:
                            work[i, j] = work[i + 1, j + 1] + work[m, i] * work[m, j] - work[gain, i] * work[row, j]
                if missing:  # put back the uncertainty that an observation would have removed
                    for i in range(size):
                        for j in range(size):
                            if j >= i:
                                work[i, j] += variance * (work[a, i] + work[gain, i]) * (work[a, j] + work[gain, j])
            error, error_one = value - work[state, 0], one - work[ones, 0]
            for i in range(size):
                work[state, i] = work[a, i] * value + work[state, i + 1] + work[gain, i] * error
                work[ones, i] = work[a, i] * one + work[ones, i + 1] + work[gain, i] * error_one
            if not missing:
                yy += error * error * precision
                yc += error * error_one * precision
                cc += error_one * error_one * precision
                count += 1
                product *= variance
                if product > 1e100:
                    log_det += math.log(product)
                    product = 1.0
        sigma2 = (yy - yc * yc / cc) / count
        return 0.5 * (count * (math.log(2 * math.pi * sigma2) + 1) + log_det + math.log(product)), yc / cc, sigma2

    return run


_filter_3, _filter_4, _filter_5, _filter_any = map(_filter_for, (3, 4, 5, 0))


@compiled
def evaluate(point: Array, p: int, y: Array, out: Array) -> float:
    """Minus the log-likelihood. `out` receives the mean, the variance and as much of the AR part as it has room for."""
    used = 1 if p == DOUBLE_ROOT else p
    q = len(point) - used
    size = max(3, p, q + 1)
    ar, ma, gamma = np.empty(size + 1), np.zeros(size + 1), np.empty(2 * size + 1)
    ma[0] = 1.0
    for j in range(q):
        ma[j + 1] = point[used + j]
    if not _autoregression(point, p, ar, gamma):
        return INFEASIBLE
    start = _stationary_covariance(ar, ma, gamma, size)
    if size == 3:
        value, out[0], out[1] = _filter_3(y, ar, ma, start)
    elif size == 4:
        value, out[0], out[1] = _filter_4(y, ar, ma, start)
    elif size == 5:
        value, out[0], out[1] = _filter_5(y, ar, ma, start)
    else:
        value, out[0], out[1] = _filter_any(y, ar, ma, start)
    for j in range(len(out) - 2):
        out[2 + j] = ar[j]
    return value if abs(value) < INFEASIBLE else INFEASIBLE


@compiled
def evaluate_many(points: Array, p: int, y: Array) -> Array:
    values, out = np.empty(len(points)), np.empty(2)
    for i in range(len(points)):
        values[i] = evaluate(points[i], p, y, out)
    return values


@compiled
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


@compiled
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
