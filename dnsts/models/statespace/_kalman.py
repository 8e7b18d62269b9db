"""The Kalman filter, the smoother and the likelihood's derivative by every system matrix, compiled.

The notation is Durbin and Koopman's (2012, chapter 4): loadings Z, noise H, transition T and shocks Q; the predicted
state a with covariance P; the forecast error v with covariance F; and the scaled smoothed estimator r with covariance
N. A date's yields enter only through C = Z' H⁻¹ Z and Z' H⁻¹ v, so no matrix is larger than the state:

    Z' F⁻¹ v = (I + C P)⁻¹ Z' H⁻¹ v        a(t|t) = a + P Z' F⁻¹ v        P(t|t) = P (I + C P)⁻¹
    r(t−1) = Z' F⁻¹ v + L' r(t)            N(t−1) = Z' F⁻¹ Z + L' N(t) L,   with L' = (I + C P)⁻¹ T'
    a(t|n) = a(t|t) + P(t|t) T' r(t)       V(t) = P(t|t) − P(t|t) T' N(t) T P(t|t)

While the pattern of missing cells repeats, the covariances soon reach a steady state, and are then not computed again.
The derivatives follow Koopman and Shephard (1992), and need no inverse of Q.
"""

import math
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_with_caller
from dnsts.models.statespace._linear import add_sandwich, copy, invert, multiply
from dnsts.models.statespace._matrices import System

_STEADY = 1e-11


class Cells(NamedTuple):
    """The observed cells in order of date; those of date t are `starts[t]` up to `starts[t + 1]`."""

    starts: Array
    rows: Array  # of the system's loadings
    values: Array
    earlier: Array  # the same series' value on the date before, or 0
    repeats: Array  # by date: whether its rows are those of the date before


class FilterOutput(NamedTuple):
    """What the filter leaves for the smoother. Dates whose covariances are the same share a `slot` of them."""

    loglik: Array  # by date
    filtered: Array
    scaled_error: Array  # Z' F⁻¹ v
    slot: Array
    filtered_cov: Array
    update_factor: Array  # (I + C P)⁻¹
    information: Array  # Z' F⁻¹ Z
    smoothed: Array
    smoothed_cov: Array  # by date; of length 0 if it is not wanted


def new_output(dates: int, size: int, *, smoothed_cov: bool = False) -> FilterOutput:
    filtered, scaled_error, smoothed = np.empty((3, dates, size))
    filtered_cov, update_factor, information = np.empty((3, dates, size, size))
    kept = np.empty((dates if smoothed_cov else 0, size, size))
    return FilterOutput(
        np.empty(dates),
        filtered,
        scaled_error,
        np.empty(dates, np.intp),
        filtered_cov,
        update_factor,
        information,
        smoothed,
        kept,
    )


@compiled_with_caller
def _is_steady(new: Array, old: Array) -> bool:
    for i in range(len(new)):
        for j in range(i + 1):
            if not (new[i, j] - old[i, j]) ** 2 <= _STEADY**2 * new[i, i] * new[j, j]:
                return False
    return True


@compiled
def run_filter(system: System, number: int, cells: Cells, out: FilterOutput, unrolled: tuple[int, ...]) -> float:
    """The log-likelihood of one system of the stack. `unrolled` is as long as the state, which fixes the loops."""
    size = len(unrolled)
    loadings, offset, persistence = system.loadings[number], system.offset[number], system.persistence[number]
    transition, shocks, intercept = system.transition[number], system.shocks[number], system.intercept[number]
    starts, rows, values, earlier, repeats = cells
    by_date, filtered, scaled_errors, slots, filtered_covs, update_factors, informations, _, _ = out
    precision, log_noise, errors = np.empty(len(offset)), np.empty(len(offset)), np.empty(len(offset))
    predicted, weighted_error, state_update = np.empty(size), np.empty(size), np.empty(size)
    cov, next_cov, system_matrix = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    collapsed, scratch = np.empty((size, size)), np.empty((size, size))
    for row in range(len(offset)):
        precision[row], log_noise[row] = (
            1 / system.noise[number, row],
            math.log(2 * math.pi * system.noise[number, row]),
        )
    for i in range(size):
        predicted[i] = system.first_mean[number, i]
    copy(system.first_cov[number], next_cov)
    slot, steady, total, log_noises, log_det = -1, False, 0.0, 0.0, 0.0
    for t in range(len(repeats)):
        first, last = starts[t], starts[t + 1]
        if not repeats[t]:
            log_noises = 0.0
            for i in range(size):
                for j in range(size):
                    collapsed[i, j] = 0.0
            for cell in range(first, last):
                row = rows[cell]
                log_noises += log_noise[row]
                for i in range(size):
                    for j in range(size):
                        collapsed[i, j] += precision[row] * loadings[row, i] * loadings[row, j]
        if not (steady and repeats[t]):
            slot += 1
            copy(next_cov, cov)
            multiply(collapsed, cov, system_matrix)
            for i in range(size):
                system_matrix[i, i] += 1
            log_det = invert(system_matrix, update_factors[slot])
            multiply(update_factors[slot], collapsed, informations[slot])
            multiply(cov, update_factors[slot], scratch)
            for i in range(size):
                for j in range(size):
                    filtered_covs[slot, i, j] = (scratch[i, j] + scratch[j, i]) / 2
            add_sandwich(transition, filtered_covs[slot], shocks, scratch, next_cov)
            steady = _is_steady(next_cov, cov)
        slots[t] = slot
        for i in range(size):
            weighted_error[i] = 0.0
        for cell in range(first, last):
            row = rows[cell]
            error = values[cell] - offset[row] - persistence[row] * earlier[cell]
            for i in range(size):
                error -= loadings[row, i] * predicted[i]
            errors[row] = error
            for i in range(size):
                weighted_error[i] += precision[row] * error * loadings[row, i]
        for i in range(size):
            scaled_error = 0.0
            for j in range(size):
                scaled_error += update_factors[slot, i, j] * weighted_error[j]
            scaled_errors[t, i] = scaled_error
        # v' F⁻¹ v is formed as two sums of squares, since the usual difference cancels when an error variance is tiny.
        squares = 0.0
        for i in range(size):
            step = 0.0
            for j in range(size):
                step += cov[i, j] * scaled_errors[t, j]
            state_update[i], filtered[t, i] = step, predicted[i] + step
            squares += step * scaled_errors[t, i]
        for cell in range(first, last):
            row = rows[cell]
            error = errors[row]
            for i in range(size):
                error -= loadings[row, i] * state_update[i]
            squares += precision[row] * error * error
        by_date[t] = -(log_noises + log_det + squares) / 2
        total += by_date[t]
        for i in range(size):
            next_state = intercept[i]
            for j in range(size):
                next_state += transition[i, j] * filtered[t, j]
            predicted[i] = next_state
    return total


@compiled
def run_smoother(
    system: System, number: int, cells: Cells, out: FilterOutput, gradient: System, unrolled: tuple[int, ...]
) -> None:
    """After `run_filter`: the smoothed states, and the derivatives, which are added to that system's `gradient`."""
    size = len(unrolled)
    loadings, offset, persistence = system.loadings[number], system.offset[number], system.persistence[number]
    transition, noise = system.transition[number], system.noise[number]
    by_loadings, by_offset, by_noise = gradient.loadings[number], gradient.offset[number], gradient.noise[number]
    by_transition, by_shocks, by_intercept = (
        gradient.transition[number],
        gradient.shocks[number],
        gradient.intercept[number],
    )
    by_persistence = gradient.persistence[number]
    starts, rows, values, earlier, repeats = cells
    _, filtered, scaled_errors, slots, filtered_covs, update_factors, informations, smoothed, smoothed_covs = out
    r, propagated_r, state = np.empty(size), np.empty(size), np.empty(size)
    n, previous_n, propagated_n = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    transposed_transition, zeros, scratch = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    cov, lag_one_term = np.empty((size, size)), np.empty((size, size))
    signal_state_cov, signal_variance, precision = (
        np.empty((len(offset), size)),
        np.empty(len(offset)),
        np.empty(len(offset)),
    )
    for row in range(len(offset)):
        precision[row] = 1 / noise[row]
    for i in range(size):
        r[i] = 0.0
        for j in range(size):
            previous_n[i, j] = zeros[i, j] = 0.0
            transposed_transition[i, j] = transition[j, i]
    slot, steady = -1, False
    for done in range(len(repeats)):
        t = len(repeats) - 1 - done
        first, last = starts[t], starts[t + 1]
        if not (steady and slots[t] == slot):
            slot = slots[t]
            copy(previous_n, n)
            add_sandwich(transposed_transition, n, zeros, scratch, propagated_n)  # T' N T
            add_sandwich(filtered_covs[slot], propagated_n, zeros, scratch, cov)
            multiply(transition, filtered_covs[slot], scratch)
            multiply(n, scratch, lag_one_term)  # N T P(t|t)
            add_sandwich(update_factors[slot], propagated_n, informations[slot], scratch, previous_n)
            steady = _is_steady(previous_n, n)
            for i in range(size):
                for j in range(size):
                    cov[i, j] = filtered_covs[slot, i, j] - cov[i, j]
            for cell in range(first, last):
                row = rows[cell]
                signal_variance[row] = 0.0
                for i in range(size):
                    total = 0.0
                    for j in range(size):
                        total += loadings[row, j] * cov[j, i]
                    signal_state_cov[row, i] = total  # Z V
                    signal_variance[row] += total * loadings[row, i]  # Z V Z'
        if len(smoothed_covs):
            copy(cov, smoothed_covs[t])
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += transposed_transition[i, j] * r[j]
            propagated_r[i] = total  # T' r
        for i in range(size):
            total = filtered[t, i]
            for j in range(size):
                total += filtered_covs[slot, i, j] * propagated_r[j]
            state[i] = smoothed[t, i] = total
        for i in range(size):
            by_intercept[i] += r[i]
            for j in range(size):
                by_shocks[i, j] += (r[i] * r[j] - n[i, j]) / 2
                by_transition[i, j] += r[i] * state[j] - lag_one_term[i, j]
        for cell in range(first, last):
            row = rows[cell]
            error, weight = values[cell] - offset[row] - persistence[row] * earlier[cell], precision[row]
            for i in range(size):
                error -= loadings[row, i] * state[i]
            by_offset[row] += weight * error
            by_persistence[row] += weight * error * earlier[cell]
            by_noise[row] += weight * (weight * (error * error + signal_variance[row]) - 1) / 2
            for i in range(size):
                by_loadings[row, i] += weight * (error * state[i] - signal_state_cov[row, i])
        for i in range(size):
            total = scaled_errors[t, i]
            for j in range(size):
                total += update_factors[slot, i, j] * propagated_r[j]
            r[i] = total
    for i in range(size):
        gradient.first_mean[number, i] += r[i]
        for j in range(size):
            gradient.first_cov[number, i, j] += (r[i] * r[j] - previous_n[i, j]) / 2
