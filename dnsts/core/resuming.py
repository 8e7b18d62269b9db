"""Long runs that keep each finished task in a folder, and take up from there after an interruption.

A task's outcome is a row of numbers and text, stored as JSON under a hash of the work, its input and dnsts' version.
"""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import joblib
import pandas as pd

from dnsts import __version__
from dnsts.core import filesystem
from dnsts.core.parallel import run_tasks
from dnsts.errors import DnstsError, DnstsWarning, InputError

Row: TypeAlias = dict[str, Any]
Folder: TypeAlias = str | os.PathLike[str] | None
_HEAD = {"format": "dnsts-task", "format_version": 1}


@dataclass(frozen=True)
class Lazy(Sequence[Any]):
    """`make` of each of the `keys`, which is made only when it is needed and is not kept."""

    make: Callable[[Any], Any]
    keys: Sequence[Any]

    def __getitem__(self, position: Any) -> Any:
        return self.make(self.keys[position])

    def __len__(self) -> int:
        return len(self.keys)


def _names_in(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for one in code.co_consts if isinstance(one, CodeType) for name in _names_in(one))]


def _content(thing: Any, seen: tuple[int, ...] = ()) -> Any:
    """What decides an outcome, in a form whose hash is the same in another session. A function counts by its code."""
    inner = partial(_content, seen=(*seen, id(thing)))
    if id(thing) in seen or isinstance(thing, ModuleType):
        return getattr(thing, "__name__", "")
    if isinstance(thing, FunctionType | type) and str(thing.__module__).partition(".")[0] == "dnsts":
        return thing.__qualname__
    if isinstance(thing, FunctionType):
        used = {name: thing.__globals__[name] for name in _names_in(thing.__code__) if name in thing.__globals__}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        is_library = "site-packages" in thing.__code__.co_filename
        return inner([thing.__code__, thing.__defaults__, thing.__kwdefaults__, *(() if is_library else (used, cells))])
    if isinstance(thing, CodeType):
        return inner([thing.co_code, thing.co_names, thing.co_consts])
    if isinstance(thing, partial | MethodType):
        return inner(
            [thing.func, thing.args, thing.keywords] if isinstance(thing, partial) else [thing.__func__, thing.__self__]
        )
    if isinstance(thing, pd.DataFrame | pd.Series):
        return joblib.hash(thing.to_csv())
    if is_dataclass(thing) and not isinstance(thing, type):
        return inner([type(thing).__name__, *(getattr(thing, field.name) for field in fields(thing))])
    if isinstance(thing, dict | list | tuple):
        return repr([inner(one) for one in (thing.items() if isinstance(thing, dict) else thing)])
    return joblib.hash(thing)


def _file_of(folder: Path, work: Any, item: Any) -> Path:
    try:
        return folder / f"{joblib.hash(repr([__version__, _content(work), _content(item)]), 'sha1')}.json"
    except Exception as error:  # pickling a user's object can raise anything
        raise InputError(f"This work cannot be told from other work ({error}); run it without a cache.") from None


def _stored(path: Path) -> Row | None:
    try:
        entry = json.loads(path.read_bytes())
        return dict(entry["row"]) if entry.items() >= _HEAD.items() else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _noted(item: Any, work: Callable[[Any], Row]) -> Row:
    """The row with a `note` of its warnings; or, if it fails, only a note of why."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DnstsWarning)
        try:
            row = {name: value.item() if hasattr(value, "item") else value for name, value in work(item).items()}
        except DnstsError as error:
            return {"failed": True, "note": str(error)}
    return row | {"failed": False, "note": " ".join(dict.fromkeys(str(one.message) for one in caught))}


def run_rows(
    work: Callable[[Any], Row],
    items: Sequence[Any],
    description: str,
    n_jobs: int | None,
    progress: bool,
    cache: Folder,
) -> list[Row]:
    """A row for each item, with `failed` and a `note`. Only this process writes to the `cache`."""
    noted = partial(_noted, work=work)
    if cache is None:
        return run_tasks(noted, items, description=description, n_jobs=n_jobs, progress=progress)
    filesystem.require_writable(folder := Path(cache))
    folder.mkdir(parents=True, exist_ok=True)
    files = [_file_of(folder, work, item) for item in items]
    rows = dict(enumerate(map(_stored, files)))
    open_ = [position for position, row in rows.items() if row is None]

    def keep(number: int, row: Row) -> None:
        rows[open_[number]] = row
        try:
            filesystem.replace_files({files[open_[number]]: json.dumps(_HEAD | {"row": row}).encode()})
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error.strerror}); choose another cache folder.") from None

    run_tasks(
        noted, Lazy(items.__getitem__, open_), description=description, n_jobs=n_jobs, progress=progress, on_done=keep
    )
    return [row for row in rows.values() if row is not None]
