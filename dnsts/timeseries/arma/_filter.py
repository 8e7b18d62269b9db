"""The Kalman filter of an ARMA with a mean, compiled to run a model in each lane. NaN is a missing observation.

In Harvey's form the state a(t) starts with y(t), and a(t+1) = T a(t) + R ε(t+1), where T's first column is the AR part
and R the MA part. The forecast error is v = y − a[0], its variance is F = P[0, 0], and the gain is P[1:, 0] / F.
"""

import math
import threading
from functools import cache
from typing import Any

import numpy as np
from numba import carray

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled_apart, compiled_in_place, compiled_inline, compiled_with_caller
from dnsts.timeseries.arma._lanes import WIDTH, broadcast, get, put, vector

# The first row of the record is the result: the weighted cross-products of the prediction errors of the data (y) and of
# a constant (c), and the log determinant. The second is for the filter's own use between its checks.
RECORD = (2, 4, WIDTH)
YY, YC, CC, LOG_DET = range(4)
_VARIANCE, _PRODUCT, _PRECISION, _EARLIER = range(4)
_STRETCH = 24
_LARGEST_UNROLLED = 5
_COMPILING = threading.Lock()


def address(size: int) -> int:
    """Of the filter for a state of this size. It is compiled when first asked for."""
    if vector is None:
        return 0
    with _COMPILING:
        return int(_filter_for(size if size <= _LARGEST_UNROLLED else 0).address)


@compiled_inline
def _step(work: Array, size: int, observation: float, settled: bool, missing: bool) -> None:
    """One date of the filter. Unless the gain is `settled`, the state's covariance moves on too."""
    # The first rows are the state's covariance. `state` filters the data, and `ones` a constant for the GLS mean.
    ar_part, ma_part, state, ones, row, gain, sums, last = _rows_after(size)
    value, one = broadcast(observation), broadcast(1.0)
    if not settled:
        variance = get(work, 0, 0)
        precision = one / variance
        put(work, last, _VARIANCE, variance)
        put(work, last, _PRECISION, precision)
        for j in range(size):
            put(work, row, j, get(work, 0, j + 1))
            put(work, gain, j, get(work, row, j) * precision)
        for i in range(size):
            for j in range(size):
                if j >= i:
                    predicted = get(work, i + 1, j + 1) + get(work, ma_part, i) * get(work, ma_part, j)
                    predicted = predicted - get(work, gain, i) * get(work, row, j)
                    if missing:  # put back the uncertainty that an observation would have removed
                        both = (get(work, ar_part, i) + get(work, gain, i)) * (
                            get(work, ar_part, j) + get(work, gain, j)
                        )
                        predicted = predicted + variance * both
                    put(work, i, j, predicted)
    if missing:  # the prediction stands in for the observation
        value, one = get(work, state, 0), get(work, ones, 0)
    error, error_one = value - get(work, state, 0), one - get(work, ones, 0)
    for i in range(size):
        ar, weight = get(work, ar_part, i), get(work, gain, i)
        put(work, state, i, ar * value + get(work, state, i + 1) + weight * error)
        put(work, ones, i, ar * one + get(work, ones, i + 1) + weight * error_one)
    if not missing:
        weighted = error * get(work, last, _PRECISION)
        put(work, sums, YY, get(work, sums, YY) + error * weighted)
        put(work, sums, YC, get(work, sums, YC) + error_one * weighted)
        put(work, sums, CC, get(work, sums, CC) + error_one * error_one * get(work, last, _PRECISION))
        put(work, last, _PRODUCT, get(work, last, _PRODUCT) * get(work, last, _VARIANCE))


@compiled_in_place
def _run(y: Array, start: Array, record: Array, work: Array, length: int, size: int) -> None:
    ar_part, ma_part, _, _, _, _, sums, last = _rows_after(size)
    for j in range(size + 1):
        for i in range(size + 9):
            put(work, i, j, get(start, i, j) if i < size else broadcast(0.0))
        put(work, ar_part, j, get(start, size, j))
        put(work, ma_part, j, get(start, size + 1, j))
    put(work, last, _PRODUCT, broadcast(1.0))
    put(record, 0, LOG_DET, broadcast(0.0))
    put(record, 1, _EARLIER, broadcast(0.0))
    settled = no = length != length  # a plain False would make numba compile `_step` again for that constant
    # Each kind of stretch has a loop of its own, which the compiler strips of the branches that it never takes.
    for first in range(0, length, _STRETCH):
        end, total = first + _STRETCH if first + _STRETCH < length else length, 0.0
        for t in range(first, end):
            total += y[t]
        if total != total:
            for t in range(first, end):
                _step(work, size, y[t], no, y[t] != y[t])
        elif settled:
            for t in range(first, end):
                _step(work, size, y[t], not no, no)
        else:
            for t in range(first, end):
                _step(work, size, y[t], no, no)
        put(record, 1, _VARIANCE, get(work, last, _VARIANCE))
        put(record, 1, _PRODUCT, get(work, last, _PRODUCT))
        settled, logged = _check(record, end == length)
        settled = settled and total == total
        if logged:
            put(work, last, _PRODUCT, broadcast(1.0))
    for column in range(LOG_DET):
        put(record, 0, column, get(work, sums, column))


@cache
def _filter_for(fixed: int) -> Any:
    """For one state size, which unrolls its loops; 0 takes any size."""

    def run(y_data: Any, start_data: Any, record_data: Any, length: int, given_size: int) -> None:
        size = fixed if fixed else given_size
        start, shape = carray(start_data, (size + 2, size + 1, WIDTH)), (size + 9, size + 1, WIDTH)
        work = carray(vector.on_stack(), shape) if fixed else np.empty(shape)
        _run(carray(y_data, length), start, carray(record_data, RECORD), work, length, size)

    return compiled_apart(run, vector.FILTER)


@compiled_with_caller
def _plain_filter(address: int, y: Array, start: Array, record: Array, length: int, size: int) -> None:
    _run(y, start, record, np.empty((size + 9, size + 1, WIDTH)), length, size)


run_filter = _plain_filter if vector is None else vector.call


@compiled_inline
def _rows_after(size: int) -> tuple[int, ...]:
    return size + 1, size + 2, size + 3, size + 4, size + 5, size + 6, size + 7, size + 8


@compiled_with_caller
def _check(record: Array, at_end: bool) -> tuple[bool, bool]:
    """Whether every lane's error variance has settled, and whether their products have gone into the logs."""
    settled, logged = True, at_end
    for at in range(WIDTH):
        variance = record[1, _VARIANCE, at]
        settled &= abs(variance - record[1, _EARLIER, at]) < 1e-12 * variance
        record[1, _EARLIER, at] = variance
        logged |= record[1, _PRODUCT, at] > 1e100
        if variance < 0.999:  # it is at least 1 in exact arithmetic
            record[0, LOG_DET, at] = np.inf
    if logged:
        for at in range(WIDTH):
            record[0, LOG_DET, at] += math.log(record[1, _PRODUCT, at])
    return settled, logged
