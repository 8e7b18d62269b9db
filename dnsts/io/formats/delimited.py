"""Delimited text and XML into sheets."""

import codecs
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import Sheet, check_size
from dnsts.io.parsing.dates import tokenize
from dnsts.io.parsing.maturities import named_maturity

SPACES = "spaces"
_DELIMITERS = {"commas": ",", "semicolons": ";", "tabs": "\t", "bars": "|", "at signs": "@", SPACES: " "}
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
# Numbers read alike in every legacy code page. The one chosen is that in which the words that matter appear.
_LEGACY = ("cp1252", "cp850", "mac_roman", "cp932", "gb18030")
_TELLING = re.compile("año|día|mär|févr|août|déc|çã|[0-9][\xa0]|(?<![^ -~])[–—](?![^ -~\r\n])", re.IGNORECASE)
_TELLING_IN_ASIA = re.compile(
    "[0-9][年月]|日[期付]|[国國][債债庫]|[債债証证]券|銘柄|利[付率回]|收益|[長长短]期|[価价]格"
)


def _telling_words(text: str) -> int:
    """An Asian word counts for more, since it is far less likely to appear by chance."""
    return len(_TELLING.findall(text)) + 5 * len(_TELLING_IN_ASIA.findall(text))


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    head = content[:2000]
    encoding = encoding or next((name for name, marks in _MARKS.items() if head.startswith(marks)), None)
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), encoding or "utf-8"
    except (UnicodeError, LookupError):
        if encoding:
            raise ReadError(f"it is not text in {encoding}; give its --encoding, or save it as UTF-8.") from None
    best = max(_LEGACY, key=lambda name: _telling_words(content[:100_000].decode(name, "replace")))
    return content.decode(best, "replace"), best


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    if delimiter != " ":
        return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    # One space inside "3 Mo" or "Jan 2020" does not end a cell.
    gap = re.compile(r"\s{2,}|\t| (?!(?:mo|months?|yrs?|years?)\b)", re.IGNORECASE)
    wide = re.compile(r"\s{2,}|\t| (?=-?[0-9]*[.,][0-9])")
    lines = (line.strip() for line in io.StringIO(text, newline=None))
    return ([cell.strip('"') for cell in (wide if "  " in line else gap).split(line)] for line in lines)


def _evidence(text: str, delimiter: str) -> tuple[float, int]:
    """The dates that a delimiter sets apart, and the rows that it splits."""
    try:
        rows = [row[:50] for row in islice(_rows(text[:200_000], delimiter), 300) if len(row) > 1]
    except csv.Error:
        return 0, 0
    dates = sum(0.4 if token.numeric else 1 for row in rows for cell in row if (token := tokenize(cell.strip())))
    return dates, len(rows)


def _heads_row_names(sheet: Sheet) -> bool:
    """R's write.table leaves out the heading of the row names, so a maturity stands above the dates."""
    one_short = sheet.lengths[0] + 1 == sheet.lengths[1] == sheet.cells.shape[1]
    return bool(one_short and tokenize(sheet.cells[1, 0]) and all(map(named_maturity, sheet.cells[0, :-1])))


def delimited_sheet(text: str, encoding: str) -> Sheet:
    """Split at the delimiter that sets the most dates apart; at spaces only if no other does.

    Without dates, it is the one that splits the most rows.
    """
    evidence = {name: _evidence(text, delimiter) for name, delimiter in _DELIMITERS.items()}
    dated = any(dates > 2 * (name == SPACES) for name, (dates, _) in evidence.items())  # a title has spaces too
    scores = {name: dates if dated else rows for name, (dates, rows) in evidence.items()}
    scores[SPACES] /= 10
    name = max(scores, key=scores.__getitem__)
    check_size(cells=text.count("\n") + (0 if name == SPACES else text.count(_DELIMITERS[name])))
    try:
        sheet = Sheet.of(_rows(text, _DELIMITERS[name]), f"{encoding} text separated by {name}")
    except csv.Error as error:
        raise ReadError(f"it is not a table ({error}); look for a quotation mark that is never closed.") from None
    if len(sheet.cells) > 1 and _heads_row_names(sheet):
        sheet.cells[0], sheet.lengths[0] = ["", *sheet.cells[0, :-1]], sheet.lengths[1]
    if '"' in text:
        for row, cells in enumerate(sheet.cells, 1):
            if any("\n" in cell and re.search(r"\n.*[0-9][,;\t|]-?[0-9]", cell) for cell in cells):
                raise ReadError(f"a quotation mark in row {row} is not closed and swallows rows of data; remove it.")
    return sheet


def xml_sheets(text: str) -> list[Sheet]:
    """One sheet for each kind of record: an element of plain children, or of attributes (with its parent's)."""
    check_size(cells=text.count("<") // 2)
    records: dict[str, list[dict[str, str]]] = defaultdict(list)
    parents = []
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
            if event == "start":
                parents.append(element)
                continue
            parents.pop()
            fields = {}
            if len(element) > 1 and not any(len(child) for child in element):
                fields = {child.tag: child.text or "" for child in element}
            elif not len(element) and len(element.attrib) > 1 and parents and not (element.text or "").strip():
                fields = parents[-1].attrib | element.attrib
            if len(fields) > 1:
                records[element.tag.rpartition("}")[2]].append({k.rpartition("}")[2]: v for k, v in fields.items()})
    except DefusedXmlException:
        raise ReadError("XML with a DTD or entities is refused, as it can expand without limit; use CSV.") from None
    except (ParseError, ValueError) as error:
        raise ReadError(f"its XML is damaged ({error}); download it again.") from None
    sheets = []
    for tag, group in records.items():
        keys = list(dict.fromkeys(key for record in group for key in record))
        check_size(cells=len(keys) * len(group))
        sheets.append(Sheet.of([keys, *([record.get(key, "") for key in keys] for record in group)], "XML", tag))
    return sheets
