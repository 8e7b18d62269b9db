"""A panel as the filter takes it, and the scales that a model takes from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.compounding import Quoting
from dnsts.curves.loadings import SVENSSON_FACTORS, loading_array
from dnsts.curves.par_bonds import ParBonds
from dnsts.errors import EstimationError
from dnsts.models.macro import with_macro
from dnsts.models.statespace._starts import autoregression, filled
from dnsts.models.two_stage.cross_section import CrossSections
from dnsts.models.two_stage.identification import unidentified
from dnsts.models.two_stage.phi_search import SquaredErrors
from dnsts.panel import YieldPanel

_GRID = 1 - np.geomspace(0.5, 0.01, 12)
_FEWEST_PAIRS = 8


def _sections(yields: Array, months: Array) -> CrossSections:
    return CrossSections(yields, np.broadcast_to(months, yields.shape), np.arange(len(yields)))


def _identified(yields: Array, months: Array) -> Array:
    sections = _sections(yields, months)
    return np.asarray((sections.nobs >= 3) & ~unidentified(sections))


def as_zero_yields(par: pd.DataFrame, phi: float, quoting: Quoting) -> pd.DataFrame:
    """Each par yield less the gap between the par and zero yields of its date's curve at φ.

    A date with too few yields for a curve takes the gaps of the last date that had one.
    """
    months = par.columns.to_numpy(dtype=float)
    usable = _identified(par.to_numpy(), months)
    if not usable.any():
        raise EstimationError('Par yields need some dates with three of them; else pass kind="zero".')
    factors = SquaredErrors(par.to_numpy()[usable], months, quoting).fit(phi)[0]
    bonds = ParBonds(months, quoting)
    gaps = bonds.yields(factors @ loading_array(bonds.dates, phi).T) - factors @ loading_array(months, phi).T
    return par - pd.DataFrame(gaps, par.index[usable], par.columns).reindex(par.index).ffill().bfill()


def macro_by_step(panel: YieldPanel, macro: pd.DataFrame) -> pd.DataFrame:
    """The variables on the dates of the filter."""
    steps = pd.DataFrame(0.0, timeline.evenly_spaced(panel.yields).index, SVENSSON_FACTORS)
    return with_macro(steps, macro).drop(columns=SVENSSON_FACTORS)


def observations(
    panel: YieldPanel, par_phi: float | None, macro: pd.DataFrame | None, continuous: bool = False
) -> pd.DataFrame:
    """The zero yields and any macro variables, a row for each step. A model of prices needs them `continuous`."""
    if par_phi is not None:
        yields = as_zero_yields(timeline.evenly_spaced(panel.yields), par_phi, panel._as_par)
    else:
        yields = timeline.evenly_spaced((panel.to_continuous() if continuous else panel).yields)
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
    sections = _sections(yields, months)
    if (weak := unidentified(sections)).any():
        sections = _sections(np.where(weak[:, None], np.nan, yields), months)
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
