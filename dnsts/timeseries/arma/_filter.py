"""The Kalman filter of an ARMA with a mean, compiled to run four models at once. NaN is a missing observation."""

import math
import threading
from functools import cache
from typing import Any

import numpy as np
from numba import carray

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled_apart, compiled_inline, compiled_with_caller
from dnsts.timeseries.arma._vector_lanes import FILTER, WIDTH, get, on_stack, put, spread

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
    with _COMPILING:
        return int(_filter_for(size if size <= _LARGEST_UNROLLED else 0).address)


@compiled_inline
def _step(work: Array, size: int, observation: float, settled: bool, missing: bool) -> None:
    """One date of the filter. Unless the gain is `settled`, the state's covariance moves on too."""
    # The first rows are the state's covariance. `state` filters the data, and `ones` a constant for the GLS mean.
    a, m, state, ones, row, gain, sums, last = _rows_after(size)
    value, one = spread(observation), spread(1.0)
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
                    fresh = get(work, i + 1, j + 1) + get(work, m, i) * get(work, m, j)
                    fresh = fresh - get(work, gain, i) * get(work, row, j)
                    if missing:  # put back the uncertainty that an observation would have removed
                        both = (get(work, a, i) + get(work, gain, i)) * (get(work, a, j) + get(work, gain, j))
                        fresh = fresh + variance * both
                    put(work, i, j, fresh)
    if missing:  # the prediction stands in for the observation
        value, one = get(work, state, 0), get(work, ones, 0)
    error, error_one = value - get(work, state, 0), one - get(work, ones, 0)
    for i in range(size):
        ar, weight = get(work, a, i), get(work, gain, i)
        put(work, state, i, ar * value + get(work, state, i + 1) + weight * error)
        put(work, ones, i, ar * one + get(work, ones, i + 1) + weight * error_one)
    if not missing:
        weighted = error * get(work, last, _PRECISION)
        put(work, sums, YY, get(work, sums, YY) + error * weighted)
        put(work, sums, YC, get(work, sums, YC) + error_one * weighted)
        put(work, sums, CC, get(work, sums, CC) + error_one * error_one * get(work, last, _PRECISION))
        put(work, last, _PRODUCT, get(work, last, _PRODUCT) * get(work, last, _VARIANCE))


@cache
def _filter_for(fixed: int) -> Any:
    """For one state size, which unrolls its loops; 0 takes any size."""

    def run(y_data: Any, start_data: Any, record_data: Any, length: int, given_size: int) -> None:
        size = fixed if fixed else given_size
        y, record = carray(y_data, length), carray(record_data, RECORD)
        start, shape = carray(start_data, (size + 2, size + 1, WIDTH)), (size + 9, size + 1, WIDTH)
        work = carray(on_stack(), shape) if fixed else np.empty(shape)
        a, m, _, _, _, _, sums, last = _rows_after(size)
        for j in range(size + 1):
            for i in range(size + 9):
                put(work, i, j, get(start, i, j) if i < size else spread(0.0))
            put(work, a, j, get(start, size, j))
            put(work, m, j, get(start, size + 1, j))
        put(work, last, _PRODUCT, spread(1.0))
        put(record, 0, LOG_DET, spread(0.0))
        put(record, 1, _EARLIER, spread(0.0))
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
                put(work, last, _PRODUCT, spread(1.0))
        for column in range(LOG_DET):
            put(record, 0, column, get(work, sums, column))

    return compiled_apart(run, FILTER)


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
