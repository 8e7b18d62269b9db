"""Checks on residuals."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dnsts.core import checks, limits
from dnsts.errors import EstimationError, InputError
from dnsts.timeseries.preparation import as_series, require_variation


def residual_checks(residuals: pd.DataFrame | pd.Series, *, lags: int = 12, model_df: int = 0) -> pd.DataFrame:
    """Ljung-Box (null: no autocorrelation) and ARCH-LM (null: constant variance) tests of each column.

    Parameters
    ----------
    residuals
        A Series or a frame. Lags never reach across a gap.
    lags
        The number of lags in both tests.
    model_df
        The fitted ARMA terms, which come off the Ljung-Box degrees of freedom.

    Returns
    -------
    pandas.DataFrame
        A row for each column, with the statistics and their p-values.

    Examples
    --------
    >>> import dnsts
    >>> series = dnsts.datasets.us_series()["GS10"]["2000":]
    >>> bool(dnsts.residual_checks(series.diff())["ljung_box_p"].item() < 0.05)
    True

    References
    ----------
    Ljung and Box (1978), Biometrika.

    Engle (1982), Econometrica.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tsa.stattools import acf, q_stat

    if checks.integer("lags", lags, 1, limits.LAGS) <= checks.integer("model_df", model_df):
        raise InputError(f"lags must exceed the model's {model_df} fitted terms.")
    rows = {}
    for name, column in pd.DataFrame(residuals).items():
        series = as_series(column)
        squares = pd.concat([series.shift(lag) ** 2 for lag in range(lags + 1)], axis=1).dropna()
        require_variation(squares.iloc[:, 0], 2 * lags + 2, f"ARCH-LM with {lags} lags")
        correlations = acf(series.to_numpy(), nlags=lags, missing="conservative")[1:]
        box = q_stat(correlations, series.count())[0][-1]
        design = np.insert(squares.to_numpy()[:, 1:], 0, 1.0, axis=1)
        if np.linalg.matrix_rank(design) < design.shape[1]:
            raise EstimationError(f"ARCH-LM with {lags} lags needs residuals that vary; those of {name} hardly do.")
        arch = len(squares) * OLS(squares.to_numpy()[:, 0], design).fit().rsquared
        rows[name] = {
            "lags": lags,
            "nobs": series.count(),
            "ljung_box": box,
            "ljung_box_p": chdtrc(lags - model_df, box),
            "arch_lm": arch,
            "arch_lm_p": chdtrc(lags, arch),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
