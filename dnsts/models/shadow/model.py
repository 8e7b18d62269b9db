"""`ShadowRate`: the model and its estimation."""

import pandas as pd

from dnsts.core.diagnostics import warn_of
from dnsts.errors import InputError
from dnsts.io.reader import Yields, as_panel
from dnsts.models.shadow import _data
from dnsts.models.shadow._estimation import search
from dnsts.models.shadow.fit import ShadowRateFit, ShadowSample
from dnsts.panel import at_frequency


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
        The bound in percent, or a Series of bounds indexed by the date from which each holds. With None it is
        estimated. The estimate lies between 0.25 under and 0.75 over the lesser of zero and the lowest forward rate.
    unit_root
        Fix ρ1 at 1, which is Alfaro's transition with a bound.

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.datasets.us_monthly().select("2006", "2013")
    >>> fit = dnsts.ShadowRate(panel, lower_bound=0.1).fit()
    >>> bool(fit.shadow_rate["2013"].max() < 0)
    True

    References
    ----------
    Wu and Xia (2016), Journal of Money, Credit and Banking 48, 253-291.
    """

    def __init__(self, panel: Yields, *, lower_bound: float | pd.Series | None = None, unit_root: bool = False) -> None:
        self.panel, self.unit_root = at_frequency(as_panel(panel), "last"), unit_root
        if self.panel.step_months != 1:
            raise InputError(f"The shadow-rate model steps by months, and the panel is {self.panel.frequency}.")
        curves = _data.curves_for(self.panel)
        forwards, rmse, self._notes = _data.forward_rates(self.panel, curves)
        self.forwards = _data.sample_of(forwards)
        _data.bounds_on(self.forwards.index, lower_bound)
        lowest = min(0.0, float(self.forwards.min(axis=None)))
        self._sample = ShadowSample(lower_bound, bool(unit_root), curves, lowest, max(rmse, 0.001), len(self.forwards))

    def fit(self) -> ShadowRateFit:
        """Maximise the likelihood from several starts."""
        fit = self._fit()
        warn_of(fit.diagnostics)
        return fit

    def _fit(self) -> ShadowRateFit:
        point, converged = search(self._sample.likelihood(self.forwards))
        return ShadowRateFit(self.panel, self.forwards, converged, tuple(self._notes), self._sample, point)
