"""A panel as the filter takes it, and the scales that a model takes from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.models.par_yields import continuous_zero_yields, sections_by_date
from dnsts.models.statespace._starts import autoregression, filled
from dnsts.models.two_stage.identification import unidentified
from dnsts.panel import YieldPanel

_GRID = 1 - np.geomspace(0.5, 0.01, 12)
_FEWEST_PAIRS = 8


def observations(
    panel: YieldPanel, par_phi: float | None, macro: pd.DataFrame | None, continuous: bool = False
) -> pd.DataFrame:
    """The zero yields and any macro variables, a row for each step. A model of prices needs them `continuous`."""
    converted = continuous or par_phi is not None
    yields = continuous_zero_yields(panel, par_phi) if converted else timeline.evenly_spaced(panel.yields)
    return yields if macro is None else pd.concat([yields, macro.reindex(yields.index)], axis=1)


class InitialEstimates(NamedTuple):
    """From stage one on a coarse grid: its φ and RMSE, the first date's factors, and the size of their shocks."""

    phi: float
    rmse: float
    centre: list[float]
    scale: float


def initial_estimates(yields: Array, months: Array, form: str, phi: float | None, *, full: bool) -> InitialEstimates:
    """On interpolated yields where the panel is too sparse for its own: these are only scales and starting values."""
    counts = np.isfinite(yields).sum(axis=1)
    if (counts < min(4, len(months))).mean() > 0.1:
        yields = filled(yields)
    if len(months) < 3:
        raise EstimationError(f"Three factors need three maturities; the panel has {len(months)}.")
    sections = sections_by_date(yields, months)
    if (weak := unidentified(sections)).any():
        sections = sections_by_date(np.where(weak[:, None], np.nan, yields), months)
    grid = _GRID if phi is None and len(months) > 3 else [phi or 0.94]
    solutions = {float(value): sections.solve(value, form) for value in grid}
    chosen = min(solutions, key=lambda value: (np.isnan(solutions[value].sse).sum(), np.nansum(solutions[value].sse)))
    factors, fitted = solutions[chosen].factors, ~np.isnan(solutions[chosen].sse)
    if (pairs := (fitted[1:] & fitted[:-1]).sum()) < _FEWEST_PAIRS:
        raise EstimationError(
            f"Factor dynamics need {_FEWEST_PAIRS} dates that follow dates with factors; there are {pairs}. "
            "Use a longer sample, or maturities that lie further apart."
        )
    scale = float(np.sqrt(np.diag(autoregression(factors, full=full)[1]).mean()))
    if not scale > 1e-9:
        raise EstimationError("The yields never change, so they have no dynamics to estimate.")
    rmse = float(np.sqrt(np.nanmean(solutions[chosen].residuals ** 2)))
    return InitialEstimates(chosen, rmse, factors[fitted][0].tolist(), scale)
