"""BFGS on the ARMA likelihood, compiled. Starts descend in step, so that their evaluations can share the filter."""

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled_in_place
from dnsts.timeseries.arma._kernel import INFEASIBLE, Model, evaluate
from dnsts.timeseries.arma._lanes import compiled


@compiled_in_place
def _gradients(points: Array, values: Array, done: Array, model: Model, central: bool, result: Array) -> None:
    """By differences: forward ones, unless they are to be `central` or a forward step is infeasible."""
    (count, size), step = points.shape, 1e-5 if central else 1e-7
    total = count * size  # the steps up come first, and then as many down
    moved, sides, summaries = np.empty((2 * total, size)), np.empty(2 * total), np.empty((2 * total, 2))
    wanted = np.empty(2 * total, np.bool_)
    for row in range(2 * total):
        start = row % total // size
        wanted[row] = not done[start] and (row < total or central)
        for j in range(size):
            moved[row, j] = points[start, j]
        moved[row, row % size] += step if row < total else -step
    again = True
    while again:
        evaluate(moved, wanted, model, sides, summaries)
        again = False
        for row in range(total):
            if wanted[row] and sides[row] == INFEASIBLE and not wanted[total + row]:
                wanted[total + row] = again = True
    for row in range(total):
        above, below, value = sides[row], sides[total + row], values[row // size]
        width = step * ((above < INFEASIBLE) + (below < INFEASIBLE))
        rise = (above if above < INFEASIBLE else value) - (below if below < INFEASIBLE else value)
        result[row // size, row % size] = rise / width if width else 0.0


@compiled_in_place
def _learn_curvature(inverse: Array, move: Array, change: Array, bent: Array) -> None:
    """The BFGS update of an inverse Hessian, from a move and the change in the gradient along it."""
    curvature = weighted = 0.0
    for i in range(len(move)):
        bent[i] = 0.0
        for j in range(len(move)):
            bent[i] += inverse[i, j] * change[j]
        curvature += move[i] * change[i]
        weighted += bent[i] * change[i]
    for i in range(len(move)):
        for j in range(len(move)):
            if curvature > 1e-14:
                outer = move[i] * move[j] * (1 + weighted / curvature)
                inverse[i, j] += (outer - bent[i] * move[j] - move[i] * bent[j]) / curvature
            else:  # a concave stretch: take longer steps
                inverse[i, j] *= 2


@compiled
def descend(
    points: Array, inverses: Array, values: Array, done: Array, model: Model, iterations: int, tolerance: float
) -> None:
    """Move each start that is not `done`. All arrays change in place, so that a later call can carry on.

    A start is done when its step has gained under `tolerance` three times running, when no step gains at all, or
    when it is infeasible.
    """
    (count, size), central = points.shape, tolerance < 1e-6
    trials, directions, summaries = np.empty((count, size)), np.empty((count, size)), np.empty((count, 2))
    gradients, previous, scratch = np.empty((count, size)), np.empty((count, size)), np.empty(size)
    slopes, lengths, reached, small = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    searching = np.empty(count, np.bool_)
    for start in range(count):
        searching[start], small[start] = not done[start], 0
    evaluate(points, searching, model, reached, summaries)
    for start in range(count):
        if searching[start]:
            values[start], done[start] = reached[start], reached[start] == INFEASIBLE
    for iteration in range(iterations + 1):
        _gradients(points, values, done, model, central, gradients)
        for start in range(count):
            if iteration and not done[start]:
                for i in range(size):
                    directions[start, i] *= lengths[start]
                    previous[start, i] = gradients[start, i] - previous[start, i]
                _learn_curvature(inverses[start], directions[start], previous[start], scratch)
        left = 0
        for start in range(count):
            searching[start], slopes[start], longest = not done[start], 0.0, 0.0
            left += searching[start]
            for i in range(size):
                direction = 0.0
                for j in range(size):
                    direction -= inverses[start, i, j] * gradients[start, j]
                directions[start, i], previous[start, i] = direction, gradients[start, i]
                slopes[start] += direction * gradients[start, i]
                longest = abs(direction) if abs(direction) > longest else longest
            lengths[start] = 1.0 if longest < 0.5 else 0.5 / longest
        if not left or iteration == iterations:
            return
        for attempt in range(25):  # each step is shortened until it gains enough
            for start in range(count):
                for i in range(size):
                    trials[start, i] = points[start, i] + lengths[start] * directions[start, i]
            evaluate(trials, searching, model, reached, summaries)
            for start in range(count):
                if not searching[start]:
                    continue
                gain, expected = values[start] - reached[start], -lengths[start] * slopes[start]
                if gain < 1e-4 * expected and attempt < 24:
                    share = expected / (2 * (expected - gain))
                    lengths[start] *= 0.1 if share < 0.1 else share if share < 0.5 else 0.5
                    continue
                searching[start], left = False, left - 1
                small[start] = small[start] + 1 if gain < tolerance else 0
                done[start] = small[start] == 3 or not gain > 0
                if gain > 0:
                    values[start] = reached[start]
                    for i in range(size):
                        points[start, i] = trials[start, i]
            if not left:
                break
