"""Validation of arguments, with messages that name the argument and what it takes."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dnsts.errors import InputError

Array: TypeAlias = NDArray[Any]


def choices(name: str, given: str | Iterable[str], options: Collection[object]) -> list[str]:
    """One of the options, or several."""
    chosen = [given] if isinstance(given, str) else list(given)
    for value in chosen or (None,):
        choice(f"each of {name}", value, options)
    return chosen


def choice(name: str, value: object, options: Collection[object]) -> None:
    if not (value is None or np.isscalar(value)) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def integer(name: str, value: Any, minimum: int = 0, limit: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    if limit is not None:
        at_most(name, int(value), limit)
    return int(value)


def at_most(name: str, value: float, limit: int) -> None:
    if value > limit:
        raise InputError(f"{name} is {value:,}, over the limit of {limit:,}; ask for less.")


def between(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    """A number strictly inside the limits."""
    if not isinstance(value, Real) or not low < float(value) < high:
        limits = [f" {side} {limit:g}" for side, limit in (("above", low), ("below", high)) if np.isfinite(limit)]
        raise InputError(f"{name} must be a finite number{' and'.join(limits)}; got {value!r}.")
    return float(value)


def numbers(name: str, values: ArrayLike, *, missing: bool = False) -> Array:
    """A fresh float array without infinities, and without NaN unless `missing` allows it."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from None
    if np.isinf(array).any():
        raise InputError(f"{name} holds an infinite value; correct or remove it.")
    if not missing and np.isnan(array).any():
        raise InputError(f"{name} holds a missing value; fill or remove it.")
    return array


def months(values: ArrayLike, name: str = "maturities") -> Array:
    array = numbers(name, values)
    if (array < 0).any():
        raise InputError(f"{name} are in months and cannot be negative; got {array.min():g}.")
    return array
