"""A panel made ready for the tests: zero yields on evenly spaced dates, their φ, and the model of the null."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.io.reader import Yields, as_panel
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.null_model import NullModel, Samples
from dnsts.models.two_stage.phi import PhiEstimate, least_squares_phi, treatment
from dnsts.panel import YieldPanel, nearest_maturities
from dnsts.timeseries.hypothesis import HypothesisTest, bootstrap_outcome
from dnsts.timeseries.var.estimation import least_squares

Test = TypeVar("Test", bound=HypothesisTest)
FEWEST_DATES = 36
_MOST_MATURITIES = 40
_USUAL_MATURITIES = (1, 3, 6, *range(12, 121, 12), 180, 240, 360)
_MONTHS_FOR_MONTH_ENDS = 60
_SLOWEST_PHI = 0.97


@dataclass(frozen=True)
class NullBootstrap:
    yields: pd.DataFrame
    null: NullModel
    notes: tuple[str, ...]
    reps: int
    seed: int
    n_jobs: int | None

    @classmethod
    def of(cls, data: Yields | PhiEstimate, reps: int, seed: int, n_jobs: int | None) -> NullBootstrap:
        estimate = data if isinstance(data, PhiEstimate) else least_squares_phi(as_panel(data))
        notes = [f"{estimate.panel.nature} {treatment(estimate.panel)}".strip()]
        if (continuous := estimate.panel.to_continuous()) is not estimate.panel:
            estimate = least_squares_phi(continuous)
            notes.append("The model is about continuously compounded yields, so the test converts them.")
        panel = estimate.zero_yields
        if estimate.on_bound:
            notes.append("The panel's φ is at an end of its range, so this test is unreliable.")
        if len(panel.maturities) > _MOST_MATURITIES:
            kept = nearest_maturities(panel.yields.columns, _USUAL_MATURITIES)
            notes.append(
                f"Of {len(panel.maturities)} maturities, {', '.join(f'{m:g}' for m in kept)} months are tested."
            )
            panel = panel.select(maturities=kept)
        # Days add nothing to what month ends say of dynamics this slow, and their errors persist far more.
        if panel.step_months < 1 and len(panel.dates) * panel.step_months >= _MONTHS_FOR_MONTH_ENDS:
            notes.append(f"The {panel.frequency} data are tested at month ends.")
            days = panel.yields[estimate.factors["level"].notna()]
            ends = days.groupby(days.index.to_period("M")).tail(1)
            panel = YieldPanel(ends.to_period("M").to_timestamp(), "Month ends", sampling="point")
        fitted = DNS(panel)._fit(phi=estimate.phi).residuals.notna()
        yields = timeline.evenly_spaced(panel.yields).where(fitted)
        has_factors = yields.notna().any(axis=1)
        yields = yields.loc[has_factors.idxmax() : has_factors[::-1].idxmax()]
        usable = int((has_factors.rolling(3).sum() == 3).sum())
        if usable < FEWEST_DATES:
            raise EstimationError(
                f"A test on the panel needs {FEWEST_DATES} dates with factors that follow two others; it has {usable}."
            )
        spread = estimate._derivatives.std_error
        null = NullModel.of(
            yields.to_numpy(), panel.maturities, panel.step_months, estimate.phi, spread, panel.sampling
        )
        return cls(yields, null, tuple(notes), reps, seed, n_jobs)

    @cached_property
    def slowest_null(self) -> NullModel:
        """No finite sample can refute stationarity as such, so its null has a limit: φ = 0.97, or the panel's own."""
        return replace(self.null, phi=max(self.null.phi, _SLOWEST_PHI), phi_spread=0.0)

    def statistics(self, statistic: Callable[[Samples], Array], null: NullModel | None = None) -> Array:
        """The data's statistic in the first row, and below it those of the samples under the null."""
        return (null or self.null).statistics(statistic, self.reps, self.seed, self.n_jobs)

    def result(
        self,
        kind: type[Test],
        statistics: Array,
        *,
        key: str,
        name: str,
        null: str,
        finding: str,
        lags: int,
        **details: Any,
    ) -> Test:
        """From the data's statistic followed by the samples'. `details` are the fields that this `kind` adds.

        `key` is the test's row in the record of calibration.
        """
        method = (
            f"The p-value is from {self.reps} panels drawn under the null, with the data's dates, missing cells, "
            "volatility, averaging and residuals."
        )
        dates = self.yields.dropna(how="all").index
        return kind(
            name=name,
            null=null,
            finding=finding,
            _calibration=key,
            notes=(finding, method, *self.notes),
            lags=lags,
            nobs=len(dates),
            sample=timeline.sample(dates),
            **bootstrap_outcome(statistics[0], statistics[1:]),
            **details,
        )


def lagged(values: Array, lag: int) -> Array:
    """The values `lag` dates before (after, if it is negative), with NaN where there are none."""
    shifted = np.roll(values, lag, axis=-1)
    shifted[..., slice(lag) if lag >= 0 else slice(lag, None)] = np.nan
    return shifted


def on_complete_dates(*blocks: Array) -> tuple[Array, ...]:
    """Which dates every block (sample, series, date) has, and the blocks with zeros on all other dates."""
    complete = np.logical_and.reduce([np.isfinite(block[0]).all(axis=0) for block in blocks])
    return complete, *(np.where(complete, block, 0) for block in blocks)


def demeaned(block: Array, complete: Array) -> Array:
    return np.asarray(block - complete * (block.sum(axis=-1, keepdims=True) / complete.sum()))


def with_constant(block: Array, complete: Array) -> Array:
    return np.concatenate([np.broadcast_to(complete, block[:, :1].shape), block], axis=1)


def regression(y: Array, x: Array) -> tuple[Array, Array]:
    """Each sample's coefficients (equation, regressor) and residuals."""
    coefficients = least_squares(y.swapaxes(1, 2), x.swapaxes(1, 2)).coefficients.swapaxes(1, 2)
    return coefficients, y - coefficients @ x


def products(first: Array, second: Array) -> Array:
    """Each series of one block times each of the other."""
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1, first.shape[-1])


def standardised(statistics: Array) -> Array:
    """Each column less its mean over the data and the samples, in standard deviations."""
    return np.asarray((statistics - statistics.mean(axis=0)) / np.maximum(statistics.std(axis=0), 1e-300))


def upper_pvalues(statistics: Array) -> Array:
    """Of each column's first row, among all its rows."""
    return np.asarray((statistics >= statistics[0]).mean(axis=0))
