"""A row of times, one lane a zone, as an explicit LLVM vector.

LLVM splits a row into whatever registers the CPU has, so the same code is right everywhere.
Integer rows saturate: their largest value means "never", and nothing wraps round.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

ROW_BYTES = 128
_SUM_LANES = ROW_BYTES // 4

Operation: TypeAlias = Callable[..., Any]
Typed: TypeAlias = tuple[Any, Callable[..., Any]]


def lane_count(dtype: DTypeLike) -> int:
    return ROW_BYTES // np.dtype(dtype).itemsize


def never(dtype: DTypeLike) -> float:
    """The time of a trip that cannot be made."""
    kind = np.dtype(dtype)
    return np.inf if kind.kind == "f" else float(np.iinfo(kind.name).max)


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
    """The row that starts at `table[index, lane]`."""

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
    """A row of the table's kind with "never" in every lane."""
    row = Row(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = np.inf if row.is_float else -1
        return ir.Constant(context.get_value_type(row), [value] * row.lanes)

    return row(table), emit


@_operation
def plus(_: Any, row: Any, time: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0].type
        addend = _splat(builder, context.cast(builder, args[1], time, row.dtype), row.lanes)
        if row.is_float:
            return builder.fadd(args[0], addend)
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
def tag_less(_: Any, tags: Any, index: Any, a: Any, b: Any, tag: Any) -> Typed:
    """Write `tag` into the lanes of `tags[index]` where `a` is less than `b`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        new = _splat(builder, context.cast(builder, args[4], tag, tags.dtype), a.lanes)
        at = [args[1], args[1].type(0)]
        address = _address(context, builder, tags, args[0], at, new.type)
        old = builder.load(address, align=1)
        builder.store(builder.select(_less(builder, a, *args[2:4]), new, old), address, align=1)

    return types.void(tags, types.intp, a, b, tag), emit


@_operation
def no_sums(_: Any) -> Typed:
    """Running sums for `weigh`. Their order of addition is fixed, so every CPU gives the same."""
    sums = Row(types.float32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(sums), [0.0] * sums.lanes)

    return sums(), emit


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
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.fpext(args[0], ir.VectorType(ir.DoubleType(), _SUM_LANES))
        while (half := vector.type.count // 2) > 0:
            halves = (_lanes(builder, vector, range(first, first + half)) for first in (0, half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(sums), emit
