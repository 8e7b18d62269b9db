"""How far a state-space fit can be trusted: its faults, and the two-stage estimates to set beside it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic
from dnsts.errors import EstimationError
from dnsts.models.statespace._ascent import TOLERANCE, Optimum
from dnsts.models.statespace._parameters import DECAYS, on_bound, without_error
from dnsts.models.statespace._structure import STRUCTURES, Structure
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.phi import least_squares_phi
from dnsts.models.two_stage.svensson import DynamicSvensson
from dnsts.panel import YieldPanel
from dnsts.projection.measurement import Measurement


def faults(
    structure: Structure, optimum: Optimum, measurement: Measurement, factors: Array, two_stage_rmse: float
) -> Iterator[Diagnostic]:
    """What makes the fit unreliable, each with its remedy."""
    limited, largest = on_bound(structure, optimum.point), np.abs(factors).max()
    rmse, phi = np.sqrt(np.nanmean(measurement.residuals**2)), structure.parts_at(optimum.point).phi
    simpler = 'variances="smooth" or "common"' if structure.variances == "free" else "simpler dynamics"
    steadier = "a constant decay" if structure.moving_decay else "a fixed phi"
    if not optimum.remaining_gain < TOLERANCE:
        yield Diagnostic("not_converged", f"The state-space fit did not converge; try {simpler}, or {steadier}.")
    if set(DECAYS) & set(limited) or largest > 10 * np.nanmax(np.abs(measurement.panel.yields)):
        yield Diagnostic(
            "degenerate",
            f"The fit is degenerate: at φ = {phi:.4f} a decay is on a limit or the loadings are nearly collinear, and "
            f"the factors reach {largest:.0f}. Try {simpler}, or {steadier}.",
        )
    collapsed = without_error(structure, optimum.point).sum()
    if collapsed > structure.n_factors and rmse > 1e-3 and not structure.moving_decay:
        yield Diagnostic(
            "variances_on_floor",
            f"{collapsed} error variances are on their floor, as with yields from a fitted curve; try {simpler}.",
        )
    if structure.errors == "white" and rmse > max(2 * two_stage_rmse, two_stage_rmse + 0.03):
        yield Diagnostic(
            "poor_fit",
            f"The fit passes close to a few yields, and leaves {100 * rmse:.1f} basis points overall where two stages "
            f"leave {100 * two_stage_rmse:.1f}; try {simpler}.",
        )


def error_autocorrelation(residuals: pd.DataFrame) -> float:
    errors = timeline.evenly_spaced(residuals)
    return float((errors * errors.shift()).sum().sum() / max((errors**2).sum().sum(), 1e-300))


def persistence(structure: Structure, residuals: pd.DataFrame) -> list[str]:
    """A note if errors that the model takes as white are far from it."""
    rho = error_autocorrelation(residuals)
    if structure.errors == "ar1" or rho < 0.3:
        return []
    remedy = "" if structure.moving_decay else ', or use errors="ar1"'
    return [f"The first autocorrelation of the residuals is {rho:.2f}: read the robust errors{remedy}."]


def main_estimates(
    phi: float, factors: pd.DataFrame, transition: Array, covariance: pd.DataFrame, rmse: float
) -> pd.Series:
    names, rows = covariance.columns, {"phi": phi} | factors.mean().add_prefix("sample_mean.").to_dict()
    rows |= {f"transition.{names[i]}.{names[j]}": value for (i, j), value in np.ndenumerate(transition)}
    rows |= {f"shock_sd.{name}": covariance.loc[name, name] ** 0.5 for name in names}
    return pd.Series(rows | {"rmse_bp": 100 * rmse})


def two_stage_estimates(panel: YieldPanel, structure: Structure, macro: pd.DataFrame | None) -> pd.Series:
    model = {"full": "var", "diagonal": "ar"}.get(STRUCTURES[structure.dynamics][0], structure.dynamics)
    macro = macro if model == "var" else None
    if structure.svensson:
        svensson = DynamicSvensson(replace(panel, kind=structure.kind)).fit()
        phi, rmse, second = svensson.phis[0], svensson.rmse, svensson.dynamics(model, macro=macro)
    else:
        stage_one = DNS(panel, form=structure.form, durations="par" if structure.kind == "par" else None)
        first = stage_one._fit(phi=structure.fixed_phi, criterion="rmse", refine=structure.fixed_phi is None)
        phi, rmse, second = first.phi, first.rmse, first.dynamics(model, means=structure.means, macro=macro)
    return main_estimates(phi, second.factors, second.params.to_numpy()[1:].T, second.covariance, rmse)


def outliers(panel: YieldPanel) -> list[Diagnostic]:
    """A date that decides the least-squares φ is a danger to the likelihood too."""
    try:
        found = least_squares_phi(replace(panel, kind=None)).diagnostics
    except EstimationError:
        return []
    return [one for one in found if one.code == "influential_outlier"]
