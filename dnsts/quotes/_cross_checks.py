"""Our reading of a file's bonds, held against the file's own accrued interest and yields."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dnsts.quotes._rows import Row
from dnsts.quotes.cashflows import bond_yield, simple_yield
from dnsts.quotes.instruments import Bond

_SHORTEST_CHECKED = 3  # months
_YIELD_TOLERANCE, _PRICE_TOLERANCE = 0.05, 0.03


def _rounding(value: float) -> float:
    """How far a printed number may be from its true value."""
    digits = next((digits for digits in (2, 3) if abs(value - round(value, digits)) < 1e-9), 4)
    return 1.1 * 10.0**-digits


def with_accrued(bond: Bond, row: Row, settlement: dt.date) -> tuple[Bond, bool]:
    """The bond with the file's accrued interest if ours is another; and whether ours, or ours ex-dividend, agreed."""
    if "accrued" not in row or not bond.coupon:
        return bond, True
    theirs, (dates, amounts, _, ours) = row["accrued"], bond._payments(settlement)
    if abs(theirs - ours) <= _rounding(theirs):
        return bond, True
    next_coupon = amounts[0] - 100 * (len(dates) == 1)
    return replace(bond, accrued_interest=theirs), abs(theirs - (ours - next_coupon)) <= _rounding(theirs)


def yield_gap(bond: Bond, theirs: float, settlement: dt.date) -> float | None:
    """Our yield less the file's, if no usual way to quote a yield brings them within a tolerance."""
    _, amounts, months, accrued = bond._payments(settlement)
    if months[-1] < _SHORTEST_CHECKED:
        return None
    clean = bond.price - (accrued if bond.dirty else 0)
    growth = np.log1p(bond_yield(amounts, months, clean + accrued) / 100)
    tolerance = _YIELD_TOLERANCE + _PRICE_TOLERANCE * 12 / months[-1]
    compounded = [100 * count * np.expm1(growth / count) for count in (bond.frequency, 1, 2, 1e6)]
    simple = simple_yield(bond.coupon, clean, months[-1])
    money_market = [1200 * np.expm1(growth * months[-1] / 12) / months[-1] * days / 365 for days in (360, 365)]
    others = [simple] * int(bond.yield_basis == "simple" or not bond.calendar) + money_market * int(months[-1] <= 12.1)
    if bond.yield_basis == "simple" or bond.simple_last_period:
        others.append(bond.yield_to_maturity(settlement))
    if np.abs(np.array(compounded + others) - theirs).min() <= tolerance:
        return None
    return bond.yield_to_maturity(settlement) - theirs


def disagreements(bonds: Sequence[tuple[Bond, Row]], settlement: dt.date) -> tuple[list[str], int]:
    """A phrase for each bond whose yield is not the file's, and how many have one in the file."""
    checked = [(bond, row["yield"]) for bond, row in bonds if "yield" in row and "price" in row]
    gaps = [(bond, theirs, yield_gap(bond, theirs, settlement)) for bond, theirs in checked]
    phrases = [
        f"{bond.label} yields {theirs + gap:.3f}%, where the file has {theirs:.3f}%"
        for bond, theirs, gap in gaps
        if gap
    ]
    return phrases, len(checked)
