"""From a panel of yields to the forward rates and bounds that the shadow-rate model is fitted to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.checks import Array
from dnsts.curves.zero_curves import ZeroCurves, observed_range
from dnsts.errors import EstimationError, InputError
from dnsts.panel import YieldPanel, nature_note

HORIZONS = np.array([3, 6, 12, 24, 60, 84, 120])
_MONTHS = np.r_[HORIZONS, HORIZONS + 1]
_FEWEST_MONTHS = 60
_YIELDS_FOR_OWN_DECAYS, _LARGEST_SWING = 8, 1.0


def curves_for(panel: YieldPanel) -> ZeroCurves | None:
    """None if the panel has the zero yields itself."""
    if panel.kind != "par" and panel.yields.reindex(columns=_MONTHS).notna().any().all():
        return None
    # A publisher's own curves can swing wildly below the shortest maturity that it prints.
    return next(c for c in ZeroCurves.candidates(panel) if c.taus_years is not None or panel.maturities[0] <= 3)


def _forwards_of(zero: pd.DataFrame) -> pd.DataFrame:
    near, far = np.split(zero.reindex(columns=_MONTHS).to_numpy() * _MONTHS, 2, axis=1)
    return pd.DataFrame(far - near, zero.index, pd.Index(HORIZONS, name="months_ahead"))


def _from_curves(panel: YieldPanel, curves: ZeroCurves) -> tuple[pd.DataFrame, float, str]:
    """The forward rates, the curves' RMSE, and the curves in words.

    Common decays smooth away the flat short end that tells how far the shadow rate is under the bound. So a date with
    many yields gets its own, unless they make a forward rate swing.
    """
    fits, used = curves.fit(panel), str(curves)
    forwards, residuals = _forwards_of(fits.to_panel(np.sort(_MONTHS)).yields).reindex(panel.dates), fits.residuals
    rich = panel.yields[panel.yields.count(axis=1) >= _YIELDS_FOR_OWN_DECAYS]
    if curves.taus_years is not None and len(rich):
        own = ZeroCurves("svensson", None, steady=True).fit(replace(panel, yields=rich))
        closer = _forwards_of(own.to_panel(np.sort(_MONTHS)).yields)
        dates = closer.index[((closer - forwards.loc[closer.index]).abs() < _LARGEST_SWING).all(axis=1)]
        forwards.loc[dates], residuals.loc[dates] = closer.loc[dates], own.residuals.loc[dates]
        used = f"each date's own Svensson curve on {len(dates):,} dates, and else from {used}"
    return forwards, float(np.nanmean(residuals**2) ** 0.5), used


def forward_rates(panel: YieldPanel, curves: ZeroCurves | None) -> tuple[pd.DataFrame, float, list[str]]:
    """One-month forward rates at those of Wu and Xia's horizons that lie within each date's maturities.

    A 1-year yield will do for the horizons under a year, without which nothing would hold the short end. The number
    is the RMSE of any curves, which the rates' errors cannot be under.
    """
    forwards, notes, rmse = (
        _forwards_of(panel.to_continuous().yields),
        [nature_note(panel, as_zero=panel.kind != "par")],
        0.0,
    )
    if curves is not None:
        forwards, rmse, used = _from_curves(panel, curves)
        notes.append(f"The forward rates come from {used}, with an RMSE of {100 * rmse:.1f} basis points.")
    shortest, longest = observed_range(panel)
    inside = (shortest <= np.maximum(HORIZONS, 12) + 1e-9) & (longest >= HORIZONS - 1e-9)
    return forwards.where(inside), rmse, notes


def sample_of(forwards: pd.DataFrame) -> pd.DataFrame:
    """From the first month that has a forward rate, if there are enough."""
    if (forwards.count(axis=1) >= 4).sum() < _FEWEST_MONTHS:
        raise EstimationError(
            f"The shadow-rate model needs {_FEWEST_MONTHS} months whose yields span four of the horizons "
            f"{HORIZONS.tolist()}; use a longer sample or a wider range of maturities."
        )
    return timeline.evenly_spaced(forwards.dropna(axis=1, how="all").loc[forwards.first_valid_index() :])


def bounds_on(dates: pd.DatetimeIndex, lower_bound: float | pd.Series | None) -> Array | None:
    if lower_bound is None:
        return None
    if not isinstance(lower_bound, pd.Series):
        return np.full(len(dates), checks.between("lower_bound", lower_bound))
    given = lower_bound.dropna().sort_index()
    if not isinstance(given.index, pd.DatetimeIndex) or given.empty:
        raise InputError("A lower_bound that changes must be a Series indexed by the dates from which it holds.")
    positions = given.index.to_period("M").searchsorted(dates.to_period("M"), side="right") - 1
    if positions[0] < 0:
        raise InputError(f"lower_bound needs a value from {timeline.label(dates[0])}, where the yields start.")
    return checks.numbers("lower_bound", given)[positions]
