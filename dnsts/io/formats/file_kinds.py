"""Any supported source into sheets. The kind of file is told from its content, not its name."""

import bz2
import gzip
import io
import lzma
import re
import traceback
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from dnsts.core.silencing import silenced
from dnsts.errors import ReadError
from dnsts.io.formats import _excel, _frames, cell_grid
from dnsts.io.formats.cell_grid import FRAME, Sheet, check_size
from dnsts.io.formats.delimited import decode, delimited_sheet, xml_sheets

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | IO[Any]

_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# It has no signature, but starts with a matrix's type, rows, columns, a flag for complex numbers and a name's length.
_MATLAB_4 = rb"(?s:[\x00-\x34]\0\0\0...\0...\0[\0\1]\0\0\0[\x02-\x40]\0\0\0[A-Za-z])"
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "xls", _excel.xls_sheets),
    (rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01", "Stata", _frames.stata_sheets),
    (rb"PAR1", "Parquet", _frames.parquet_sheets),
    (rb"MATLAB [57]\.|" + _MATLAB_4, "MATLAB", _frames.matlab_sheets),
    (rb"RD[XA][23]\r?\n|X\n\0\0\0[\x02\x03]|(?:RDA[23]\r?\n)?A\r?\n[23]\r?\n[0-9]{6}", "R", _frames.r_sheets),
)
_DEEPEST = 2  # a workbook in an archive in a packed file


def is_table(source: object) -> bool:
    """Whether it is a pandas, polars or Arrow table."""
    return isinstance(source, pd.DataFrame | pd.Series) or hasattr(source, "to_pandas") or hasattr(source, "collect")


def is_source(source: object) -> bool:
    return isinstance(source, str | PathLike) or is_table(source) or hasattr(source, "read")


def name_of(source: object) -> str:
    if not is_source(source):
        raise ReadError(f"Expected a path, an open file or a table to read, got a {type(source).__name__}.")
    if is_table(source):
        return FRAME
    path = source if isinstance(source, str | PathLike) else getattr(source, "name", None)
    return Path(path).name if isinstance(path, str | PathLike) else "the open file"


def files_among(*sources: object) -> tuple[str, ...]:
    """The full paths of the sources that are files. A result carries them, so that its report spares those files."""
    paths = [getattr(one, "name", None) if isinstance(one, io.IOBase) else one for one in sources]
    return tuple(str(Path(path).expanduser().absolute()) for path in paths if isinstance(path, str | PathLike))


@contextmanager
def errors_named(source: object) -> Iterator[None]:
    """Put the source's name before the message of any ReadError."""
    name = name_of(source)
    try:
        yield
    except ReadError as error:
        error.args = (f"{name}: {error}",)
        raise error from None
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees the cells read so far, so that there is room to go on
        raise ReadError(
            f"{name}: there is not enough memory to read it; split it, or keep only the rows and columns needed."
        ) from None


def sheets_of(source: Any, encoding: str | None) -> list[Sheet]:
    if (frame := _frames.as_frame(source)) is not None:
        return [_frames.frame_sheet(frame, FRAME)]
    if isinstance(source, str | PathLike):
        return load(_read_path(Path(source).expanduser()), encoding)
    try:
        content = _limited(source)
    except (OSError, ValueError) as error:
        raise ReadError(f"it cannot be read ({error}); open it in binary mode, or give its path.") from None
    return load(content.encode("utf-8", "replace"), "utf-8") if isinstance(content, str) else load(content, encoding)


def _limited(stream: Any) -> Any:
    """A pipe or a packed file has no size to check first."""
    content = stream.read(cell_grid.MAX_BYTES + 1)
    check_size(size=len(content))
    return content


def _read_path(path: Path) -> bytes:
    try:
        check_size(size=path.stat().st_size)
        with path.open("rb") as stream:
            return bytes(_limited(stream))
    except OSError as error:
        raise ReadError(f"cannot open {path} ({error.strerror}); check the path.") from None


@contextmanager
def _damage_explained(form: str) -> Iterator[None]:
    try:
        with silenced():  # about styles and extensions, which hold no data
            yield
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # these libraries have no one exception for a damaged file
        raise ReadError(f"it is not a readable {form} file ({error}); save or download it again.") from None


def _zip_sheets(content: bytes, encoding: str | None, depth: int) -> list[Sheet]:
    """Those of a workbook, or of each file in an archive under that file's name."""
    with _damage_explained("xlsx or zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(size=sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in archive.namelist():
            return _excel.xlsx_sheets(content)
        if "mimetype" in archive.namelist():
            raise ReadError("it is an OpenDocument file; save it as xlsx or CSV.")
        members = {name: archive.read(name) for name in archive.namelist() if not re.search(r"/$|(^|/)[._]", name)}
    sheets: list[Sheet] = []
    for name, member in members.items():
        try:
            own = load(member, encoding, depth + 1)
        except ReadError as error:
            if not name.lower().endswith((".pdf", ".doc", ".docx", ".htm", ".html", ".png", ".md")):
                raise ReadError(f"in the archive, {name}: {error}") from None
            continue
        sheets += [replace(sheet, name="/".join(filter(None, [name, sheet.name]))) for sheet in own]
        check_size(cells=sum(sheet.cells.size for sheet in sheets))
    return sheets


def load(content: bytes, encoding: str | None, depth: int = 0) -> list[Sheet]:
    opener = next((opener for signature, opener in _PACKED.items() if content.startswith(signature)), None)
    if (opener or content.startswith(b"PK\x03\x04")) and depth > _DEEPEST:
        raise ReadError("it is packed several times over; unpack it first.")
    if opener:
        with _damage_explained("compressed"), opener(io.BytesIO(content)) as stream:
            content = _limited(stream)
        return load(content, encoding, depth + 1)
    if content.startswith(b"PK\x03\x04"):
        return _zip_sheets(content, encoding, depth)
    for signature, form, reader in _BINARY:
        if re.match(signature, content[:24]):
            with _damage_explained(form):
                return reader(content)
    text, encoding = decode(content, encoding)
    start = text[:1000].lstrip().lower()
    if not start:
        raise ReadError("it is empty; save or download it again.")
    if "\0" in text:
        raise ReadError("it is not text, Excel, Stata, Parquet, MATLAB or R data; save it as one of those.")
    if start.startswith("<") and re.search("<!doctype html|<html", start):
        raise ReadError("it is a web page, not data; download the CSV or Excel file that the page offers.")
    if re.match(r"<\?xml|<[\w:]+(?: [^>]*)?>\s*<", start):
        return xml_sheets(text.lstrip())
    return [delimited_sheet(text, encoding)]
