"""Tables as one Excel workbook, with a sheet for each. Text is stored as text, so no cell is ever a formula."""

import datetime as dt
import hashlib
import io
import math
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import filesystem
from dnsts.core.tables.shown import has_labels
from dnsts.errors import InputError

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_NAME = 1_048_575, 16_384, 31
_PROPERTIES, _UNSIGNED = "docProps/core.xml", "dnsts checksum"
_UNSTORABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _sheet_name(wanted: str, taken: list[str]) -> str:
    stem = re.sub(r"[\x00-\x1f\\/*?:\[\]']", " ", wanted).strip() or "table"
    name, number = stem[:_LONGEST_NAME].strip(), 1
    while name.lower() in (other.lower() for other in taken):
        number += 1
        name = f"{stem[: _LONGEST_NAME - 4]} {number}"
    return name


def _stored(sheet: Any, value: Any, bold: bool = False) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) is True:
        return None
    if isinstance(value, dt.date) and value.year >= 1900:
        if isinstance(value, dt.datetime) and value.tzinfo is not None:  # a workbook knows no time zones
            return _text_cell(sheet, value.isoformat(" "), bold)
        if isinstance(value, pd.Timestamp):
            return value.date() if value == value.normalize() else value.to_pydatetime(warn=False)
        return value
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    return _text_cell(sheet, str(value), bold)


def _text_cell(sheet: Any, text: str, bold: bool) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    cell = WriteOnlyCell(sheet, _UNSTORABLE.sub(lambda found: repr(found[0])[1:-1], text))
    cell.data_type = "s"
    if cell.value.startswith(tuple("=+-@")):
        cell.quotePrefix = True  # it stays text when it is edited too
    if bold:
        cell.font = Font(bold=True)
    return cell


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    labelled = has_labels(table.index)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in table.columns]
    yield [*(table.index.names if labelled else ()), *names]
    for key, *values in table.itertuples(name=None):
        yield [*(() if not labelled else key if table.index.nlevels > 1 else (key,)), *values]


def _checksum(archive: zipfile.ZipFile) -> str:
    digest = hashlib.sha256()
    for name in sorted(set(archive.namelist()) - {_PROPERTIES}):
        digest.update(archive.read(name))
    return f"{_UNSIGNED} {digest.hexdigest()}"


def _signed(content: io.BytesIO) -> bytes:
    """With a checksum among its properties, by which an unedited workbook of ours is known."""
    result = io.BytesIO()
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(
                name, part.replace(_UNSIGNED.encode(), _checksum(old).encode()) if name == _PROPERTIES else part
            )
    return result.getvalue()


def _is_unedited(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            properties = archive.read(_PROPERTIES)
            return _UNSIGNED.encode() in properties and _checksum(archive).encode() in properties
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def workbook_of(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A table with more rows than a sheet holds goes on in further sheets."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    for name, table in tables.items():
        if table.shape[1] + table.index.nlevels > _MOST_COLUMNS:
            raise InputError(f"{name} has more columns than a sheet's {_MOST_COLUMNS:,}; keep fewer, or use CSV.")
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.description = "dnsts", _UNSIGNED
    for name, table in tables.items():
        for start in range(0, max(len(table), 1), _MOST_ROWS):
            sheet, rows = (
                book.create_sheet(_sheet_name(name, book.sheetnames)),
                _rows(table.iloc[start : start + _MOST_ROWS]),
            )
            head = next(rows)
            for number, title in enumerate(head, 1):
                first = table.index.get_level_values(0)[:100] if number == 1 else ()
                longest = max(len(str(text)) for text in (title, *first))
                sheet.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, 12), 40)
            sheet.freeze_panes = "A2"
            sheet.append([_stored(sheet, title, bold=True) for title in head])
            for row in rows:
                sheet.append([_stored(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return _signed(content)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"A workbook's name must end in .xlsx; got {path.name!r}.")
    filesystem.require_place_for(path, inputs=())
    keep = [path] if path.exists() and not _is_unedited(path) else []
    try:
        filesystem.replace_files({path: workbook_of(tables)}, keep=keep)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error}. Close it if it is open, or choose another name.") from None
    return path
