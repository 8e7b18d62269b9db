"""What the user asked of a table, and the series that a layout offers."""

import fnmatch
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dnsts.core.checks import Array
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.maturities import are_business_months, maturities, stated_unit
from dnsts.io.parsing.publishers import coded


@dataclass(frozen=True)
class Series:
    """The cells of `column` at the positions `at` among the table's dated rows.

    `aliases` are all its headings, the nearest first. `groups` are wider headings above it, which can select it.
    """

    heading: str
    aliases: tuple[str, ...]
    months: float | None
    column: int
    at: Array
    groups: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.aliases, *self.groups)


@dataclass(frozen=True)
class Request:
    """The options of `read_yields`, for one source.

    `columns` maps a heading or pattern to the maturity given for it, if any. `maturity` is that of a source that holds
    one series, and `usual_unit` that of bare maturities when nothing states another.
    """

    columns: Mapping[str, float | None] | None = None
    maturity_unit: str | None = None
    usual_unit: str | None = None
    maturity: float | None = None
    sheet: str | int | None = None
    date_order: str | None = None
    unit: str | None = None
    date: Any = None
    date_column: str | None = None
    maturity_column: str | None = None
    value_column: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)

    def matches(self, *names: str) -> list[str]:
        if not self.columns:
            return []
        folded = [fold(name) for name in names]
        return [
            pattern
            for pattern in self.columns
            if any(name == fold(pattern) or fnmatch.fnmatchcase(name, fold(pattern)) for name in folded)
        ]

    def wants(self, *names: str) -> bool:
        return self.columns is None or bool(self.matches(*names))

    def given(self, *names: str) -> float | None:
        values = (self.columns[pattern] for pattern in self.matches(*names)) if self.columns else ()
        return next((value for value in values if value is not None), None)

    def is_open(self, *names: str) -> bool:
        """Whether a series is wanted, and its maturity is still to be found."""
        return self.wants(*names) and self.given(*names) is None

    def months(self, headings: Sequence[str], names: Sequence[tuple[str, ...]], label: str) -> list[float | None]:
        """Headings that were not asked for, or whose maturity was given, are not interpreted."""
        given = [self.given(*own) for own in names]
        open_ = [heading if self.is_open(*own) else "" for heading, own in zip(headings, names, strict=True)]
        unit = self.maturity_unit or stated_unit(label) or coded("counts", {name for own in names for name in own})
        if not unit and "vertice" in fold(label) and are_business_months(open_):
            unit = "business_days"
        found = maturities(open_, unit, self.usual_unit)
        return [months if value is None else value for months, value in zip(found, given, strict=True)]
