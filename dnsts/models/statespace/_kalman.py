"""The Kalman filter, the smoother and the likelihood's derivative by every system matrix, compiled.

A date's yields enter only through C = Z' H⁻¹ Z and Z' H⁻¹ v, so no matrix is larger than the state. While the pattern
of missing cells repeats, the covariances soon settle, and are then not computed again. The derivatives follow
Koopman and Shephard (1992), in their r and N, which need no inverse of the shocks' covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_with_caller
from dnsts.models.statespace._linear import add_sandwich, copy, invert, multiply
from dnsts.models.statespace._matrices import System

_SETTLED = 1e-11


class Cells(NamedTuple):
    """The observed cells in order of date; those of date t are `starts[t]` up to `starts[t + 1]`."""

    starts: Array
    rows: Array  # of the system's loadings
    values: Array
    earlier: Array  # the same series' value on the date before, or 0
    repeats: Array  # by date: whether its rows are those of the date before


class Pass(NamedTuple):
    """What the filter leaves for the smoother. Dates whose covariances are the same share a `slot` of them."""

    loglik: Array  # by date
    filtered: Array
    pull: Array  # Z' F⁻¹ v
    slot: Array
    filtered_cov: Array
    carry: Array  # (I + C P)⁻¹
    information: Array  # Z' F⁻¹ Z
    smoothed: Array
    smoothed_cov: Array  # by date; of length 0 if it is not wanted


def new_pass(dates: int, size: int, *, smoothed_cov: bool = False) -> Pass:
    filtered, pull, smoothed = np.empty((3, dates, size))
    filtered_cov, carry, information = np.empty((3, dates, size, size))
    kept = np.empty((dates if smoothed_cov else 0, size, size))
    return Pass(
        np.empty(dates), filtered, pull, np.empty(dates, np.intp), filtered_cov, carry, information, smoothed, kept
    )


@compiled_with_caller
def _has_settled(new: Array, old: Array) -> bool:
    for i in range(len(new)):
        for j in range(i + 1):
            if not (new[i, j] - old[i, j]) ** 2 <= _SETTLED**2 * new[i, i] * new[j, j]:
                return False
    return True


@compiled
def run_filter(system: System, number: int, cells: Cells, out: Pass, unrolled: tuple[int, ...]) -> float:
    """The log-likelihood of one system of the stack. `unrolled` is as long as the state, which fixes the loops."""
    size = len(unrolled)
    loadings, offset, persistence = system.loadings[number], system.offset[number], system.persistence[number]
    transition, shocks, intercept = system.transition[number], system.shocks[number], system.intercept[number]
    starts, rows, values, earlier, repeats = cells
    by_date, filtered, pulls, slots, filtered_covs, carries, informations, _, _ = out
    precision, log_noise, errors = np.empty(len(offset)), np.empty(len(offset)), np.empty(len(offset))
    mean, weighted, move = np.empty(size), np.empty(size), np.empty(size)
    cov, following, used = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    collapsed, scratch = np.empty((size, size)), np.empty((size, size))
    for row in range(len(offset)):
        precision[row], log_noise[row] = (
            1 / system.noise[number, row],
            math.log(2 * math.pi * system.noise[number, row]),
        )
    for i in range(size):
        mean[i] = system.first_mean[number, i]
    copy(system.first_cov[number], following)
    slot, settled, total, log_noises, log_det = -1, False, 0.0, 0.0, 0.0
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
        if not (settled and repeats[t]):
            slot += 1
            copy(following, cov)
            multiply(collapsed, cov, used)
            for i in range(size):
                used[i, i] += 1
            log_det = invert(used, carries[slot])
            multiply(carries[slot], collapsed, informations[slot])
            multiply(cov, carries[slot], scratch)
            for i in range(size):
                for j in range(size):
                    filtered_covs[slot, i, j] = (scratch[i, j] + scratch[j, i]) / 2
            add_sandwich(transition, filtered_covs[slot], shocks, scratch, following)
            settled = _has_settled(following, cov)
        slots[t] = slot
        for i in range(size):
            weighted[i] = 0.0
        for cell in range(first, last):
            row = rows[cell]
            error = values[cell] - offset[row] - persistence[row] * earlier[cell]
            for i in range(size):
                error -= loadings[row, i] * mean[i]
            errors[row] = error
            for i in range(size):
                weighted[i] += precision[row] * error * loadings[row, i]
        for i in range(size):
            pull = 0.0
            for j in range(size):
                pull += carries[slot, i, j] * weighted[j]
            pulls[t, i] = pull
        # v' F⁻¹ v is formed as two sums of squares, since the usual difference cancels when an error variance is tiny.
        squares = 0.0
        for i in range(size):
            step = 0.0
            for j in range(size):
                step += cov[i, j] * pulls[t, j]
            move[i], filtered[t, i] = step, mean[i] + step
            squares += step * pulls[t, i]
        for cell in range(first, last):
            row = rows[cell]
            error = errors[row]
            for i in range(size):
                error -= loadings[row, i] * move[i]
            squares += precision[row] * error * error
        by_date[t] = -(log_noises + log_det + squares) / 2
        total += by_date[t]
        for i in range(size):
            ahead = intercept[i]
            for j in range(size):
                ahead += transition[i, j] * filtered[t, j]
            mean[i] = ahead
    return total


@compiled
def run_smoother(
    system: System, number: int, cells: Cells, out: Pass, gradient: System, unrolled: tuple[int, ...]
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
    _, filtered, pulls, slots, filtered_covs, carries, informations, smoothed, smoothed_covs = out
    r, back, state = np.empty(size), np.empty(size), np.empty(size)
    n, previous_n, carried = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    turned, zeros, scratch = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    cov, lagged = np.empty((size, size)), np.empty((size, size))
    spread, leverage, precision = np.empty((len(offset), size)), np.empty(len(offset)), np.empty(len(offset))
    for row in range(len(offset)):
        precision[row] = 1 / noise[row]
    for i in range(size):
        r[i] = 0.0
        for j in range(size):
            previous_n[i, j] = zeros[i, j] = 0.0
            turned[i, j] = transition[j, i]
    slot, settled = -1, False
    for done in range(len(repeats)):
        t = len(repeats) - 1 - done
        first, last = starts[t], starts[t + 1]
        if not (settled and slots[t] == slot):
            slot = slots[t]
            copy(previous_n, n)
            add_sandwich(turned, n, zeros, scratch, carried)
            add_sandwich(filtered_covs[slot], carried, zeros, scratch, cov)
            multiply(transition, filtered_covs[slot], scratch)
            multiply(n, scratch, lagged)
            add_sandwich(carries[slot], carried, informations[slot], scratch, previous_n)
            settled = _has_settled(previous_n, n)
            for i in range(size):
                for j in range(size):
                    cov[i, j] = filtered_covs[slot, i, j] - cov[i, j]
            for cell in range(first, last):
                row = rows[cell]
                leverage[row] = 0.0
                for i in range(size):
                    total = 0.0
                    for j in range(size):
                        total += loadings[row, j] * cov[j, i]
                    spread[row, i] = total
                    leverage[row] += total * loadings[row, i]
        if len(smoothed_covs):
            copy(cov, smoothed_covs[t])
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += turned[i, j] * r[j]
            back[i] = total
        for i in range(size):
            total = filtered[t, i]
            for j in range(size):
                total += filtered_covs[slot, i, j] * back[j]
            state[i] = smoothed[t, i] = total
        for i in range(size):
            by_intercept[i] += r[i]
            for j in range(size):
                by_shocks[i, j] += (r[i] * r[j] - n[i, j]) / 2
                by_transition[i, j] += r[i] * state[j] - lagged[i, j]
        for cell in range(first, last):
            row = rows[cell]
            error, weight = values[cell] - offset[row] - persistence[row] * earlier[cell], precision[row]
            for i in range(size):
                error -= loadings[row, i] * state[i]
            by_offset[row] += weight * error
            by_persistence[row] += weight * error * earlier[cell]
            by_noise[row] += weight * (weight * (error * error + leverage[row]) - 1) / 2
            for i in range(size):
                by_loadings[row, i] += weight * (error * state[i] - spread[row, i])
        for i in range(size):
            total = pulls[t, i]
            for j in range(size):
                total += carries[slot, i, j] * back[j]
            r[i] = total
    for i in range(size):
        gradient.first_mean[number, i] += r[i]
        for j in range(size):
            gradient.first_cov[number, i, j] += (r[i] * r[j] - previous_n[i, j]) / 2
