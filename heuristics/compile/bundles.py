"""Pass our bundles of arrays by address. This overrides private methods: see `jit._patch`.

numba hands a named tuple to a function as all its numbers, seven for each array, and a bundle may
have a hundred arrays. Here it stays in memory, where it never changes, and a function loads the
fields that it reads. Other programs' tuples are left as they are.
"""

from typing import Any

from llvmlite import ir
from numba.core import boxing, cgutils, pythonapi, types
from numba.core.datamodel import default_manager, models

from .fingerprint import PACKAGE

_INDEX = ir.IntType(32)


class Stored(ir.LoadInstr):  # type: ignore[misc]
    """A bundle that lies at an address. This load of all of it is seldom used, and then dropped."""


def is_bundle(kind: Any) -> bool:
    named = isinstance(kind, types.NamedTuple)
    return named and kind.instance_class.__module__.partition(".")[0] == PACKAGE


def stored(builder: Any, address: Any) -> Stored:
    builder._insert(value := Stored(builder.block, address))
    return value


def _place(builder: Any, address: Any, *path: int) -> Any:
    return builder.gep(address, [_INDEX(k) for k in (0, *path)], inbounds=True)


def field(builder: Any, bundle: Stored, *path: int) -> Any:
    address = _place(builder, bundle.operands[0], *path)
    if isinstance(address.type.pointee, ir.LiteralStructType):
        return stored(builder, address)
    return builder.load(address)


def _size(builder: Any, address: Any) -> Any:
    end = builder.gep(address.type(None), [_INDEX(1)])
    return builder.ptrtoint(end, cgutils.intp_t)


def put(builder: Any, value: Any, address: Any) -> None:
    """Store a bundle, a field at a time if it was just made of them."""
    if isinstance(value, Stored):
        cgutils.raw_memcpy(builder, address, value.operands[0], _size(builder, address), 1)
        return
    fields, rest = dict[int, Any](), value
    while isinstance(rest, ir.InsertValue) and len(rest.indices) == 1:
        fields.setdefault(rest.indices[0], rest.value)
        rest = rest.aggregate
    if not fields or len(fields) < len(value.type.elements):
        builder.store(value, address)
        return
    for k, one in fields.items():
        put(builder, one, _place(builder, address, k))


def in_memory(builder: Any, value: Any) -> Stored:
    if isinstance(value, Stored):
        return value
    put(builder, value, address := cgutils.alloca_once(builder, value.type))
    return stored(builder, address)


class _Model(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return in_memory(builder, value).operands[0]

    def from_argument(self, builder: Any, address: Any) -> Any:
        """With these promises, LLVM may read a field once before a loop."""
        for promise in builder.function.args[0].attributes:  # not aliased, and not captured
            address.add_attribute(promise)
        address.attributes.align = 8
        address.attributes.dereferenceable = self.get_value_type().get_abi_size(_layout())
        return stored(builder, address)

    def get_return_type(self) -> Any:
        return self.get_value_type()

    def as_return(self, builder: Any, value: Any) -> Any:
        return value

    def from_return(self, builder: Any, value: Any) -> Any:
        return stored(builder, value.operands[0]) if isinstance(value, ir.LoadInstr) else value

    def get(self, builder: Any, value: Any, position: Any) -> Any:
        if not isinstance(value, Stored):
            return super().get(builder, value, position)
        is_name = isinstance(position, str)
        return field(builder, value, self.get_field_position(position) if is_name else position)


def _layout() -> Any:
    from numba.core.registry import cpu_target

    return cpu_target.target_context.target_data


def _unboxed(kind: Any, given: Any, c: Any) -> Any:
    """Straight into its place, and without a branch: the dispatcher has checked every type."""
    if not is_bundle(kind):
        return boxing.unbox_tuple(kind, given, c)
    builder, failures = c.builder, []

    def unbox(kind: Any, given: Any, address: Any) -> None:
        if is_bundle(kind):
            for k, part in enumerate(kind):
                unbox(part, c.pyapi.tuple_getitem(given, k), _place(builder, address, k))
        elif isinstance(kind, types.Array) and c.context.enable_nrt:
            place = builder.bitcast(address, c.pyapi.voidptr)
            code = c.pyapi.nrt_adapt_ndarray_from_python(given, place)
            failures.append(cgutils.is_not_null(builder, code))
        else:
            builder.store((native := c.unbox(kind, given)).value, address)
            failures.append(native.is_error)

    unbox(kind, given, address := cgutils.alloca_once(builder, c.context.get_value_type(kind)))
    failed = cgutils.false_bit
    for failure in failures:
        failed = builder.or_(failed, failure)
    return pythonapi.NativeValue(stored(builder, address), is_error=failed)


def _model(manager: Any, kind: Any) -> Any:
    return (_Model if is_bundle(kind) else models.TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _model)
pythonapi._unboxers.functions[types.NamedTuple] = _unboxed
