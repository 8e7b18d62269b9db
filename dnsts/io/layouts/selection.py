"""Which layout a sheet has, and which of its series to read."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts import _pairs
from dnsts.io.layouts._long import long_series
from dnsts.io.layouts._one_date import one_date_curve
from dnsts.io.layouts._wide import wide_series
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.table import Table, find_table
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.hints import Hint, NothingToRead, pattern_of
from dnsts.io.parsing.maturities import TERM_HEADING, is_range, named_maturity
from dnsts.io.parsing.publishers import coded

_OTHER_RATE = re.compile(r"forward|spread|break-?even|volume|\bprice|\bchange|discount factor|term premi")
_REAL = re.compile(r"inflation[ -](?:indexed|linked)|indexed bond|index-linked|\btips\b|\breal\b")
_PARAMETER = re.compile(r"(?<![a-z])(?:beta|tau)(?![a-z])")
SECOND_CHOICES = ("real yields", "fitted yields")
NO_MATURITY = "no single maturity in the heading"


@dataclass(frozen=True)
class Found:
    """The `series` to read from a table, and those that were `passed` over, with the reason for each."""

    sheet: Sheet
    table: Table
    series: list[Series]
    layout: str
    passed: list[tuple[Series, str]]
    notes: list[str]

    @property
    def left_out(self) -> list[str]:
        groups: dict[str, list[str]] = {}
        for series, reason in self.passed:
            groups.setdefault(reason, []).append(repr(series.heading))
        lines = []
        for reason, names in groups.items():
            more = f" and {len(names) - 12} more" if len(names) > 12 else ""
            lines.append(f"{', '.join(names[:12])}{more}: {reason}")
        return [*lines, *self.notes]


def _holds(series: Series) -> str | None:
    """What a series is, if it is not a market's nominal yield."""
    if known := coded("holds", series.aliases):
        return known
    if _OTHER_RATE.search(fold(series.heading)):
        return "not a yield"
    return "real yields" if _REAL.search(fold(" ".join(alias[:200] for alias in series.aliases))) else None


def _reason_to_pass(series: Series, request: Request, has_nominal: bool) -> str | None:
    if not request.wants(*series.names):
        return "not asked for"
    if series.months is None:
        return "a range of maturities" if is_range(series.heading) else NO_MATURITY
    holds = _holds(series)
    if holds and request.columns is None and (has_nominal or holds not in SECOND_CHOICES):
        return f"{holds}, which is read only if --columns asks for it"
    return None


def _chosen(tables: list[Found], request: Request) -> list[Found]:
    """The tables with only the series to read."""
    candidates = [series for found in tables for series in found.series]
    has_nominal, chosen = any(one.months is not None and not _holds(one) for one in candidates), []
    for found in tables:
        reasons = [(series, _reason_to_pass(series, request, has_nominal)) for series in found.series]
        kept = [series for series, reason in reasons if reason is None]
        chosen.append(replace(found, series=kept, passed=[(series, reason) for series, reason in reasons if reason]))
    if not any(found.series for found in chosen):
        raise _nothing_to_read(candidates, request)
    return chosen


def _numbered_families(headings: list[str]) -> list[str]:
    """Patterns of headings that differ only in one number, the largest family first."""
    numbered = [one for one in headings if len(re.findall(r"[0-9]+(?:\.[0-9]+)?", one)) == 1 and not is_range(one)]
    stems = Counter(re.sub(r"[0-9]+(?:\.[0-9]+)?", "*", pattern_of(one)) for one in numbered)
    return [stem for stem, count in stems.most_common() if count > 1 and stem not in ("*", "column *")]


def _nothing_to_read(candidates: list[Series], request: Request) -> NoTable:
    headings = [series.heading for series in candidates]
    listed = ", ".join(repr(heading[:60]) for heading in headings[:20])
    if sum(bool(_PARAMETER.search(fold(heading))) for heading in headings) > 2:
        return NoTable(
            f"it holds the parameters of curves ({listed}), and no yields; dnsts premia reads those, as "
            "panel_from_params does in Python."
        )
    by_hand = "choose among them, or give their maturities, with --columns 'HEADING=10Y' (columns= in Python)"
    if headings and all(map(is_range, headings)):
        return NoTable(
            f"its headings are ranges of maturities ({listed}), and a curve needs single ones; give each a typical "
            "maturity with --columns 'HEADING=10Y' (columns= in Python)."
        )
    problem = "asked for has a maturity" if request.columns else "names the maturity of a yield, such as 3M or 10Y"
    stems, numbers = _numbered_families(headings), {int(one) for one in re.findall("[0-9]{1,4}", " ".join(headings))}
    like_months = max(numbers, default=0) > 50 and 12 in numbers and not {11, 13} & numbers
    units = [request.maturity_unit] if request.maturity_unit else ["years", "months"][like_months:]
    if not stems and candidates and candidates[0].at is candidates[-1].at:
        by_hand += ". A file of one maturity can be given it as FILE=10Y, and a long table needs --maturity-column"
    hints = [
        Hint({"columns": {stem: None}, "maturity_unit": one}, f"If the numbers in {stem} are {one}")
        for stem in stems[:2]
        for one in units
    ]
    if len(stems) > 1:
        by_hand += f". Its numbered headings form the families {', '.join(stems[:6])}"
    return NothingToRead(f"no heading {problem}. The headings are [{listed}]; {by_hand}.", hints)


def _candidates(sheet: Sheet, table: Table, request: Request, titles: list[str]) -> Found:
    """Every series of the table, with none passed over yet."""
    notes = []
    if request.where:
        count, table = len(table.rows), table.filtered(request.where)
        notes.append(f"{count - len(table.rows):,} rows: the filter excludes them")
    named = sum(named_maturity(cell) is not None for cell in table.cells[table.header[-1], table.value_columns])
    may_be_long = request.maturity_column or (named < 2 and request.maturity is None)
    if may_be_long and (series := long_series(table, request)):
        if not request.date_column and TERM_HEADING.search(fold(table.names[table.date_column])):
            raise NoTable("its only dates are those of maturity; give the curve's own with --date (date= in Python).")
        return Found(sheet, table, series, "long table", [], notes)
    layout = "dates across the top" if table.turned else "wide table"
    return Found(sheet, table, wide_series(table, request, titles, notes), layout, [], notes)


def _dated(sheet: Sheet, request: Request, titles: list[str]) -> list[Found]:
    table = find_table(sheet, request.date_order, request.date_column, check=False)
    blocks = _pairs.blocks_of(sheet, table) if request.date_column is None else []
    with suppress(NoTable):
        pairs = [_candidates(block, find_table(block, request.date_order, at), request, []) for block, at in blocks]
        return _chosen(pairs, request)
    tables = _chosen([_candidates(sheet, table.checked(sheet), request, titles)], request)
    if request.date is not None:
        raise ReadError("it has dates of its own, so --date does not apply; choose one with --start and --end.")
    return tables


def examine(sheet: Sheet, request: Request, name: str) -> list[Found]:
    """The tables of yields in a sheet: one, or one for each column of dates."""
    try:
        return _dated(sheet, request, [sheet.name or "", name.rpartition(".")[0] or name])
    except NoTable as undated:
        try:
            table, candidates, others = one_date_curve(sheet, request)
        except NoTable:
            raise undated from None
        except ReadError as error:
            # Notes and lists often look like a curve without a date, and must not hide a workbook's real table.
            raise NothingToRead(str(error), getattr(error, "hints", ())) if request.date is None else error from None
    return _chosen([Found(sheet, table, candidates, "the curve of one date", [], others)], request)
