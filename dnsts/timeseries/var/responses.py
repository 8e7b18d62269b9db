"""Impulse responses and variance decompositions of a VAR."""

import numpy as np
import pandas as pd

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.errors import EstimationError


def moving_average(slopes: Array, steps: int) -> Array:
    """The moving-average matrices at lags 0 to `steps`, from the `slopes` (lag, equation, variable)."""
    from statsmodels.tsa.vector_ar.var_model import ma_rep

    return np.asarray(ma_rep(slopes, steps))


def impulse_responses(slopes: Array, covariance: pd.DataFrame, steps: int) -> pd.DataFrame:
    names, weights = covariance.columns, moving_average(slopes, checks.integer("steps", steps, 0, limits.STEPS))
    try:
        values = weights @ np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise EstimationError(
            "The factors' shocks are collinear, so they cannot be orthogonalised; use a longer sample."
        ) from None
    index = pd.MultiIndex.from_product([names, range(steps + 1)], names=["shock", "step"])
    return pd.DataFrame(values.transpose(2, 0, 1).reshape(-1, len(names)), index, names)


def variance_decomposition(slopes: Array, covariance: pd.DataFrame, steps: int) -> pd.DataFrame:
    responses = impulse_responses(slopes, covariance, checks.integer("steps", steps, 1, limits.STEPS) - 1)
    squares = (responses**2).groupby("shock").cumsum()
    return (squares / squares.groupby("step").transform("sum")).rename(index=lambda step: step + 1, level="step")
