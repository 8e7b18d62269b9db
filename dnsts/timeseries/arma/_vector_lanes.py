"""A number type for numba that holds four floats, which the processor adds or multiplies in one instruction.

A filter written for one model then runs four models in about the same time. Nothing here is about statistics.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dnsts.core.checks import Array
from dnsts.core.compiling import compiled, compiled_apart

intrinsic: Any = extending.intrinsic  # its callers leave out the first parameter, which type checkers cannot know

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_STACK_SIZE = 14 * 6


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The last two flags let the compiler drop products with a lane that it knows to be zero.
        return getattr(builder, instruction)(*arguments, flags=["contract", "nnan", "nsz"])


for _operation, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _operation), _instruction)


def _index(number: int) -> Any:
    return ir.Constant(ir.IntType(32), number)


@intrinsic
def broadcast(typing_context: Any, number: Any) -> Any:
    """One float in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for position in range(WIDTH):
            vector = builder.insert_element(vector, arguments[0], _index(position))
        return vector

    return _LANES(types.float64), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    indices = [arguments[1], arguments[2], context.get_constant(types.intp, 0)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, indices), _VECTOR.as_pointer())


@intrinsic
def get(typing_context: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column, :]``, of an array whose last axis is the lanes."""
    return _LANES(array, types.intp, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def put(typing_context: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """``array[row, column, :] = lanes``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp, _LANES), emit


@intrinsic
def on_stack(typing_context: Any) -> Any:
    """Room for 14 by 6 sets of lanes, which the compiler can keep in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once(builder, _VECTOR, size=_STACK_SIZE), ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), emit


_FLOATS = types.CPointer(types.float64)
FILTER = types.void(_FLOATS, _FLOATS, _FLOATS, types.intp, types.intp)


@intrinsic
def call(typing_context: Any, address: Any, first: Any, second: Any, third: Any, count: Any, size: Any) -> Any:
    """Call the function of type `FILTER` at an address, on three contiguous arrays and two whole numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[1:4], arguments[1:4], strict=True)
        values = [context.make_array(kind)(context, builder, array).data for kind, array in arrays] + list(
            arguments[4:]
        )
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(types.intp, first, second, third, types.intp, types.intp), emit


def _arithmetic(first: Any, second: Any, result: Any, count: int, size: int) -> None:
    shape = (1, 1, WIDTH)
    work, left, right = carray(on_stack(), shape), get(carray(first, shape), 0, 0), get(carray(second, shape), 0, 0)
    put(work, 0, 0, (left + right) * left - right / broadcast(2.0))
    put(carray(result, shape), 0, 0, get(work, 0, 0))


@compiled
def _call_at(address: int, first: Array, second: Array, result: Array) -> None:
    call(address, first, second, result, 1, 1)


def passes_self_test() -> bool:
    """Whether every operation here compiles, and gives what numpy gives."""
    (left, right, result), function = np.arange(3.0 * WIDTH).reshape(3, -1), compiled_apart(_arithmetic, FILTER)
    _call_at(function.address, left, right, result)
    return bool(np.array_equal(result, (left + right) * left - right / 2))
