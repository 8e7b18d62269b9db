"""Bond prices as desks write them: per 100 or per 1,000, as decimals or in 32nds."""

import re
import unicodedata

import numpy as np

from dnsts.core.checks import Array
from dnsts.io.parsing import numerals

PRICE_UNITS = ("100", "1000", "32nds")
_TICKS = re.compile(r"([0-9]{1,3}) ?[-:'*] ?([0-2][0-9]|3[01]|[0-9]$)(?:(\+)|([0-7])| {0,2}([1357])/([248]))?")
_FEWEST_TELLING = 5


def _as_fraction(sign: re.Match[str]) -> str:
    return " " + unicodedata.normalize("NFKC", sign[0]).replace("⁄", "/")


def _from_ticks(cell: str) -> str:
    """99-16 is 99 and 16/32. A + adds half a 32nd, and a third digit eighths of one."""
    plain = cell if cell.isascii() else re.sub("[½¼¾⅛⅜⅝⅞]", _as_fraction, cell)
    match = _TICKS.fullmatch(plain)
    if not match:
        return cell
    whole, ticks, plus, eighths, above, below = match.groups()
    part = 0.5 if plus else int(eighths) / 8 if eighths else int(above) / int(below) if above else 0
    return repr(int(whole) + (int(ticks) + part) / 32)


def parse_prices(cells: Array, decimal_mark: str | None) -> tuple[Array, Array]:
    """The values, and which cells are unreadable. Zero is no price, nor is 999.99 among prices per 100."""
    values, bad = numerals.parse_amounts(np.array([_from_ticks(cell) for cell in cells], dtype=object), decimal_mark)
    nines = numerals.all_nines(values, 999)
    others = values[~nines & (values > 0)]
    return np.where((values == 0) | (nines & (not len(others) or np.median(others) < 300)), np.nan, values), bad


def as_32nds(prices: Array) -> Array:
    """Prices such as 99.162, taken as 99 and 16 2/8 32nds; NaN for one that cannot be."""
    thousandths = 1000 * (prices % 1)
    ticks, eighths = np.divmod(thousandths.round(), 10)
    possible = (np.abs(thousandths - thousandths.round()) < 1e-6) & (ticks < 32) & (eighths < 8)
    return np.where(possible, prices // 1 + (ticks + eighths / 8) / 32, np.nan)


def look_like_32nds(prices: Array) -> bool:
    """By chance, fewer than one decimal price in three could be read so."""
    known = prices[np.isfinite(prices)]
    fractions = np.unique((known % 1).round(6))
    return bool(np.isfinite(as_32nds(known)).all() and (fractions > 0).sum() >= _FEWEST_TELLING and np.ptp(known) > 0.5)
