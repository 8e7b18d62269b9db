"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import cfunc, njit

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def compiled(function: Callable[..., Any]) -> Any:
    """Compiled on its first call, and kept on disk for later runs if any cache folder can be written."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba's way to say that no folder can
        return njit(**_OPTIONS)(function)


def compiled_with_caller(function: Callable[..., Any]) -> Any:
    """Not cached by itself: a cached function that calls it holds its code."""
    return njit(**_INNER)(function)


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """For a function with one caller: it is pasted into that caller, which saves compiling it twice."""
    return njit(inline="always", **_OPTIONS)(function)


def compiled_inline(function: Callable[..., Any]) -> Any:
    """Written out at each call, where the arguments that are constants simplify it."""
    return njit(forceinline=True, **_INNER)(function)


def compiled_apart(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled now, to be called by its `address`. Its callers then need not compile their own copies of it."""
    options = {"error_model": _OPTIONS["error_model"], "fastmath": _OPTIONS["fastmath"]}
    try:
        return cfunc(signature, cache=True, **options)(function)
    except RuntimeError:
        return cfunc(signature, **options)(function)
