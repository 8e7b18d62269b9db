"""How hot loops are compiled, and how their machine code is kept between runs.

numba notices a change only in a function's own file, although the cached code holds every function that it calls.
So the cache is keyed here by all the sources in the function's folder, and compiled code calls none from elsewhere.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import cfunc, njit

_njit: Any = partial(njit, nogil=True, error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True)
_cfunc: Any = partial(cfunc, error_model="numpy", fastmath={"contract"})


@cache
def _digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _cached(function: Callable[..., Any], variant: str) -> Any:
    """The dispatcher, whose cache files carry the digest in their names; None if no cache folder can be written."""
    function.__qualname__ = f"{function.__name__}_{variant}{_digest(Path(inspect.getfile(function)).parent)}"
    try:
        return _njit(cache=True)(function)
    except RuntimeError:
        return None


def _recovering(compile_it: Callable[..., Any], dispatcher: Any, *arguments: Any) -> Any:
    """A damaged cache file can raise any error. The function's files are then deleted, and it is compiled afresh."""
    try:
        return compile_it(*arguments)
    except Exception:
        for path in Path(dispatcher.stats.cache_path).glob(f"*.{dispatcher.py_func.__qualname__}-*"):
            with contextlib.suppress(OSError):
                path.unlink()
        return compile_it(*arguments)


def compiled(function: Callable[..., Any], variant: str = "") -> Any:
    """Compiled on its first call, and kept on disk. A `variant` has a cache of its own."""
    dispatcher = _cached(function, variant)
    if dispatcher is None:
        return _njit(function)
    dispatcher.compile = partial(_recovering, dispatcher.compile, dispatcher)
    return dispatcher


def compiled_with_caller(function: Callable[..., Any]) -> Any:
    """Not cached by itself: a cached function that calls it holds its code."""
    return _njit(no_cpython_wrapper=True)(function)


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """For a function with one caller: it is pasted into that caller, which saves compiling it twice."""
    return _njit(inline="always")(function)


def compiled_inline(function: Callable[..., Any]) -> Any:
    """Written out at each call, where the arguments that are constants simplify it."""
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


def compiled_apart(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled now, to be called by its `address`. Its callers then need not compile their own copies of it."""
    dispatcher = _cached(function, "")
    if dispatcher is None:
        return _cfunc(signature)(function)
    return _recovering(_cfunc(signature, cache=True), dispatcher, function)
