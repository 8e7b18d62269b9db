"""Any supported file into sheets. The kind of file is told from its content, not its name."""

import io
import re
import traceback
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dnsts._warnings import silenced
from dnsts.errors import ReadError
from dnsts.io._sheet import MAX_BYTES, Sheet, check_size
from dnsts.io._text import decode, delimited_sheet, xml_sheets

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

FRAME = "DataFrame"


def name_of(source: object) -> str:
    if not isinstance(source, str | PathLike | pd.DataFrame):
        raise ReadError(f"Expected a path or a DataFrame to read, got a {type(source).__name__}.")
    return FRAME if isinstance(source, pd.DataFrame) else Path(source).name


def files_among(*sources: object) -> tuple[str, ...]:
    """The full paths of the sources that are files. A result carries them, so that its report spares those files."""
    return tuple(str(Path(one).expanduser().absolute()) for one in sources if isinstance(one, str | PathLike))


@contextmanager
def errors_named(source: object) -> Iterator[None]:
    """Put the source's name before the message of any ReadError."""
    name = name_of(source)
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees the cells read so far, so that there is room to go on
        raise ReadError(
            f"{name}: there is not enough memory to read it; split it, or keep only the rows and columns needed."
        ) from None


def sheets_of(source: Any, encoding: str | None) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [frame_sheet(source, FRAME)]
    return load(_read_bytes(Path(source).expanduser()), encoding)


def _read_bytes(path: Path) -> bytes:
    try:
        check_size(size=path.stat().st_size)
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # a pipe has no size to check first
    except OSError as error:
        raise ReadError(f"cannot open {path} ({error.strerror}); check the path.") from None
    check_size(size=len(content))
    return content


def load(content: bytes, encoding: str | None) -> list[Sheet]:
    for signature, form, reader in _BINARY:
        if re.match(signature, content[:16]):
            try:
                with silenced():  # about styles and extensions, which hold no data
                    return reader(content)
            except (ReadError, MemoryError):
                raise
            except Exception as error:  # these libraries have no one exception for a damaged file
                raise ReadError(f"it is not a readable {form} file ({error}); save or download it again.") from None
    text, encoding = decode(content, encoding)
    start = text[:1000].lstrip().lower()
    if not start:
        raise ReadError("it is empty; save or download it again.")
    if "\0" in text:
        raise ReadError("it is not text, Excel, Stata or Parquet; if it is compressed, unpack it first.")
    if start.startswith("<") and re.search("<!doctype html|<html", start):
        raise ReadError("it is a web page, not data; download the CSV or Excel file that the page offers.")
    if re.match(r"<\?xml|<[\w:]+(?: [^>]*)?>\s*<", start):
        return xml_sheets(text.lstrip())
    return [delimited_sheet(text, encoding)]


def frame_sheet(frame: pd.DataFrame, form: str) -> Sheet:
    """Numbers become their shortest exact text, so nothing is rounded."""
    check_size(cells=frame.size)
    labels = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    row_numbers = frame.index.name is None and frame.index.dtype.kind == "i" and (frame.index < 1800).any()
    if not row_numbers or isinstance(frame.columns, pd.DatetimeIndex):
        levels = [pd.Series(frame.index.get_level_values(i)) for i in range(frame.index.nlevels)]
        labels, columns = [str(level.name or "") for level in levels] + labels, levels + columns
    texts = []
    for column in columns:
        values = column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column
        texts.append(["" if gone else str(value) for value, gone in zip(values.array, values.isna(), strict=True)])
    return Sheet.of([labels, *zip(*texts, strict=True)], form)


def _cell_text(value: Any, number_format: str) -> str:
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{100 * value:.15g}%"  # as the cell shows it
    return "" if value is None else str(value)


def _xlsx(content: bytes) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(size=sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise ReadError("it is an archive but no Excel workbook; unpack it, or save it as xlsx or CSV.")
        for name in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
            part = archive.read(name)
            if b"<!DOCTYPE" in part:
                raise ReadError("its XML declares entities, which can expand without limit; save it again from Excel.")
            if re.search(rb"<c (?:(?!t=\"str\")[^<>])*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>", part):
                raise ReadError("it has formulas that were never calculated; open it in a spreadsheet and save it.")
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets: list[Sheet] = []
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # the stated size is often wrong
        rows = ([_cell_text(cell.value, cell.number_format or "") for cell in row] for row in sheet.iter_rows())
        sheets.append(Sheet.of(rows, "Excel workbook", sheet.title))
        check_size(cells=sum(done.cells.size for done in sheets))
    return sheets


def _xls(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)

    def texts(row: Any) -> Iterator[str]:
        for cell in row:
            if cell.ctype == xlrd.XL_CELL_DATE:
                yield str(xlrd.xldate_as_datetime(cell.value, book.datemode))
            elif cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):  # both are stored as numbers
                yield (
                    xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else str(bool(cell.value))
                )
            else:
                yield _cell_text(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)

    return [Sheet.of((list(texts(row)) for row in s.get_rows()), "Excel workbook", s.name) for s in book.sheets()]


def _stata(content: bytes) -> list[Sheet]:
    return [frame_sheet(pd.read_stata(io.BytesIO(content)), "Stata data")]


def _parquet(content: bytes) -> list[Sheet]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    facts = file.metadata
    unpacked = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    check_size(size=unpacked, cells=facts.num_rows * facts.num_columns)
    return [frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False), "Parquet")]


_BINARY = (
    (rb"PK\x03\x04", "xlsx", _xlsx),
    (rb"\xd0\xcf\x11\xe0", "xls", _xls),
    (rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01", "Stata", _stata),
    (rb"PAR1", "Parquet", _parquet),
)
