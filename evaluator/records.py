"""Named tuples that kernels pass by reference.

Numba passes a tuple as all of its parts, which for a city's tables are hundreds of arguments. They
are slow to compile, and are copied at every call. A record is one pointer instead.
"""

import functools
import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)

_WORD_BYTES = 8


class Record(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name=f"{name}_{hashlib.sha256(str(fields).encode()).hexdigest()[:12]}")


def record(named_tuple: Class) -> Class:
    """Let kernels take a named tuple by reference. They can read its fields, but not build one."""

    def type_of(value: Any, _: Any) -> Record:
        fields = {name: typeof(field) for name, field in value._asdict().items()}
        return Record(named_tuple.__name__, fields)

    typeof_impl.register(named_tuple)(type_of)
    return named_tuple


register_model(Record)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Record

    def generic_resolve(self, kind: Record, name: str) -> Any:
        return kind.fields.get(name)


@functools.cache
def _words(context: Any, field: Any) -> int:
    return int(-(-context.get_abi_sizeof(context.get_value_type(field)) // _WORD_BYTES))


def _slot(context: Any, builder: Any, kind: Record, address: Any, name: str) -> Any:
    earlier = list(kind.fields.values())[: list(kind.fields).index(name)]
    offset = _WORD_BYTES * sum(_words(context, field) for field in earlier)
    slot = builder.gep(address, [cgutils.intp_t(offset)], inbounds=True)
    return builder.bitcast(slot, context.get_value_type(kind.fields[name]).as_pointer())


def _read(context: Any, builder: Any, kind: Record, address: Any, name: str) -> Any:
    """Load a field. The alias tag says that it never changes, so that loops load it only once."""
    value, tag = (
        builder.load(_slot(context, builder, kind, address, name)),
        builder.module.add_metadata,
    )
    field = tag(["field", tag(["record"]), ir.IntType(64)(0)])
    value.set_metadata("tbaa", tag([field, field, ir.IntType(64)(0), ir.IntType(64)(1)]))
    return value


def _from_python(kind: Record, named_tuple: Any, call: Any) -> Any:
    """Lay the fields out on the stack, where they last as long as the call from Python."""
    context, builder = call.context, call.builder
    size = sum(_words(context, field) for field in kind.fields.values())
    words = cgutils.alloca_once(builder, ir.IntType(8 * _WORD_BYTES), size=size)
    address, failed = builder.bitcast(words, cgutils.voidptr_t), cgutils.false_bit
    for index, (name, field) in enumerate(kind.fields.items()):
        item = call.pyapi.tuple_getitem(named_tuple, index)
        slot = _slot(context, builder, kind, address, name)
        if isinstance(field, types.Array):  # Its type is checked already, so this cannot fail.
            call.pyapi.numba_array_adaptor(item, builder.bitcast(slot, cgutils.voidptr_t))
        else:
            native = call.unbox(field, item)
            builder.store(native.value, slot)
            failed = builder.or_(failed, native.is_error)
    return NativeValue(address, is_error=failed)


lower_getattr_generic(Record)(_read)
unbox(Record)(_from_python)
