"""From a panel of yields to the forward rates and bounds that the shadow-rate model is fitted to."""

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.curves._zero_curves import ZeroCurves, observed_range
from dnsts.errors import EstimationError, InputError
from dnsts.panel import YieldPanel, nature_note

HORIZONS = np.array([3, 6, 12, 24, 60, 84, 120])
_MONTHS = np.r_[HORIZONS, HORIZONS + 1]
_FEWEST_MONTHS = 60


def curves_for(panel: YieldPanel) -> ZeroCurves | None:
    """None if the panel has the zero yields itself."""
    if panel.kind != "par" and panel.yields.reindex(columns=_MONTHS).notna().any().all():
        return None
    curves = next(ZeroCurves.candidates(panel))
    # Common decays would smooth away the flat short end that tells how far the shadow rate is under the bound.
    if curves.taus_years is not None and panel.yields.count(axis=1).quantile(0.05) >= 7:
        return ZeroCurves("svensson", None, steady=True)
    return curves


def forward_rates(panel: YieldPanel, curves: ZeroCurves | None) -> tuple[pd.DataFrame, list[str]]:
    """One-month forward rates at those of Wu and Xia's horizons that lie within each date's maturities.

    A 1-year yield will do for the horizons under a year, without which nothing would hold the short end.
    """
    zero, notes = panel.yields.reindex(columns=_MONTHS), [nature_note(panel, as_zero=panel.kind != "par")]
    if curves is not None:
        fits = curves.fit(panel)
        zero = fits.to_panel(np.sort(_MONTHS)).yields.reindex(panel.dates)[_MONTHS]
        notes.append(f"The forward rates come from {curves}, with an RMSE of {100 * fits.rmse:.1f} basis points.")
    near, far = np.split(zero.to_numpy() * _MONTHS, 2, axis=1)
    shortest, longest = observed_range(panel)
    inside = (shortest <= np.maximum(HORIZONS, 12) + 1e-9) & (longest >= HORIZONS - 1e-9)
    if np.median(shortest) > 6:
        notes.append("The panel mostly lacks short yields, so the shadow rate rests on extrapolated forward rates.")
    return pd.DataFrame(far - near, panel.dates, pd.Index(HORIZONS, name="months_ahead")).where(inside), notes


def sample_of(forwards: pd.DataFrame) -> pd.DataFrame:
    """From the first month that has a forward rate, if there are enough."""
    if (forwards.count(axis=1) >= 4).sum() < _FEWEST_MONTHS:
        raise EstimationError(
            f"The shadow-rate model needs {_FEWEST_MONTHS} months whose yields span four of the horizons "
            f"{HORIZONS.tolist()}; use a longer sample or a wider range of maturities."
        )
    return _time.evenly_spaced(forwards.dropna(axis=1, how="all").loc[forwards.first_valid_index() :])


def bounds_on(dates: pd.DatetimeIndex, lower_bound: float | pd.Series | None) -> Array | None:
    if lower_bound is None:
        return None
    if not isinstance(lower_bound, pd.Series):
        return np.full(len(dates), _checks.between("lower_bound", lower_bound))
    given = lower_bound.dropna().sort_index()
    if not isinstance(given.index, pd.DatetimeIndex) or given.empty:
        raise InputError("A lower_bound that changes must be a Series indexed by the dates from which it holds.")
    positions = given.index.to_period("M").searchsorted(dates.to_period("M"), side="right") - 1
    if positions[0] < 0:
        raise InputError(f"lower_bound needs a value from {_time.label(dates[0])}, where the yields start.")
    return _checks.numbers("lower_bound", given)[positions]
