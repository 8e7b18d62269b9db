"""Whether a curve fits its quotes, judged by its own errors and against a robust curve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic
from dnsts.core.wording import counted
from dnsts.errors import DataWarning
from dnsts.quotes.quotes import Quotes

_POOR_BP, _SHORTEST_JUDGED = 20, 12  # near maturity, a price's last digit is many basis points
_NAMED = 8


def strays_in_words(quotes: Quotes, which: Array) -> str:
    gaps, names = 100 * quotes._screening.gaps, quotes._identifiers
    rows = sorted(np.flatnonzero(which), key=lambda row: -abs(gaps[row]))
    listed = ", ".join(names[row] for row in rows[:_NAMED]) + f" and {len(rows) - _NAMED} more" * (len(rows) > _NAMED)
    side = "below" if (gaps[which] < 0).all() else "above" if (gaps[which] > 0).all() else "off"
    sizes = " to ".join(dict.fromkeys(f"{size:,.0f}" for size in np.quantile(np.abs(gaps[which]), [0, 1])))
    return (
        f"On {quotes.date}, {counted(len(rows), 'bond yields', 'bonds yield')} {sizes} basis points {side} the curve "
        f"of the others: {listed}."
    )


def misfit(quotes: Quotes, errors: pd.DataFrame, model: str, robust: bool) -> Iterator[Diagnostic]:
    """`errors` are the quotes' table under the model's curve, which is `robust` if it limits the pull of outliers."""
    screening = quotes._screening
    if screening.strays.any() and not robust:
        remedy = 'Such bonds pull the fit; exclude them, or fit with loss="huber".'
        yield Diagnostic("stray_bonds", f"{strays_in_words(quotes, screening.strays)} {remedy}", DataWarning)
        return
    judged = errors["error_bp"][(errors["end"] >= _SHORTEST_JUDGED).to_numpy() & ~screening.strays]
    rmse = float(np.sqrt((judged**2).mean())) if len(judged) else 0.0
    if screening.scatter_bp > _POOR_BP:
        finding = f"the bonds' yields scatter by {screening.scatter_bp:.0f} basis points around any smooth curve"
    elif rmse > _POOR_BP:
        finding = f"the {model} curve misses the quotes beyond one year by {rmse:.0f} basis points (RMSE)"
    else:
        return
    remedy = "Check the conventions, the coupons' unit, whether prices are clean, and that all are of one market."
    yield Diagnostic("poor_fit", f"On {quotes.date}, {finding}. {remedy}", DataWarning)


def first_of_each(diagnostics: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Of many days and models: the first finding of each kind, and how many more there are."""
    kinds: dict[str, list[Diagnostic]] = {}
    for one in dict.fromkeys(diagnostics):
        kinds.setdefault(one.code, []).append(one)
    return tuple(
        Diagnostic(
            code,
            first.message + f" {counted(len(more), 'other fit has', 'other fits have')} this fault too." * bool(more),
            first.category,
        )
        for code, (first, *more) in kinds.items()
    )
