"""How kernels and helpers are called: as Numba calls a function, but with less code on both sides.

Numba passes every word of every array in a tuple as an argument of its own. Here such a tuple goes
by its address, so a kernel that takes one can be called from Python, from kernels and from helpers,
but not from code that Numba compiles in its own way. And a helper that cannot fail is not asked
whether it has.
"""

import copy
import functools
from typing import Any

from llvmlite import ir
from numba.core import callconv, callwrapper, cgutils, imputils, types
from numba.extending import NativeValue, models, register_model, unbox

from mcpoisson.kernels.numba_internals.builder import (
    Builder,
    address_of,
    address_within,
    stack_slot,
)

_SUCCESSES = (callconv.RETCODE_OK, callconv.RETCODE_NONE)


class _InMemory(types.Type):
    """Numba's type for the address of a tuple."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(f"InMemory({contents})")

    @property
    def key(self) -> Any:
        return self.contents


register_model(_InMemory)(models.OpaqueModel)


def goes_by_address(kind: Any) -> bool:
    """Whether this is the type of a tuple with an array somewhere in it."""
    if not isinstance(kind, types.BaseTuple):
        return False
    return any(isinstance(part, types.Array) or goes_by_address(part) for part in kind)


def passed_types(takes: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(_InMemory(kind) if goes_by_address(kind) else kind for kind in takes)


def passed_values(builder: Any, takes: tuple[Any, ...], args: Any) -> list[Any]:
    passed = []
    for kind, value in zip(takes, args, strict=True):
        if goes_by_address(kind):
            value = builder.bitcast(address_of(builder, value), cgutils.voidptr_t)
        passed.append(value)
    return passed


def symbol_of(description: Any) -> str:
    """`description` is Numba's `fndesc`. A call in Numba's own way must not find the function."""
    if any(map(goes_by_address, description.argtypes)):
        return f"{description.mangled_name}.by_address"
    return description.mangled_name


def declare(context: Any, module: Any, description: Any) -> Any:
    """The function, in this module."""
    passed = passed_types(description.argtypes)
    kind = context.call_conv.get_function_type(description.restype, passed)
    return cgutils.get_or_insert_function(module, kind, symbol_of(description))


def received(context: Any, builder: Builder, takes: tuple[Any, ...], is_merged: bool) -> list[Any]:
    """The arguments, within the function. `is_merged` says that it is inlined into its callers."""
    passed = context.call_conv.decode_arguments(builder, passed_types(takes), builder.function)
    arguments = []
    for kind, value in zip(takes, passed, strict=True):
        if goes_by_address(kind):
            layout = context.get_value_type(kind)
            if not is_merged:  # these let LLVM move a read out of a loop
                value.add_attribute("noalias")
                value.attributes.dereferenceable = context.get_abi_sizeof(layout)
                value.attributes.align = context.get_abi_alignment(layout)
            value = builder.load_lasting(builder.bitcast(value, layout.as_pointer()))
        arguments.append(value)
    return arguments


def can_fail(function: Any) -> bool:
    """Whether a function that has been lowered can leave with an exception."""
    ends = [block.terminator for block in function.blocks]
    statuses = [end.return_value for end in ends if isinstance(end, ir.Ret)]
    return any(status not in _SUCCESSES for status in statuses)


def emit_call(context: Any, builder: Any, description: Any, args: Any, may_fail: bool) -> Any:
    takes, gives = description.argtypes, description.restype
    function = declare(context, builder.module, description)
    kinds, values = passed_types(takes), passed_values(builder, takes, args)
    if may_fail or isinstance(gives, types.Optional):
        status, result = context.call_conv.call_function(builder, function, gives, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return imputils.fix_returning_optional(context, builder, gives(*takes), status, result)
    result_kind, exception_kind = function.function_type.args[:2]
    place = stack_slot(builder, result_kind.pointee)
    packed = context.get_arg_packer(kinds).as_arguments(builder, values)
    builder.call(function, [place, exception_kind(None), *packed])
    return context.get_returned_value(builder, gives, builder.load(place))


def python_entry(context: Any, description: Any, environment: Any, call_helper: Any) -> Any:
    """A module with the function through which Python calls a kernel, and releases the GIL."""
    module = context.create_module("wrapper")
    kernel = declare(context, module, description)
    as_passed = copy.copy(description)
    as_passed.argtypes = passed_types(description.argtypes)
    callwrapper.PyCallWrapper(
        context, module, kernel, as_passed, environment, call_helper=call_helper, release_gil=True
    ).build()
    return module


@unbox(_InMemory)
def _unbox(kind: _InMemory, given: Any, unboxing: Any) -> Any:
    """Each array is described straight into its place.

    The tuple is taken to be of its type, which the dispatcher has worked out from it.
    """
    context, builder, python = unboxing.context, unboxing.builder, unboxing.pyapi
    failures = []

    def fill(address: Any, part_kind: Any, part: Any) -> None:
        if isinstance(part_kind, types.BaseTuple):
            for i, item_kind in enumerate(part_kind):
                fill(address_within(builder, address, i), item_kind, python.tuple_getitem(part, i))
        elif isinstance(part_kind, types.Array):
            status = python.numba_array_adaptor(part, builder.bitcast(address, python.voidptr))
            failures.append(cgutils.is_not_null(builder, status))
        else:
            native = unboxing.unbox(part_kind, part)
            if native.cleanup is not None:
                raise TypeError(f"a kernel cannot take {part_kind} in a tuple with arrays")
            builder.store(native.value, address)
            failures.append(native.is_error)

    whole = stack_slot(builder, context.get_value_type(kind.contents))
    fill(whole, kind.contents, given)
    has_failed = functools.reduce(builder.or_, failures)
    with (
        builder.if_then(has_failed, likely=False),
        builder.if_then(builder.not_(python.c_api_error())),
    ):
        python.err_set_string("PyExc_TypeError", "a kernel's array is not a NumPy array")
    return NativeValue(builder.bitcast(whole, cgutils.voidptr_t), is_error=has_failed)
