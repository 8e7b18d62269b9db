"""What is odd about a panel as a whole: outliers, a jagged curve, and dates on weekends."""

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.wording import counted
from dnsts.panel import maturity_label

_NAMED = 3
_SPIKE, _STEP = 0.5, 1.0  # in points, or in tenths of the yield if that is more
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def outlier_sizes(yields: pd.DataFrame) -> pd.DataFrame:
    """How far each outlier lies from the median of its neighbours in time. Other cells are NaN."""
    distances = (yields - yields.rolling(5, center=True, min_periods=3).median()).abs()
    limit = np.fmax(4, 12 * yields.diff().abs().quantile(0.5, interpolation="lower"))
    return distances.fillna(yields.abs()).where(distances.gt(limit) | (yields.abs() > 100))


def outliers_in_words(yields: pd.DataFrame, sizes: pd.DataFrame, dropped: bool) -> str:
    worst = sizes.stack().dropna().sort_values(ascending=False, kind="stable")
    examples = "; ".join(
        f"{yields.loc[date, months]:g} at {maturity_label(months)} on {timeline.label(date)}"
        for date, months in worst.index[:_NAMED]
    )
    found = counted(len(worst), "possible outlier was", "possible outliers were")
    found += f" {'left out' if dropped else 'kept'}{', the worst first' if len(worst) > 1 else ''}: {examples}."
    return found if dropped else f"{found} Check them at the source, or give --outliers drop (outliers= in Python)."


def jagged(yields: pd.DataFrame) -> str | None:
    """A sentence on the maturity that usually stands furthest from close neighbours, if that is too far for a curve."""
    months, faults = yields.columns.to_numpy(dtype=float), {}
    steps = pd.DataFrame(np.diff(yields, axis=1, prepend=np.nan)).median().to_numpy()  # from the maturity before
    scale = max(1.0, float(np.nanmedian(np.abs(yields.to_numpy()))) / 5)
    for at in range(1, len(months)):
        after = steps[at + 1] if at + 1 < len(months) and months[at + 1] <= 4 * months[at - 1] else np.nan
        if steps[at] * after < 0 and (spike := min(abs(steps[at]), abs(after))) > _SPIKE * scale:
            faults[at] = spike + _STEP * scale * 100  # a spike names its maturity more surely than a step does
        elif months[at - 1] >= 24 and months[at] <= 1.5 * months[at - 1] and abs(steps[at]) > _STEP * scale:
            faults[at] = abs(steps[at])
    if not faults:
        return None
    at = max(faults, key=faults.__getitem__)
    return (
        f"The curve is jagged: the {maturity_label(months[at])} yield is usually {abs(steps[at]):.2f} points "
        f"{'above' if steps[at] > 0 else 'below'} the {maturity_label(months[at - 1])} yield. A column may have the "
        "wrong maturity, or belong to another curve; check how the headings were read."
    )


def shifted_dates(yields: pd.DataFrame) -> str | None:
    """A sentence if the trading week seems to have moved by a day, as it does when local midnights are put into UTC."""
    dates = yields.dropna(how="all").index
    counts = np.bincount(dates.day_of_week, minlength=7)
    if (counts > 0).sum() < 4 or len(dates) < 5 or np.median(np.diff(dates)) > np.timedelta64(1, "D"):
        return None
    for weekend, weekday, names, way in (
        (_SUNDAY, _FRIDAY, ("Sunday", "Friday"), "early"),
        (_SATURDAY, _MONDAY, ("Saturday", "Monday"), "late"),
    ):
        if (
            counts[weekend] >= max(1, 0.08 * len(dates))
            and max(counts[weekday], counts[_SATURDAY + _SUNDAY - weekend]) <= 0.6 * counts[1:4].mean()
        ):
            return (
                f"{counted(counts[weekend], 'date falls', 'dates fall')} on a {names[0]}, and {counts[weekday]} on a "
                f"{names[1]}. Unless this market trades on {names[0]}s, a change of time zone has made the dates a day "
                f"{way}; export them again as plain dates."
            )
    return None
