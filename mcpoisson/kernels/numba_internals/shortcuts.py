"""Ranges, and the items and slices of flat arrays, in a tenth of Numba's instructions.

The values have Numba's own layouts and meanings, so its code can take over at any point.
"""

import sys
from typing import Any

from llvmlite import ir

from mcpoisson.kernels.numba_internals.builder import stack_slot
from mcpoisson.kernels.numba_internals.target import field, with_field

_WORD = ir.IntType(64)
SLICE_DEFAULTS = (_WORD(0), _WORD(sys.maxsize))
"""What stands for a start and for a stop of None."""


def assembled(context: Any, builder: Any, kind: Any, **fields: Any) -> Any:
    """A value of Numba's type `kind`. The fields that are not given are zero."""
    value = context.get_value_type(kind)(None)
    for name, part in fields.items():
        value = with_field(context, builder, kind, value, name, part)
    return value


def new_range(context: Any, builder: Any, kind: Any, bounds: list[Any]) -> Any:
    """`range(*bounds)`."""
    start = bounds[0] if len(bounds) > 1 else _WORD(0)
    stop = bounds[1] if len(bounds) > 1 else bounds[0]
    step = bounds[2] if len(bounds) > 2 else _WORD(1)
    return assembled(context, builder, kind, start=start, stop=stop, step=step)


def range_iterator(context: Any, builder: Any, kind: Any, steps: Any) -> Any:
    """`iter(steps)`, for `next_in_range` alone."""
    start, stop, step = (
        field(context, builder, kind, steps, name) for name in ("start", "stop", "step")
    )
    if not _is_positive_constant(step):
        with builder.if_then(builder.icmp_signed("==", step, _WORD(0)), likely=False):
            context.call_conv.return_user_exc(builder, ValueError, ("a range's step is zero",))
    position = stack_slot(builder, _WORD)
    builder.store(start, position)
    return assembled(context, builder, kind.iterator_type, iter=position, stop=stop, step=step)


def next_in_range(context: Any, builder: Any, kind: Any, iterator: Any) -> tuple[Any, Any]:
    """The next integer, and whether it is in the range. No step may pass the largest integer."""
    position, stop, step = (
        field(context, builder, kind, iterator, name) for name in ("iter", "stop", "step")
    )
    i = builder.load(position)
    is_within = builder.icmp_signed("<", i, stop)
    if not _is_positive_constant(step):
        is_rising = builder.icmp_signed(">", step, _WORD(0))
        is_within = builder.select(is_rising, is_within, builder.icmp_signed(">", i, stop))
    builder.store(builder.add(i, step, flags=["nsw"]), position)
    return i, is_within


def _is_positive_constant(value: Any) -> bool:
    return isinstance(value, ir.Constant) and isinstance(value.constant, int) and value.constant > 0


def new_slice(context: Any, builder: Any, kind: Any, start: Any, stop: Any) -> Any:
    return assembled(context, builder, kind, start=start, stop=stop, step=_WORD(1))


def item_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data, size = (field(context, builder, kind, array, name) for name in ("data", "nitems"))
    return builder.gep(data, [_from_start(builder, index, size)])


def sliced(context: Any, builder: Any, kind: Any, array: Any, slice_kind: Any, part: Any) -> Any:
    """`array[part]`, for a slice without a step."""
    data, size = (field(context, builder, kind, array, name) for name in ("data", "nitems"))
    start, stop = (
        _clamped(builder, field(context, builder, slice_kind, part, name), size)
        for name in ("start", "stop")
    )
    length = _at_least_zero(builder, builder.sub(stop, start))
    shape = builder.insert_value(ir.ArrayType(_WORD, 1)(None), length, 0)
    for name, value in (("data", builder.gep(data, [start])), ("nitems", length), ("shape", shape)):
        array = with_field(context, builder, kind, array, name, value)
    return array


def _from_start(builder: Any, index: Any, size: Any) -> Any:
    """A negative index counts from the end."""
    is_negative = builder.icmp_signed("<", index, _WORD(0))
    return builder.select(is_negative, builder.add(index, size), index)


def _clamped(builder: Any, bound: Any, size: Any) -> Any:
    if bound is SLICE_DEFAULTS[0]:
        return bound
    if bound is SLICE_DEFAULTS[1]:
        return size
    bound = _at_least_zero(builder, _from_start(builder, bound, size))
    return builder.select(builder.icmp_signed("<", bound, size), bound, size)


def _at_least_zero(builder: Any, x: Any) -> Any:
    return builder.select(builder.icmp_signed(">", x, _WORD(0)), x, _WORD(0))
