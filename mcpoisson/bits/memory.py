"""Moving lanes to and from contiguous one-dimensional arrays, and scratch space on the stack."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from mcpoisson.bits.lanes import F64, I64, LANES, Lanes, broadcast, call_llvm, constant

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"


def _window(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> tuple[Any, Any, Any]:
    """A vector pointer to array[index], whether all lanes are in bounds, and how many items are."""
    view = context.make_array(kind)(context, builder, array)
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    pointer = builder.bitcast(builder.gep(view.data, [index]), vector.as_pointer())
    left = builder.sub(view.nitems, index)
    return pointer, builder.icmp_signed(">=", left, _I64(LANES)), left


def _first(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", constant(range(LANES)), broadcast(builder, count))


@intrinsic
def load(_: Any, array: Any, index: Any, fill: Any) -> Any:
    """array[index : index + LANES], with `fill` past the end."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, whole, left = _window(context, builder, array, args[0], args[1])
        vector = ir.VectorType(args[2].type, LANES)
        slot = cgutils.alloca_once(builder, vector)
        with builder.if_else(whole, likely=True) as (inside, at_end):
            with inside:
                builder.store(builder.load(pointer, align=8), slot)
            with at_end:
                rest = pointer, _I32(8), _first(builder, left), broadcast(builder, args[2])
                builder.store(call_llvm(builder, "masked.load", vector, vector, *rest), slot)
        return builder.load(slot)

    return (Lanes(array.dtype)(array, I64, array.dtype), lower) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    """array[index : index + LANES] = values, dropping those past the end."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, whole, left = _window(context, builder, array, args[0], args[1])
        with builder.if_else(whole, likely=True) as (inside, at_end):
            with inside:
                builder.store(args[2], pointer, align=8)
            with at_end:
                rest = args[2], pointer, _I32(8), _first(builder, left)
                call_llvm(builder, "masked.store", args[2].type, ir.VoidType(), *rest)

    return (types.void(array, I64, Lanes(array.dtype)), lower) if _is_flat(array) else None


def _pointers(context: Any, builder: Any, kind: Any, array: Any, indices: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    offsets = builder.mul(indices, constant([kind.dtype.bitwidth // 8] * LANES))
    addresses = builder.add(broadcast(builder, builder.ptrtoint(data, _I64)), offsets)
    return builder.inttoptr(addresses, ir.VectorType(data.type, LANES))


@intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """array[indices], all of which must be in bounds. Narrow integers widen with zeros."""
    result = Lanes(F64 if array.dtype == F64 else I64)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(array.dtype), LANES)
        pointers = _pointers(context, builder, array, *args)
        rest = pointers, _I32(4), constant([1] * LANES, 1), vector(ir.Undefined)
        values = call_llvm(builder, "masked.gather", vector, vector, *rest)
        narrow = array.dtype.bitwidth < 64
        return builder.zext(values, context.get_value_type(result)) if narrow else values

    return (result(array, indices), lower) if _is_flat(array) else None


@intrinsic
def scatter(_: Any, array: Any, indices: Any, values: Any, mask: Any) -> Any:
    """array[indices] = values, in the lanes where `mask` holds."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = _pointers(context, builder, array, args[0], args[1])
        rest = args[2], pointers, _I32(8), args[3]
        call_llvm(builder, "masked.scatter", args[2].type, ir.VoidType(), *rest)

    return (
        (types.void(array, indices, Lanes(array.dtype), mask), lower) if _is_flat(array) else None
    )


@intrinsic
def append(_: Any, array: Any, length: Any, values: Any, mask: Any) -> Any:
    """Pack the lanes where `mask` holds into array[length:], and return the new length.

    The array needs room for `LANES` more items, whatever the mask.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        end, lanes, keep = args[1:]
        data = context.make_array(array)(context, builder, args[0]).data
        if "+avx512f" in context.codegen().magic_tuple()[2]:
            rest = lanes, builder.gep(data, [end]), keep
            call_llvm(builder, "masked.compressstore", lanes.type, ir.VoidType(), *rest)
            kept = builder.ctpop(builder.bitcast(keep, ir.IntType(LANES)))
            return builder.add(end, builder.zext(kept, _I64))
        # Elsewhere LLVM would branch on each lane, and mispredict.
        for i in map(_I32, range(LANES)):
            builder.store(builder.extract_element(lanes, i), builder.gep(data, [end]))
            end = builder.add(end, builder.zext(builder.extract_element(keep, i), _I64))
        return end

    return (I64(array, I64, Lanes(array.dtype), mask), lower) if _is_flat(array) else None


def scratch(size: int, dtype: Any = I64) -> Any:
    """A compiled function that gives an uninitialised array of `size` items on the stack."""
    kind = types.Array(dtype, 1, "C")

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(dtype), size=size)
        data.align = 64
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=data, shape=[_I64(size)], strides=[_I64(8)], itemsize=_I64(8), meminfo=None
        )
        return array._getvalue()

    return intrinsic(lambda _: (kind(), lower))
