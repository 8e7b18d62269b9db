"""Whether three Nelson-Siegel factors describe the curve as well as any three factors do."""

from functools import partial

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.curves.loadings import loading_array
from dnsts.errors import EstimationError
from dnsts.hypotheses.null_bootstrap import FEWEST_DATES, NullBootstrap
from dnsts.hypotheses.panel_test import PanelTest
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import Samples
from dnsts.models.two_stage.phi import PhiEstimate

_FEWEST_MATURITIES = 4


def _full_block(seen: pd.DataFrame) -> tuple[Array, Array]:
    """The dates and maturities of a block without gaps that leaves the most room to tell the two fits apart."""
    by_coverage = np.argsort(-seen.sum().to_numpy(), kind="stable")
    blocks = [np.sort(by_coverage[:count]) for count in range(_FEWEST_MATURITIES, seen.shape[1] + 1)]
    dated = [(np.flatnonzero(seen.iloc[:, columns].all(axis=1)), columns) for columns in blocks]
    dated = [(rows, columns) for rows, columns in dated if len(rows) >= FEWEST_DATES]
    if not dated:
        raise EstimationError(f"Principal components need {FEWEST_DATES} dates that all have the same four maturities.")
    return max(dated, key=lambda block: len(block[0]) * (len(block[1]) - 3))


def _error_variances(samples: Samples, rows: Array, columns: Array, residual_maker: Array) -> tuple[Array, Array]:
    """By sample and maturity, about each yield's mean: of the Nelson-Siegel fit, and of three principal components."""
    yields = samples.yields[:, columns][..., rows]
    yields = yields - yields.mean(axis=-1, keepdims=True)
    covariance = yields @ yields.swapaxes(1, 2) / len(rows)
    variances, components = np.linalg.eigh(covariance)
    left_by_components = (components[..., :-3] ** 2 * variances[:, None, :-3].clip(0)).sum(axis=-1)
    return np.einsum("smm->sm", residual_maker @ covariance @ residual_maker).clip(0), left_by_components


def _ratio(samples: Samples, variances: partial[tuple[Array, Array]]) -> Array:
    ours, best = variances(samples)
    # Errors under a tenth of a basis point are rounding.
    return np.asarray(np.sqrt((ours.mean(axis=1) + 1e-6) / (best.mean(axis=1) + 1e-6))).round(6)


def shape_in(bootstrap: NullBootstrap) -> PanelTest:
    rows, columns = _full_block(bootstrap.yields.notna())
    maturities = bootstrap.yields.columns[columns]
    loadings = loading_array(maturities.to_numpy(dtype=float), bootstrap.null.phi)
    residual_maker = np.eye(len(columns)) - loadings @ np.linalg.pinv(loadings)
    variances = partial(_error_variances, rows=rows, columns=columns, residual_maker=residual_maker)
    statistics = bootstrap.statistics(partial(_ratio, variances=variances))
    ours, best = (1e4 * values[0] for values in variances(bootstrap.null.observed))
    explained = 1 - ours.sum() / 1e4 / bootstrap.yields.iloc[rows, columns].var(ddof=0).sum()
    note = (
        f"On {len(rows):,} dates and {len(columns)} maturities the three factors explain {explained:.2%} of the "
        f"variance. They leave {ours.mean() ** 0.5:.1f} basis points, and three principal components "
        f"{best.mean() ** 0.5:.1f}."
    )
    return bootstrap.result(
        PanelTest,
        statistics,
        key="shape",
        name="Nelson-Siegel factors beside principal components",
        null="the curve has three factors, with Nelson-Siegel loadings",
        table=pd.DataFrame({"nelson_siegel_bp": ours**0.5, "components_bp": best**0.5}, maturities),
        finding=note,
        lags=0,
    )


def shape_test(panel: Yields | PhiEstimate, *, reps: int = 499, seed: int = 0, n_jobs: int | None = None) -> PanelTest:
    """Test that three Nelson-Siegel factors describe the curve, against three free factors.

    The statistic is the RMSE of the Nelson-Siegel fit over that of three principal components. Both fit the yields
    less their means, on the largest block of dates and maturities that has no gaps.

    Parameters
    ----------
    panel, reps, seed, n_jobs
        As in `transition_test`.

    Returns
    -------
    PanelTest

    Examples
    --------
    >>> import dnsts
    >>> shape_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).statistic < 1.02
    True

    References
    ----------
    Nelson and Siegel (1987), Journal of Business.
    """
    return shape_in(NullBootstrap.of(panel, reps, seed, n_jobs))
