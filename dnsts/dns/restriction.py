"""Alfaro's restricted transition against a free VAR(1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from dnsts import _checks, _limits, _time
from dnsts._checks import Array
from dnsts.dns import _estimation
from dnsts.dns.dynamics import Dynamics
from dnsts.errors import EstimationError
from dnsts.timeseries.hypothesis import HypothesisTest, bootstrap_outcome, random_signs


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(HypothesisTest):
    """A likelihood-ratio test. `pvalue` is the bootstrap's; `chi2_pvalue` ignores the unit root."""

    df: int
    chi2_pvalue: float


def restriction_test(null: Dynamics, reps: int, seed: int) -> RestrictionTest:
    _checks.integer("reps", reps, 1, _limits.DRAWS)
    spec, states = null._spec, null.factors.to_numpy()
    restricted = _estimation.Restricted(null.step_months, null._measurement.form, spec)
    used = np.flatnonzero(null.residuals["level"].notna())
    if not np.linalg.cond(null.covariance) < 1e12:
        raise EstimationError(
            "The factors' shocks are collinear, so the transition cannot be tested; use a longer sample."
        )

    def ratios(paths: Array) -> list[float]:
        lagged = paths[:, used - 1]
        all_moments = _estimation.moments(paths[:, used], np.insert(lagged, 0, 1.0, axis=-1))
        free = _estimation.log_det(all_moments) - _estimation.log_det(all_moments[:, :4, :4])
        fixed = [restricted.log_det(m, restricted.phi(m, null._measurement.phi)) for m in all_moments]
        return list(len(used) * (np.array(fixed) - free))

    rng = np.random.default_rng(_checks.integer("seed", seed))
    params, shocks = null.params.to_numpy(), null.residuals.to_numpy()
    draws: list[float] = []
    while len(draws) < reps:
        # Paths are made in batches to bound memory. After a gap each restarts from the observed factors.
        paths = np.tile(states, (min(250, reps - len(draws)), 1, 1))
        signs = random_signs(rng, (len(paths), len(states), 1))
        for t in used:
            paths[:, t] = params[0] + paths[:, t - 1] @ params[1:] + signs[:, t] * shocks[t]
        draws += ratios(paths)
    statistic, df = ratios(states[None])[0], 12 - spec.estimate_phi - 2 * spec.means
    chi2_pvalue = float(chdtrc(df, statistic))
    return RestrictionTest(
        name="Alfaro's transition against a free VAR(1)",
        null=f"the factors follow the restricted transition ({spec.name}; φ = {null.phi:.4f})",
        lags=1,
        nobs=len(used),
        sample=_time.span(null.factors.index[used]),
        notes=(
            f"The level has a unit root under the null, so the likelihood ratio is not χ²({df}), which would "
            f"give p = {chi2_pvalue:.4f}. The p-value is from {reps} wild-bootstrap samples that impose the null.",
            "The factors are taken as observed: their estimation error, or yields averaged over each month, "
            "can also lead to a rejection.",
        ),
        df=df,
        chi2_pvalue=chi2_pvalue,
        **bootstrap_outcome(statistic, np.array(draws)),
    )
