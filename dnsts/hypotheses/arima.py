"""Proposition 2 on the whole panel: each yield follows the ARIMA that the panel's φ and shocks imply."""

from functools import partial

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.hypotheses.null_bootstrap import NullBootstrap, standardised, upper_pvalues
from dnsts.hypotheses.panel_test import PanelTest
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import Samples
from dnsts.models.two_stage.phi import PhiEstimate

_SPANS = (3, 12, 36)  # in dates; a span needs five times as many in the sample
_FEWEST_DATES = 60


def _change_variances(yields: Array, span: int) -> Array:
    changes = yields[..., span:] - yields[..., :-span]
    seen = np.isfinite(changes[0])
    changes, counts = np.where(seen, changes, 0), np.maximum(seen.sum(axis=-1), 1)
    return np.asarray((changes**2).sum(axis=-1) / counts - (changes.sum(axis=-1) / counts) ** 2 + 1e-12)


def _log_variance_ratios(samples: Samples, columns: Array, spans: list[int]) -> Array:
    """(sample, maturity, span). Changes over two dates are the base, which dampens averaging and errors."""
    yields = samples.yields[:, columns]
    base = _change_variances(yields, 2) / 2
    return np.log(np.stack([_change_variances(yields, span) / span / base for span in spans], axis=-1))


def arima_in(bootstrap: NullBootstrap) -> PanelTest:
    counts = bootstrap.yields.diff().count()
    columns = np.flatnonzero(counts >= max(_FEWEST_DATES, counts.max() / 3))
    if not len(columns):
        raise EstimationError(f"A test of a yield's ARIMA needs {_FEWEST_DATES} of its changes.")
    spans = [span for span in _SPANS if 5 * span <= counts.iloc[columns].min()]
    ratios = bootstrap.statistics(partial(_log_variance_ratios, columns=columns, spans=spans))
    distances = np.abs(standardised(ratios)).max(axis=-1)
    table = pd.DataFrame(index=bootstrap.yields.columns[columns])
    for i, span in enumerate(spans):
        table[f"variance_ratio_{span}"] = np.exp(ratios[0, :, i])
        table[f"implied_{span}"] = np.exp(np.median(ratios[1:, :, i], axis=0))
    table["pvalue"] = upper_pvalues(distances)
    largest = distances.max(axis=1)
    note = f"Taken one at a time, {(table['pvalue'] <= 0.05).sum()} of {len(table)} yields depart from it at 5%."
    return bootstrap.result(
        PanelTest,
        largest,
        key="implied_arima",
        name="Proposition 2, at the panel's φ",
        null=f"each yield's changes have the autocorrelations that φ = {bootstrap.null.phi:.4f} and the shocks imply",
        table=table,
        finding=note,
        lags=spans[-1],
    )


def implied_arima_test(
    panel: Yields | PhiEstimate, *, reps: int = 499, seed: int = 0, n_jobs: int | None = None
) -> PanelTest:
    """Test that each yield follows the ARIMA that Alfaro's Proposition 2 derives from the panel's φ and shocks.

    An ARIMA's coefficients are barely identified here, because its roots nearly cancel. What it does fix is how the
    variance of a change grows with its span. The statistic is the largest gap, over yields and over spans of 3, 12
    and 36 dates, between that variance ratio and the model's, in standard deviations under the null.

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
    >>> implied_arima_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).verdict
    'not rejected'

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    return arima_in(NullBootstrap.of(panel, reps, seed, n_jobs))
