"""The column that holds a file's own yields, found by its values; and what it shows about the coupons."""

import datetime as dt
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.io.quote_tables import POSSIBLE_YIELD

_ROUGH, _MOST_DISAGREEING = 0.35, 0.1  # in points of yield; and a share of the bonds


def _rough_yields(table: pd.DataFrame, coupon_scale: float) -> pd.Series:
    """The coupon and a year's gain, over the average price. That is near enough to pick the columns worth pricing."""
    pairs = zip(table["end"], table["date"], strict=True)
    months = [timeline.days_to_months((end - date).days) if isinstance(end, dt.date) else end for end, date in pairs]
    years = pd.Series(months, table.index, dtype=float) / 12
    price = table["price"].where(years > 0.5)
    return 100 * (coupon_scale * table["coupon"] + (100 - price) / years) / (40 + 0.6 * price)


def with_own_yields(
    table: pd.DataFrame, disagreeing: Callable[[pd.DataFrame], float]
) -> tuple[pd.DataFrame, list[str]]:
    """`disagreeing` gives the share of a table's bonds whose yields are not those of its column "yield"."""
    others = [name for name in table if name.startswith(POSSIBLE_YIELD)]
    plain = table.drop(columns=others)
    if not {"price", "coupon"} <= set(table) or not (others or "yield" in table):
        return plain, []
    first = table[table["date"] == table["date"].min()]
    for per_period, name, scale in product((False, True), ["yield"] * ("yield" in table) + others, (1, 100)):
        rough = (_rough_yields(first, factor) for factor in ((2, 4) if per_period else (1,)))
        gaps = [(one - scale * first[name]).abs().dropna() for one in rough]
        if not any(len(gap) > 2 and np.median(gap) < _ROUGH for gap in gaps):
            continue
        tried = plain.assign(per_period=per_period, **{"yield": scale * table[name]})
        if disagreeing(tried) > _MOST_DISAGREEING:
            continue
        notes = [f"The column {name.removeprefix(POSSIBLE_YIELD)!r} holds the bonds' yields."] * (name != "yield")
        return tried, notes + ["The file's yields show that each coupon is that of one period."] * per_period
    return plain, []
