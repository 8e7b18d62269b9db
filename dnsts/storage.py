"""Fitted models as versioned JSON files."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts import __version__
from dnsts._files import replace_file
from dnsts.dns.dynamics import Dynamics
from dnsts.dns.fit import DNSFit
from dnsts.dns.model import DNS
from dnsts.errors import InputError, ReadError
from dnsts.panel import Reading, YieldPanel
from dnsts.statespace._likelihood import Optimum
from dnsts.statespace._matrices import Structure
from dnsts.statespace.fit import StateSpaceFit

Model: TypeAlias = DNSFit | Dynamics | StateSpaceFit
FORMAT_VERSION = 1


def _encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        rows = value.astype(object).where(value.notna(), None).to_numpy().tolist()
        return {"dates": [date.isoformat() for date in value.index], "columns": value.columns.tolist(), "rows": rows}
    return value.tolist()  # numpy's arrays and numbers


def _decode(entry: dict[str, Any]) -> Any:
    if entry.keys() != {"dates", "columns", "rows"}:
        return entry
    return pd.DataFrame(
        np.array(entry["rows"], dtype=float), pd.to_datetime(entry["dates"], format="ISO8601"), entry["columns"]
    )


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a stage-one fit, its dynamics or a state-space fit, with its yields, to one JSON file."""
    parts: dict[str, Any]
    if isinstance(model, StateSpaceFit):
        panel = model.panel
        parts = {
            "structure": asdict(model._structure),
            "optimum": asdict(model._optimum),
            "estimated_on": model._estimated_on,
        }
    elif isinstance(model, Dynamics):
        panel = model._measurement.panel
        macro = model.factors.iloc[:, 3:]
        parts = {
            "stage_one": model._measurement.recipe,
            "dynamics": asdict(model._spec) | {"macro": macro if macro.size else None},
        }
    elif isinstance(model, DNSFit):
        panel, parts = model.panel, {"stage_one": model._recipe}
    else:
        raise InputError(f"A {type(model).__name__} cannot be saved; save the fit or dynamics that it came from.")
    stored = {
        "yields": panel.yields,
        "name": panel.name,
        "history": panel.history,
        "readings": list(map(asdict, panel.readings)),
    }
    head = {"format": "dnsts-model", "format_version": FORMAT_VERSION, "written_by": __version__, "panel": stored}
    try:
        replace_file(Path(path), json.dumps(head | parts, default=_encode, allow_nan=False))
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}); choose a file in a folder that exists.") from None


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open what `save_model` wrote. Nothing in the file is run as code."""
    try:
        entry = json.loads(Path(path).read_bytes(), object_hook=_decode)
        if entry["format"] != "dnsts-model":
            raise KeyError("format")
        if entry["format_version"] > FORMAT_VERSION:
            raise ReadError(f"{path} was written by a later dnsts; upgrade to open it.")
        stored = entry["panel"]
        panel = YieldPanel(
            stored["yields"], stored["name"], tuple(stored["history"]), tuple(Reading(**r) for r in stored["readings"])
        )
        if "structure" in entry:
            optimum = Optimum(**entry["optimum"] | {"point": np.array(entry["optimum"]["point"], dtype=float)})
            return StateSpaceFit._at(panel, Structure(**entry["structure"]), optimum, entry["estimated_on"])
        fit = DNS(panel, **entry["stage_one"]["model"]).fit(**entry["stage_one"]["fit"])
        return fit.dynamics(**entry["dynamics"]) if "dynamics" in entry else fit
    except OSError as error:
        raise ReadError(f"Cannot open {path} ({error.strerror}); check the path.") from None
    except ReadError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        raise ReadError(f"{path} is not a model saved by dnsts, or is damaged; fit and save it again.") from None
