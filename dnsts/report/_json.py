"""Results as strict JSON, and the versions that made them."""

import io
import json
import math
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from dnsts import __version__
from dnsts.core import timeline

_ROWS_AT_ONCE = 20_000
_LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "arch", "numba")


def versions() -> dict[str, str]:
    return {"dnsts": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}


def to_json(value: Mapping[str, Any]) -> bytes:
    """Strict JSON in UTF-8. A table becomes its column names and rows, and a missing value null."""
    stream = io.BytesIO()
    for piece in _pieces(value):
        stream.write(piece.encode("utf-8"))
    stream.write(b"\n")
    return stream.getvalue()


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _pieces(value: Any) -> Iterator[str]:
    """A long table is written some rows at a time, since as Python's lists it takes ten times its own memory."""
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        yield "{"
        for number, (key, item) in enumerate(value.items()):
            yield f"{', ' if number else ''}{_text(key)}: "
            yield from _pieces(item)
        yield "}"
    elif isinstance(value, pd.DataFrame):
        yield f'{{"columns": {_text(list(map(str, value.iloc[:0].reset_index().columns)))}, "rows": ['
        for first in range(0, len(value), _ROWS_AT_ONCE):
            yield (", " if first else "") + _text(_rows(value.iloc[first : first + _ROWS_AT_ONCE]))[1:-1]
        yield "]}"
    else:
        yield _text(_plain(value))


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype == float:
        return list(np.where(np.isfinite(column), column.to_numpy(dtype=object), np.array(None)))
    if column.dtype.kind == "M":
        codes, dates = column.factorize()
        return list(np.array([*map(_plain, dates), None])[codes])
    return [_plain(cell) for cell in column.astype(object)]


def _rows(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    return list(zip(*(_cells(column) for _, column in table.reset_index().items()), strict=True))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {"columns": list(map(str, value.reset_index().columns)), "rows": _rows(value)}
    if isinstance(value, pd.Series):
        return _plain(value.to_frame())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return timeline.label(value) if isinstance(value, pd.Timestamp) else value
