"""Means and error covariances of the states' forecasts."""

import warnings

import numpy as np
import pandas as pd

from dnsts._checks import Array
from dnsts._warnings import silenced
from dnsts.dns import _estimation
from dnsts.errors import ConvergenceWarning
from dnsts.projection.responses import moving_average
from dnsts.timeseries._preparation import require_variation


def slopes(params: Array) -> Array:
    """(lag, equation, variable)."""
    return params[1:].reshape(-1, params.shape[1], params.shape[1]).transpose(0, 2, 1)


def _origin(states: pd.DataFrame, lags: int) -> tuple[Array, int]:
    """The latest complete regressors, and how many incomplete rows follow them and must be stepped over."""
    end = np.flatnonzero(states.notna().all(axis=1).rolling(lags).sum() == lags)[-1] + 1
    return np.r_[1, states.to_numpy()[end - lags : end][::-1].ravel()], len(states) - end


def _garch_covariances(residuals: pd.DataFrame, steps: int) -> Array:
    """A GARCH(1,1) for each shock on the last unbroken run of them, with constant correlations."""
    from arch import arch_model

    seen = residuals.notna().all(axis=1)
    run = (~seen).cumsum()[seen]
    residuals = residuals[seen][run == run.iloc[-1]]
    sds, standardised = [], []
    for name, column in residuals.items():
        require_variation(column, 50, "A GARCH volatility")
        with silenced():  # arch changes the warning filters; convergence is checked below
            fit = arch_model(column.to_numpy() / column.std(), mean="zero").fit(disp="off", show_warning=False)
        if fit.convergence_flag:
            warnings.warn(f"The GARCH fit of {name} did not converge; use constant volatility.", ConvergenceWarning, 4)
        sds.append(column.std() * np.sqrt(fit.forecast(horizon=steps).variance.to_numpy()[-1]))
        standardised.append(fit.std_resid)
    scale = np.array(sds).T
    return np.asarray(scale[:, :, None] * np.corrcoef(standardised) * scale[:, None])


def iterated(
    states: pd.DataFrame, params: Array, covariance: Array, steps: int, garch_on: pd.DataFrame | None
) -> tuple[Array, Array]:
    """The shocks have a constant `covariance`, unless there are residuals to fit a GARCH on."""
    count = states.shape[1]
    regressors, skipped = _origin(states, len(params) // count)
    total, means = skipped + steps, []
    for _ in range(total):
        means.append(regressors @ params)
        regressors = np.r_[1, means[-1], regressors[1:-count]]
    weights = moving_average(slopes(params), total - 1)
    if garch_on is None:
        covariances = np.cumsum(weights @ covariance @ weights.swapaxes(1, 2), axis=0)
    else:
        shocks = _garch_covariances(garch_on, total)
        covariances = np.array(
            [(weights[: h + 1] @ shocks[h::-1] @ weights[: h + 1].swapaxes(1, 2)).sum(axis=0) for h in range(total)]
        )
    return np.array(means[skipped:]), covariances[skipped:]


def direct(states: pd.DataFrame, spec: _estimation.Specification, steps: int) -> tuple[Array, Array]:
    """One regression for each horizon, of the states on their values that long before."""
    (regressors, skipped), means, covariances = _origin(states, spec.lags), [], []
    for horizon in range(skipped + 1, skipped + steps + 1):
        y, x = _estimation.lagged_sample(states, spec, horizon=horizon)
        params = _estimation.least_squares(y, x, own_lags=spec.model == "ar")[0]
        errors = y.to_numpy() - x.to_numpy() @ params
        means.append(regressors @ params)
        covariances.append(errors.T @ errors / len(errors))
    return np.array(means), np.array(covariances)
