"""Which column of a file of quotes holds which field, and which instrument each row is."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dnsts.core import checks
from dnsts.errors import ReadError
from dnsts.io._source import check_options
from dnsts.io.formats.cell_grid import NoTable
from dnsts.io.layouts.columns import Columns
from dnsts.io.parsing import numerals
from dnsts.io.parsing import quote_words as words
from dnsts.io.parsing.dates import fold, tokenize

SKIP, PER_PERIOD = "skip", "per_period"
RATES = ("deposit", "fra", "swap", "ois", words.FUTURE)
FIELDS = (*words.FIELDS, "date", "clean", "dirty", "yield", SKIP)
_LARGEST_RATE = 40


@dataclass(frozen=True)
class Layout:
    """The options of `read_quotes` that say what a file's cells are."""

    where: Mapping[str, object]
    fields: Mapping[str, str]
    names: Sequence[str] | None
    instruments: Mapping[str, str]
    usual_instrument: str | None
    date: Any
    sheet: str | int | Sequence[str | int] | None
    date_order: str | None
    maturity_unit: str | None
    unit: str | None
    coupon_unit: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        check_options(self.date_order, self.maturity_unit, self.unit)
        checks.choice("coupon_unit", self.coupon_unit, (None, *numerals.TO_PERCENT, PER_PERIOD))
        for field in self.fields.values():
            checks.choice("each field", field, (*FIELDS, "maturity"))
        for kind in self.instruments.values():
            checks.choice("each instrument", kind, (*words.KINDS, SKIP))

    def kind_of(self, text: str) -> str | None:
        given = {fold(word.strip()): kind for word, kind in self.instruments.items()}
        return given.get(fold(text)) or words.kind_in(text) or given.get("*")


def _ambiguous(columns: Columns, found: list[int], field: str) -> ReadError:
    names = [columns.headings[column] for column in found]
    option = (
        f"--price-column {shlex.quote(names[0])}"
        if field == "price"
        else f"--field {shlex.quote(f'{names[0]}={field}')}"
    )
    return ReadError(f"which of {', '.join(map(repr, names))} is the {field}? Name it, as in {option}.")


def _price_columns(columns: Columns, at: dict[str, int], found: list[int]) -> None:
    """One is the price, clean if there is a choice. If the other of a clean and a dirty one is there, it is a check."""
    dirty = [column for column in found if words.DIRTY.search(fold(columns.headings[column]))]
    sides = {"clean": [column for column in found if column not in dirty], "dirty": dirty}
    if not {"price", "clean", "dirty"} & set(at) and found:
        if len(sides["clean"]) > 1 or len(dirty) > 1:
            raise _ambiguous(columns, found, "price")
        at["price"] = (sides["clean"] or dirty)[0]
    if "price" in at:
        at["dirty" if words.DIRTY.search(fold(columns.headings[at["price"]])) else "clean"] = at["price"]
    elif "clean" in at or "dirty" in at:
        at["price"] = at["clean"] if "clean" in at else at["dirty"]
    if "price" in at and len(found) <= 2:
        stated = {side: own for side, own in sides.items() if len(own) == 1 and side not in at}
        at |= {
            side: own[0] for side, own in stated.items() if side == "dirty" or "clean" in fold(columns.headings[own[0]])
        }


def fields_of(columns: Columns, layout: Layout) -> dict[str, int]:
    """The column of each field. What the user has named comes first."""
    given = {columns.named(heading): field for heading, field in layout.fields.items() if field != "date"}
    at = {"end" if field == "maturity" else field: column for column, field in given.items() if field != SKIP}
    free = {column: heading for column, heading in columns.headings.items() if column not in given}
    columns.skipped = {column for column, field in given.items() if field == SKIP}
    for field in words.FIELDS:
        found = words.columns_for(field, free)
        if field == "settlement":  # Valuta is a value date in German, and a currency in Italian
            found = [column for column in found if any(map(tokenize, columns.cells(column)[:200]))]
        free = {column: heading for column, heading in free.items() if column not in found}
        if field == "price":
            _price_columns(columns, at, found)
        elif field == "rate":
            _rate_columns(columns, at, found)
        elif len(found) > 1 and field not in (*at, "id", "name", "issue", "index_ratio"):
            raise _ambiguous(columns, found, "maturity" if field == "end" else field)
        elif found:
            at.setdefault(field, found[0])
    return at


def _rate_columns(columns: Columns, at: dict[str, int], found: list[int]) -> None:
    """Beside prices, a yield is only a check, so the one in the middle will do."""
    yields = [column for column in found if words.YIELD.search(fold(columns.headings[column]))]
    others = [column for column in found if column not in yields]
    if "price" in at and "coupon" not in at and "rate" not in at and len(others) == 1:
        at["coupon_or_rate"] = others[0]
    if len(others) > 1 and "rate" not in at:
        raise _ambiguous(columns, others, "rate")
    if len(yields) > 1 and "price" not in at and not others and not {"rate", "yield"} & set(at):
        raise _ambiguous(columns, yields, "yield")
    for field, own in (("rate", others), ("yield", yields)):
        if own:
            at.setdefault(field, max(own, key=lambda column: bool(words.MIDDLE.search(fold(columns.headings[column])))))


def _usual_kind(columns: Columns, at: dict[str, int], layout: Layout) -> str | None:
    """Of a table without types. A vendor's "last price" of a swap is its rate."""
    if "coupon" in at:
        return "bond"
    if "price" not in at:
        return layout.usual_instrument
    prices = numerals.parse_numbers(columns.cells(at["price"]))[0]
    named = {words.kind_in(cell) for field in {"id", "name"} & set(at) for cell in columns.cells(at[field])} - {None}
    if not (np.abs(prices) < _LARGEST_RATE).any() or (prices > _LARGEST_RATE).any():
        return "bond"
    return layout.usual_instrument or (named.pop() if len(named) == 1 and named <= set(RATES) else "bond")


def kinds_of(columns: Columns, at: dict[str, int], layout: Layout) -> list[str]:
    """By the column of types. A name or an index ratio can still show that a bond is not a plain one."""
    if "type" in at:
        codes: Mapping[Any, str] = words.TYPE_CODES.get(fold(columns.headings[at["type"]]), {})
        kinds = [layout.kind_of(cell) or codes.get(numerals.number(cell)) for cell in columns.cells(at["type"])]
        unknown = np.array([kind is None for kind in kinds])
        option = shlex.quote(f"{columns.cells(at['type'])[unknown.argmax()]}={'bond' if 'coupon' in at else 'KIND'}")
        problem = f"is none of {', '.join(words.KINDS)}; say which with --instrument {option}, or {SKIP} for none"
        columns.refuse(at["type"], unknown, f"{problem} (instruments= in Python)")
    elif usual := layout.kind_of("") or _usual_kind(columns, at, layout):
        kinds = [usual] * len(columns.rows)
    else:
        raise NoTable(
            "it needs a column of prices, or one that says deposit, FRA or swap. Name one with --field 'HEADING=price' "
            "or 'HEADING=type', or give every row's with --instrument '*=swap'."
        )
    coupons = numerals.parse_numbers(columns.cells(at["coupon"]))[0] if "coupon" in at else np.full(len(kinds), np.nan)
    no_coupon = np.isnan(coupons) | numerals.all_nines(coupons, 99)
    for field in {"name", "id"} & set(at):
        for row, cell in enumerate(columns.cells(at[field])):
            is_code = re.fullmatch(r"[A-Z0-9]{6,}", cell)  # an ISIN's letters spell nothing
            if kinds[row] in ("bond", "bill") and not is_code and words.kind_in(cell) in (words.LINKER, words.FLOATER):
                kinds[row] = words.kind_in(cell)
            elif kinds[row] == "bond" and not is_code and no_coupon[row] and words.kind_in(cell) == "bill":
                kinds[row] = "bill"
    for row, cell in enumerate(columns.cells(at["index_ratio"]) if "index_ratio" in at else ()):
        is_flag = "ratio" not in fold(columns.headings[at["index_ratio"]])
        if (
            not numerals.is_missing(cell)
            and fold(cell) not in ("n", "no", "false")
            and numerals.number(cell) not in (0, 1 - is_flag)
        ):
            kinds[row] = words.LINKER
    return [str(kind) for kind in kinds]
