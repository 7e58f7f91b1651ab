"""The kernels that find a column's ties in one block, and count them."""

import functools
from typing import NamedTuple

import numba
import numpy as np

from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.numba_internals.calling import address_of, call_at
from mcpoisson.kernels.simd.lanes import (
    FEW,
    LANES,
    Array,
    Ints,
    bit_length,
    bitmask,
    how_many,
    iota,
    maximum,
    minimum,
    select,
    splat,
)
from mcpoisson.kernels.simd.memory import (
    append,
    count_in,
    gather,
    item,
    load,
    look_up,
    peek,
    poke,
    put,
    scatter,
    scratch,
    store,
)
from mcpoisson.statistics.histograms import radix
from mcpoisson.statistics.histograms.sort_keys import INFINITY, flipped, hashed

COLUMN, KEY, COUNT, BELOW, COVERED = range(5)
"""Of a table of ties: how many values equal the key and lie below it, among how many in all."""
ROW_WORDS = 5

SLOT_BITS = 14
_FEWEST_SLOTS = 256
_FEW_KEYS = 6  # which take a pass each, where more are found by bisection
_MANY_CANDIDATES = 16
_MOST_HASH_BITS = 16
_STRETCH = 16 * LANES
_new_places = scratch(LANES)
_new_stretch = scratch(_STRETCH + LANES)


class SearchSpace(NamedTuple):
    """Scratch space."""

    slots: Array
    keys: Array
    cells: Array


def search_space(most_keys: int) -> SearchSpace:
    """For up to this many candidates in a column, and samples of no more values."""
    slots = np.empty(max(_FEWEST_SLOTS, most_keys) + LANES, np.int64)
    keys = np.empty(most_keys + LANES, np.int64)
    cells = np.empty(max(2 * most_keys, 1 << _MOST_HASH_BITS) + LANES, np.int64)
    return SearchSpace(slots, keys, cells)


@inline
def least_count(n: int) -> int:
    """Values that repeat by chance are let go, or they would pile up over a long run."""
    return 4 if n < 4 << 13 else n >> 13


@inline
def _keys(values: Array, i: int, whole: bool) -> tuple[Ints, Ints]:
    """The keys from i on, and which of them count."""
    x = load(values, i, 0)
    live = iota() < len(values) - i
    if whole:
        return x, live
    x = flipped(x)
    return x, live & (x > -INFINITY) & (x < INFINITY)


@inline
def _is_near_first(values: Array, cap: int) -> bool:
    for i in range(0, len(values), LANES):
        apart = load(values, i, item(values, 0)) - item(values, 0)
        if bitmask((apart >= cap) | (apart <= -cap)):
            return False
    return True


@inline
def _list_repeats(values: Array, sample: int, whole: bool, cap: int, space: SearchSpace) -> int:
    """Put in `space.keys` those of the first `sample` values that meet themselves in a hash table.

    A slot has one value's hash, whose last bit says that it is listed. Zero is left out, and so are
    integers in a narrow range: the histogram keeps those exactly. Returns how many there are.
    """
    values = values[:sample]
    if whole and _is_near_first(values, cap):
        return 0
    slots = space.slots
    slot_count = maximum(_FEWEST_SLOTS, 1 << bit_length(sample - 1) - 2)
    for i in range(0, slot_count, LANES):
        poke(slots, i, splat(0))
    length = 0
    for i in range(0, len(values), LANES):
        mark = hashed(load(values, i, 0)) & -2
        slot = mark >> 64 - SLOT_BITS & slot_count - 1
        change = gather(slots, slot) ^ mark
        scatter(slots, slot, select(change >> 1 == 0, mark + 1, mark), iota() < len(values) - i)
        if bitmask(change == 0):
            key, live = _keys(values, i, whole)
            length = append(space.keys, length, key, live & (change == 0) & (key != 0))
    return length


@inline
def _sort_candidates(space: SearchSpace, length: int) -> int:
    """Leave each key once, in order. Returns how many there are."""
    keys = space.keys
    radix.sort(keys[:length], space.cells)
    distinct = 0
    for i in range(length):
        if not i or item(keys, i) != item(keys, distinct - 1):
            put(keys, distinct, item(keys, i))
            distinct += 1
    return distinct


@inline
def _drop_rare(values: Array, whole: bool, least: int, length: int, space: SearchSpace) -> int:
    """Keep the candidates whose cell of a hash table counts `least` values. Returns their number.

    The others cannot be so common. Values drawn from a long table give hundreds of them by chance.
    """
    keys, cells = space.keys, space.cells
    places = _new_places()
    bits = minimum(bit_length(len(values)), _MOST_HASH_BITS)
    for i in range(0, 1 << bits, LANES):
        poke(cells, i, splat(0))
    for i in range(0, len(values), LANES):
        x, live = _keys(values, i, whole)
        poke(places, 0, select(live & (x != 0), hashed(x) >> 64 - bits, iota() + (1 << bits)))
        for k in range(0, LANES, FEW):
            count_in(cells, places, k)
    kept = 0
    for i in range(0, length, LANES):
        key = load(keys, i, 0)
        is_common = gather(cells, hashed(key) >> 64 - bits) >= least
        kept = append(keys, kept, key, is_common & (iota() < length - i))
    return kept


@inline
def _count_around(values: Array, whole: bool, keys: Array, cells: Array) -> None:
    """Cell 2t + 1 counts the values at keys[t], and cell 2t those between it and the key before."""
    if len(keys) <= _FEW_KEYS:
        earlier = 0
        for t in range(len(keys)):
            equal = less = 0
            for i in range(0, len(values), LANES):
                x, live = _keys(values, i, whole)
                equal += how_many(live & (x == item(keys, t)))
                less += how_many(live & (x < item(keys, t)))
            put(cells, 2 * t, less - earlier)
            put(cells, 2 * t + 1, equal)
            earlier = less + equal
        return
    places = _new_places()
    beyond = 2 * len(keys)
    for i in range(0, beyond + 1, LANES):
        store(cells, i, splat(0))
    stretch = _new_stretch()
    zeros = 0  # which are often most of the values, and need no bisection
    for start in range(0, len(values), _STRETCH):
        length = 0
        for i in range(start, minimum(start + _STRETCH, len(values)), LANES):
            x, live = _keys(values, i, whole)
            zeros += how_many(live & (x == 0))
            length = append(stretch, length, x, live & (x != 0))
        for i in range(0, length, LANES):
            x = peek(stretch, i)
            at = splat(0)
            left = len(keys)
            while left > 1:  # to the first key that is not below x, or the last
                at = select(look_up(keys, at + ((left >> 1) - 1)) < x, at + (left >> 1), at)
                left -= left >> 1
            key = look_up(keys, at)
            cell = select(x == key, 2 * at + 1, 2 * at)
            poke(places, 0, select((iota() < length - i) & (x <= key), cell, beyond))
            for k in range(0, LANES, FEW):
                count_in(cells, places, k)
    zero_cell = 0
    for t in range(len(keys)):
        zero_cell += select(item(keys, t) < 0, 2, select(item(keys, t) == 0, 1, 0))
    put(cells, zero_cell, item(cells, zero_cell) + zeros)


@kernel
def search_column(
    values: Array, sample: int, whole: bool, cap: int, known: Array, least: int, space: SearchSpace
) -> int:
    """Count the keys that repeat early in a block, and the `known` ones, for `write_ties`.

    Returns their number. Some with a count below `least` may be left out.
    """
    length = _list_repeats(values, sample, whole, cap, space)
    if least and length > _MANY_CANDIDATES:
        length = _drop_rare(values, whole, least, length, space)
    radix.copy_words(known, space.keys[length : length + len(known)])
    length = _sort_candidates(space, length + len(known))
    _count_around(values, whole, space.keys[:length], space.cells)
    return length


@functools.cache
def search_address() -> int:
    """That of `search_column`. It is large, so its callers share one compilation."""
    space = search_space(1)
    arguments = space.keys, 0, True, 0, space.keys, 0, space
    return address_of(search_column, tuple(map(numba.typeof, arguments)))


@inline
def write_ties(space: SearchSpace, length: int, column: int, n: int, least: int, out: Array) -> int:
    """Write a row for each key with a count of `least` or more. Returns the words written."""
    below = end = 0
    for t in range(length):
        below += item(space.cells, 2 * t)
        count = item(space.cells, 2 * t + 1)
        if count >= least:
            put(out, end + COLUMN, column)
            put(out, end + KEY, item(space.keys, t))
            put(out, end + COUNT, count)
            put(out, end + BELOW, below)
            put(out, end + COVERED, n)
            end += ROW_WORDS
        below += count
    return end


@kernel
def search_rows(
    address: int,
    rows: Array,
    sample: int,
    whole: bool,
    cap: int,
    known: Array,
    known_offsets: Array,
    least: int,
    space: SearchSpace,
    out: Array,
) -> int:
    """The ties of a flat block with a row for each column. Returns the words written to `out`.

    Column j also counts the keys known[known_offsets[j] : known_offsets[j + 1]]. `address` is the
    `search_address`.
    """
    n = len(rows) // (len(known_offsets) - 1)
    end = 0
    for j in range(len(known_offsets) - 1):
        own = known[item(known_offsets, j) : item(known_offsets, j + 1)]
        values = rows[j * n : (j + 1) * n]
        length = call_at(address, (values, sample, whole, cap, own, least, space))
        end += write_ties(space, length, j, n, least, out[end:])
    return end
