"""The units of a quotes file's prices, coupons and rates. Each column has its own, which the file's yields may show."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from dnsts.errors import ReadError
from dnsts.io.parsing import bond_prices, numerals

_PRICES = ["price", "clean", "dirty"]
_LARGEST_DECIMAL, _LARGEST_COUPON = 0.25, 40


def _in_unit(table: pd.DataFrame, price_unit: str) -> pd.DataFrame:
    if price_unit == "1000":
        return table.assign(**{name: table[name] / 10 for name in table.columns.intersection([*_PRICES, "accrued"])})
    if price_unit == "100" or "price" not in table:
        return table
    ticks = (table["type"] != "bill") & table["price"].notna()  # bills are never quoted in 32nds
    converted = bond_prices.as_32nds(table["price"].to_numpy())
    if (impossible := ticks & np.isnan(converted)).any():
        first = table[impossible].iloc[0]
        raise ReadError(f"the price {first['price']:g} of {first['label']} cannot be in 32nds; check --price-unit.")
    same = [name for name in table.columns.intersection(_PRICES) if table[name].equals(table["price"])]
    return table.assign(**{name: table[name].mask(ticks, converted) for name in same})


def _could_be_decimals(table: pd.DataFrame, field: str) -> bool:
    sizes = table[field].abs().dropna() if field in table.attrs["unstated"] else ()
    return bool(len(sizes) and 0 < max(sizes) < _LARGEST_DECIMAL)


def _readings(table: pd.DataFrame, price_unit: str | None) -> Iterator[tuple[pd.DataFrame, list[str]]]:
    """Each way in which the doubtful columns could be meant, the plainest first."""
    in_ticks = price_unit is None and "price" in table
    in_ticks = in_ticks and bond_prices.look_like_32nds(table["price"][table["type"] != "bill"].to_numpy())
    doubtful = [field for field in ("coupon", "yield") if _could_be_decimals(table, field)]
    units = ["100", "32nds"] if in_ticks else [price_unit or "100"]
    for unit, scales in product(units, product((1, 100), repeat=len(doubtful))):
        scaled = {field: table[field] * scale for field, scale in zip(doubtful, scales, strict=True) if scale != 1}
        notes = [f"The file's yields show that its {field}s are decimals." for field in scaled]
        if in_ticks and unit == "32nds":
            notes.append("The file's yields show that its prices are in 32nds.")
        yield _in_unit(table.assign(**scaled), unit), notes


def _typical(table: pd.DataFrame, field: str) -> float:
    return float(table[field].median()) if field in table and table[field].notna().any() else np.nan


def settled(
    table: pd.DataFrame, price_unit: str | None, disagreeing: Callable[[pd.DataFrame], float], refuse: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The table in percent and per 100, with notes on what was inferred.

    `disagreeing` gives the share of a table's bonds whose yields are not the file's. Without any such yields a doubt
    is an error; or a warning, unless it is to `refuse`.
    """
    price, coupon = _typical(table, "price"), _typical(table, "coupon")
    if price_unit is None and 300 < price < 3000:
        raise ReadError(f"its prices are near {price:.0f}; if they are per 1,000, give --price-unit 1000.")
    if coupon > _LARGEST_COUPON:
        raise ReadError(f"its coupons would be near {coupon:.0f}%; give their own --coupon-unit.")
    readings = list(_readings(table, price_unit))
    quoted = table["price"].isna() if "price" in table else np.ones(len(table), dtype=bool)
    for field in {"rate", "yield"} & set(table.attrs["unstated"]):
        numerals.check_looks_like_percent(table[field][quoted].to_numpy(dtype=float), refuse=refuse)
    if len(readings) == 1:
        return readings[0]
    if {"yield", "price"} <= set(table) and table[["yield", "price"]].notna().all(axis=1).any():
        return min(readings, key=lambda reading: disagreeing(reading[0]))
    if _could_be_decimals(table, "coupon"):
        try:
            numerals.check_looks_like_percent(table["coupon"].to_numpy(), refuse=refuse)
        except ReadError:
            raise ReadError(
                f"no coupon is above {table['coupon'].max():g}, so they could be decimals or percent; say which with "
                "--coupon-unit decimal or percent, or with --unit for all rates."
            ) from None
    if any("32nds" in note for _, notes in readings for note in notes):
        raise ReadError(
            f"every price, such as {table['price'].dropna().iloc[-1]:g}, could be in 32nds; say whether with "
            "--price-unit 32nds or 100 (price_unit= in Python)."
        )
    return readings[0]
