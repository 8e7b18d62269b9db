"""The exact Gaussian ARMA likelihood, compiled with numba.

A point is p unbounded AR values (tanh of each is a partial autocorrelation), then q MA coefficients.
MA roots are left free: reflecting one in the unit circle leaves the likelihood unchanged, so an optimum
on the circle is an ordinary interior one. With p = DOUBLE_ROOT the AR part is (1 − φL)², from one value.
The mean and the variance are concentrated out. NaN in the data is a missing observation.
"""

import math
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled_in_place
from dnsts.timeseries.arma import _filter
from dnsts.timeseries.arma._filter import CC, LOG_DET, RECORD, YC, YY, run_filter
from dnsts.timeseries.arma._lanes import WIDTH, compiled

DOUBLE_ROOT = -1
MAX_DOUBLE_ROOT = 0.995
INFEASIBLE = 1e100
_SMALLEST_STATE = 3  # each size has a filter of its own, and one for smaller states would not repay its compiling
# The AR part's variance over its shock's. Beyond this, rounding in the filter's start makes false optima.
_MAX_VARIANCE_RATIO = 1e8


class Model(NamedTuple):
    """The data and the AR order, with the size of the state and the address of the filter for it."""

    y: Array
    nobs: int
    p: int
    size: int
    filter: int


def model_for(points: Array, p: int, y: Array) -> Model:
    size = max(_SMALLEST_STATE, p, points.shape[1] - (1 if p == DOUBLE_ROOT else p) + 1)
    return Model(y, int(np.count_nonzero(y == y)), p, size, _filter.address(size))


@compiled_in_place
def _autoregression(point: Array, p: int, ar: Array, gamma: Array) -> bool:
    """Fill the AR coefficients and that process's autocovariances by Levinson's recursion."""
    for k in range(len(ar)):
        ar[k] = 0.0
    gamma[0], unexplained = 1.0, 1.0
    order = 2 if p == DOUBLE_ROOT else p
    for k in range(len(gamma) - 1):
        predicted = 0.0
        for j in range(k if k < order else order):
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


@compiled_in_place
def _prepare(ar: Array, ma: Array, gamma: Array, psi: Array, auto: Array, start: Array, at: int) -> None:
    """Fill lane `at` of the filter's start: the state's stationary covariance in Harvey's form, then `ar` and `ma`."""
    size = len(ar) - 1
    for k in range(size + 1):
        psi[k], auto[k] = ma[k], 0.0
        start[size, k, at], start[size + 1, k, at] = ar[k], ma[k]
        for j in range(k):
            psi[k] += ar[j] * psi[k - 1 - j]
        for i in range(size):
            start[i, k, at] = 0.0
            for j in range(size):
                auto[k] += ma[i] * ma[j] * gamma[abs(k + i - j)]
    for j in range(size):
        for k in range(j, size):
            start[0, j, at] += ar[k] * auto[k + 1 - j] + ma[k] * psi[k - j]
    for back in range(1, size):
        i = size - back
        for j in range(i, size):
            shared = ar[i] * (ar[j] * start[0, 0, at] + start[0, j + 1, at]) + ar[j] * start[0, i + 1, at]
            start[i, j, at] = (start[i + 1, j + 1, at] if j + 1 < size else 0.0) + shared + ma[i] * ma[j]


@compiled
def evaluate(points: Array, wanted: Array, model: Model, values: Array, summaries: Array) -> None:
    """Minus the log-likelihood of each `wanted` row of `points`, into `values`; INFEASIBLE for every other.

    A row of `summaries` receives the mean, the variance and as much of the AR part as it has room for.
    """
    p, y, size, count = model.p, model.y, model.size, model.nobs
    used = 1 if p == DOUBLE_ROOT else p
    q = points.shape[1] - used
    ar, ma, gamma = np.empty(size + 1), np.empty(size + 1), np.empty(2 * size + 1)
    psi, auto, rows = np.empty(size + 1), np.empty(size + 1), np.empty(WIDTH)
    start, sums = np.empty((size + 2, size + 1, WIDTH)), np.empty(RECORD)
    filled = 0
    for number in range(len(points)):
        values[number] = INFEASIBLE
        if wanted[number] and _autoregression(points[number], p, ar, gamma):
            for j in range(size + 1):
                ma[j] = 1.0 if j == 0 else points[number, used + j - 1] if j <= q else 0.0
            for j in range(summaries.shape[1] - 2):
                summaries[number, 2 + j] = ar[j]
            _prepare(ar, ma, gamma, psi, auto, start, filled)
            rows[filled] = number
            filled += 1
        if filled < WIDTH and (number < len(points) - 1 or not filled):
            continue
        for spare in range(filled, WIDTH):
            for i in range(size + 2):
                for j in range(size + 1):
                    start[i, j, spare] = start[i, j, 0]
        run_filter(model.filter, y, start, sums, len(y), size)
        for at in range(filled):
            row, mean = int(rows[at]), sums[0, YC, at] / sums[0, CC, at]
            variance = (sums[0, YY, at] - mean * sums[0, YC, at]) / count
            value = 0.5 * (count * (math.log(2 * math.pi * variance) + 1) + sums[0, LOG_DET, at])
            if abs(value) < INFEASIBLE:
                values[row], summaries[row, 0], summaries[row, 1] = value, mean, variance
        filled = 0
