"""Nelson-Siegel inside the affine model: tests of its roots, and what each step towards Alfaro's model costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.results import Summary
from dnsts.core.tables.digits import p_equals
from dnsts.errors import InputError
from dnsts.models.affine._inference import LoadingsFit
from dnsts.models.affine._likelihood import EQUAL_PAIR, NELSON_SIEGEL, UNIT_ROOT, Estimate, Likelihood
from dnsts.models.affine._pricing import SCALE, AffineLoadings
from dnsts.panel import maturity_words
from dnsts.projection.expectations import LinearRates
from dnsts.timeseries.hypothesis import HypothesisTest, bootstrap_outcome

_STARTS = 3
_NULLS = {
    "affine_unit_root": ("A unit pricing root", "one pricing root is 1", UNIT_ROOT),
    "affine_equal_pair": ("Equal pricing roots", "two pricing roots are equal", EQUAL_PAIR),
    "affine_nelson_siegel": (
        "Nelson-Siegel inside the affine model",
        "the pricing roots are 1, φ and φ",
        NELSON_SIEGEL,
    ),
}
_ASSUMES = {
    "Affine": "no arbitrage, with three free roots",
    "Arbitrage-free Nelson-Siegel": "and the roots are 1, φ and φ",
    "Dynamic Nelson-Siegel": "and convexity and the pricing drift are zero",
    "Alfaro": "and risk has no price, so premia are zero",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NelsonSiegelTest(HypothesisTest):
    """The result of `AffineFit.nelson_siegel_test`. Its `pvalue` is that of the roots (1, φ, φ) together.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    phi
        The decay per month, estimated under the null.
    unit_root, equal_roots
        The tests of each restriction by itself.
    fit_cost_bp, premium_cost_bp
        What the null adds to the RMSE of the yields, and how far it typically moves the longest premium up to ten
        years.
    table
        The three tests with their costs.
    chain
        From the affine model to Alfaro's: what each step assumes, and what it costs beside the one before.
    """

    phi: float
    unit_root: HypothesisTest
    equal_roots: HypothesisTest
    fit_cost_bp: float
    premium_cost_bp: float
    table: pd.DataFrame
    chain: pd.DataFrame

    @property
    def _headline(self) -> str:
        return (
            f"Within the affine model, Nelson and Siegel's loadings are {self.verdict} ({p_equals(self.pvalue)}). They "
            f"add {self.fit_cost_bp:.1f} basis points to the typical error."
        )

    def summary(self) -> Summary:
        tables = {"The restrictions and their costs": self.table, "From the affine model to Alfaro's": self.chain}
        return replace(super().summary(), tables=tables)


def _shape(likelihood: Likelihood, estimate: Estimate, *, convexity: bool = True) -> AffineLoadings:
    monthly = estimate.covariance[:3, :3] / likelihood.step * convexity
    return AffineLoadings(
        estimate.coefficients, estimate.drift, monthly, likelihood.weights, likelihood.months, ("1", "2", "3")
    )


def _outcome(
    likelihood: Likelihood, estimate: Estimate, months: Array, *, convexity: bool = True
) -> tuple[float, float, Array]:
    """The log-likelihood, the RMSE in basis points, and each date's premium at `months`."""
    shape, states = _shape(likelihood, estimate, convexity=convexity), likelihood.states
    fitted = shape.offsets(np.r_[months, shape.months]) + states[:, :3] @ shape.loadings(np.r_[months, shape.months]).T
    rates = LinearRates(states, shape.short_rate(states.shape[1]), likelihood.step)
    premia = fitted[:, 0] - rates(estimate.var, months, np.arange(len(states)))[:, 0]
    return estimate.loglik, 100 * float(np.sqrt(np.nanmean((likelihood.yields - fitted[:, 1:]) ** 2))), premia


def _loglik_without_premia(likelihood: Likelihood, estimate: Estimate) -> float:
    """The portfolios follow the pricing dynamics in place of their VAR."""
    pricing = _shape(likelihood, estimate, convexity=False).pricing_dynamics.transition
    earlier, later = (likelihood.states[likelihood.rows - lag, :3] for lag in (1, 0))
    shocks = later - earlier @ np.linalg.matrix_power(pricing, round(likelihood.step)).T, likelihood.shocks[:, :3]
    theirs, ours = (np.linalg.slogdet(one.T @ one)[1] for one in shocks)
    return float(estimate.loglik - len(later) / 2 * (theirs - ours))


def _costs(before: tuple[float, float, Array], after: tuple[float, float, Array]) -> dict[str, float]:
    return {
        "fit_cost_bp": after[1] - before[1],
        "premium_cost_bp": 100 * float(np.sqrt(np.nanmean((after[2] - before[2]) ** 2))),
    }


def _chain(outcomes: Mapping[str, tuple[float, float, Array]]) -> pd.DataFrame:
    rows, before = [], None
    for name, outcome in outcomes.items():
        costs: dict[str, float] = {} if before is None else _costs(before, outcome)
        rows.append({"assumes": _ASSUMES[name], "loglik": outcome[0], "rmse_bp": outcome[1], **costs})
        before = outcome
    return pd.DataFrame(rows, pd.Index(list(outcomes), name="model"))


def nelson_siegel_test(
    likelihood: Likelihood, estimate: Estimate, persistent: bool, dates: pd.DatetimeIndex, reps: int, seed: int
) -> NelsonSiegelTest:
    if likelihood.size != 3:
        raise InputError("Nelson-Siegel has three factors, so fit the affine model with n_factors=3 to test it.")
    loadings = LoadingsFit.of(
        likelihood, checks.integer("reps", reps, 19, limits.DRAWS // 10), checks.integer("seed", seed)
    )
    months = np.array([min(120.0, likelihood.months[-1])])
    free, tests, outcomes, rows = _outcome(likelihood, estimate, months), {}, {}, {}
    method = (
        f"It is a score test on the loadings. The p-value is from {reps} samples that keep the data's own pricing "
        "errors and redraw the factors, since the usual likelihood ratio rejects far too often when errors persist."
    )
    for key, (name, null, restriction) in _NULLS.items():
        restricted, statistics = likelihood.maximum(restriction, persistent, _STARTS), loadings.statistics(restriction)
        outcomes[key] = _outcome(likelihood, restricted, months)
        tests[key] = HypothesisTest(
            name=name,
            null=null,
            lags=1,
            nobs=len(likelihood.rows),
            sample=timeline.sample(dates[likelihood.rows]),
            notes=(method,),
            _calibration=key,
            **bootstrap_outcome(statistics[0], statistics[1:]),
        )
        rows[null] = {"statistic": statistics[0], "pvalue": tests[key].pvalue, **_costs(free, outcomes[key])}
    unit_root, equal_roots, joint = tests.values()
    plain = likelihood.maximum(NELSON_SIEGEL._replace(arbitrage_free=False), persistent, _STARTS)
    dynamic = _outcome(likelihood, plain, months, convexity=False)
    alfaro = _loglik_without_premia(likelihood, plain), dynamic[1], 0 * dynamic[2]
    phi, costs = 1 + SCALE * restricted.coefficients[0] / 2, _costs(free, outcomes["affine_nelson_siegel"])
    finding = (
        f"With φ = {phi:.3f}, that restriction adds {costs['fit_cost_bp']:.1f} basis points to the typical error, and "
        f"moves the {maturity_words(months[0])} premium by {costs['premium_cost_bp']:.0f} basis points. By itself the "
        f"unit root is {unit_root.verdict} ({p_equals(unit_root.pvalue)}), and the equal pair is {equal_roots.verdict} "
        f"({p_equals(equal_roots.pvalue)})."
    )
    return NelsonSiegelTest(
        **vars(replace(joint, finding=finding, notes=(finding, method))),
        fit_cost_bp=costs["fit_cost_bp"],
        premium_cost_bp=costs["premium_cost_bp"],
        phi=float(phi),
        unit_root=unit_root,
        equal_roots=equal_roots,
        table=pd.DataFrame.from_dict(rows, orient="index").iloc[::-1].rename_axis("null"),
        chain=_chain(dict(zip(_ASSUMES, (free, outcomes["affine_nelson_siegel"], dynamic, alfaro), strict=True))),
    )
