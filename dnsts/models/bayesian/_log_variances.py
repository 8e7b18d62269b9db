"""One series of log variances and its parameters, given its normal measurements. It is compiled.

The path h less its mean has a tridiagonal precision L D L'. One pass along the dates integrates out the path and its
mean, so that its persistence and its own shocks' size can be drawn without them (Kim, Shephard and Chib, 1998).
"""

import math
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_with_caller

MEAN, AR, SD = range(3)


class Prior(NamedTuple):
    centre: float
    precision: float
    alpha: float
    beta: float
    scale: float


@compiled_with_caller
def _integrate(
    data: Array, precisions: Array, ar: float, sd: float, prior: Prior, work: Array
) -> tuple[float, float, float]:
    """The log posterior of (atanh ar, log sd), and the mean's own mean and precision.

    `work` receives 1/D, and L⁻¹ times the weighted data and the weights.
    """
    own, last = 1 / (sd * sd), len(data) - 1
    inverse = of_data = of_constant = squares = log_determinant = 0.0
    products, precision, determinant = prior.centre * prior.precision, prior.precision, 1.0
    for t in range(last + 1):
        carried = ar * own * inverse
        pivot = precisions[t] + own * (1 + ar * ar if 0 < t < last else 1.0) - carried * ar * own
        of_data, of_constant = precisions[t] * data[t] + carried * of_data, precisions[t] + carried * of_constant
        inverse = 1 / pivot
        work[t, 0], work[t, 1], work[t, 2] = inverse, of_data, of_constant
        squares += of_data * of_data * inverse
        products += precisions[t] * data[t] - of_data * of_constant * inverse
        precision += precisions[t] - of_constant * of_constant * inverse
        determinant *= pivot * sd * sd
        if determinant > 1e100:
            log_determinant, determinant = log_determinant + math.log(determinant), 1.0
    log_determinant += math.log(determinant * precision / (1 - ar * ar))
    log_prior = prior.alpha * math.log1p(ar) + prior.beta * math.log1p(-ar) + math.log(sd) - (sd / prior.scale) ** 2 / 2
    return (
        (squares + products * products / precision - log_determinant) / 2 + log_prior,
        products / precision,
        precision,
    )


@compiled
def draw(data: Array, precisions: Array, prior: Prior, moves: Array, parameters: Array, path: Array) -> None:
    """`parameters` change in place, and `path` turns from one standard normal more than the dates into the draw.

    A row of `moves` has steps for atanh ar and log sd, and a standard exponential. Without any, the parameters stay.
    """
    work, ar, sd = np.empty((len(data), 3)), parameters[AR], parameters[SD]
    kept = _integrate(data, precisions, ar, sd, prior, work)[0]
    for move in range(len(moves)):
        new_ar, new_sd = math.tanh(math.atanh(ar) + moves[move, 0]), sd * math.exp(moves[move, 1])
        tried = _integrate(data, precisions, new_ar, new_sd, prior, work)[0]
        if moves[move, 2] > kept - tried:
            ar, sd, kept = new_ar, new_sd, tried
    _, mean, precision = _integrate(data, precisions, ar, sd, prior, work)
    mean = mean + path[-1] / math.sqrt(precision) if len(moves) else parameters[MEAN]
    parameters[MEAN], parameters[AR], parameters[SD], gap = mean, ar, sd, 0.0
    for t in range(len(data) - 1, -1, -1):
        gap = (work[t, 1] - mean * work[t, 2] + ar / (sd * sd) * gap) * work[t, 0] + path[t] * math.sqrt(work[t, 0])
        path[t] = mean + gap
