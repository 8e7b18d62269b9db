"""One day's rows of a quotes file into `Quotes`: its settlement, and what is left out."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from dnsts.core import timeline
from dnsts.core.wording import counted
from dnsts.errors import ReadError
from dnsts.quotes import _cross_checks, calendars
from dnsts.quotes._rows import Maker, Row
from dnsts.quotes.instruments import Bond, Instrument, as_date, term_date

MATURED = "matured by settlement"
_LONGEST_LAG = 5
_MOST_ODD = 1 / 3  # of a day's bonds, which could be in an odd first period


class Day(NamedTuple):
    settlement: dt.date
    made: list[tuple[Instrument, Row]]
    left_out: list[tuple[str, str]]
    notes: list[str]

    @property
    def bonds(self) -> list[tuple[Bond, Row]]:
        return [(one, row) for one, row in self.made if isinstance(one, Bond)]


def name_of(row: Row) -> str:
    if "id" in row:
        return str(row["id"])
    end = timeline.label(row["end"]) if isinstance(row.get("end"), dt.date) else ""
    word = row.get("word", "")
    return " ".join(filter(None, [word.upper() * (not word.isdigit()), end, f"({row['label']})"]))


@dataclass(frozen=True)
class DayReader:
    """If `lag_given`, the user has fixed the settlement lag, and the file's accrued interest may not move it."""

    make: Maker
    lag_given: bool
    check: bool

    def _on(self, rows: list[Row], settlement: dt.date) -> tuple[Day, list[Bond]]:
        """The day, and the bonds whose accrued interest in the file is not what we expect."""
        day, odd = Day(settlement, [], [], []), []
        for row in rows:
            if reason := _reason_to_leave(row, settlement):
                day.left_out.append((name_of(row), reason))
                continue
            instrument = self.make(row, settlement)
            if isinstance(instrument, Bond):
                instrument, agreed = _cross_checks.with_accrued(instrument, row, settlement)
                if not agreed:
                    odd.append(instrument)
            day.made.append((instrument, row))
        return day, odd

    def __call__(self, date: pd.Timestamp, frame: pd.DataFrame) -> Day:
        return replace(self, make=self.make.on(date.date()))._read(date, frame)

    def _read(self, date: pd.Timestamp, frame: pd.DataFrame) -> Day:
        rows = [{name: value for name, value in row.items() if not pd.isna(value)} for row in frame.to_dict("records")]
        stated = frame["settlement"].dropna() if "settlement" in frame else ()
        settlement = as_date(stated.mode()[0]) if len(stated) else self.make.market.settlement(date.date())  # type: ignore[union-attr]
        day, odd = self._on(rows, settlement)
        most = max(1, _MOST_ODD * sum("accrued" in row for _, row in day.bonds))
        if len(odd) <= most or not self.check:
            if odd:
                names = ", ".join(bond.label for bond in odd[:6])
                day.notes.append(f"The file's accrued interest shows an odd first coupon for {names}.")
            return day
        remedy = "check --conventions, --bond-frequency and --bond-day-count, or give --no-check to trust the file"
        for lag in range(_LONGEST_LAG + 1):
            other, still_odd = self._on(rows, calendars.advance(date.date(), lag, self.make.market.calendar))
            if len(still_odd) > most:
                continue
            if not self.lag_given and not len(stated):
                other.notes.append(
                    f"The file's accrued interest shows that it settles {counted(lag, 'business day')} later."
                )
                return other
            remedy = f"it fits settlement on {other.settlement}, which is --settlement-days {lag}"
            break
        ours = replace(odd[0], accrued_interest=None).accrued(settlement)
        raise ReadError(
            f"on {date.date()} the file's accrued interest is not ours for {len(odd)} bonds. For {odd[0].label} it is "
            f"{odd[0].accrued_interest:.4f}, and ours on {settlement} is {ours:.4f}; {remedy}."
        )


def _reason_to_leave(row: Row, settlement: dt.date) -> str | None:
    if "settlement" in row and as_date(row["settlement"]) != settlement:
        return "settling on another day than the rest"
    if row["type"] in ("bond", "bill") and "end" in row and term_date(row["end"], settlement) <= settlement:
        return MATURED
    if "issue" in row and row["type"] == "bond" and as_date(row["issue"]) > settlement:
        return "not yet issued"
    return None
