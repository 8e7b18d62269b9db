"""Tests that an AR(2) part has equal roots, as Proposition 2 requires."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.parallel import run_tasks
from dnsts.core.polynomials import autoregression
from dnsts.errors import EstimationError, InputError
from dnsts.timeseries.arma._sample import Sample, checked_order, search_orders
from dnsts.timeseries.arma.arima import ArimaFit, fit_arima
from dnsts.timeseries.arma.profile import PhiProfile, profile_of
from dnsts.timeseries.hypothesis import HypothesisTest, bootstrap_outcome, chi2_outcome, sequential_outcome
from dnsts.timeseries.wild import wild_bootstrap

if TYPE_CHECKING:
    from dnsts.timeseries.arma._search import Optimum

_DRAWS_WORTH_PROCESSES = 500
WALD_CAUTION = (
    "The paper's Wald test rejects a true DNS model far more often than its level says, because the MA roots nearly "
    "cancel the AR roots. It is here to replicate the paper; draw conclusions from the bootstrap test."
)


@dataclass(frozen=True, eq=False, repr=False)
class EqualRootTest(HypothesisTest):
    """The result of `equal_root_test`.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    method
        "bootstrap" or "wald".
    unrestricted, restricted
        The free fit and, for the bootstrap, the one with equal roots.
    """

    method: str
    unrestricted: ArimaFit
    restricted: ArimaFit | None

    @property
    def phi(self) -> float:
        """The decay per month. It comes from the restricted fit if there is one, and is otherwise ar1/2."""
        return (self.restricted or self.unrestricted).implied_phi

    def profile(self) -> PhiProfile:
        """The profile likelihood of φ under the null."""
        if self.restricted is None:
            raise InputError("The Wald test has no restricted fit; call dnsts.profile_phi() on the series.")
        return profile_of(self.restricted)


@dataclass(frozen=True)
class _Fits:
    """Restricted and free optima. The data and every bootstrap sample get this same search."""

    restricted: list[Optimum]
    free: list[Optimum]
    # The model that generates bootstrap samples: BIC's choice among the restricted fit and the smaller models
    # that also satisfy the null. Where roots nearly cancel, the restricted fit has mostly fitted noise. Samples
    # drawn from it would hold that noise as signal, give too small ratios, and make the test reject too often.
    generator: Optimum

    @classmethod
    def of(cls, y: Array, q: int, effort: int) -> _Fits:
        from dnsts.timeseries.arma import _kernel, _search

        known = search_orders(y, 2, q, 0, effort)
        restricted = _search.search_double_root(y, q, known[0, max(q - 2, 0)][0], effort)
        free = known[2, q]
        if free[0].loglik < restricted[0].loglik:
            free.insert(0, _search.polish(_search.to_points(restricted[0].ar, restricted[0].ma), 2, y)[0])
        # An MA(q) is the null at φ = 0, and an ARMA(1, q − 1) is the null with one root cancelled.
        nulls = [restricted[0], *(known[0, k][0] for k in range(q + 1))]
        nulls += [fit for k in range(q) for fit in known[1, k] if 0 <= fit.ar[0] <= _kernel.MAX_DOUBLE_ROOT]
        penalty = np.log(np.isfinite(y).sum())
        generator = min(nulls, key=lambda fit: penalty * (min(len(fit.ar), 1) + len(fit.ma)) - 2 * fit.loglik)
        return cls(restricted, free, generator)

    @property
    def ratio(self) -> float:
        return max(0.0, 2 * (self.free[0].loglik - self.restricted[0].loglik))


def _draw(seed: np.random.SeedSequence, null: Optimum, errors: Array, q: int, shocks: str, effort: int) -> float:
    """The likelihood ratio on one sample from the null, with the gaps of the data."""
    rng, missing = np.random.default_rng(seed), np.isnan(errors)
    # A run-in of five half-lives of the largest admissible root starts the sample in its stationary state.
    size = 700 + len(errors)
    noise = rng.standard_normal(size) if shocks == "gaussian" else rng.choice(errors[~missing], size)
    if shocks == "wild":
        noise[700:][~missing] = errors[~missing]
        noise = wild_bootstrap(rng, noise, 1)[0]
    y = autoregression(null.ar, np.convolve(noise, np.r_[1, null.ma])[:size])[700:]
    y[missing] = np.nan
    return _Fits.of((y - np.nanmean(y)) / np.nanstd(y, ddof=1), q, effort).ratio


def equal_root_test(
    levels: Any,
    order: tuple[int, int, int] = (2, 1, 2),
    method: str = "bootstrap",
    *,
    reps: int = 199,
    stop_early: bool = False,
    seed: int = 0,
    shocks: str = "wild",
    start: ArrayLike | None = None,
    effort: int = 1,
    n_jobs: int | None = None,
    progress: bool = False,
) -> EqualRootTest:
    """Test that the AR part of an ARIMA(2, d, q) has two equal roots, (1 − φL)², as Proposition 2 implies.

    Parameters
    ----------
    levels
        The series, before any differences. A missing value is a gap.
    order
        (2, 1, 2) is the DNS model's. (2, 1, 3) allows for monthly averaging or white measurement error.
    method
        "bootstrap": the likelihood ratio against samples drawn under the null, in which 0 ≤ φ ≤ 0.995.
        "wald": the paper's test of ar1² + 4 ar2 = 0 with robust errors, which rejects far too often.
    reps, seed
        The number of bootstrap draws, and their seed.
    stop_early
        Stop drawing once the test can no longer reject at 5%. The verdict is the same and the p-value stays valid,
        but a large one is rough.
    shocks
        How the bootstrap draws its shocks. "wild" flips the signs of the residuals, and so keeps their changing
        variance. "resampled" draws them with replacement, and "gaussian" draws normal ones.
    start
        For "wald": test at the local optimum next to these AR and MA coefficients.
    effort
        As in `fit_arima`.
    n_jobs
        Workers, as in joblib. The result for a `seed` does not depend on them.
    progress
        Whether to show a progress bar.

    Returns
    -------
    EqualRootTest

    Examples
    --------
    >>> import dnsts
    >>> series = dnsts.datasets.us_series()["GS10"]["2000":]
    >>> dnsts.equal_root_test(series, reps=9).draws.shape
    (9,)

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    checks.choice("method", method, ("bootstrap", "wald"))
    checks.choice("shocks", shocks, ("wild", "resampled", "gaussian"))
    p, d, q = checked_order(order)
    if p != 2:
        raise InputError(f"The test compares two AR roots, so order must start with 2; got {order!r}.")
    if method == "wald":
        return wald_test(fit_arima(levels, order, start=start, seed=seed, effort=effort))
    if start is not None:
        raise InputError('start applies to method="wald" only: the bootstrap must search every sample alike.')
    seeds = np.random.SeedSequence(checks.integer("seed", seed)).spawn(checks.integer("reps", reps, 1, limits.DRAWS))
    sample = Sample.of(levels, p, d, q)
    fits = _Fits.of(sample.y, q, effort)
    null, alternative = ArimaFit._of(sample, d, fits.restricted, True), ArimaFit._of(sample, d, fits.free)
    generator = ArimaFit._of(sample, d, [fits.generator], fits.generator is fits.restricted[0])
    errors = generator.residuals.to_numpy()
    work = partial(_draw, null=fits.generator, errors=errors - np.nanmean(errors), q=q, shocks=shocks, effort=effort)
    # Threads start at once, which counts for more than the better use that processes make of many cores.
    threads = reps < _DRAWS_WORTH_PROCESSES

    def draw(first: int, last: int) -> list[float]:
        shown = progress and not stop_early
        return run_tasks(
            work, seeds[first:last], description="Bootstrap", n_jobs=n_jobs, progress=shown, threads=threads
        )

    if stop_early:
        found = sequential_outcome(fits.ratio, draw, reps)
    else:
        found = bootstrap_outcome(fits.ratio, np.array(draw(0, reps)))
    notes = [
        f"With equal roots φ = {null.implied_phi:.3f}. The p-value is from {np.size(found['draws'])} samples, with "
        f"{shocks} shocks, of an {generator.name}: the model with the lowest BIC among those that satisfy the null."
    ]
    if null.cancelling_roots:
        notes.append("The restricted fit's roots nearly cancel, so a failure to reject is weak evidence for DNS.")
    if not 1e-4 < null.ar[0] / 2 < 0.9949:
        notes.append("The restricted φ is on a limit of its range, 0 to 0.995 a step.")
    if not (null.converged and alternative.converged):
        notes.append("One of the two fits did not converge; raise effort.")
    return EqualRootTest(
        name=f"Equal AR roots in {alternative.name}: bootstrap likelihood-ratio test",
        null="the AR part is (1 − φL)² for some φ from 0 to 0.995",
        notes=tuple(notes),
        method=method,
        restricted=null,
        _calibration="equal_roots",
        **found,
        unrestricted=alternative,
        lags=2,
        nobs=alternative.nobs,
        sample=timeline.sample(alternative._sample.series.index),
    )


def wald_test(fit: ArimaFit) -> EqualRootTest:
    first, second = fit.ar
    gradient = np.array([2 * first, 4])
    variance = gradient @ fit.covariance().to_numpy()[1:3, 1:3] @ gradient
    if not variance > 0:
        raise EstimationError('The estimates have a singular covariance; use method="bootstrap".')
    return EqualRootTest(
        name=f"Equal AR roots in {fit.name}: Wald test",
        null="the two AR roots are equal, ar1² + 4 ar2 = 0",
        notes=(WALD_CAUTION,),
        method="wald",
        restricted=None,
        _calibration="wald",
        **chi2_outcome((first**2 + 4 * second) ** 2 / variance, 1),
        unrestricted=fit,
        lags=2,
        nobs=fit.nobs,
        sample=timeline.sample(fit._sample.series.index),
    )
