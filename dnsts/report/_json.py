"""Results as strict JSON, and the versions that made them."""

import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from dnsts import __version__
from dnsts.core import timeline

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
