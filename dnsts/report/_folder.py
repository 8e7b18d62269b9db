"""The rule for an output folder: a run replaces only what the same command wrote there and nobody has edited.

A hidden list in the folder records which command wrote each file, and the file's checksum then.
"""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from dnsts.core import filesystem
from dnsts.errors import InputError, OutputWarning

LIST_NAME = ".dnsts-files.json"
LIST_VERSION = 1
Entry = dict[str, str]


def _entry(command: str, content: bytes) -> Entry:
    return {"command": command, "sha256": hashlib.sha256(content).hexdigest()}


def _entry_of_file(command: str, path: Path) -> Entry | None:
    try:
        with path.open("rb") as stream:
            return {"command": command, "sha256": hashlib.file_digest(stream, "sha256").hexdigest()}
    except OSError:
        return None


def _listed(folder: Path) -> dict[str, Entry] | None:
    """The entries of the files that are still there; None if there is no list that this version can read."""
    try:
        stored = json.loads((folder / LIST_NAME).read_bytes())
        if (stored["format"], stored["format_version"]) != ("dnsts-files", LIST_VERSION):
            return None
        present = {path.name for path in folder.iterdir() if path.is_file()}
        return {name: entry for name, entry in stored["files"].items() if name in present}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def clear_of(inputs: Sequence[str | os.PathLike[str]], path: Path) -> Path:
    """Where an output goes: under another name if it would replace an input."""
    while filesystem.is_one_of(path, inputs):
        path = path.with_stem(f"{path.stem}-dnsts")
    return path


def write_folder(
    folder: Path, files: Mapping[str, bytes], command: str, inputs: Sequence[str | os.PathLike[str]]
) -> dict[str, Path]:
    """Write the files, all or none, and return where each went: one that would replace an input gets another name."""
    paths = {name: clear_of(inputs, folder / name) for name in files}
    contents = {paths[name]: content for name, content in files.items()}
    for path in (*contents, folder / LIST_NAME):
        filesystem.require_file_or_nothing(path)
    listed = _listed(folder)
    entries = listed or {}
    ours = {folder / name for name, entry in entries.items() if entry == _entry_of_file(command, folder / name)}
    keep = [path for path in contents if path not in ours and os.path.exists(path)]
    if listed is None and os.path.exists(folder / LIST_NAME):
        keep.append(folder / LIST_NAME)
    # A table that the last run wrote and this one does not would pass for one of this run's.
    stale = [path for path in ours if path not in contents and not filesystem.is_one_of(path, inputs)]
    entries = {name: entry for name, entry in entries.items() if folder / name not in stale}
    entries |= {path.name: _entry(command, content) for path, content in contents.items()}
    new_list = json.dumps({"format": "dnsts-files", "format_version": LIST_VERSION, "files": entries}, sort_keys=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        filesystem.replace_files(contents | {folder / LIST_NAME: new_list.encode()}, keep=keep, remove=stale)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error}. Close any of its files that are open, or choose another folder."
        ) from None
    for name, path in paths.items():
        if path.name != name:
            message = f"{folder / name} is an input and stays as it is; the output of that name is in {path}."
            warnings.warn(message, OutputWarning, stacklevel=3)
    return paths
