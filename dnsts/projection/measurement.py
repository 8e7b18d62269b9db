"""The way from forecasts of the factors to forecasts of the yields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.curves.loadings import FACTORS
from dnsts.panel import YieldPanel, nature_note
from dnsts.projection.forecast import Forecast
from dnsts.projection.placement import Placement


@dataclass(frozen=True)
class Measurement:
    """How yields load on the factors, and the variance of what the factors leave unexplained."""

    panel: YieldPanel
    phi: float
    form: str
    placement: Placement
    variances: pd.Series
    offset: Array | float = 0.0
    recipe: Mapping[str, Any] | None = None  # the arguments of the stage-one fit, for saving

    @property
    def nature(self) -> str:
        """What the yields are, with a caution if par yields are taken as zero yields."""
        remedy = 'durations="par" (--durations par or --par) places them at their durations' if self.recipe else ""
        return nature_note(self.panel, as_zero=self.placement.kind == "their maturities", remedy=remedy)

    def forecast(self, model: str, past: pd.DatetimeIndex, means: Array, covariances: Array, level: float) -> Forecast:
        dates, columns = _time.future_dates(past, len(means)), self.panel.yields.columns
        loadings = self.placement.loadings_at(means, self.phi, self.form)
        # A maturity that was never observed takes the others' average error variance.
        noise = self.variances.fillna(self.variances.mean()).to_numpy()
        variances = np.einsum("tmi,tij,tmj->tm", loadings, covariances, loadings) + noise
        return Forecast(
            model=model,
            mean=pd.DataFrame(np.einsum("tmi,ti->tm", loadings, means) + self.offset, dates, columns),
            sd=pd.DataFrame(np.sqrt(variances), dates, columns),
            factors=pd.DataFrame(means, dates, FACTORS),
            factor_sd=pd.DataFrame(np.sqrt(np.einsum("tii->ti", covariances)), dates, FACTORS),
            level=_checks.between("level", level, 0, 1),
            panel=self.panel,
            notes=(self.nature,),
        )
