"""What the curve offers to predict a recession. No figure depends on a later month's yields."""

import numpy as np
import pandas as pd

from dnsts.curves.curve import forwards_between
from dnsts.curves.loadings import given_phi, lambda_to_phi
from dnsts.curves.zero_curves import observed_range
from dnsts.io.panels import by_month
from dnsts.io.reader import Yields, as_panel
from dnsts.models.par_yields import zero_curves
from dnsts.panel import at_frequency
from dnsts.projection.expectations import LinearRates
from dnsts.projection.loadings import NelsonSiegelLoadings
from dnsts.timeseries.var.estimation import estimate_transition
from dnsts.timeseries.var.model import VAR, scaled_to

_DIEBOLD_LI, _FEWEST_DATES, _LARGEST_ROOT = 0.0609, 60, 0.999
_LONGEST_SHORT, _SHORTEST_LONG = 12, 84


def _expected_slope(factors: pd.DataFrame, phi: float, step: float) -> pd.Series:
    """From a VAR of the factors up to each date."""
    states, slopes = factors.to_numpy(), np.full(len(factors), np.nan)
    rates = LinearRates(states, NelsonSiegelLoadings(phi, "discrete").short_rate(3), 1)
    rows = np.flatnonzero(factors["level"].notna() & (factors["level"].diff().notna().cumsum() >= _FEWEST_DATES))
    for row in rows if step == 1 and (factors.std() > 1e-8).all() else ():
        past = states[: row + 1]
        var = VAR.about(np.nanmean(past, axis=0), scaled_to(estimate_transition(past), _LARGEST_ROOT))
        slopes[row] = np.diff(rates(var, np.array([3.0, 120.0]), np.array([row]))).item()
    return pd.Series(slopes, factors.index)


def recession_predictors(panel: Yields, *, phi: float | None = None, lam: float | None = None) -> pd.DataFrame:
    """Monthly series for `RecessionProbit`, each of which was known in its own month.

    Parameters
    ----------
    panel
        The yields. Daily ones are averaged by month.
    phi, lam
        The decay of the curves. It is Diebold and Li's λ = 0.0609 by default, since an estimate would use later data.

    Returns
    -------
    pandas.DataFrame
        `term_spread` is the 10-year less the 3-month yield, from the fitted curve where the panel lacks one.
        `near_term_forward_spread` is the 3-month rate 18 months ahead less today's. Then come the `level`, `slope` and
        `curvature`. `expected_slope` is the part of the term spread that expected short rates explain, by a VAR of
        at least five years' factors. A spread is NaN where the yields start beyond one year or stop short of seven.

    Examples
    --------
    >>> import dnsts
    >>> bool(recession_predictors(dnsts.datasets.us_monthly()["2005":]).loc["2006-12-01", "term_spread"] < 0)
    True

    References
    ----------
    Estrella and Mishkin (1998), Review of Economics and Statistics.

    Engstrom and Sharpe (2019), Financial Analysts Journal.
    """
    panel, phi = by_month(at_frequency(as_panel(panel), "mean")), given_phi(phi, lam) or lambda_to_phi(_DIEBOLD_LI)
    fit = zero_curves(panel, phi)
    zero, published = fit.zero([3, 18, 21, 120]), panel.yields.reindex(columns=[3, 120])
    shortest, longest = (pd.Series(one[:, 0], panel.dates) for one in observed_range(panel))
    ends = published.fillna(zero[[3, 120]])
    table = pd.DataFrame({"term_spread": (ends[120] - ends[3]).where(longest >= _SHORTEST_LONG)})
    table["near_term_forward_spread"] = forwards_between(zero[18], zero[21], 18, 21) - zero[3]
    table["expected_slope"] = _expected_slope(fit.factors, phi, panel.step_months)
    table = table.where(shortest <= _LONGEST_SHORT, axis=0).join(fit.factors)
    return table[[*table.columns.drop("expected_slope"), "expected_slope"]]
