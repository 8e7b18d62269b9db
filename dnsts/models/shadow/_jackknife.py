"""Standard errors of the shadow-rate model that allow for persistent errors, and the test of a unit root."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.shadow._estimation import Likelihood, local_maximum

BLOCKS = 8
_ROUNDS = 2


def jackknife(likelihood: Likelihood, point: Array, values: Callable[[Array], Array]) -> Array:
    """Standard errors of the `values` at the optimum `point`.

    The model is fitted again without each eighth of the sample in turn. A ratio to such an error is Student's t with
    seven degrees of freedom.
    """
    blocks = np.arange(len(likelihood.forwards)) * BLOCKS // len(likelihood.forwards)
    refits = [
        local_maximum(replace(likelihood, weights=blocks != left_out), point, _ROUNDS)[0] for left_out in range(BLOCKS)
    ]
    with np.errstate(all="ignore"):
        errors = np.sqrt((BLOCKS - 1) * np.var([values(refit) for refit in refits], axis=0))
    return np.where(errors > 0, errors, np.nan)


def free_first_root(likelihood: Likelihood, point: Array, averaged: bool) -> tuple[float, float]:
    """ρ1 when it may lie on either side of 1, and its standard error.

    Period means change with two thirds of the variance that prices bonds, and convexity that is too small would bias
    ρ1.
    """
    fitted = likelihood.parameters(point)
    free = replace(likelihood, first_root="free", bounds=fitted.bounds, pricing_scale=1.5**0.5 if averaged else 1.0)
    optimum = local_maximum(free, np.r_[point[:20], 1 - fitted.rho1, fitted.drift])[0]
    return float(1 - optimum[20]), float(jackknife(free, optimum, lambda at: at[20:21])[0])
