"""Checks that a table was read plausibly. Each doubt names the option that settles it."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from dnsts.core import timeline
from dnsts.errors import ReadError
from dnsts.io.layouts import _pairs
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.selection import NO_MATURITY, Found
from dnsts.io.parsing.dates import tokenize
from dnsts.io.parsing.hints import Hint, Question, pattern_of
from dnsts.io.parsing.maturities import is_bare, term_of
from dnsts.io.parsing.numerals import parse_numbers
from dnsts.io.parsing.publishers import code_of
from dnsts.panel import looks_like_years, maturity_label

_LONGEST_MONTHS, _EXTRAPOLATED_MONTHS = 1800, 12_000
_SHORT_CURVE_MONTHS = 36


def _by_hand(series: list[Series]) -> str:
    """The option that gives these series' maturities, filled in as they were read."""
    pairs = [f"{pattern_of(one.heading)}={maturity_label(one.months or 0)}" for one in series]
    return f"--columns {shlex.quote(','.join(pairs))} (a mapping in Python)"


def _readings_of_codes(series: list[Series]) -> Iterator[Hint]:
    """Codes such as ZC025Y count hundredths of a year more often than years."""
    numbers = {one.heading: re.findall("[0-9]+", one.heading) for one in series}
    if all(len(found) == 1 and int(found[0]) % 25 == 0 for found in numbers.values()):
        columns = {pattern_of(heading): maturity_label(int(found[0]) * 12 / 100) for heading, found in numbers.items()}
        yield Hint({"columns": columns}, "If the numbers are hundredths of a year")
    columns = {pattern_of(one.heading): maturity_label(one.months or 0) for one in series}
    yield Hint({"columns": columns}, "If they are meant after all")


def _is_usual_in_days(months: float) -> bool:
    days = round(timeline.months_to_days(months))
    return months % 1 == 0 or days % 7 == 0 or days in (1, 15, 45)


def _longest_months(series: list[Series], request: Request) -> float:
    """Insurers extrapolate curves for centuries. So stated years are believed, unless they look like months."""
    years = np.array([(one.months or 0) / 12 for one in series])
    like_months_or_days = ((years % 3 == 0) | (years % 7 == 0))[years > 2].mean() > 0.7 if (years > 2).any() else False
    return _EXTRAPOLATED_MONTHS if request.maturity_unit == "years" and not like_months_or_days else _LONGEST_MONTHS


def _of_maturities(series: list[Series], request: Request) -> Iterator[str]:
    open_ = [one for one in series if request.is_open(*one.names)]
    for one in open_:
        if (one.months or 0) > _longest_months(open_, request):
            remedy = (
                "another --maturity-unit" if is_bare(one.heading) else "the right ones with --columns 'HEADING=10Y'"
            )
            raise ReadError(f"{one.heading[:60]!r} would be {(one.months or 0) / 12:g} years; give {remedy}.")
    terms = [term_of(one.heading) for one in open_]
    guessed = [term for term in terms if term and term.guessed]
    remedy = f"confirm or correct them with {_by_hand(open_)}."
    if any(term.letters == "d" and not _is_usual_in_days(term.months) for term in guessed) or any(
        re.search(r"(?i)[a-z]0[0-9]{2}y", one.heading)
        for one, term in zip(open_, terms, strict=True)
        if term and term.guessed
    ):
        raise Question(
            f"codes such as {open_[0].heading!r} give maturities that are unlikely to be meant; give the right ones "
            "with --columns 'HEADING=10Y' (a mapping in Python).",
            list(_readings_of_codes(open_)),
        )
    short = all(
        len(term.letters) == 1 and term.letters != "y" and term.months <= _SHORT_CURVE_MONTHS for term in guessed
    )
    if len(guessed) == len(series) > 2 and short:
        yield f"the maturities are guessed from codes alone, and all lie within three years; {remedy}"
    unlabelled = request.usual_unit and not request.maturity_unit
    numbers = [one.months or 0 for one in open_ if is_bare(one.heading)]
    as_written = [float(re.sub(r"^\D+", "", one.heading).replace(",", ".")) for one in open_ if is_bare(one.heading)]
    if unlabelled and np.allclose(numbers, as_written, atol=1e-5) and (doubt := looks_like_years(numbers)):
        yield doubt


def _stem(heading: str) -> str:
    return re.sub(r"[0-9.,]+.*", "", heading.lower()).strip()


def _of_columns_left_out(found: Found, stems: set[str]) -> Iterator[str]:
    """A column whose heading is empty, or is built like those that were read, and whose values could be yields."""
    table, suspects = found.table, []
    for series, reason in found.passed:
        heading = series.aliases[0] if len(series.aliases) == 1 else series.heading
        alike = re.search("[0-9]", heading) and _stem(heading) in stems and not tokenize(heading)
        if reason != NO_MATURITY or code_of(heading)[0].holds or not (alike or not series.aliases):
            continue
        values = parse_numbers(table.cells[table.rows[series.at], series.column])[0]
        values = values[np.isfinite(values)]
        if (values % 1).any() and np.abs(values).max() < 100:
            suspects.append(series)
    if not suspects:
        return
    empty = [one for one in found.series if not any(table.cells[table.rows[one.at], one.column])]
    if empty and (unheaded := [one for one in suspects if not one.aliases]):
        raise ReadError(
            f"{unheaded[0].heading} has numbers but no heading, and {empty[-1].heading!r} has no numbers, so the "
            "headings seem to be shifted; remove the stray separator or empty cell in their row."
        )
    names = ", ".join(repr(one.heading) for one in suspects[:6])
    yield f"left out {names}, with values like yields but no maturity; to read one, give --columns '*,HEADING=3M'."


def _of_dates(found: Found, request: Request) -> Iterator[str]:
    table = found.table
    if request.date_column is not None or table.turned or not found.series:
        return
    for column in _pairs.other_date_columns(table):
        if _pairs.differing_dates(table, column):
            ours, theirs = (table.heading(at) for at in (table.date_column, column))
            doubt = f"the dates under {ours!r} and {theirs!r} differ; say which are the yields' with --date-column"
            if min(series.column for series in found.series) < column < max(series.column for series in found.series):
                raise ReadError(f"{doubt} (date_column= in Python).")
            yield f"{doubt}. Those under {ours!r} were used."


def doubts(tables: list[Found], request: Request) -> Iterator[str]:
    """Sentences to warn of. What is almost surely wrong is an error."""
    read = [series for found in tables for series in found.series]
    yield from _of_maturities(read, request)
    for found in tables:
        yield from _of_columns_left_out(found, {_stem(series.heading) for series in read})
        yield from _of_dates(found, request)
