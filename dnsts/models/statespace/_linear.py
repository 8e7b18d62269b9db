"""Compiled algebra of small matrices. Functions of a stack of them take it along the first axis."""

import math

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_with_caller

_TAYLOR_TERMS = 11
_DOUBLINGS = 29  # enough to sum the powers of a root of 1 − 10⁻⁷


@compiled_with_caller
def multiply(left: Array, right: Array, out: Array) -> None:
    """out = left @ right, for square matrices."""
    size = len(out)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@compiled_with_caller
def add_sandwich(outer: Array, inner: Array, base: Array, scratch: Array, out: Array) -> None:
    """out = base + outer @ inner @ outer', for symmetric `inner` and `base`, either of which may be `out` itself."""
    multiply(outer, inner, scratch)
    size = len(out)
    for i in range(size):
        for j in range(i + 1):
            total = base[i, j]
            for k in range(size):
                total += scratch[i, k] * outer[j, k]
            out[i, j] = out[j, i] = total


@compiled_with_caller
def copy(source: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = source[i, j]


@compiled_with_caller
def invert(matrix: Array, out: Array) -> float:
    """The inverse into `out`, by elimination with pivots; it returns the log of |det|. `matrix` is overwritten."""
    size, determinant = len(out), 1.0
    for i in range(size):
        for j in range(size):
            out[i, j] = 1.0 if i == j else 0.0
    for column in range(size):
        best = column
        for i in range(column + 1, size):
            if abs(matrix[i, column]) > abs(matrix[best, column]):
                best = i
        pivot = matrix[best, column]
        determinant *= pivot
        for j in range(size):
            matrix[best, j], matrix[column, j] = matrix[column, j], matrix[best, j] / pivot
            out[best, j], out[column, j] = out[column, j], out[best, j] / pivot
        for i in range(size):
            weight = matrix[i, column] if i != column else 0.0
            for j in range(size):
                matrix[i, j] -= weight * matrix[column, j]
                out[i, j] -= weight * out[column, j]
    return math.log(abs(determinant))


@compiled_with_caller
def _largest(matrix: Array) -> float:
    """The largest entry's size, or NaN if any is."""
    largest = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            if abs(matrix[i, j]) > largest or matrix[i, j] != matrix[i, j]:
                largest = abs(matrix[i, j])
    return largest


@compiled
def stationary_covariance(transitions: Array, shocks: Array) -> Array:
    """The sum of Aⁱ Q Aⁱ' over all i, by doubling; NaN where A has a root on or outside the unit circle."""
    count, size = len(shocks), shocks.shape[1]
    result, power, scratch = np.empty((count, size, size)), np.empty((size, size)), np.empty((size, size))
    for number in range(count):
        total = result[number]
        copy(shocks[number], total)
        copy(transitions[number], power)
        for _ in range(_DOUBLINGS):
            if _largest(power) < 1e-11:
                break
            add_sandwich(power, total, total, scratch, total)
            multiply(power, power, scratch)
            copy(scratch, power)
        if not _largest(power) < 1e-11:
            total[0, 0] = np.nan
    return result


@compiled
def discretised(rates: Array, diffusions: Array) -> tuple[Array, Array]:
    """For dx = B x dt + dW over one unit of time: the transition exp(B), and the covariance of the shock.

    Both come from their Taylor series over a short time, which is then doubled until it is one unit.
    """
    count, size = len(rates), rates.shape[1]
    transitions, covariances = np.empty((count, size, size)), np.empty((count, size, size))
    term, spread, scratch = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for number in range(count):
        rate, transition, covariance, diagonal = rates[number], transitions[number], covariances[number], 0.0
        for i in range(size):
            for j in range(size):  # this measure of B's size does not depend on the variables' units
                diagonal += abs(rate[i, j] * rate[j, i])
        doublings = 2
        while doublings < 40 and diagonal > 0.01 * 4.0**doublings:
            doublings += 1
        time = 0.5**doublings
        for i in range(size):
            for j in range(size):
                term[i, j] = transition[i, j] = 1.0 if i == j else 0.0
                spread[i, j] = covariance[i, j] = time * diffusions[number, i, j]
        for order in range(1, _TAYLOR_TERMS):
            multiply(rate, term, scratch)
            for i in range(size):
                for j in range(size):
                    term[i, j] = scratch[i, j] * time / order
                    transition[i, j] += term[i, j]
            multiply(rate, spread, scratch)
            for i in range(size):
                for j in range(size):
                    spread[i, j] = (scratch[i, j] + scratch[j, i]) * time / (order + 1)
                    covariance[i, j] += spread[i, j]
        for _ in range(doublings):
            add_sandwich(transition, covariance, covariance, scratch, covariance)
            multiply(transition, transition, scratch)
            copy(scratch, transition)
    return transitions, covariances
