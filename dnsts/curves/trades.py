"""Zúñiga and Soria's method: one Nelson-Siegel curve through all the trades of each period."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.calibration import cautions
from dnsts.core.results import Summary
from dnsts.core.wording import counted
from dnsts.curves.estimates import Estimates, Settings, checked_weights, estimate
from dnsts.curves.parametric import ABC_TO_BETAS, check_compounding
from dnsts.curves.series import CurveSeries
from dnsts.errors import EstimationError, InputError

_PERIODS = {"month": "M", "week": "W", "day": "D"}


@dataclass(frozen=True, eq=False, repr=False)
class TradeFits(CurveSeries):
    """The result of `fit_trades`: a curve for each period, dated on its first day.

    Attributes
    ----------
    name, model, compounding, params, std_errors, diagnostics, options
        As in `CurveFits`.
    table
        The parameters and the fit of each period, as in Zúñiga and Soria's Table 3. `objective` is the weighted sum of
        squares, and the other measures of fit are unweighted. Theil's U is the norm of the residuals, divided by that
        of the changes in yield between trades that are neighbours in term.
    by_year, by_period
        Descriptions of all the trades, whatever their term, as in that paper's Tables 1 and 2.
    trades
        The trades whose terms were kept, each with its period, its fitted yield and its residual.
    excluded
        How many trades were left out, by reason.
    reading, files
        How the trades were read, and from which paths.
    """

    table: pd.DataFrame
    by_year: pd.DataFrame
    by_period: pd.DataFrame
    trades: pd.DataFrame
    excluded: Mapping[str, int]
    reading: str
    files: Sequence[str] = ()

    @property
    def _sampling(self) -> str:
        return "point" if self.options["period"] == "day" else "average"

    @property
    def _findings(self) -> list[str]:
        notes = [*self._notes(), f"The curves rest on {counted(self.trades['fitted'].count(), 'trade')}."]
        return notes + [f"Left out {counted(count, 'trade')}: {why}." for why, count in self.excluded.items() if count]

    def summary(self) -> Summary:
        return Summary(
            f"Curves fitted to {self.name}",
            [*self._findings, *cautions("trades")],
            {"R(m) = A + B S(m/τ) + C exp(−m/τ)": self.table},
        )


def _checked(trades: pd.DataFrame, weighted: bool) -> pd.DataFrame:
    needed = ["date", "term", "yield"]
    if weighted:
        needed.append("size")
    if not isinstance(trades, pd.DataFrame) or not set(needed) <= set(trades):
        raise InputError(f"trades needs the columns {', '.join(needed)}, as dnsts.read_trades() gives them.")
    if trades["date"].dtype.kind != "M" or trades["date"].hasnans:
        raise InputError("The trades' date column must hold dates, none missing; use dnsts.read_trades().")
    numbers = {name: checks.numbers(name, trades[name], missing=True) for name in needed[1:]}
    return pd.DataFrame({"date": trades["date"].dt.tz_localize(None), **numbers}).reset_index(drop=True)


def _table_row(estimates: Estimates, trades: pd.DataFrame) -> dict[str, float]:
    change = np.eye(4)
    change[:3, :3] = np.linalg.inv(ABC_TO_BETAS)
    values, errors = change @ estimates.params[0], np.sqrt(np.diag(change @ estimates.covariances[0] @ change.T))
    row = {"objective": estimates.diagnostics["sse"].item()}
    for name, value, error in zip(("A", "B", "C", "tau_years"), values, errors, strict=True):
        row |= {name: value, f"{name}_se": error}
    residuals, count = trades["yield"] - estimates.fitted[0], len(trades)
    sse, variance = (residuals**2).sum(), trades["yield"].var()
    naive = (trades.sort_values("term", kind="stable")["yield"].diff() ** 2).sum()
    return row | {
        "nobs": count,
        "adjusted_r2": 1 - sse / (count - 4) / variance if variance > 0 and count > 4 else np.nan,
        "mae": residuals.abs().mean(),
        "rmse": np.sqrt(sse / count),
        "theil_u": np.sqrt(sse / naive) if naive else np.nan,
    }


def fit_trades(
    trades: pd.DataFrame,
    period: str = "month",
    *,
    start: Any = None,
    end: Any = None,
    min_days: float = 5,
    max_years: float = 18,
    weighted: bool = False,
    loss: str = "squares",
    compounding: str = "continuous",
    tau_range_years: tuple[float, float] = (0.01, 30.0),
) -> TradeFits:
    """Fit a Nelson-Siegel curve to each period's zero-coupon trades.

    Parameters
    ----------
    trades
        A frame with the columns date, term (in months), yield (in percent) and perhaps size, as `read_trades` gives.
    period
        The trades of each "month", "week" or "day" get one curve.
    start, end
        The first and last dates to use.
    min_days, max_years
        The shortest and the longest term to keep. The defaults are Zúñiga and Soria's.
    weighted
        Weight each trade by its size, scaled to a mean of 1 in its period.
    loss, compounding, tau_range_years
        As in `fit_curve`. Trades go down to days, so the shortest decay is shorter than there.

    Returns
    -------
    TradeFits

    Examples
    --------
    >>> import dnsts
    >>> terms = np.arange(1, 120, 3)  # simulated trades
    >>> rates = dnsts.NelsonSiegel(5, -2, 3, 1.5).zero(terms)
    >>> trades = pd.DataFrame({"date": pd.Timestamp("2024-01-15"), "term": terms, "yield": rates})
    >>> dnsts.fit_trades(trades).params.round(3).to_numpy().tolist()
    [[5.0, -2.0, 3.0, 1.5]]

    References
    ----------
    Zúñiga and Soria (1999), Estimación de la estructura temporal de tasas de interés en Chile, 1994-1997.
    """
    checks.choice("period", period, _PERIODS)
    check_compounding(compounding)
    settings, table = Settings("nelson_siegel", tau_range_years, loss=loss), _checked(trades, weighted)
    table = table[timeline.within(pd.DatetimeIndex(table["date"]), start, end)].copy()
    table["period"] = table["date"].dt.to_period(_PERIODS[period]).dt.start_time
    complete, days = table.notna().all(axis=1), timeline.months_to_days(table["term"])
    short = complete & (days < max(0, checks.between("min_days", min_days)) - 1e-6)
    long = complete & ~short & (table["term"] > 12 * checks.between("max_years", max_years, 0))
    kept = table[complete & ~short & ~long].assign(fitted=np.nan)
    fits, rows = {}, {}
    for first, group in kept.groupby("period"):
        yields = group["yield"].to_numpy()[None]
        weights = checked_weights(group["size"] if weighted else None, yields)
        if group["term"][weights[0] > 0].nunique() >= settings.needed:
            fits[first] = estimates = estimate(group["term"].to_numpy(), yields, weights / weights.mean(), settings)
            kept.loc[group.index, "fitted"], rows[first] = estimates.fitted[0], _table_row(estimates, group)
    if not fits:
        raise EstimationError(
            f"No {period} has trades at 4 distinct terms from {min_days:g} days to {max_years:g} years; "
            "pool longer periods, widen the filter, or check the terms' unit."
        )
    dates = pd.DatetimeIndex(list(fits), name="date")
    periods = pd.DatetimeIndex(table["period"].unique(), name="date").sort_values()

    def by_period(values: list[checks.Array]) -> pd.DataFrame:
        return pd.DataFrame(values, dates, settings.names).reindex(periods)

    moments, described = ["count", "mean", "std", "min", "max"], table[complete].assign(term_years=table["term"] / 12)
    years = pd.concat([described.assign(year=described["date"].dt.year.astype(str)), described.assign(year="all")])
    options = {"period": period, "min_days": min_days, "max_years": max_years}
    options |= {"weighted": weighted, "compounding": compounding}
    return TradeFits(
        name=trades.attrs.get("source", "trades"),
        model=settings.model,
        compounding=compounding,
        params=by_period([estimates.params[0] for estimates in fits.values()]),
        std_errors=by_period([np.sqrt(np.diag(estimates.covariances[0])) for estimates in fits.values()]),
        diagnostics=pd.concat([estimates.diagnostics for estimates in fits.values()]).set_axis(dates),
        table=pd.DataFrame(list(rows.values()), dates),
        by_year=pd.concat(
            {name: years.groupby("year")[name].agg(moments) for name in ("term_years", "yield")}, names=["series"]
        ),
        by_period=described.groupby("period")["yield"].agg(moments),
        trades=kept.assign(residual=kept["yield"] - kept["fitted"]),
        options=settings.options() | options,
        reading=trades.attrs.get("reading", "The trades were given as a DataFrame."),
        files=trades.attrs.get("files", ()),
        excluded={
            "a value is missing": int((~complete).sum()),
            f"under {min_days:g} days to maturity": int(short.sum()),
            f"over {max_years:g} years to maturity": int(long.sum()),
        },
    )
