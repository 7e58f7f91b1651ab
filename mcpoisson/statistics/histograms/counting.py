"""Counting a column's values, in the memory of `counters`."""

import functools
from typing import Any

import numba
import numpy as np

from mcpoisson.kernels.compile import helper, inline, kernel
from mcpoisson.kernels.numba_internals.calling import address_of
from mcpoisson.kernels.simd.lanes import (
    FEW,
    LANES,
    Array,
    as_bits,
    bitmask,
    how_many,
    iota,
    maximum,
    minimum,
    select,
    to_float,
)
from mcpoisson.kernels.simd.memory import (
    append,
    count_in,
    item,
    load,
    poke,
    prefetch,
    put,
    scratch,
    take_out,
)
from mcpoisson.statistics.histograms.buckets import UNIT
from mcpoisson.statistics.histograms.counters import (
    BLOCK,
    CELLS_IN_A_WORD,
    Counters,
    allocate,
    allocate_zeros,
    new_columns,
    new_counters,
    window_width,
)
from mcpoisson.statistics.histograms.min_shifts import proved_shift
from mcpoisson.statistics.histograms.radix import copy_words
from mcpoisson.statistics.histograms.settling import move_window
from mcpoisson.statistics.histograms.sort_keys import GREATEST

_FETCHED = 5 * LANES  # cells of the next column's window, for each LANES values
_HALF_FULL = 1 << 15
_FAR = 1 << 62  # within which no sum or difference of two integers wraps
_new_block = scratch(BLOCK)


@inline
def widen_frequencies(counters: Counters, column: Any, low: int, high: int) -> bool:
    """Make the frequency table cover these integers. False if it would be too wide to pay."""
    if (low <= -_FAR) | (high >= _FAR):
        return False
    old_size = column.frequencies_size
    if old_size:
        low = minimum(low, column.frequencies_from)
        high = maximum(high, column.frequencies_from + old_size - 1)
    needed = high - low + 1
    if needed == old_size:
        return True
    widest = 2 * column.cap
    if needed > minimum(widest, 4 * column.most_values):
        return False
    # It at least doubles, so that all its sizes together are a few times the last.
    size = minimum(widest, maximum(2 * old_size, needed + (needed >> 2) + FEW))
    place = allocate_zeros(counters, size)
    low -= size - needed >> 1
    if old_size:
        moved = place + column.frequencies_from - low
        memory = counters.memory
        copy_words(memory[column.frequencies_at :], memory[moved : moved + old_size])
    column.frequencies_at = place
    column.frequencies_from = low
    column.frequencies_size = size
    return True


@inline
def add_frequency(counters: Counters, column: Any, value: int, count: int) -> None:
    """Of an integer that the frequency table covers."""
    place = column.frequencies_at + (value - column.frequencies_from)
    put(counters.memory, place, item(counters.memory, place) + count)


@inline
def _count_until_full(
    counters: Counters, column: Any, values: Array, start: int, following: Any
) -> tuple[int, bool]:
    """Returns how far it came, and whether the list is full or a cell half full."""
    places = _new_block()
    cells = counters.cells
    whole, shift = column.whole, column.shift
    skipped, first = column.skipped, column.first
    busiest = column.busiest
    origin = column.window_at * CELLS_IN_A_WORD
    width = maximum(select(origin > 0, window_width(column), 0), 0)  # one comparison then serves
    length = column.list_at + column.listed
    limit = column.list_at + column.patience
    next_origin = following.window_at * CELLS_IN_A_WORD
    fetched = following.fetched
    wanted = select((next_origin > 0) & (next_origin != origin), window_width(following), 0)
    repeats = bits = 0
    while (start < len(values)) & (length <= limit) & (bits < _HALF_FULL):
        size = minimum(BLOCK, len(values) - start)
        for i in range(0, size, LANES):
            if fetched < wanted:
                for k in range(0, _FETCHED, LANES):
                    prefetch(cells, next_origin + fetched + k)
                fetched += _FETCHED
            x = load(values, start + i, 0)
            live = iota() < size - i
            if shift == UNIT:
                magnitude = maximum(x, 0 - x)
            else:
                magnitude = (as_bits(to_float(x)) if whole else x) & GREATEST
                magnitude = magnitude + ((1 << shift) - 1) >> shift  # lanes shift without sign
            beyond = select(magnitude == 0, 0, magnitude - skipped)
            cell = select(x < 0, 0 - beyond, beyond) - first
            inside = ((magnitude > skipped) | (magnitude == 0)) & (cell >= 0) & (cell < width)
            if bitmask(live & ~inside):
                key = select(x < 0, 0 - magnitude, magnitude)
                length = append(counters.memory, length, key, live & ~inside)
            inside &= live
            repeats += how_many(inside & (cell == busiest))
            poke(places, i, select(inside & (cell != busiest), cell, iota() + width))
        if width:
            window = cells[origin:]
            for i in range(0, size, FEW):
                bits |= count_in(window, places, i)
            take_out(window, width)
        start += size
    following.fetched = fetched
    column.fetched = 0
    column.repeats += repeats
    column.listed = length - column.list_at
    return start, (length > limit) | (bits >= _HALF_FULL)


@helper
def _count_at_shift(counters: Counters, column: Any, values: Array, following: Any) -> None:
    """`values` may be the list itself, because keys are listed no faster than they are read."""
    done = 0
    while done < len(values):
        done, is_full = _count_until_full(counters, column, values, done, following)
        if is_full:
            move_window(counters, column)


@kernel
def count_values(counters: Counters, column: Any, values: Array, following: Any) -> int:
    """Count integers or finite floats' bits. The `following` column's window is fetched too.

    It returns 0, since a kernel that is called by its address returns an integer.
    """
    sample_size = 2 * column.cap
    if not column.list_at:
        column.list_at = allocate(
            counters, minimum(sample_size, column.most_values) + BLOCK + LANES
        )
    taken = 0
    if column.is_blind:
        sample = values[:sample_size]
        if column.listed or len(sample) < sample_size:
            taken = minimum(len(values), sample_size - column.listed)
            end = column.list_at + column.listed + taken
            copy_words(values, counters.memory[end - taken : end])
            column.listed += taken
            if column.listed < sample_size:
                return 0
            sample = counters.memory[column.list_at : end]
        guess = item(counters.last_shift, 0)
        column.shift = proved_shift(sample, column.cap, guess, counters.marks)
        put(counters.last_shift, 0, column.shift)
        column.is_blind = 0
        column.listed = 0
        if taken:
            _count_at_shift(counters, column, sample, following)
    _count_at_shift(counters, column, values[taken:], following)
    return 0


@functools.cache
def count_address() -> int:
    """That of `count_values`. It is large, so its callers share one compilation."""
    counters = new_counters(new_columns(True, 1, np.array([UNIT]), 1))
    column = counters.columns[0]
    arguments = counters, column, counters.memory, column
    return address_of(count_values, tuple(map(numba.typeof, arguments)))
