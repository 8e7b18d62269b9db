"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any]) -> Any:
    """Compiled on its first call, and kept on disk for later runs if any cache folder can be written."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba's way to say that no folder can
        return compiled_with_caller(function)


def compiled_with_caller(function: Callable[..., Any]) -> Any:
    """Not cached by itself: a cached function that calls it holds its code."""
    return njit(**_OPTIONS)(function)
