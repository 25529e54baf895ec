"""A row of times, with one lane for each zone, as an explicit LLVM vector.

LLVM splits a row into whatever registers the CPU has, so the same code is right everywhere. Rows
of integers saturate: their largest value means "never", and nothing wraps round. Rows of floats
take `+`, `-`, `*` and `/`, with another row or with a number.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

ROW_BYTES = 128
_SUM_LANES = ROW_BYTES // 4

Operation: TypeAlias = Callable[..., Any]
Typed: TypeAlias = tuple[Any, Callable[..., Any]]


def lane_count(dtype: DTypeLike) -> int:
    return ROW_BYTES // np.dtype(dtype).itemsize


def never(dtype: DTypeLike) -> float:
    """Return the integer that stands for a trip that cannot be made."""
    return float(np.iinfo(np.dtype(dtype).name).max)


class Row(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = ROW_BYTES * 8 // dtype.bitwidth
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(name=f"Row({dtype})")


class _RowModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, row: Row) -> None:
        element = manager.lookup(row.dtype).get_value_type()
        super().__init__(manager, row, ir.VectorType(element, row.lanes))


register_model(Row)(_RowModel)


def _operation(define: Callable[..., Typed]) -> Operation:
    operation: Operation = intrinsic(define)
    return operation


def _address(context: Any, builder: Any, kind: Any, table: Any, at: Any, vector: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, at, wraparound=False)
    return builder.bitcast(pointer, vector.as_pointer())


def _lanes(builder: Any, vector: Any, lanes: Any) -> Any:
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, picks)


def _splat(builder: Any, value: Any, count: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    return _lanes(builder, builder.insert_element(blank, value, ir.IntType(32)(0)), [0] * count)


def _less(builder: Any, row: Row, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered("<", a, b) if row.is_float else builder.icmp_unsigned("<", a, b)


@_operation
def load(_: Any, table: Any, index: Any, lane: Any) -> Typed:
    """Return the row that starts at `table[index, lane]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, table, args[0], args[1:], vector), align=1)

    return Row(table.dtype)(table, types.intp, types.intp), emit


@_operation
def store(_: Any, table: Any, index: Any, lane: Any, row: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, table, args[0], args[1:3], args[3].type)
        builder.store(args[3], address, align=1)

    return types.void(table, types.intp, types.intp, row), emit


@_operation
def unreached(_: Any, table: Any) -> Typed:
    """Return a row of the table's integers with "never" in every lane."""
    row = Row(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(row), [-1] * row.lanes)

    return row(table), emit


@_operation
def plus(_: Any, row: Any, time: Any) -> Typed:
    """Add a time to a row of integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0].type
        addend = _splat(builder, context.cast(builder, args[1], time, row.dtype), row.lanes)
        name = f"llvm.uadd.sat.v{row.lanes}i{row.dtype.bitwidth}"
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector, vector]), name
        )
        return builder.call(add, [args[0], addend])

    return row(row, time), emit


@_operation
def least(_: Any, a: Any, b: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_less(builder, a, *args), *args)

    return a(a, b), emit


@_operation
def any_less(_: Any, a: Any, b: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_less(builder, a, *args), ir.IntType(a.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), emit


@_operation
def filled(_: Any, value: Any) -> Typed:
    """Return a row of floats with one value in every lane."""
    row = Row(types.float32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _splat(builder, context.cast(builder, args[0], value, row.dtype), row.lanes)

    return row(value), emit


@_operation
def if_less(_: Any, a: Any, b: Any, values: Any) -> Typed:
    """Return the values in the lanes where `a` is less than `b`, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = ir.Constant(args[2].type, None)
        return builder.select(_less(builder, a, *args[:2]), args[2], zeros)

    return values(a, b, values), emit


def _define_arithmetic(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        return a if isinstance(a, Row) and a.is_float else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (row, kind), (a, b) = signature.args, args
        if not isinstance(kind, Row):
            b = _splat(builder, context.cast(builder, b, kind, row.dtype), row.lanes)
        return getattr(builder, instruction)(a, b)

    type_callable(function)(lambda _: typer)
    lower_builtin(function, Row, types.Any)(emit)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


@_operation
def weigh(_: Any, sums: Any, row: Any, weights: Any, index: Any, lane: Any) -> Typed:
    """Add an integer row, times the float32 weights from `weights[index, lane]` on, to `sums`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = args[0]
        for first in range(0, row.lanes, _SUM_LANES):
            times = _lanes(builder, args[1], range(first, first + _SUM_LANES))
            at = [args[3], builder.add(args[4], args[4].type(first))]
            address = _address(context, builder, weights, args[2], at, result.type)
            part = builder.fmul(builder.uitofp(times, result.type), builder.load(address, align=1))
            result = builder.fadd(result, part)
        return result

    return sums(sums, row, weights, types.intp, types.intp), emit


@_operation
def total(_: Any, sums: Any) -> Typed:
    """Add up a row of floats in double precision, in an order that is the same on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.fpext(args[0], ir.VectorType(ir.DoubleType(), _SUM_LANES))
        while (half := vector.type.count // 2) > 0:
            halves = (_lanes(builder, vector, range(first, first + half)) for first in (0, half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(sums), emit
