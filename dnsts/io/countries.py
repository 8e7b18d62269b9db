"""`read_panels`: several countries from a file for each, a sheet for each, a long table or prefixed columns."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dnsts.core.diagnostics import Diagnostic, warn_of
from dnsts.core.silencing import silenced
from dnsts.errors import DataWarning, DnstsError, DnstsWarning, ReadError
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import Sheet
from dnsts.io.formats.file_kinds import Source
from dnsts.io.layouts.table import Table, find_table
from dnsts.io.panels import Panels
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.maturities import named_maturity
from dnsts.io.reader import read_yields
from dnsts.panel import YieldPanel

Parts: TypeAlias = dict[str, dict[str, Any]]  # the options that pick out each country

_COUNTRY = re.compile(
    r"(?:country|pais|pays|land|economy|market|currency|iso|ref.?area|reference.area|location|geo)"
    r"(?:[ _.-]?(?:name|code|id|iso)?[23]?)|ccy|cty"
)
_TERM = re.compile(r"[0-9]+(?:\.[0-9]+)?(?: ?(?:months?|years?|yrs?|mo|[dwmy])(?![a-z]))?", re.IGNORECASE)
_FEWEST_MATURITIES = 3


def _like_months(terms: Sequence[str]) -> bool:
    """Bare numbers that are too large for years, and are not the round ones of days."""
    if not terms or not all(term.isdecimal() for term in terms):
        return False
    numbers = set(map(int, terms))
    return max(numbers) > 50 and bool({12, 84} & numbers) and all(n % 3 == 0 and n != 90 for n in numbers if n > 12)


def _months_if_plain(terms: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    return {"maturity_unit": "months"} if options.get("maturity_unit") is None and _like_months(terms) else {}


def _by_column(table: Table, heading: str | None, options: Mapping[str, Any]) -> Parts:
    named = [table.heading(column) for column in table.value_columns if _COUNTRY.fullmatch(fold(table.heading(column)))]
    for name in (
        [heading] if heading else sorted(named, key=lambda name: fold(name).startswith(("currency", "ccy", "market")))
    ):
        where = dict(options.get("where") or {})
        kept = table.filtered(where)
        countries = pd.unique(kept.cells[kept.rows, kept.column_named(name)])
        if len(countries) > 1 or heading:
            return {country or "(no name)": {"where": where | {name: country}} for country in countries}
    return {}


def _distinguishing(stems: Sequence[str]) -> list[str]:
    """Each without the words that all have."""
    words = [re.findall(r"[^\W_]+", stem) for stem in stems]
    shared = set.intersection(*map(set, words))
    names = [" ".join(word for word in own if word not in shared) for own in words]
    return names if all(names) and len(set(names)) == len(names) else list(stems)


def _by_prefix(table: Table, options: Mapping[str, Any]) -> Parts:
    families: dict[str, dict[str, str]] = {}
    for heading in map(table.heading, table.value_columns):
        if len(terms := _TERM.findall(heading)) == 1 and not heading.startswith("column "):
            families.setdefault(_TERM.sub(" ", heading).strip(), {})[heading] = terms[0]
    if sum(len(family) >= _FEWEST_MATURITIES for stem, family in families.items() if stem) < 2:
        return {}
    families = {stem: family for stem, family in families.items() if len(family) > 1}
    unit = _months_if_plain([term for family in families.values() for term in family.values()], options)
    return {
        name: {"columns": {heading: named_maturity(term) for heading, term in family.items()}} | unit
        for name, family in zip(_distinguishing(list(families)), families.values(), strict=True)
    }


def _by_upper_heading(table: Table) -> Parts:
    for row in table.cells[table.header[:-1]][::-1, table.value_columns]:
        names = [name for name in pd.unique(row) if name and not _TERM.search(name)]
        if 1 < len(names) <= len(row) / 2:
            return {name: {"columns": [name]} for name in names}
    return {}


def _read(source: Any, options: Mapping[str, Any]) -> YieldPanel:
    if hasattr(source, "seek"):
        source.seek(0)
    return read_yields(source, **options)


def _tables(sheets: list[Sheet], options: Mapping[str, Any]) -> Iterator[tuple[str, Table]]:
    for sheet in sheets:
        if options.get("sheet") is None or str(options["sheet"]) in (sheet.name, str(sheets.index(sheet) + 1)):
            with suppress(ReadError):
                yield sheet.name or "", find_table(sheet, options.get("date_order"), options.get("date_column"))


def _parts(source: Any, heading: str | None, options: Mapping[str, Any]) -> Parts:
    """A source that holds one country has one part, without a name."""
    with file_kinds.errors_named(source):
        tables = dict(_tables(file_kinds.sheets_of(source, options.get("encoding")), options))
        for name, table in tables.items():
            if parts := _by_column(table, heading, options):
                return {country: part | ({"sheet": name} if len(tables) > 1 else {}) for country, part in parts.items()}
    units = {
        name: _months_if_plain([term for term in table.cells[table.header[-1], table.value_columns] if term], options)
        for name, table in tables.items()
    }
    if len(tables) == 1 and options.get("columns") is None:
        (table,) = tables.values()
        parts = _by_upper_heading(table) or _by_prefix(table, options)
        if parts and (all(re.fullmatch("[A-Z]{2,3}", name) for name in parts) or not _is_one_panel(source, options)):
            return parts
    if len(tables) > 1 and not _is_one_panel(source, options):
        return {name: {"sheet": name} | unit for name, unit in units.items()}
    return {"": next(iter(units.values())) if len(units) == 1 else {}}


def _is_one_panel(source: Any, options: Mapping[str, Any]) -> bool:
    with silenced(DnstsWarning), suppress(ReadError):
        return bool(_read(source, {**options, "duplicates": "error"}))
    return False


def _named(source: Any) -> dict[str, Any]:
    """Files are named by their stems, and by their folders too where those are needed to tell them apart."""
    if isinstance(source, Mapping):
        return {str(name): one for name, one in source.items()}
    if isinstance(source, str | PathLike) and Path(source).is_dir():
        source = sorted(path for path in Path(source).iterdir() if path.is_file() and path.name[0] not in ".~")
    items = [source] if file_kinds.is_source(source) else list(source)
    stems = [file_kinds.name_of(item).split(".")[0] for item in items]
    counts, names = Counter(stems), []
    for number, (stem, item) in enumerate(zip(stems, items, strict=True), 1):
        names.append(
            stem if counts[stem] == 1 else str(item) if isinstance(item, str | PathLike) else f"{stem} {number}"
        )
    return dict(zip(names, items, strict=True))


def _names_alike(names: Sequence[str]) -> Iterator[Diagnostic]:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(re.sub(r"\W", "", fold(name)), name)) != name:
            message = f"{first!r} and {name!r} were read as two countries; spell them alike if they are one."
            yield Diagnostic("names_alike", message, DataWarning)


def read_panels(
    source: Source | Sequence[Source] | Mapping[str, Source], *, country_column: str | None = None, **options: Any
) -> Panels:
    """Read the yields of several countries. One that cannot be read is reported, and does not stop the others.

    Parameters
    ----------
    source
        A file or table for each country, as a list, a dictionary by name or a folder. Or one source with a sheet for
        each, a column that names the country, or headings such as ``US_120`` and ``DE 10Y``.
    country_column
        The heading of that column, if it is not one like "country".
    options
        Any options of `read_yields`, which apply to every country. Bare maturities such as 12, 60 and 120 are taken as
        months.

    Returns
    -------
    Panels

    Examples
    --------
    >>> columns = ["US_3M", "US_2Y", "US_10Y", "DE_3M", "DE_2Y", "DE_10Y"]
    >>> frame = pd.DataFrame([[1.5, 1.4, 1.5, 0.6, 0.7, 0.9]], pd.to_datetime(["2020-01-31"]), columns)
    >>> list(read_panels(frame))
    ['US', 'DE']
    """
    sources, panels, failures = _named(source), {}, {}
    for stem, item in sources.items():
        try:
            parts = _parts(item, country_column, options)
        except ReadError as error:
            failures[stem], parts = str(error), {}
        for country, part in parts.items():
            name = country if country and len(sources) == 1 else f"{stem} {country}".strip()
            try:
                panels[name] = replace(_read(item, options | part), name=name)
            except DnstsError as error:
                failures[name] = str(error)
    if not panels:
        raise ReadError(next(iter(failures.values()), "There is no file to read."))
    warn_of(Diagnostic("unread", f"{name} was left out. {reason}", DataWarning) for name, reason in failures.items())
    warn_of(_names_alike(list(panels)))
    return Panels(panels, failures)
