"""Single bonds against a curve: the richest and the cheapest, their picture, and how well the short end is held."""

from __future__ import annotations

import numpy as np
import pandas as pd

from dnsts.core import checks, plotting
from dnsts.core.plotting import Ax, Figure
from dnsts.curves.curve import Curve
from dnsts.errors import InputError
from dnsts.quotes.quotes import Quotes

_SHORTEST_RANKED = 3  # months; nearer to maturity, a price's last digit is many basis points of yield
_SHORT_END, _POORLY_HELD_BP = (0.9, 4), 15


def extremes(yields: pd.DataFrame, count: int) -> pd.DataFrame:
    ranked = yields[yields["end"] >= _SHORTEST_RANKED].sort_values("spread_bp")
    rich = ranked[ranked["spread_bp"] < 0].head(checks.integer("count", count, 1))
    cheap = ranked[ranked["spread_bp"] > 0].tail(count)
    return pd.concat([rich.assign(side="rich"), cheap.assign(side="cheap")])


def short_end_caution(errors: pd.DataFrame) -> str | None:
    """From the models' tables of errors: a sentence on those that miss the rates of one to four months."""
    short = errors[errors["end"].between(*_SHORT_END)]
    if short.empty:
        shortest = errors["end"].min()
        return (
            f"No instrument ends within {shortest:.0f} months, so shorter rates are extrapolated."
            if shortest > 12
            else None
        )
    misses = short["error_bp"].abs().groupby(short["model"], sort=False).median()
    poor = ", ".join(f"{miss:.0f} basis points by {model}" for model, miss in misses[misses > _POORLY_HELD_BP].items())
    if not poor:
        return None
    return (
        f"Warning: the short end is poorly held. Rates of one to four months are missed by a median of {poor}. "
        "Duration weights (--weights duration), on a model that is fitted to prices, hold it better."
    )


def around_curve(quotes: Quotes, curve: Curve, ax: Ax) -> Figure:
    """The bonds' yields and their spreads to the curve, with the richest and the cheapest named."""
    yields = quotes.bond_yields(curve).sort_values("end")
    if yields.empty:
        raise InputError(f"The quotes of {quotes.date} hold no bonds to draw.")
    shown = yields[yields["end"] >= min(1, yields["end"].median())]
    years, months = shown["end"] / 12, np.linspace(shown["end"].min(), shown["end"].max(), 300)
    figure, (levels, *others) = plotting.subplots(2, ax=ax, height=2.8, sharex=True)
    levels.plot(years, shown["yield"], "o", ms=3.5, mfc="none", label="bonds")
    levels.plot(years, shown["fitted_yield"], ".", ms=2.5, label="at the curve's price")
    levels.plot(months / 12, curve.zero(months, compounding="semiannual"), color=plotting.ink(), label="zero rate")
    levels.set(ylabel="yield, percent a year")
    plotting.side_legend(levels)
    if not others:
        levels.set(xlabel="maturity in years")
        return figure
    spreads = others[0]
    spreads.axhline(0, color=plotting.ink(), lw=0.8)
    spreads.plot(years, shown["spread_bp"], "o", ms=3.5, mfc="none")
    for number, (name, bond) in enumerate(extremes(yields, 3).iterrows()):
        place, offset = (bond["end"] / 12, bond["spread_bp"]), (14, 9 * (number % 3 - 1))
        line = {"arrowstyle": "-", "lw": 0.5}
        spreads.annotate(
            plotting.plain(name), place, offset, textcoords="offset points", fontsize="small", arrowprops=line
        )
    spreads.set(xlabel="maturity in years", ylabel="cheap (+) or rich (−), bp")
    return figure
