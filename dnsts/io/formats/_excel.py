"""Excel workbooks as sheets, with each cell as the workbook shows it."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import Sheet, check_size
from dnsts.io.parsing.numerals import UNCALCULATED

_FORM = "Excel workbook"
_STRICT = b"http://purl.oclc.org/ooxml/"
_DAYS_TO_1904 = 1462
_FORMULA = re.compile(rb"<c ([^<>]*)><f(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>")


@cache
def _shows_percent(number_format: str) -> bool:
    """A sign that is quoted, escaped, or only there for its width (_%) does not multiply by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format)


def _cell_text(value: Any, number_format: str) -> str:
    if isinstance(value, int | float) and _shows_percent(number_format):
        return f"{100 * value:.15g}%"
    return "" if value is None else str(value)


def _placeholders(archive: zipfile.ZipFile) -> set[Any]:
    """What stands as the result of a formula that was never calculated: nothing, or from some libraries a zero."""
    results, to_calculate = [], False
    for name in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
        part = archive.read(name)
        if b"<!DOCTYPE" in part:
            raise ReadError("its XML declares entities, which can expand without limit; save it again from Excel.")
        to_calculate |= bool(re.search(rb'<calcPr [^>]*fullCalcOnLoad="(?:1|true)"', part[-100_000:]))
        if b"<f" in part:
            results += [result for attributes, result in _FORMULA.findall(part) if b't="str"' not in attributes]
    placeholders: set[Any] = {None} if b"" in results else set()
    if b"0" in results and (to_calculate or (len(results) > 2 and set(results) == {b"0"})):
        placeholders |= {0, dt.time(0)}  # the second is a zero that is formatted as a date
    return placeholders


def _transitional(content: bytes) -> bytes:
    """A "Strict Open XML" workbook under the usual names of its parts, which are all that openpyxl knows."""
    with zipfile.ZipFile(io.BytesIO(content)) as strict:
        if "_rels/.rels" not in strict.namelist() or _STRICT not in strict.read("_rels/.rels"):
            return content
        result = io.BytesIO()
        with zipfile.ZipFile(result, "w") as usual:
            for name in strict.namelist():
                part = re.sub(_STRICT + rb"(\w+)/", rb"http://schemas.openxmlformats.org/\1/2006/", strict.read(name))
                usual.writestr(
                    name, part.replace(b' conformance="strict"', b"").replace(b' dateCompatibility="0"', b"")
                )
    return result.getvalue()


def xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    content = _transitional(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        placeholders = _placeholders(archive)
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if placeholders else None

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # the stated size is often wrong
        if formulas is None:
            yield from ([_cell_text(cell.value, cell.number_format or "") for cell in row] for row in sheet.iter_rows())
            return
        formulas[sheet.title].reset_dimensions()
        for row, written in zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True):
            yield [
                UNCALCULATED
                if source.data_type == "f" and cell.data_type != "str" and cell.value in placeholders
                else _cell_text(cell.value, cell.number_format or "")
                for cell, source in zip(row, written, strict=True)
            ]

    shift, sheets = _DAYS_TO_1904 if workbook.epoch.year == 1904 else 0, []
    for sheet in workbook.worksheets:
        sheets.append(replace(Sheet.of(rows(sheet), _FORM, sheet.title), serial_shift=shift))
        check_size(cells=sum(done.cells.size for done in sheets))
    return sheets


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)

    def texts(row: Any) -> Iterator[str]:
        for cell in row:
            if cell.ctype == xlrd.XL_CELL_DATE:
                yield str(xlrd.xldate_as_datetime(cell.value, book.datemode))
            elif cell.ctype == xlrd.XL_CELL_ERROR:  # errors and booleans are stored as numbers
                yield xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                yield str(bool(cell.value))
            else:
                yield _cell_text(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)

    sheets = [Sheet.of((list(texts(row)) for row in s.get_rows()), _FORM, s.name) for s in book.sheets()]
    return [replace(sheet, serial_shift=_DAYS_TO_1904 * book.datemode) for sheet in sheets]
