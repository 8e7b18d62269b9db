"""One trend: the level has a unit root, and the slope, the curvature and every spread are stationary."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from dnsts.core import checks, plotting
from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS
from dnsts.errors import EstimationError
from dnsts.hypotheses.null_bootstrap import FEWEST_DATES, NullBootstrap, demeaned, lagged, on_complete_dates, regression
from dnsts.hypotheses.panel_test import PanelTest
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import Samples
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.panel import maturity_label

_LAGS = 2
_MOST_SPREADS = 4


def _dickey_fuller(series: Array) -> Array:
    """The augmented t statistic of each sample's series (sample, date)."""
    changes = series - lagged(series, 1)
    regressors = np.stack([lagged(series, 1), *(lagged(changes, lag + 1) for lag in range(_LAGS))], axis=1)
    complete, y, x = on_complete_dates(changes[:, None], regressors)
    y, x = demeaned(y, complete), demeaned(x, complete)
    coefficients, residuals = regression(y, x)
    variance = (residuals**2).sum(axis=(1, 2)) / (complete.sum() - _LAGS - 2)
    return np.asarray(coefficients[:, 0, 0] / np.sqrt(variance * np.linalg.inv(x @ x.swapaxes(1, 2))[:, 0, 0]))


def _of_factors(samples: Samples, names: list[str]) -> Array:
    return np.column_stack([_dickey_fuller(samples.factors[:, FACTORS.index(name)]) for name in names])


def _of_spreads(samples: Samples, short: int, others: list[int]) -> Array:
    return np.column_stack([_dickey_fuller(samples.yields[:, other] - samples.yields[:, short]) for other in others])


def _table(t_statistics: Array, names: list[str]) -> pd.DataFrame:
    from statsmodels.tsa.adfvalues import mackinnonp

    columns = {"adf": t_statistics, "unit_root_pvalue": [mackinnonp(t, "c") for t in t_statistics]}
    return pd.DataFrame(columns, pd.Index(names, name="series"))


def _stationarity(
    bootstrap: NullBootstrap, statistic: Callable[[Samples], Array], names: list[str], what: str, key: str
) -> PanelTest:
    slowest = bootstrap.slowest_null
    t_statistics = bootstrap.statistics(statistic, slowest)
    table, least_stationary = _table(t_statistics[0], names), t_statistics.max(axis=1)
    shown = (table["unit_root_pvalue"] <= 0.05).sum()
    note = f"The usual Dickey-Fuller test, whose null is the opposite, rejects a unit root in {shown} of {len(table)}."
    return bootstrap.result(
        PanelTest,
        least_stationary,
        key=key,
        name=f"Stationarity of {what}",
        null=f"{what} are stationary, and revert no more slowly than under DNS with φ = {slowest.phi:.3f}",
        table=table,
        finding=note,
        lags=_LAGS,
    )


def factor_trend_in(bootstrap: NullBootstrap, factors: str) -> PanelTest:
    if factors != "level":
        return _stationarity(
            bootstrap,
            partial(_of_factors, names=FACTORS[1:]),
            FACTORS[1:],
            "the slope and curvature",
            "slope_and_curvature",
        )
    t_statistics = bootstrap.statistics(partial(_of_factors, names=["level"]))[:, 0]
    return bootstrap.result(
        PanelTest,
        -t_statistics,
        key="level",
        name="A unit root in the level",
        null="the level has a unit root",
        table=_table(t_statistics[:1], ["level"]),
        finding=f"Its Dickey-Fuller t is {t_statistics[0]:.2f}; the statistic is that with the sign turned.",
        lags=_LAGS,
    )


def common_trend_in(bootstrap: NullBootstrap) -> PanelTest:
    seen = bootstrap.yields.notna().rolling(_LAGS + 2).sum() == _LAGS + 2
    short = int((seen.sum() >= seen.sum().max() / 2).argmax())
    shared = seen.mul(seen.iloc[:, short], axis=0).sum().to_numpy()
    needed = max(FEWEST_DATES, shared[short + 1 :].max(initial=0) / 2)
    longer = [i for i in range(short + 1, seen.shape[1]) if shared[i] >= needed]
    if not longer:
        raise EstimationError(f"No spread is observed on {FEWEST_DATES} dates that follow three others.")
    others, labels = plotting.spread(longer, _MOST_SPREADS), list(map(maturity_label, seen.columns))
    names = [f"{labels[other]} less {labels[short]}" for other in others]
    return _stationarity(
        bootstrap, partial(_of_spreads, short=short, others=others), names, "the spreads", "common_trend"
    )


def factor_trend_test(
    panel: Yields | PhiEstimate,
    factors: str = "level",
    *,
    reps: int = 499,
    seed: int = 0,
    n_jobs: int | None = None,
) -> PanelTest:
    """Test that the level has a unit root, or that the slope and the curvature have none.

    Either way the null is what DNS implies, so a rejection counts against DNS. The statistic is the augmented
    Dickey-Fuller t of the level, or the least negative of the other two. Its `table` has the usual p-values too.

    Parameters
    ----------
    factors
        "level" or "slope_and_curvature".
    panel, reps, seed, n_jobs
        As in `transition_test`.

    Returns
    -------
    PanelTest

    Examples
    --------
    >>> import dnsts
    >>> factor_trend_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).verdict
    'not rejected'

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.

    Dickey and Fuller (1979), Journal of the American Statistical Association.
    """
    checks.choice("factors", factors, ("level", "slope_and_curvature"))
    return factor_trend_in(NullBootstrap.of(panel, reps, seed, n_jobs), factors)


def common_trend_test(
    panel: Yields | PhiEstimate, *, reps: int = 499, seed: int = 0, n_jobs: int | None = None
) -> PanelTest:
    """Test that the yields share one trend, so that their spreads are stationary.

    The statistic is the least negative augmented Dickey-Fuller t of up to four spreads over the shortest well-covered
    yield. `johansen_test` estimates the number of trends without taking the spreads as known.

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
    >>> common_trend_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).verdict
    'not rejected'

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.

    Dickey and Fuller (1979), Journal of the American Statistical Association.
    """
    return common_trend_in(NullBootstrap.of(panel, reps, seed, n_jobs))
