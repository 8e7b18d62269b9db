"""Proposition 1 on the whole panel: the factors follow the transition that has the loadings' φ."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from dnsts.core.checks import Array
from dnsts.hypotheses.null_bootstrap import NullBootstrap, demeaned, lagged, on_complete_dates, products, with_constant
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import Samples
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.hypothesis import HypothesisTest
from dnsts.timeseries.long_run import newey_west


def _statistic(samples: Samples, transition: Array, premia: bool) -> Array:
    factors = samples.factors
    surprises = factors - transition @ lagged(factors, 1)
    # Averaging and white errors tie a surprise to the date before, but not to the one before that.
    complete, surprises, known = on_complete_dates(surprises, lagged(factors[:, 1:], 2))
    if premia:
        surprises, known = demeaned(surprises, complete), demeaned(known, complete)
    else:
        known = with_constant(known, complete)
    moments = products(surprises, known)
    sums = moments.sum(axis=-1, keepdims=True)
    variance = newey_west(demeaned(moments, complete), 2)
    return np.asarray((sums * np.linalg.solve(variance, sums)).sum(axis=(1, 2)))


def transition_in(bootstrap: NullBootstrap, constant_premia: bool) -> HypothesisTest:
    null = bootstrap.null if constant_premia else replace(bootstrap.null, means=np.zeros(3))

    def statistic_at(phi: float) -> partial[Array]:
        return partial(_statistic, transition=transition_matrix(phi, months=null.step), premia=constant_premia)

    statistics = bootstrap.statistics(statistic_at(null.phi), null)
    own_phi = minimize_scalar(
        lambda phi: statistic_at(phi)(null.observed)[0], bounds=(0.5, 0.999), options={"xatol": 1e-4}
    ).x
    premia = "constant term premia" if constant_premia else "no term premia"
    return bootstrap.result(
        HypothesisTest,
        statistics,
        key="transition" if constant_premia else "transition_no_premia",
        name=f"Proposition 1, with {premia}",
        null=f"the factors follow Alfaro's transition at the loadings' φ ({null.phi:.4f}), with {premia}",
        finding=f"Of all such transitions, that with φ = {own_phi:.3f} suits the factors best.",
        lags=2,
    )


def transition_test(
    panel: Yields | PhiEstimate,
    *,
    constant_premia: bool = True,
    reps: int = 499,
    seed: int = 0,
    n_jobs: int | None = None,
) -> HypothesisTest:
    """Test that the factors move as their loadings imply they should (Alfaro's Proposition 1).

    The null is x(t) = F(φ) x(t−1) + e(t), where φ is the decay of the loadings. If it holds, the slope and the
    curvature of two dates before cannot predict e(t). The statistic weighs those six covariances by their Newey-West
    variance.

    Parameters
    ----------
    panel
        The yields, or the result of `estimate_phi` on them.
    constant_premia
        Let the factors have any means, as they do under constant term premia. If False, e(t) must average zero too.
    reps, seed, n_jobs
        The p-value comes from panels that are drawn under the null. These are their number, their seed, and the number
        of worker processes.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import dnsts
    >>> transition_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).verdict
    'not rejected'

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    return transition_in(NullBootstrap.of(panel, reps, seed, n_jobs), constant_premia)
