"""The short way through Numba's compiler gives what Python gives."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pytest

from mcpoisson.kernels.compile import helper, inline
from mcpoisson.kernels.numba_internals.calling import address_of, call_at
from mcpoisson.kernels.numba_internals.dispatchers import jit
from mcpoisson.kernels.numba_internals.pipeline import KernelPipeline


def compiled(function):
    """As a kernel, but not kept on disk, where a change to this file could go unseen."""
    options = {"_nrt": False, "no_cfunc_wrapper": True}
    return jit(function, nogil=True, pipeline_class=KernelPipeline, **options)


def test_ranges_count_up_and_down():
    def digits(start, stop, step):
        total = 0
        for i in range(start, stop, step):
            total = 20 * total + i + 10
        for i in range(start, stop):
            for j in range(i):
                total += j
        return total

    kernel = compiled(digits)
    for bounds in itertools.product(range(-4, 5), range(-4, 5), (-3, -1, 1, 2, 9)):
        assert kernel(*bounds) == digits(*bounds), bounds


def test_slices_wrap_and_are_cut_to_the_array():
    @inline
    def outline(part):
        ends = 10 * part[0] + part[-1] if len(part) else 0
        return 1000 * part.shape[0] + 100 * len(part) + ends

    @compiled
    def outlines(x, start, stop):
        return outline(x[start:stop]), outline(x[start:]), outline(x[:stop]), outline(x[:][1:])

    x = np.arange(1, 5)
    for start, stop in itertools.product(range(-6, 7), repeat=2):
        parts = x[start:stop], x[start:], x[:stop], x[1:]
        assert outlines(x, start, stop) == tuple(map(outline, parts)), (start, stop)


def test_a_variable_keeps_its_value_from_the_round_before():
    def lagging(n):
        a, b, earlier = 0, 1, 0
        for i in range(n):
            if i:
                a += earlier
            earlier = 3 * i
            a, b = b, a + earlier
        return a, b

    assert compiled(lagging)(7) == lagging(7)


class Inner(NamedTuple):
    is_counted: bool
    values: Any


class Outer(NamedTuple):
    scale: float
    parts: tuple[Inner, Inner]
    table: Any


def test_tuples_of_arrays_reach_helpers_and_kernels_and_come_back():
    @helper
    def shortened(inner):
        return Inner(inner.is_counted, inner.values[1:])

    @compiled
    def first_of(inner):
        return inner.values[0] if inner.is_counted else -1

    @compiled
    def total(outer, address):
        answer = outer.table[1, 0] * outer.scale
        for k in range(2):
            inner = outer.parts[k]
            while len(inner.values):
                answer += first_of(inner) + 100 * call_at(address, (inner,))
                inner = shortened(inner)
        return answer

    parts = Inner(True, np.array([1, 2, 3])), Inner(False, np.array([7, 8]))
    assert first_of(parts[0]) == 1
    address = address_of(first_of, first_of.signatures[0])
    assert total(Outer(0.5, parts, np.array([[0, 0], [3, 0]])), address) == 1.5 + 101 * (6 - 2)


def test_an_exception_passes_through_the_helpers_between():
    @helper
    def steps(step):
        count = 0
        for _ in range(0, 9, step):
            count += 1
        return count

    @inline
    def doubled(step):
        return 2 * steps(step)

    kernel = compiled(lambda step: doubled(step) + 1)
    assert kernel(3) == 7
    with pytest.raises(ValueError, match="step is zero"):
        kernel(0)
