"""Par yields as zero yields, for the models that need those."""

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.compounding import Quoting
from dnsts.curves.loadings import loading_array
from dnsts.curves.par_bonds import ParBonds
from dnsts.errors import EstimationError
from dnsts.models.two_stage.cross_section import CrossSections
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.identification import unidentified
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.phi import phi_or
from dnsts.models.two_stage.phi_search import SquaredErrors
from dnsts.panel import YieldPanel


def sections_by_date(yields: Array, months: Array) -> CrossSections:
    return CrossSections(yields, np.broadcast_to(months, yields.shape), np.arange(len(yields)))


def _identified(yields: Array, months: Array) -> Array:
    sections = sections_by_date(yields, months)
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


def par_phi_of(panel: YieldPanel) -> float | None:
    """That of the curves along which the panel's yields become zero yields, if they are par yields."""
    if panel.kind != "par":
        return None
    return phi_or(panel, 0.95)


def continuous_zero_yields(panel: YieldPanel, par_phi: float | None) -> pd.DataFrame:
    """With a row for every step."""
    if par_phi is None:
        return timeline.evenly_spaced(panel.to_continuous().yields)
    return as_zero_yields(timeline.evenly_spaced(panel.yields), par_phi, panel._as_par)


def conversion_notes(panel: YieldPanel, par_phi: float | None) -> list[str]:
    notes = [panel.nature]
    if par_phi is not None:
        notes.append(f"They were turned into zero yields along Nelson-Siegel curves at φ = {par_phi:.3f}.")
    if panel.sampling == "average":
        notes.append("The averages are taken as point values, which understates the shocks. Forecasts allow for that.")
    return notes


def zero_curves(panel: YieldPanel, phi: float) -> DNSFit:
    """Continuous zero curves on every step, each from its own date's yields alone."""
    zero = continuous_zero_yields(panel, phi if panel.kind == "par" else None)
    return DNS(YieldPanel(zero, panel.name, ("Converted.",), kind="zero", compounding="continuous"))._fit(phi=phi)
