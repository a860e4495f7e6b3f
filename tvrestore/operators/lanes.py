"""Arithmetic on one cache line of numbers at a time, for compiled loops.

Left to itself the compiler vectorises a loop along a row of a factor as if the row were long. Rows
hold a few dozen numbers, so its set-up and remainder loops take most of the time. Nor does it
vectorise the butterflies of an FFT. These operations, with +, -, * and /, state the vectors
outright, and LLVM maps them onto the registers of whatever processor it has.
"""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tvrestore.arrays import Array

LINE_BYTES = 64
_FAST = ("contract", "reassoc")


def lined_zeros(rows: int, columns: int, dtype: Any) -> Array:
    """Return zeros with at least this many columns, whose rows are whole cache lines."""
    size = np.dtype(dtype).itemsize
    width = columns + -columns % (LINE_BYTES // size)
    store = np.zeros(rows * width + LINE_BYTES // size, dtype)
    skip = -store.ctypes.data % LINE_BYTES // size
    return store[skip : skip + rows * width].reshape(rows, width)


def is_lined(array: Array) -> bool:
    """Say whether the rows of a writable array are whole cache lines already."""
    starts = array.ctypes.data, array.shape[1] * array.itemsize
    return array.flags.carray and not any(start % LINE_BYTES for start in starts)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 8 * LINE_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.count))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Point at the lanes that begin at `array[row, column]`, the first three arguments."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int], second: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector if second is None else second, mask)


@intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """Return how many of the array's numbers fill a line, as a constant of the compiled loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant(types.intp, _Lanes(array.dtype).count)

    return types.intp(array), generate


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Return the lanes that begin at `array[row, column]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _Lanes(array.dtype)(array, row, column), generate


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write the lanes from `array[row, column]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=1)

    return types.void(array, row, column, lanes), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """Return `number` in every lane."""
    lanes = _Lanes(number)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(context.get_value_type(lanes), None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * lanes.count)

    return lanes(number), generate


def picker(order: Sequence[int]) -> Any:
    """Return an operation on two sets of lanes, which takes these of them, counted through both."""

    @intrinsic
    def pick(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _shuffle(builder, arguments[0], list(order), arguments[1])

        return first(first, second), generate

    return pick


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, _Lanes) and a == b else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FAST)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def add_up(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, half = arguments[0], lanes.count // 2
        while half:
            halves = (_shuffle(builder, vector, [*range(i, i + half)]) for i in (0, half))
            vector, half = builder.fadd(*halves, flags=_FAST), half // 2
        return builder.extract_element(vector, ir.IntType(32)(0))

    return lanes.dtype(lanes), generate
