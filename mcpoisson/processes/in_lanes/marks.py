"""A group's marks, such as claims or service times: the numbers that `marking.marks` gives.

The kernel itself draws from a law that is a function of one Philox block. The marks of any other
law are drawn beforehand, path after path, and the kernel reads them.
"""

import copy
import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcpoisson import laws
from mcpoisson.common import checks
from mcpoisson.kernels.compile import helper, inline
from mcpoisson.kernels.elementary import expm1
from mcpoisson.kernels.simd.lanes import (
    LANES,
    Array,
    Floats,
    bitmask,
    floor,
    maximum,
    select,
    splat,
    to_int,
)
from mcpoisson.kernels.simd.memory import gather, item, look_up, peek, poke
from mcpoisson.processes.in_lanes.groups import Group, keyed_block
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.continuous.standard import variates
from mcpoisson.sampling.discrete import alias

_SCALED, _PARETO, _TABLE, _WEIGHTED_TABLE, _CONSTANT, _STORED = range(6)
_SLOT = 3
"""The numbers in each slot of a weighted table: its cut, its own value and its alias's."""
_VARIED = 3
"""The rows of `Marks.by_path`."""

_weighted_tables: weakref.WeakKeyDictionary[laws.Empirical, Array] = weakref.WeakKeyDictionary()


class Marks(NamedTuple):
    """A mark follows from the variate a + b X of one of the `standard` laws, as `kind` says."""

    kind: int
    call: int = 0
    """Counted from the kernel's first."""
    law: int = standard.UNIFORM
    a: float = 0.0
    b: float = 1.0
    scale: float = 1.0
    shape: float = 0.0
    location: float = 0.0
    values: Array = np.empty(0)
    """A table, or the stored marks."""
    offsets: Array = np.empty(0, np.int64)
    """Where each path's stored marks begin, counted from any origin."""
    by_path: Array = np.empty(0)
    """Unless it is empty, three rows with a number for each path of the chunk, flattened.

    They take the place of a, b and scale; or in the other kinds, of location, shape and scale.
    """


def constant_marks(value: float) -> Marks:
    return Marks(_CONSTANT, location=value)


def constants_by_path(values: Array, call: int) -> Marks:
    """All the marks of a path have that path's value."""
    return Marks(_CONSTANT, call, by_path=_rows_by_path(values, 0.0, 1.0))


def stored_marks(values: Array, offsets: Array) -> Marks:
    # A lane with no mark left reads the first.
    values = np.require(values, requirements=["C", "W"]) if len(values) else np.zeros(1)
    return Marks(_STORED, values=values, offsets=offsets)


def drawn_marks(law: Any, call: int) -> Marks | None:
    """None if a kernel cannot draw from this law. A subclass may draw in a way of its own."""
    kind = type(law)
    if kind is laws.Exponential:
        return Marks(_SCALED, call, standard.EXPONENTIAL, b=law.scale)
    if kind is laws.Lognormal:
        return Marks(_SCALED, call, standard.LOGNORMAL, law.mean, law.sigma)
    if kind is laws.Normal:
        return Marks(_SCALED, call, standard.NORMAL, law.mean, law.sd)
    if kind is laws.Uniform:
        return Marks(_SCALED, call, standard.UNIFORM, law.low, law.high - law.low)
    if kind is laws.Pareto or kind is laws.Weibull:
        exponent = standard.EXPONENTIAL if kind is laws.Pareto else standard.LOG_EXPONENTIAL
        power = exponent | standard.EXPONENTIATE
        return Marks(_SCALED, call, power, b=1 / law.shape, scale=law.scale)
    if kind is laws.GeneralizedPareto:
        parameters = {"shape": law.shape, "scale": law.scale, "location": law.location}
        return Marks(_PARETO, call, standard.EXPONENTIAL, **parameters)
    if kind is not laws.Empirical:
        return None
    if len(law.values) == 1:
        return constant_marks(float(law.values[0]))
    if law.weights is None:
        return Marks(_TABLE, call, b=float(len(law.values)), values=law.values)
    return Marks(_WEIGHTED_TABLE, call, b=float(len(law.values)), values=_weighted_table(law))


def varied_marks(law: Any, call: int, arrays: Mapping[str, Array]) -> Marks | None:
    """As `drawn_marks`, with a checked value of these parameters for each path of a chunk."""
    marks = drawn_marks(law, call)
    if marks is None or not arrays:
        return marks
    if marks.kind not in (_SCALED, _PARETO):
        return None
    with_arrays = copy.copy(law)
    checks.settle(with_arrays, **arrays)
    varied = drawn_marks(with_arrays, call)
    assert varied is not None
    if marks.kind == _PARETO:
        return marks._replace(by_path=_rows_by_path(varied.location, varied.shape, varied.scale))
    return marks._replace(by_path=_rows_by_path(varied.a, varied.b, varied.scale))


def _rows_by_path(*rows: float | Array) -> Array:
    return np.concatenate(np.broadcast_arrays(*rows))


def _weighted_table(law: laws.Empirical) -> Array:
    """A slot's numbers lie together, so that a long table costs one cache miss for each mark."""
    if law not in _weighted_tables:
        assert law.weights is not None
        cuts, aliases = alias.weighted(law.weights)
        _weighted_tables[law] = np.column_stack((cuts, law.values, law.values[aliases])).ravel()
    return _weighted_tables[law]


@helper
def read_rows(
    values: Array, offsets: Array, group: Group, first_row: int, size: int, out: Array
) -> None:
    """Fill out[:size] with the group's rows from `first_row` on, from values stored by path."""
    begin = gather(offsets, maximum(group.path, 0)) - item(offsets, 0)
    row = first_row
    for i in range(0, size, LANES):
        poke(out, i, gather(values, select(group.count > row, begin + row, 0)))
        row += 1


@inline
def _of_paths(marks: Marks, group: Group, row: int, shared: float) -> Floats:
    """A parameter of each lane's path: from this row of `by_path`, or else the `shared` value."""
    if len(marks.by_path):
        return gather(marks.by_path, group.element + row * (len(marks.by_path) // _VARIED))
    return splat(shared)


@inline
def _make_pareto_amounts(marks: Marks, group: Group, size: int, out: Array) -> None:
    """Replace each exponential variate by its `standard.pareto_amount`."""
    location = _of_paths(marks, group, 0, marks.location)
    shape = _of_paths(marks, group, 1, marks.shape)
    scale = _of_paths(marks, group, 2, marks.scale)
    is_exponential = abs(shape) < standard.NEGLIGIBLE_SHAPE
    for i in range(0, size, LANES):
        excess = peek(out, i)
        if bitmask(~is_exponential):
            excess = select(is_exponential, excess, expm1(shape * excess) / shape)
        poke(out, i, location + scale * excess)


@helper
def fill_marks(marks: Marks, group: Group, first_row: int, size: int, out: Array) -> None:
    """Fill out[:size] with the rows from an even `first_row` on. It may fill one row more."""
    if marks.kind == _STORED:
        read_rows(marks.values, marks.offsets, group, first_row, size, out)
        return
    if marks.kind == _CONSTANT:
        constant = _of_paths(marks, group, 0, marks.location)
        for i in range(0, size, LANES):
            poke(out, i, constant)
        return
    call = group.first_call + marks.call
    step = first_row >> 1
    a, b = splat(marks.a), splat(marks.b)
    if marks.kind == _SCALED:
        a = _of_paths(marks, group, 0, marks.a)
        b = _of_paths(marks, group, 1, marks.b)
    for i in range(0, size, 2 * LANES):
        first, second = keyed_block(group.key, call, group.element, splat(step))
        x, y = variates(marks.law, a, b, first, second)
        poke(out, i, x)
        poke(out, i + LANES, y)
        step += 1
    if marks.kind == _PARETO:
        _make_pareto_amounts(marks, group, size, out)
    elif marks.kind == _TABLE:
        for i in range(0, size, LANES):
            poke(out, i, look_up(marks.values, to_int(peek(out, i))))
    elif marks.kind == _WEIGHTED_TABLE:
        for i in range(0, size, LANES):
            place = peek(out, i)
            slot = to_int(place) * _SLOT
            is_own = place - floor(place) < look_up(marks.values, slot)
            poke(out, i, look_up(marks.values, slot + select(is_own, 1, 2)))
    elif len(marks.by_path) or marks.scale != 1.0:
        scale = _of_paths(marks, group, 2, marks.scale)
        for i in range(0, size, LANES):
            poke(out, i, peek(out, i) * scale)
