"""Calling a kernel by its address, so that it is compiled apart from its callers."""

import functools
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from mcpoisson.kernels.numba_internals import compatibility, convention, dispatchers
from mcpoisson.kernels.numba_internals.target import target_context


def address_of(kernel: Any, takes: tuple[Any, ...]) -> int:
    """Where the kernel's machine code for these argument types begins."""
    require_calling_convention()
    compiled = dispatchers.compiled_for(kernel, takes)
    with compatibility.missing_parts_explained():
        return compiled.library.get_pointer_to_function(convention.symbol_of(compiled.fndesc))


@functools.cache
def require_calling_convention() -> None:
    """A function returns a status, and takes places for its result and its exception first."""
    with compatibility.missing_parts_explained():
        kind = target_context().call_conv.get_function_type(types.int64, (types.float64,))
    *places, last = kind.args
    is_expected = (
        kind.return_type == ir.IntType(32)
        and len(places) == 2
        and all(isinstance(place, ir.PointerType) for place in places)
        and getattr(places[0], "pointee", None) == ir.IntType(64)
        and last == ir.DoubleType()
    )
    if not is_expected:
        raise compatibility.UnsupportedNumba("it calls compiled functions in another way")


def emit_call(context: Any, builder: Any, address: Any, takes: tuple[Any, ...], given: Any) -> Any:
    """The kernel returns an integer, and never raises."""
    kinds = convention.passed_types(takes)
    values = convention.passed_values(builder, takes, given)
    kind = context.call_conv.get_function_type(types.int64, kinds)
    result, exception = (cgutils.alloca_once(builder, place.pointee) for place in kind.args[:2])
    packed = context.get_arg_packer(kinds).as_arguments(builder, values)
    builder.call(builder.inttoptr(address, kind.as_pointer()), [result, exception, *packed])
    return builder.load(result)


def emit_raise(context: Any, builder: Any, exception: type[Exception], text: str) -> None:
    """Leave the function that is being compiled with `exception(text)`."""
    context.call_conv.return_user_exc(builder, exception, (text,))


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """What the kernel at `address` returns for a tuple of arguments."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        given = cgutils.unpack_tuple(builder, args[1])
        return emit_call(context, builder, args[0], tuple(arguments), given)

    return types.int64(address, arguments), lower


@intrinsic
def is_set(_: Any, address: Any) -> Any:
    """Whether the integer there, which another thread may change, is other than 0."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_is_set(builder, args[0])

    return types.boolean(types.int64), lower


def emit_is_set(builder: Any, address: Any) -> Any:
    pointer = builder.inttoptr(address, address.type.as_pointer())
    return cgutils.is_true(builder, builder.load_atomic(pointer, "monotonic", 8))
