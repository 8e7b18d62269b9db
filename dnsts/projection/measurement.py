"""The way from forecasts of the factors to forecasts of the yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.panel import YieldPanel, nature_note
from dnsts.projection.forecast import KNOWN_PARAMETERS, Forecast, centred
from dnsts.projection.forecaster import Future, Moments
from dnsts.projection.loadings import Shape
from dnsts.projection.placement import Placement


@dataclass(frozen=True)
class Measurement:
    """How yields load on the factors, and what the factors have left unexplained."""

    panel: YieldPanel
    shape: Shape
    placement: Placement
    residuals: pd.DataFrame
    recipe: Mapping[str, Any] | None = None  # the arguments of the stage-one fit, for saving
    refit: Callable[[YieldPanel], tuple[pd.DataFrame, "Measurement"]] | None = None  # stage one again, at the same φ

    @property
    def nature(self) -> str:
        """What the yields are, with a caution if par yields are taken as zero yields."""
        remedy = 'durations="par" (--durations par or --par) places them at their durations'
        remedy = remedy if self.recipe else 'kind="par" (--par) prices them as bonds'
        return nature_note(self.panel, as_zero=self.placement.kind == "their maturities", remedy=remedy)

    def forecast(
        self, model: str, states: pd.DataFrame, moments: Moments, future: Future | None, level: float, seed: int
    ) -> Forecast:
        """`states` has the past dates and the variables' names. Without a `future` there are no paths."""
        dates, columns = timeline.future_dates(states.index, len(moments.means)), self.panel.yields.columns
        names, count = self.shape.names, len(self.shape.names)
        means, covariances = moments.means[:, :count], moments.covariances[:, :count, :count]
        yields, loadings = self.placement.yields_at(means, self.shape)
        variances = np.einsum("tmi,tij,tmj->tm", loadings, covariances, loadings) + moments.error_variances
        variances += 2 * (loadings * moments.cross[..., :count]).sum(axis=-1)
        macro = pd.DataFrame(moments.means, dates, states.columns).iloc[:, count:]
        forecast = Forecast(
            model=model,
            mean=pd.DataFrame(yields + moments.error_means, dates, columns),
            sd=pd.DataFrame(np.sqrt(variances), dates, columns),
            factors=pd.DataFrame(means, dates, names),
            factor_sd=pd.DataFrame(np.sqrt(np.einsum("tii->ti", covariances)), dates, names),
            level=checks.between("level", level, 0, 1),
            panel=self.panel,
            notes=(KNOWN_PARAMETERS, self.nature),
            macro=macro if macro.size else None,
            simulator=future,
        )
        if future is None or future.other_dynamics is None:
            return forecast
        notes = ("The intervals count shocks, measurement error and the dynamics' estimation error.", self.nature)
        return forecast._with_sample(centred(forecast._drawn(None, seed), forecast), notes=notes)
