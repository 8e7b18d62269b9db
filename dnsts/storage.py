"""Fitted models as versioned JSON files."""

import hashlib
import json
import os
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts import __version__
from dnsts.core import checks, filesystem
from dnsts.curves.zero_curves import ZeroCurves
from dnsts.errors import DnstsError, InputError, ReadError
from dnsts.models.shadow._data import HORIZONS
from dnsts.models.shadow.fit import Setting, ShadowRateFit
from dnsts.models.statespace._ascent import Optimum
from dnsts.models.statespace._structure import Structure
from dnsts.models.statespace.fit import StateSpaceFit
from dnsts.models.two_stage.dynamics import Dynamics, second_stage
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.svensson import DynamicSvensson, SvenssonFit
from dnsts.panel import Reading, YieldPanel

Model: TypeAlias = DNSFit | SvenssonFit | Dynamics | StateSpaceFit | ShadowRateFit
FORMAT_VERSION = 2
_STRUCTURE_1 = (
    "dynamics",
    "form",
    "means",
    "separate_phi",
    "fixed_phi",
    "step",
    "months",
    "floor",
    "centre",
    "diffuse",
)
_LARGEST_FILE = 500_000_000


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


def _checksum(entry: dict[str, Any]) -> str:
    """Of the content, whatever its spacing and the order of its keys."""
    content = {key: value for key, value in entry.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _is_unedited_model(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            entry = json.loads(stream.read(_LARGEST_FILE))
        return bool(entry["checksum"] == _checksum(entry))
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False


def _stored_optimum(optimum: Optimum) -> dict[str, Any]:
    """JSON has no infinity, which is the gain left by a search that could not move."""
    return asdict(replace(optimum, remaining_gain=min(optimum.remaining_gain, sys.float_info.max)))


def _contents(model: Model) -> tuple[YieldPanel, dict[str, Any], int]:
    """The yields, the model's own entries, and the lowest version of the format that can hold them."""
    parts: dict[str, Any]
    if isinstance(model, StateSpaceFit):
        structure = asdict(model._structure)
        first = {name: structure[name] for name in _STRUCTURE_1}
        version = 1 if Structure(**first) == model._structure and structure["dynamics"] != "independent" else 2
        best, *others = map(_stored_optimum, model._optima)
        parts = {"structure": first if version == 1 else structure, "optimum": best, "other_optima": others}
        return model.panel, parts | {"estimated_on": model._estimated_on, "macro": model._macro}, version
    if isinstance(model, ShadowRateFit):
        setting = asdict(model._setting)
        if isinstance(setting["lower_bound"], pd.Series):
            setting["lower_bound"] = setting["lower_bound"].to_frame("bound")
        fit = {"forwards": model.forwards, "converged": model.converged, "notes": model.notes, "point": model._point}
        return model.panel, {"shadow": setting | fit}, 2
    if isinstance(model, Dynamics) and model._before_update is not None:
        panel, parts, _ = _contents(model._before_update)
        later, macro = model._measurement.panel, model.factors.iloc[:, len(model._measurement.shape.names) :]
        updated = {"yields": later.yields, "history": later.history, "macro": macro if macro.size else None}
        return replace(panel, files=later.files), parts | {"updated": updated}, 2
    if not isinstance(model, Dynamics | DNSFit | SvenssonFit):
        raise InputError(f"A {type(model).__name__} cannot be saved; save the fit or dynamics that it came from.")
    measurement = model._measurement if isinstance(model, Dynamics) else model._measurement()
    parts, version = {"stage_one": measurement.recipe}, 1 if measurement.shape.second_phi is None else 2
    if isinstance(model, Dynamics):
        macro = model.factors.iloc[:, len(measurement.shape.names) :]
        parts["dynamics"] = asdict(model._spec) | {"macro": macro if macro.size else None}
        if model._spec.model == "vecm" or model._spec.prior:
            version = 2
        else:
            del parts["dynamics"]["rank"], parts["dynamics"]["prior"]
    return measurement.panel, parts, version


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a stage-one fit, its dynamics, a state-space fit or a shadow-rate fit, with its yields, to one JSON file.

    Only an unedited saved model is replaced. Any other file of that name moves aside, with an `OutputWarning`.

    Parameters
    ----------
    model
        The fit.
    path
        The file, whose folder must exist.

    Examples
    --------
    >>> import dnsts, os, tempfile
    >>> fit = dnsts.DNS(dnsts.datasets.us_monthly().select("2021")).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dnsts.save_model(fit, f"{folder}/model.json")
    ...     os.listdir(folder)
    ['model.json']
    """
    panel, parts, version = _contents(model)
    stored = {
        "yields": panel.yields,
        "name": panel.name,
        "history": panel.history,
        "readings": list(map(asdict, panel.readings)),
        "kind": panel.kind,
        "sampling": panel.sampling,
    }
    head = {"format": "dnsts-model", "format_version": version, "written_by": __version__, "panel": stored}
    entry = json.loads(json.dumps(head | parts, default=_encode, allow_nan=False))
    path = Path(path)
    filesystem.require_place_for(path, inputs=panel.files)
    in_the_way = path.exists() and path.stat().st_size > 0 and not _is_unedited_model(path)
    content = json.dumps(entry | {"checksum": _checksum(entry)}).encode()
    try:
        filesystem.replace_files({path: content}, keep=[path] if in_the_way else [])
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}); close it, or choose another name.") from None


def _optimum(entry: dict[str, Any], structure: Structure) -> Optimum:
    point = checks.numbers("point", entry["point"])
    if point.shape != (structure.n_params,):
        raise InputError(f"it holds {point.size} parameters where the model has {structure.n_params}.")
    iterations = checks.integer("iterations", entry["iterations"])
    return Optimum(point, iterations, checks.between("remaining_gain", entry["remaining_gain"]))


def _state_space(entry: dict[str, Any], panel: YieldPanel) -> StateSpaceFit:
    structure, macro = Structure(**entry["structure"]), entry.get("macro")
    structure.validate()
    if structure.months != panel.maturities.tolist() or not np.isclose(structure.step, panel.step_months):
        raise InputError("its maturities or its step are not those of its yields.")
    if structure.macro != ([] if macro is None else list(macro.columns)):
        raise InputError("its macro variables are not those of its model.")
    optima = [_optimum(optimum, structure) for optimum in (entry["optimum"], *entry.get("other_optima", []))]
    estimated_on = checks.integer("estimated_on", entry["estimated_on"], 1, len(panel.dates))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        fit = StateSpaceFit._at(panel, structure, optima, estimated_on, macro)
    checks.between("its log-likelihood", fit.loglik)
    return fit


def _complete(part: dict[str, Any], **kinds: Any) -> dict[str, Any]:
    """A part with every entry of the right type. A missing one would otherwise take its default unseen."""
    for name, kind in kinds.items():
        if not isinstance(part[name], kind):
            raise InputError(f"{name} cannot be {part[name]!r}.")
    return part


def _shadow_rate(entry: dict[str, Any], panel: YieldPanel) -> ShadowRateFit:
    _complete(entry, lower_bound=int | float | pd.DataFrame | None, unit_root=bool, curves=dict | None, lowest=float)
    _complete(entry, forwards=pd.DataFrame, converged=bool, notes=list)
    bound, forwards = entry["lower_bound"], entry["forwards"].rename_axis(index="date", columns="months_ahead")
    point = checks.numbers("point", entry["point"])
    if point.shape != (22 - 2 * entry["unit_root"] + (bound is None),) or not forwards.columns.isin(HORIZONS).all():
        raise InputError("its parameters or its forward rates are not those of its model.")
    setting = Setting(
        bound["bound"] if isinstance(bound, pd.DataFrame) else bound,
        entry["unit_root"],
        entry["curves"] and ZeroCurves(**entry["curves"]),
        entry["lowest"],
        checks.between("least_error_sd", entry["least_error_sd"], 0),
        checks.integer("estimated_on", entry["estimated_on"], 1, len(forwards)),
    )
    fit = ShadowRateFit(panel, forwards, entry["converged"], tuple(entry["notes"]), setting, point)
    checks.between("its log-likelihood", fit.loglik, -1e12)
    return fit


def _stage_one(recipe: dict[str, Any], panel: YieldPanel) -> DNSFit | SvenssonFit:
    if "svensson" in recipe:
        return DynamicSvensson(panel).fit(phis=_complete(recipe, svensson=list)["svensson"])
    model = _complete(recipe["model"], durations=object, form=str, pool=str | None)
    choices = _complete(recipe["fit"], phi=float | None, criterion=str, refine=bool, error_maturities=list)
    _complete(choices, grid=list if choices["phi"] is None else type(None))
    return DNS(panel, **model)._fit(**choices)


def _two_stages(entry: dict[str, Any], panel: YieldPanel) -> DNSFit | SvenssonFit | Dynamics:
    fit = _stage_one(entry["stage_one"], panel)
    if "dynamics" not in entry:
        return fit
    dynamics = entry["dynamics"]
    _complete(dynamics, model=str, lags=int, estimate_phi=bool, means=bool, start=str | None, macro=pd.DataFrame | None)
    model = second_stage(fit.factors, fit._measurement(), **dynamics)
    if "updated" not in entry:
        return model
    updated = _complete(entry["updated"], yields=pd.DataFrame, history=list, macro=pd.DataFrame | None)
    return model._on(replace(panel, yields=updated["yields"], history=tuple(updated["history"])), updated["macro"])


def _model(entry: dict[str, Any]) -> Model:
    stored = _complete(entry["panel"], name=str, history=list, readings=list)
    readings = tuple(Reading(**reading) for reading in stored["readings"])
    panel = YieldPanel(
        stored["yields"],
        stored["name"],
        tuple(stored["history"]),
        readings,
        kind=stored.get("kind"),
        sampling=stored.get("sampling"),
    )
    panel.summary()  # a damaged record of the reading fails here, and not when it is first printed
    if "shadow" in entry:
        return _shadow_rate(entry["shadow"], panel)
    return _state_space(entry, panel) if "structure" in entry else _two_stages(entry, panel)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open what `save_model` wrote. A damaged file is an error, and nothing in a file is run as code.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    DNSFit, Dynamics, StateSpaceFit or ShadowRateFit

    Examples
    --------
    >>> import dnsts, tempfile
    >>> fit = dnsts.DNS(dnsts.datasets.us_monthly().select("2021")).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dnsts.save_model(fit, f"{folder}/model.json")
    ...     dnsts.load_model(f"{folder}/model.json").phi == fit.phi
    True
    """
    try:
        text = Path(path).read_bytes()
        entry = json.loads(text)
        if entry["format"] != "dnsts-model":
            raise KeyError("format")
        if entry["format_version"] > FORMAT_VERSION:
            raise ReadError(f"{path} was written by a later dnsts; upgrade to open it.")
        if "checksum" in entry and entry["checksum"] != _checksum(entry):
            raise ReadError(
                f"{path} is damaged, or was edited after it was saved; fit and save it again. "
                'If you changed it on purpose, delete its "checksum".'
            )
        return _model(json.loads(text, object_hook=_decode))
    except OSError as error:
        raise ReadError(f"Cannot open {path} ({error.strerror}); check the path.") from None
    except ReadError:
        raise
    except DnstsError as error:
        raise ReadError(f"{path} is damaged; fit and save it again. The fault: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise ReadError(f"{path} is not a model saved by dnsts, or is damaged; fit and save it again.") from None
