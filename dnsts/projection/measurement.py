"""The way from forecasts of the factors to forecasts of the yields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.panel import YieldPanel, nature_note
from dnsts.projection.forecast import Forecast
from dnsts.projection.placement import Placement
from dnsts.projection.shape import Shape


class ErrorPath(NamedTuple):
    """Forecasts of the fitting errors (step, maturity), with their covariances with the factors (..., factor)."""

    mean: Array
    variance: Array
    with_factors: Array


@dataclass(frozen=True)
class Measurement:
    """How yields load on the factors, and what the factors have left unexplained."""

    panel: YieldPanel
    shape: Shape
    placement: Placement
    residuals: pd.DataFrame
    recipe: Mapping[str, Any] | None = None  # the arguments of the stage-one fit, for saving

    @property
    def nature(self) -> str:
        """What the yields are, with a caution if par yields are taken as zero yields."""
        remedy = 'durations="par" (--durations par or --par) places them at their durations'
        remedy = remedy if self.recipe else 'kind="par" (--par) prices them as bonds'
        return nature_note(self.panel, as_zero=self.placement.kind == "their maturities", remedy=remedy)

    def white_errors(self, steps: int) -> ErrorPath:
        """A maturity that was never observed takes the others' average error variance."""
        variances = (self.residuals**2).mean()
        variances = np.tile(variances.fillna(variances.mean()), (steps, 1))
        return ErrorPath(0 * variances, variances, np.zeros((*variances.shape, len(self.shape.names))))

    def forecast(
        self, model: str, past: pd.DatetimeIndex, means: Array, covariances: Array, errors: ErrorPath, level: float
    ) -> Forecast:
        dates, columns, names = _time.future_dates(past, len(means)), self.panel.yields.columns, self.shape.names
        yields, loadings = self.placement.yields_at(means, self.shape)
        variances = np.einsum("tmi,tij,tmj->tm", loadings, covariances, loadings) + errors.variance
        variances += 2 * (loadings * errors.with_factors).sum(axis=-1)
        return Forecast(
            model=model,
            mean=pd.DataFrame(yields + errors.mean, dates, columns),
            sd=pd.DataFrame(np.sqrt(variances), dates, columns),
            factors=pd.DataFrame(means, dates, names),
            factor_sd=pd.DataFrame(np.sqrt(np.einsum("tii->ti", covariances)), dates, names),
            level=_checks.between("level", level, 0, 1),
            panel=self.panel,
            notes=(self.nature,),
        )
