"""The series of a table with a column for each maturity. Every row of headings counts as evidence."""

import re
from collections.abc import Sequence

import numpy as np

from dnsts.core.checks import Array
from dnsts.errors import ReadError
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.table import Table
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.hints import Question
from dnsts.io.parsing.maturities import Term, in_months, is_bare, stated_unit, term_of, terms_of
from dnsts.io.parsing.numerals import VALUE_HEADING, is_number, parse_numbers
from dnsts.io.parsing.publishers import code_of
from dnsts.panel import maturity_label

_REMARK = re.compile(r"notes?|comment|kommentar|bemerkung|frequen|format|source|quelle|date range|time format")
_TERM_WORD = re.compile(r"tau|ttm|mat|term|tenor|plazo|laufzeit")
_TERM_STEM = re.compile(rf"[tmn]|(?:{_TERM_WORD.pattern})\w*")
_CLOSE = re.compile(r"(?:adj )?close|last|price|px_last|(?:mid|bid)?[ _]?yield|dernier|zuletzt|ultimo|終値|收盘")


def _agree(first: float, second: float) -> bool:
    """90 days and 3 months do, and so do 28 days and 1 month."""
    return abs(first - second) <= max(0.1 * (min(first, second) > 0.9), 0.015 * first)


def _conflict(first: str, second: str, remedy: str) -> ReadError:
    one, other = (
        f"{text[:80]!r} is {maturity_label(term.months)}" for text in (first, second) if (term := term_of(text))
    )
    return ReadError(f"the headings of one series disagree: {one}, but {other}. Correct one, or {remedy}.")


def _with_legend(header: Array, columns: list[int]) -> Array:
    """Rows such as "V39055, 10 year" above the table explain its codes. They become rows of headings."""
    position = {code: column for column in columns if (code := header[-1, column])}
    legend = [row for row in header[:-1] if row[0] in position and any(row[1:3])]
    if not legend:
        return header
    added = np.full((2, header.shape[1]), "", dtype=object)
    for row in legend:
        added[: len(row[1:3]), position[row[0]]] = row[1:3]
    others = [row for row in header[:-1] if row[0] not in position]
    return np.vstack([*others, added[::-1], header[-1]])


def _groups(header: Array, columns: list[int], below: int, first: int) -> list[tuple[str, ...]]:
    """The merged cells above the row `below` that reach over each column, and its number."""
    groups: list[list[str]] = [[] for _ in columns]
    for row in header[max(0, below - 3) : below, columns]:
        last = ""
        for own, cell in zip(groups, row, strict=True):
            last = cell or last
            if last and not cell:
                own.append(last)
    return [(*own, f"column {first + column + 1}") for own, column in zip(groups, columns, strict=True)]


def _rows_of_maturities(header: Array, columns: list[int]) -> dict[int, list[Term | None]]:
    """A lone maturity may be in a title, and one that is the same in every column may be the sampling period."""
    rows = {row: terms_of(cells[columns].tolist()) for row, cells in enumerate(header)}
    counts = {row: sum(term is not None for term in terms) for row, terms in rows.items()}
    rows = {row: terms for row, terms in rows.items() if counts[row] >= max(2, max(counts.values()) / 2)}
    varying = {row: terms for row, terms in rows.items() if len({term.months for term in terms if term}) > 1}
    return varying or rows


def _weighed(
    cells: Array, rows: dict[int, list[Term | None]], is_open: Sequence[bool], notes: list[str]
) -> tuple[int, list[str]]:
    """The row that heads the columns, and each column's heading. Words and known codes beat guesses from codes."""
    stated: dict[int, tuple[str, float]] = {}
    for row, terms in rows.items():
        for column, term in enumerate(terms):
            if term and not term.guessed and is_open[column]:
                first, months = stated.setdefault(column, (cells[row, column], term.months))
                if not _agree(months, term.months):
                    raise _conflict(first, cells[row, column], "give its maturity with --columns 'HEADING=10Y'")
    trusted = dict(rows)
    for row, terms in rows.items():
        wrong = [c for c, term in enumerate(terms) if term and c in stated and not _agree(stated[c][1], term.months)]
        if wrong and len(trusted) > 1:
            del trusted[row]
            notes.append(f"the codes such as {cells[row, wrong[0]]!r}: the words {stated[wrong[0]][0]!r} overrule them")
    best = max(trusted, key=lambda row: (sum(term is not None for term in trusted[row]), row))
    headings, taken = list(cells[best]), {term.months for term in rows[best] if term}
    for column, (heading, months) in stated.items():
        if rows[best][column] is None and months not in taken:
            headings[column] = heading
    return best, headings


def _row_of_numbers(header: Array, columns: list[int], stub: int) -> int:
    """Where no row names maturities: the last that holds them as bare numbers, or else the last that is no filler."""
    for row in range(len(header) - 1, -1, -1):
        numbers = [cell for cell in header[row, columns] if is_bare(cell)]
        distinct = len(set(numbers)) == len(numbers) >= max(2, len(columns) / 2)
        if distinct or (numbers and stated_unit(header[row, stub])):
            return row
        if any(term_of(cell) for cell in header[row, columns]):
            break
    telling = [row for row, cells in enumerate(header) if len(set(cells[columns])) > 1]
    if telling and len(set(header[-1, columns])) == 1 < len(columns):
        return telling[-1]
    return max((row for row, cells in enumerate(header) if all(cells[columns])), default=len(header) - 1)


def _by_family(headings: list[str], is_open: Sequence[bool], request: Request) -> list[float | None]:
    """Codes that differ only in a number, such as YLD02 and YLD10, once the user has said what it counts."""
    families: dict[tuple[str, str], dict[int, float]] = {}
    for column, heading in enumerate(headings):
        if is_open[column] and (match := re.fullmatch(r"(\D*[^\d.,]|)([0-9]+(?:\.[0-9]+)?)(\D*)", heading)):
            families.setdefault((match[1], match[3]), {})[column] = float(match[2])
    families = {name: family for name, family in families.items() if len(family) > 1}
    if len(families) != 1 or not request.maturity_unit:
        return [None] * len(headings)
    (family,) = families.values()
    return [in_months(family[c], request.maturity_unit) if c in family else None for c in range(len(headings))]


def _by_partner_columns(table: Table, columns: list[int], request: Request, notes: list[str]) -> dict[int, float]:
    """Where y1, y2, ... only count the yields, and t1, t2, ... hold their maturities: months by position."""
    numbered = {
        at: re.fullmatch(r"(\D+?)[ _.]?([0-9]+)", fold(table.names[column])) for at, column in enumerate(columns)
    }
    terms = {match[2]: at for at, match in numbered.items() if match and _TERM_STEM.fullmatch(match[1])}
    partners = {at: terms[match[2]] for at, match in numbered.items() if match and match[2] in terms}
    partners = {at: partner for at, partner in partners.items() if at != partner}
    values = {at: parse_numbers(table.cells[table.rows, columns[at]])[0] for at in terms.values()}
    if len(partners) < 2 or not all(np.isfinite(one).any() for one in values.values()):
        return {}
    typical = {at: float(np.nanmedian(one)) for at, one in values.items()}
    first = table.names[columns[min(typical)]]
    steady = all(np.nanmax(np.abs(values[at] - typical[at])) <= 0.02 * typical[at] for at in typical)
    if not steady and not _TERM_WORD.match(fold(first)):
        return {}
    if not steady:
        raise ReadError(
            f"the columns such as {first!r} seem to hold maturities that change from date to date; save it as a long "
            "table of date, maturity and yield, and read that with dnsts curve --trades."
        )
    if not (unit := request.maturity_unit):
        raise Question(
            f"the columns such as {first!r} seem to hold the maturities of the others; say whether they are months, "
            "years or days with --maturity-unit (maturity_unit= in Python).",
            answers={"maturity_unit": "years"},
        )
    notes.append(f"the numbers in the yields' headings: the columns such as {first!r} give their maturities")
    return {at: in_months(typical[partner], unit) for at, partner in partners.items()}


def _title_with_maturity(own: Sequence[str], lines: Sequence[str], titles: Sequence[str]) -> str | None:
    """The text that names the maturity of a lone series: its own headings, else the lines above, else the `titles`."""
    for texts in (own, lines, *([title] for title in titles)):
        terms = {text: term for text in texts if (term := term_of(text))}
        stated = {text: term for text, term in terms.items() if not term.guessed} or terms
        if not stated:
            continue
        first = next(iter(stated))
        for text, term in stated.items():
            # Running text names all sorts of maturities, so only a code or a short label counts against the first.
            if not _agree(stated[first].months, term.months) and (len(text) < 25 or code_of(text)[1]):
                raise _conflict(first, text, "give the file's maturity, as in FILE=10Y (maturities= in Python)")
        return next((text for text in stated if code_of(text)[1]), first)
    return None


def _lone_column(table: Table, columns: list[int], names: list[tuple[str, ...]], request: Request) -> int | None:
    """The position of the one column of yields: the only one with numbers, or a closing value among others."""
    sample = table.cells[table.rows[:: 1 + len(table.rows) // 200]]
    wanted = [at for at in range(len(columns)) if request.wants(*names[at])]
    if request.value_column is not None:
        return columns.index(table.column_named(request.value_column))
    if len(wanted) > 1:
        wanted = [at for at in wanted if any(map(is_number, sample[:, columns[at]]))]
    for pattern in (VALUE_HEADING.search, _CLOSE.fullmatch):
        named = [at for at in wanted if pattern(fold(names[at][0]))]
        if len(wanted) > 1 and len(named) == 1:
            wanted = named
    return wanted[0] if len(wanted) == 1 else None


def wide_series(table: Table, request: Request, titles: list[str], notes: list[str]) -> list[Series]:
    """`titles` may name the maturity of a lone series. What was overruled is added to `notes`."""
    columns = table.value_columns
    header = _with_legend(table.cells[table.header[-60:]], columns)
    aliases = [tuple(cell for cell in header[::-1, column] if cell) for column in columns]
    rows = _rows_of_maturities(header, columns)
    best = max(rows) if rows else _row_of_numbers(header, columns, table.date_column)
    groups = _groups(header, columns, min(rows, default=best), table.first_column)
    names = [own + wider for own, wider in zip(aliases, groups, strict=True)]
    is_open, headings = [request.is_open(*own) for own in names], list(header[best, columns])
    if rows:
        best, headings = _weighed(header[:, columns], rows, is_open, notes)
    lines = [" ".join(filter(None, row)) for row in header]
    stub = header[best, table.date_column]
    label = next((text for text in (stub, *(line for line in lines[::-1] if len(line) < 80)) if stated_unit(text)), "")
    label = label or stub
    months: list[float | None] = [None] * len(columns)
    if request.maturity is None and not rows and (paired := _by_partner_columns(table, columns, request, notes)):
        months = [request.given(*own) or paired.get(at) for at, own in enumerate(names)]
    elif request.maturity is None:
        months = request.months(headings, names, label)
    if not rows and all(value is None for value in months) and request.maturity is None:
        months = _by_family(headings, is_open, request)
    if not rows and (len(columns) == 1 or all(value is None for value in months)):
        at = _lone_column(table, columns, names, request)
        if at is not None and request.maturity is not None:
            headings[at], months[at] = f"{maturity_label(request.maturity)}, as given", request.maturity
        elif at is not None and is_open[at] and (months[at] is None or term_of(headings[at])):
            telling = [row for row, cells in enumerate(header) if not _REMARK.match(fold(cells[0]))]
            title = _title_with_maturity(list(header[telling, columns[at]]), [lines[row] for row in telling], titles)
            if title and (term := term_of(title)):
                own = term_of(headings[at])
                headings[at] = headings[at] if own and _agree(own.months, term.months) else title
                months[at] = term.months
    elif request.maturity is not None:
        raise ReadError("its headings name several maturities, so it cannot be given one; use --columns instead.")
    everything = np.arange(len(table.rows))
    return [
        Series(heading or wider[-1], own, value, column, everything, wider)
        for heading, own, value, column, wider in zip(headings, aliases, months, columns, groups, strict=True)
    ]
