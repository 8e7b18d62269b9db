"""The shadow-rate model in a backtest: estimated once a year, since that takes seconds, and filtered in between."""

import hashlib
from typing import Any

import pandas as pd

from dnsts.core.silencing import silenced
from dnsts.errors import DnstsWarning, EstimationError
from dnsts.models.shadow.fit import ShadowRateFit
from dnsts.models.shadow.model import ShadowRate
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Forecast

NAME = "shadow"
REFIT_MONTHS = 12

# A worker's last estimate, by a digest of all that it was made from.
_last_fit: dict[bytes, ShadowRateFit] = {}


def _fitted(sample: YieldPanel, lower_bound: float | pd.Series | None) -> ShadowRateFit:
    bound = lower_bound.to_csv() if isinstance(lower_bound, pd.Series) else lower_bound
    key = hashlib.sha256(f"{sample.yields.to_csv()}{sample.kind}{bound}".encode()).digest()
    fit = _last_fit.get(key)
    if fit is None:
        with silenced(DnstsWarning):
            fit = ShadowRate(sample, lower_bound=lower_bound).fit()
        _last_fit.clear()
        _last_fit[key] = fit
    return fit


def forecast(estimated_on: YieldPanel, past: YieldPanel, steps: int, options: dict[str, Any]) -> Forecast:
    fit = _fitted(estimated_on.select(options["estimation_start"]), options["lower_bound"])
    if not fit.converged:
        raise EstimationError("The shadow-rate fit did not converge.")
    if past.dates[-1] > fit.panel.dates[-1]:
        fit = fit.update(past.select(fit.panel.dates[-1]))
    return fit.forecast(steps, level=options["level"])
