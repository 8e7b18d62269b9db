"""Writing files so that nothing of the user's is lost, and a failure leaves the earlier files whole.

No temporary folder is used. It would belong to its owner alone, and on Windows a file moved out of it stays so.
"""

import contextlib
import datetime as dt
import os
import secrets
import shutil
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from dnsts.errors import InputError, OutputWarning

KEPT_FOLDER = "dnsts-kept"


def followed(path: Path) -> Path:
    """The file that a path leads to, through any symbolic links."""
    return Path(os.path.realpath(path))


def is_one_of(path: Path, others: Iterable[str | os.PathLike[str]]) -> bool:
    """Whether the path is one of those files, under whatever name."""
    return os.path.exists(path) and any(os.path.exists(other) and path.samefile(other) for other in others)


def _hidden_name(folder: Path) -> Path:
    return folder / f".dnsts-{secrets.token_hex(8)}"


def require_writable(folder: Path, *, create: bool = True) -> None:
    """An error unless files can be made in `folder`. If we may `create` it, the folder above it will do."""
    try:
        existing = followed(folder)
        while create and not existing.exists() and existing != existing.parent:
            existing = existing.parent
        probe = _hidden_name(existing)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}); choose another folder.") from None


def require_file_or_nothing(path: Path) -> None:
    """A folder or a device is never moved or replaced."""
    if os.path.exists(path) and not path.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Rename it, or choose another place.")


def require_place_for(path: Path, *, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """An error unless a file can be written at a path that the user chose, without harm to the `inputs`."""
    if is_one_of(path, inputs):
        raise InputError(f"{path} is an input, and is never replaced; save under another name.")
    require_file_or_nothing(path)
    require_writable(followed(path).parent, create=False)


def _copy_permissions(old: Path, new: Path) -> None:
    # Some file systems have no owners or modes, and only an administrator may give a file away.
    if hasattr(os, "chown"):
        for owner in (-1, old.stat().st_uid):
            with contextlib.suppress(OSError):
                os.chown(new, owner, old.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)
    if hasattr(os, "getxattr"):
        with contextlib.suppress(OSError):
            os.setxattr(new, "system.posix_acl_access", os.getxattr(old, "system.posix_acl_access"))


def _new_kept_folder(parent: Path) -> Path:
    stamp = dt.datetime.now().strftime("%Y-%m-%d-%H%M%S")
    folder, number = parent / KEPT_FOLDER / stamp, 1
    while folder.exists():
        number += 1
        folder = parent / KEPT_FOLDER / f"{stamp}-{number}"
    folder.mkdir(parents=True)
    return folder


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


def replace_files(contents: Mapping[Path, bytes], *, keep: Collection[Path] = (), remove: Iterable[Path] = ()) -> None:
    """Write all the files or none, and `remove` others with them. Those to `keep` are moved aside, with a warning.

    A file that is replaced keeps its permissions, and a symbolic link stays and leads to the new content.
    """
    scratch: list[Path] = []
    kept_folders: dict[Path, Path] = {}
    departures, arrivals = [], []

    def scratch_beside(path: Path) -> Path:
        scratch.append(_hidden_name(path.parent))
        return scratch[-1]

    try:
        for path, content in contents.items():
            target = followed(path)
            staged = scratch_beside(target)
            with staged.open("xb") as stream:
                if target.exists():
                    _copy_permissions(target, staged)
                stream.write(content)
            arrivals.append((staged, target))
            if path in keep:
                if target.parent not in kept_folders:
                    kept_folders[target.parent] = _new_kept_folder(target.parent)
                departures.append((target, kept_folders[target.parent] / target.name))
            elif target.exists() and len(contents) > 1:  # a file alone is replaced in one step, with nothing to undo
                departures.append((target, scratch_beside(target)))
        departures += [(path, scratch_beside(path)) for path in remove]
        _move_all(departures + arrivals)
    finally:
        for path in scratch:
            with contextlib.suppress(OSError):
                path.unlink()
        for folder in kept_folders.values():
            with contextlib.suppress(OSError):  # only after a failure are these empty
                folder.rmdir()
                folder.parent.rmdir()
    for folder in kept_folders.values():
        names = ", ".join(target.name for _, target in departures if target.parent == folder)
        message = f"Moved {names} to {folder}: a run replaces only what the same command wrote and nobody has edited."
        warnings.warn(message, OutputWarning, stacklevel=2)


def write_file(
    path: Path, content: bytes, *, is_ours: Callable[[Path], bool], inputs: Iterable[str | os.PathLike[str]]
) -> None:
    """A file at that path is kept, unless it is empty or `is_ours`."""
    require_place_for(path, inputs=inputs)
    try:
        in_the_way = path.exists() and path.stat().st_size > 0 and not is_ours(path)
        replace_files({path: content}, keep=[path] if in_the_way else [])
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}); close it, or choose another name.") from None
