"""`ShadowRate`: from a panel of yields to the forward rates and bounds that the model is fitted to."""

import warnings

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.curves._zero_curves import ZeroCurves, observed_range
from dnsts.errors import ConvergenceWarning, EstimationError, InputError
from dnsts.panel import YieldPanel, at_frequency, nature_note, require_panel
from dnsts.shadow._estimation import Likelihood, search
from dnsts.shadow.fit import ShadowRateFit

_HORIZONS = np.array([3, 6, 12, 24, 60, 84, 120])
_FEWEST_MONTHS = 60


def _forward_rates(panel: YieldPanel) -> tuple[pd.DataFrame, list[str]]:
    """One-month forward rates at those of Wu and Xia's horizons that lie within each date's maturities.

    A 1-year yield will do for the horizons under a year, without which nothing would hold the short end.
    """
    months, notes = np.r_[_HORIZONS, _HORIZONS + 1], [nature_note(panel, as_zero=panel.kind != "par")]
    zero = panel.yields.reindex(columns=months)
    if panel.kind == "par" or zero.isna().all().any():
        curves = next(ZeroCurves.candidates(panel))
        # Common decays would smooth away the flat short end that tells how far the shadow rate is under the bound.
        if curves.taus_years is not None and panel.yields.count(axis=1).quantile(0.05) >= 7:
            curves = ZeroCurves("svensson", None, steady=True)
        fits = curves.fit(panel)
        zero = fits.to_panel(np.sort(months)).yields.reindex(panel.dates)[months]
        notes.append(f"The forward rates come from {curves}, with an RMSE of {100 * fits.rmse:.1f} basis points.")
    near, far = np.split(zero.to_numpy() * months, 2, axis=1)
    shortest, longest = observed_range(panel)
    inside = (shortest <= np.maximum(_HORIZONS, 12) + 1e-9) & (longest >= _HORIZONS - 1e-9)
    forwards = pd.DataFrame(far - near, panel.dates, pd.Index(_HORIZONS, name="months_ahead")).where(inside)
    if np.median(shortest) > 6:
        notes.append("The panel mostly lacks short yields, so the shadow rate rests on extrapolated forward rates.")
    forwards = forwards.dropna(axis=1, how="all").dropna(how="all")
    if (forwards.count(axis=1) >= 4).sum() < _FEWEST_MONTHS:
        raise EstimationError(
            f"The shadow-rate model needs {_FEWEST_MONTHS} months whose yields span four of the horizons "
            f"{_HORIZONS.tolist()}; use a longer sample or a wider range of maturities."
        )
    return _time.evenly_spaced(forwards), notes


def _bounds(lower_bound: float | pd.Series | None, dates: pd.DatetimeIndex) -> Array | None:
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


class ShadowRate:
    """Wu and Xia's model, in which the short rate is the greater of a shadow rate and a lower bound r.

    The one-month forward rate n months ahead is r + s(n) g((a(n) + b(n)′x − r) / s(n)), with g(z) = z Φ(z) + ϕ(z).
    The three factors x follow a VAR(1). For pricing they have a root ρ1 and a double root ρ2. An extended Kalman
    filter gives the likelihood of the forward rates 3, 6, 12, 24, 60, 84 and 120 months ahead.

    Parameters
    ----------
    panel
        Monthly yields, or daily ones, which are taken at month ends. Unless it has zero yields at those horizons
        and a month beyond, the forward rates come from curves fitted to it.
    lower_bound
        In percent; a Series of bounds by the date from which each holds; or None, to estimate one.
        An estimate lies from 0.25 under to 0.75 over the lesser of zero and the lowest forward rate.
    unit_root
        Fix ρ1 at 1, which is Alfaro's transition with a bound.

    References
    ----------
    Wu and Xia (2016), Journal of Money, Credit and Banking 48, 253-291.
    """

    def __init__(
        self, panel: YieldPanel, *, lower_bound: float | pd.Series | None = None, unit_root: bool = False
    ) -> None:
        self.panel, self.unit_root = at_frequency(require_panel(panel), "last"), unit_root
        if self.panel.step_months != 1:
            raise InputError(f"The shadow-rate model steps by months, and the panel is {self.panel.frequency}.")
        self.forwards, self._notes = _forward_rates(self.panel)
        self._bounds = _bounds(lower_bound, self.forwards.index)

    def fit(self) -> ShadowRateFit:
        """Maximise the likelihood from several starts."""
        forwards = self.forwards
        rates = np.array(forwards.to_numpy(), order="C")
        likelihood = Likelihood(rates, forwards.columns.to_numpy(), self._bounds, self.unit_root)
        point, converged = search(likelihood)
        fit = ShadowRateFit(self.panel, forwards, converged, tuple(self._notes), likelihood, point)
        for fault in fit._faults():
            warnings.warn(fault, ConvergenceWarning, stacklevel=2)
        return fit
