"""Tables that are already in memory, and the files of statistical packages, as sheets."""

import io
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import MAX_BYTES, Sheet, check_size
from dnsts.io.parsing.dates import tokenize

_COMPRESSED = 15  # the tag of a packed MATLAB variable
_DATENUM_1970 = 719_529  # MATLAB counts days from the year 0
_DATENUMS = (657_438, 803_535)  # 1800 to 2200
_STATA_START, _MOST_MONTHS = pd.Timestamp("1960-01-01"), 1000  # smaller numbers could count months or quarters
_DAY_NAME = re.compile(r"(?:\w*_)?(?:date|daten|day|datum|fecha|time)(?:_\w*)?")


def as_frame(source: object) -> pd.DataFrame | None:
    """A pandas, polars or Arrow table as a DataFrame; None for anything else."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    if type(source).__name__ == "LazyFrame":
        source = source.collect()  # type: ignore[attr-defined]
    return pd.DataFrame(source.to_pandas()) if hasattr(source, "to_pandas") else None


def frame_sheet(frame: pd.DataFrame, form: str, name: str | None = None) -> Sheet:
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
        items = values.tolist() if values.dtype == np.float64 else values.array
        texts.append(["" if gone else str(value) for value, gone in zip(items, values.isna(), strict=True)])
    return Sheet.of([labels, *zip(*texts, strict=True)], form, name)


def _counts_days(name: str, form: str, values: pd.Series) -> bool:
    """Whether numbers that pandas has not turned into dates are Stata's days."""
    if re.match(r"%-?tb", form):
        raise ReadError(
            f"{name!r} counts days on a business calendar, which the file does not hold; in Stata, make it a plain "
            f'date with dofb({name}, "the calendar"), and save the file again.'
        )
    if re.match(r"%-?t?d", form):
        return True
    if not _DAY_NAME.fullmatch(name.lower()) or form.startswith("%t") or values.isna().all() or (values % 1).any():
        return False
    are_years = values.between(1800, 2200).all() and values.max() - values.min() < 300 and values.max() <= 2100
    return bool(_MOST_MONTHS < values.max() <= (pd.Timestamp.now() - _STATA_START).days + 366 and not are_years)


def stata_sheets(content: bytes) -> list[Sheet]:
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        frame = reader.read()
        forms = dict(zip(frame, getattr(reader, "_fmtlist", ()), strict=False))
    if not any(dtype.kind == "M" for dtype in frame.dtypes):
        for name, values in frame.select_dtypes("number").items():
            if _counts_days(name, forms.get(name, ""), values):
                frame[name] = _STATA_START + pd.to_timedelta(values, unit="D")
    return [frame_sheet(frame, "Stata data")]


def parquet_sheets(content: bytes) -> list[Sheet]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    facts = file.metadata
    unpacked = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    check_size(size=unpacked, cells=facts.num_rows * facts.num_columns)
    return [frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False), "Parquet")]


def _matlab_arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _matlab_arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufUO" and not name.startswith("__"):
            yield prefix + name, value


def _matlab_dates(values: np.ndarray) -> list[str] | None:
    """As text, if they are all dates: MATLAB's numbers, Excel's, or such as 202101."""
    if values.dtype.kind in "iuf" and ((values > _DATENUMS[0]) & (values < _DATENUMS[1])).all():
        return list(pd.to_datetime(values - _DATENUM_1970, unit="D").strftime("%Y-%m-%d"))
    texts = [str(value).strip() for value in values.tolist()]
    return texts if all(map(tokenize, texts)) else None


def _check_matlab_size(content: bytes) -> None:
    from scipy.io import whosmat

    try:
        check_size(cells=sum(int(np.prod(shape)) for _, shape, _ in whosmat(io.BytesIO(content))))
    except TypeError:  # scipy cannot list an object, so each variable is unpacked in turn to measure it
        at, size, order = 128, 0, "<" if content[126:128] == b"IM" else ">"
        while at + 8 <= len(content):
            kind, length = struct.unpack_from(f"{order}II", content, at)
            part, at = content[at + 8 : at + 8 + length], at + 8 + length
            size += len(zlib.decompressobj().decompress(part, MAX_BYTES + 1) if kind == _COMPRESSED else part)
            check_size(size=size, cells=size // 8)


def matlab_sheets(content: bytes) -> list[Sheet]:
    """A sheet for each matrix that has dates, in a vector or in its first column, and a vector of maturities."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    if content.startswith(b"MATLAB 7.3"):
        raise ReadError("it is a MATLAB 7.3 file; save it again with save(name, '-v7'), or as CSV.")
    _check_matlab_size(content)
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    arrays = dict(_matlab_arrays(variables))
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1 and len(array)}
    dates = {name: texts for name, vector in vectors.items() if (texts := _matlab_dates(vector))}
    sheets = []
    for name, matrix in arrays.items():
        if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
            continue
        rows = next((texts for texts in dates.values() if len(texts) == len(matrix)), None)
        if rows is None and (rows := _matlab_dates(matrix[:, 0])):
            matrix = matrix[:, 1:]
        elif rows is None and (rows := next((t for t in dates.values() if len(t) == matrix.shape[1]), None)):
            matrix = matrix.T
        terms = [key for key, vector in vectors.items() if key not in dates and len(vector) == matrix.shape[1]]
        terms = [key for key in terms if any(word in key.lower() for word in ("mat", "tau", "tenor", "term"))] or terms
        if rows is None:
            continue
        if len(terms) > 1:
            raise ReadError(f"the maturities could be {' or '.join(terms)}; keep one of those variables.")
        headings = vectors[terms[0]] if terms else [f"column {number + 1}" for number in range(matrix.shape[1])]
        frame = pd.DataFrame(matrix, pd.Index(rows, name=terms[0] if terms else "date"), headings)
        sheets.append(replace(frame_sheet(frame, "MATLAB data"), name=name))
    if not sheets and any(isinstance(value, MatlabOpaque) for value in variables.values()):
        raise ReadError(
            "it holds a MATLAB table, timetable or datetime, which only MATLAB can open; export it with writetable or "
            "writetimetable, or save the dates as datenum's numbers."
        )
    if not sheets:
        raise ReadError(
            f"no matrix with dates is among its variables ({', '.join(arrays)}). Save the dates as numbers, such as "
            "datenum's or 202101; or load it in Python, and give read_yields the array with dates= and maturities=."
        )
    return sheets


def _r_days(values: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), unit="D")


def _r_times(values: Any, attributes: Mapping[str, Any]) -> Any:
    """In the zone that R names. Without one, midnight anywhere is nearest to the same day's midnight in UTC."""
    times = pd.to_datetime(np.asarray(values, dtype=float), unit="s", utc=True)
    zone = str(np.ravel(attributes.get("tzone", attributes.get(".indexTZ", "")))[0])
    return (times.tz_convert(zone) if zone else times.round("D")).tz_localize(None)


def _r_months(years: Any, _: Mapping[str, Any]) -> Any:
    return ((np.asarray(years, dtype=float) - 1970) * 12).round().astype(int).astype("datetime64[M]").astype("M8[s]")


def _r_series(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """An object of the class ts, zoo or xts."""
    frame = pd.DataFrame(as_frame(values) if hasattr(values, "to_pandas") else np.asarray(values))
    if "tsp" in attributes:
        first, last, a_year = attributes["tsp"]
        if a_year not in (1, 4, 12):
            raise ReadError("its ts object has no calendar dates; save it as a data frame with a column of dates.")
        return frame.set_axis(_r_months(np.linspace(first, last, len(frame)), {}))
    index = attributes["index"]
    return frame.set_axis(_r_times(index, attributes) if np.asarray(index).dtype.kind in "if" else index)


def r_sheets(content: bytes) -> list[Sheet]:
    """A sheet for each data frame, matrix or time series. Nothing in the file is run."""
    import rdata

    classes: dict[Any, Any] = {"Date": _r_days, "POSIXct": _r_times, "yearmon": _r_months, "yearqtr": _r_months}
    classes |= dict.fromkeys(("ts", "mts", "zoo", "xts"), _r_series)
    named = content.startswith(b"RD")
    parsed = rdata.parser.parse_data(content, extension=".rda" if named else ".rds")
    objects = rdata.conversion.convert(parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes})
    frames = {
        str(name): as_frame(value)
        for name, value in (objects if isinstance(objects, dict) else {"data": objects}).items()
    }
    return [frame_sheet(frame, "R data", name) for name, frame in frames.items() if frame is not None]
