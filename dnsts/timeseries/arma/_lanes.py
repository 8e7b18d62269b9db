"""The numbers that the ARMA filter computes with: four floats at once where that compiles, and else one.

The vector type needs numba's internals, which a new numba may change. The plain one gives the same results, slower.
"""

from functools import partial
from typing import Any

from dnsts.core import compiling
from dnsts.core.checks import Array
from dnsts.core.compiling import compiled_inline


def _vector_lanes() -> Any:
    try:
        from dnsts.timeseries.arma import _vector_lanes

        return _vector_lanes if _vector_lanes.passes_self_test() else None
    except Exception:  # a change in those internals could raise any error
        return None


def _get(array: Array, row: int, column: int) -> Any:
    return array[row, column, 0]


def _put(array: Array, row: int, column: int, value: float) -> None:
    array[row, column, 0] = value


def _broadcast(number: float) -> float:
    return number


vector = _vector_lanes()
if vector is None:
    WIDTH = 1
    get, put, broadcast = compiled_inline(_get), compiled_inline(_put), compiled_inline(_broadcast)
else:
    WIDTH = vector.WIDTH
    get, put, broadcast = vector.get, vector.put, vector.broadcast

compiled = partial(compiling.compiled, variant=f"lanes{WIDTH}_")
