"""Writing a set of output files so that a failure leaves the earlier set whole."""

import json
import math
import os
import platform
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dnsts import __version__, _time
from dnsts.errors import InputError

_LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "arch", "numba")


def versions() -> dict[str, str]:
    return {"dnsts": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}


def to_json(value: Any) -> str:
    """Strict JSON. A table becomes its column names and rows, and a missing value null."""
    return json.dumps(_plain(value), ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        flat = value.reset_index()
        return {
            "columns": list(map(str, flat.columns)),
            "rows": _plain(flat.astype(object).to_numpy().tolist()),
        }
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return _time.label(value) if isinstance(value, pd.Timestamp) else value


def _earlier_files(folder: Path) -> set[str]:
    """The tables that an earlier run says it wrote here."""
    try:
        earlier = json.loads((folder / "results.json").read_text(encoding="utf-8"))
        names = {f"{name}.csv" for name in earlier["tables"]} if earlier["format"].startswith("dnsts") else set()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return set()
    return {path.name for path in folder.iterdir() if path.name in names and path.is_file()}


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Put `files` in place of an earlier run's, all or none. Other files in the folder are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).is_dir():
                raise IsADirectoryError(f"{name} is a folder")
        with tempfile.TemporaryDirectory(prefix=".dnsts-", dir=folder) as scratch:
            staged = Path(scratch)
            for name, text in files.items():
                (staged / name).write_text(text, encoding="utf-8", newline="")
            replaced = [name for name in {*files, *_earlier_files(folder)} if (folder / name).exists()]
            moves = [(folder / name, staged / f"{name}.old") for name in replaced]
            _move_all([*moves, *((staged / name, folder / name) for name in files)])
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error}. Close any of its files that are open, or choose another folder."
        ) from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
