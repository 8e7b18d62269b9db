"""The parts of a two-stage forecast: where it starts, its volatility, its direct form and its other parameters."""

import warnings

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.silencing import silenced
from dnsts.errors import ConvergenceWarning
from dnsts.models.two_stage import _estimation
from dnsts.projection.forecaster import matrix_root
from dnsts.timeseries.preparation import require_variation
from dnsts.timeseries.var.model import VAR


def origin(states: pd.DataFrame, lags: int) -> tuple[Array, int]:
    """The latest complete regressors, and how many incomplete rows follow them and must be stepped over."""
    end = np.flatnonzero(states.notna().all(axis=1).rolling(lags).sum() == lags)[-1] + 1
    return np.r_[1, states.to_numpy()[end - lags : end][::-1].ravel()], len(states) - end


def garch_covariances(residuals: pd.DataFrame, steps: int) -> Array:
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


def parameter_draws(rng: np.random.Generator, count: int, params: Array, influence: Array, by_phi: Array) -> VAR:
    """VARs around the estimates. A draw that is more explosive than they are is shrunk towards them.

    `influence` (date, regressor, equation) is each date's share of the estimation error, and `by_phi` the change in
    the coefficients for one standard error of φ.
    """
    shares = np.vstack([influence.reshape(len(influence), -1), by_phi.ravel()])
    changes = rng.standard_normal((count, params.size)) @ matrix_root(shares.T @ shares).T
    return VAR.companion(params + changes.reshape(count, *params.shape)).shrunk_to(VAR.companion(params))


def direct(states: pd.DataFrame, spec: _estimation.DynamicsSpec, steps: int) -> tuple[Array, Array]:
    """One regression for each horizon, of the states on their values that long before."""
    (regressors, skipped), means, covariances = origin(states, spec.lags), [], []
    for horizon in range(skipped + 1, skipped + steps + 1):
        y, x = _estimation.lagged_sample(states, spec, horizon=horizon)
        params = _estimation.unrestricted(y, x, spec).params
        errors = y.to_numpy() - x.to_numpy() @ params
        means.append(regressors @ params)
        covariances.append(errors.T @ errors / len(errors))
    return np.array(means), np.array(covariances)
