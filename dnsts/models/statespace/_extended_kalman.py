"""The extended Kalman filter of a moving decay, and its likelihood's derivative by every system matrix, compiled.

The state is the level, the slope, the curvature and log λ. Each date's yields are linearised about its predicted state,
and the step is then that of `_kalman`. Since Z depends on the prediction, the smoother no longer gives the derivatives.
They come from running through the filter's own steps backwards.
"""

import math

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_with_caller
from dnsts.models.statespace._kalman import Cells, FilterOutput
from dnsts.models.statespace._linear import add_sandwich, copy, invert, multiply
from dnsts.models.statespace._matrices import System

SIZE = 4
LOG_LAMBDAS = (-9.0, 2.0)
# For each cell, after its row of Z: the error once the date is seen, and the second derivatives that are not zero.
ERROR, _SLOPE_DECAY, _CURVATURE_DECAY, _DECAY_DECAY, RECORD = range(SIZE, SIZE + 5)


@compiled_with_caller
def _linearise(state: Array, x: float, record: Array) -> float:
    """The yield at x = λ × maturity. Its derivatives by the state go into the `record`."""
    decayed = math.exp(-x)
    slope = (1 - decayed) / x if x > 1e-4 else 1 - x / 2 + x * x / 6
    curvature = slope - decayed
    turning = x * decayed - curvature  # the curvature loading's derivative by log λ; the slope's is −curvature
    record[0], record[1], record[2] = 1.0, slope, curvature
    record[3] = turning * state[2] - curvature * state[1]
    record[_SLOPE_DECAY], record[_CURVATURE_DECAY] = -curvature, turning
    record[_DECAY_DECAY] = (x * decayed * (1 - x) - turning) * state[2] - turning * state[1]
    return float(state[0] + slope * state[1] + curvature * state[2])


@compiled_with_caller
def _times(matrix: Array, vector: Array, out: Array) -> None:
    for i in range(SIZE):
        total = 0.0
        for j in range(SIZE):
            total += matrix[i, j] * vector[j]
        out[i] = total


@compiled
def run_filter(system: System, number: int, cells: Cells, months: Array, out: FilterOutput, records: Array) -> float:
    """The approximate log-likelihood of one system of the stack. `out.smoothed` receives each state's update."""
    transition, noise, intercept = system.transition[number], system.noise[number], system.intercept[number]
    predicted, weighted_error, log_noise = np.empty(SIZE), np.empty(SIZE), np.empty(len(noise))
    cov, collapsed, scratch = np.empty((SIZE, SIZE)), np.empty((SIZE, SIZE)), np.empty((SIZE, SIZE))
    for row in range(len(noise)):
        log_noise[row] = math.log(2 * math.pi * noise[row])
    for i in range(SIZE):
        predicted[i] = system.first_mean[number, i]
    copy(system.first_cov[number], cov)
    total = 0.0
    for t in range(len(out.loglik)):
        low, high = LOG_LAMBDAS
        decay = math.exp(low if predicted[3] < low else high if predicted[3] > high else predicted[3])
        for i in range(SIZE):
            weighted_error[i] = 0.0
            for j in range(SIZE):
                collapsed[i, j] = 0.0
        for cell in range(cells.starts[t], cells.starts[t + 1]):
            row, record = cells.rows[cell], records[cell]
            record[ERROR] = cells.values[cell] - _linearise(predicted, decay * months[row], record)
            for i in range(SIZE):
                weighted = record[i] / noise[row]
                weighted_error[i] += weighted * record[ERROR]
                for j in range(SIZE):
                    collapsed[i, j] += weighted * record[j]
        multiply(collapsed, cov, scratch)
        for i in range(SIZE):
            scratch[i, i] += 1
        deviance, update = invert(scratch, out.update_factor[t]), out.smoothed[t]
        multiply(out.update_factor[t], collapsed, out.information[t])
        multiply(cov, out.update_factor[t], scratch)
        _times(out.update_factor[t], weighted_error, out.scaled_error[t])
        _times(cov, out.scaled_error[t], update)
        for i in range(SIZE):
            out.filtered[t, i] = predicted[i] + update[i]
            deviance += update[i] * out.scaled_error[t, i]
            for j in range(SIZE):
                out.filtered_cov[t, i, j] = (scratch[i, j] + scratch[j, i]) / 2
        for cell in range(cells.starts[t], cells.starts[t + 1]):
            for i in range(SIZE):
                records[cell, ERROR] -= records[cell, i] * update[i]
            deviance += log_noise[cells.rows[cell]] + records[cell, ERROR] ** 2 / noise[cells.rows[cell]]
        out.slot[t], out.loglik[t] = t, -deviance / 2
        total += out.loglik[t]
        _times(transition, out.filtered[t], predicted)
        for i in range(SIZE):
            predicted[i] += intercept[i]
        add_sandwich(transition, out.filtered_cov[t], system.shocks[number], scratch, cov)
    return total


@compiled
def run_backwards(
    system: System, number: int, cells: Cells, out: FilterOutput, records: Array, gradient: System
) -> None:
    """After `run_filter`: the derivatives, which are added to that system's `gradient`.

    A name that starts with `by_` is the derivative of the later dates' log-likelihood by that quantity.
    """
    transition, noise = system.transition[number], system.noise[number]
    by_state, by_cov = gradient.first_mean[number], gradient.first_cov[number]
    by_filtered, moved, carried, by_row = np.empty(SIZE), np.empty(SIZE), np.empty(SIZE), np.empty(SIZE)
    transposed, by_filtered_cov, spread = np.empty((SIZE, SIZE)), np.empty((SIZE, SIZE)), np.empty((SIZE, SIZE))
    base, scratch = np.empty((SIZE, SIZE)), np.empty((SIZE, SIZE))
    for i in range(SIZE):
        for j in range(SIZE):
            transposed[i, j] = transition[j, i]
    for t in range(len(out.loglik) - 1, -1, -1):
        filtered_cov, update, scaled_error = out.filtered_cov[t], out.smoothed[t], out.scaled_error[t]
        multiply(by_cov, transition, base)
        multiply(base, filtered_cov, scratch)
        multiply(transposed, base, by_filtered_cov)
        _times(transposed, by_state, by_filtered)
        _times(filtered_cov, by_filtered, moved)
        _times(out.update_factor[t], by_filtered, carried)
        for i in range(SIZE):
            gradient.intercept[number, i] += by_state[i]
            for j in range(SIZE):
                gradient.transition[number, i, j] += by_state[i] * out.filtered[t, j] + 2 * scratch[i, j]
                gradient.shocks[number, i, j] += by_cov[i, j]
                crossed = carried[i] * scaled_error[j] + (carried[j] + scaled_error[j]) * scaled_error[i]
                base[i, j], spread[i, j] = (crossed - out.information[t, i, j]) / 2, filtered_cov[i, j] / 2
            by_state[i] = by_filtered[i]
        add_sandwich(out.update_factor[t], by_filtered_cov, base, scratch, by_cov)
        add_sandwich(filtered_cov, by_filtered_cov, spread, scratch, spread)
        for cell in range(cells.starts[t], cells.starts[t + 1]):
            row, record = cells.rows[cell], records[cell]
            precision, error, along, variance = 1 / noise[row], record[ERROR], 0.0, 0.0
            _times(spread, record, by_row)
            for i in range(SIZE):
                along += moved[i] * record[i]
                variance += by_row[i] * record[i]
            gradient.noise[number, row] += precision**2 * (variance + (error / 2 - along) * error) - precision / 2
            for i in range(SIZE):
                by_row[i] = precision * ((moved[i] + update[i]) * error - update[i] * along - 2 * by_row[i])
                by_state[i] += precision * (error - along) * record[i]
            by_state[1] += record[_SLOPE_DECAY] * by_row[3]
            by_state[2] += record[_CURVATURE_DECAY] * by_row[3]
            by_state[3] += record[_SLOPE_DECAY] * by_row[1] + record[_CURVATURE_DECAY] * by_row[2]
            by_state[3] += record[_DECAY_DECAY] * by_row[3]
