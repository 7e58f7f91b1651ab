"""Runs side by side, one to a lane, so that a model can follow `LANES` paths at a time.

Runs of like length form a group, which leaves few lanes idle. Row j of a group has variate j of
each of its runs: the numbers that `ragged` gives. Groups come a tile at a time, to stay in cache.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcpoisson.bits.compile import kernel
from mcpoisson.bits.device import CPU
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    bit_length,
    largest,
    maximum,
    minimum,
    select,
    smallest,
    splat,
)
from mcpoisson.bits.memory import gather, item, load, peek, poke, put, scratch
from mcpoisson.bits.philox import Address, block
from mcpoisson.samplers.continuous import variates
from mcpoisson.samplers.gamma import gamma_pair

_TILE = 1 << 16
_SORTED, _CLASS_BITS = 2048, 7
_LONG, _LONGEST = 1 << 12, 1 << 17
_new_classes = scratch(1 << _CLASS_BITS)


class Unsuited(Exception):
    """This batch is better made run after run, which gives the same numbers."""


class Tile(NamedTuple):
    runs: Array
    """The run in each lane of each group, or -1."""
    lengths: Array
    starts: Array
    """Where each group's rows begin, and where the last ends. They are even in number, and at least
    one is to spare."""


def tiles(counts: Array) -> Iterator[tuple[Tile, Array]]:
    """The runs of these lengths, each tile with room for its variates. The room is used again."""
    groups = -(-len(counts) // LANES)
    runs, lengths = CPU.empty(2 * groups * LANES, np.int64).reshape(2, -1)
    starts = np.zeros(groups + 1, np.int64)
    longest = group_by_length(counts, runs, lengths, starts)
    if longest > (_LONGEST if 4 * len(counts) > 3 * LANES else _LONG):
        raise Unsuited
    cuts = [0, *starts.searchsorted(np.arange(_TILE, starts[-1], _TILE)).tolist(), groups]
    room = CPU.empty(min(int(starts[-1]), _TILE + (longest + 2) * LANES))
    for first, last in itertools.pairwise(cuts):
        if first < last:
            lanes, own = (
                slice(first * LANES, last * LANES),
                starts[first : last + 1] - starts[first],
            )
            yield Tile(runs[lanes], lengths[lanes], own), room[: own[-1]]


class Abreast(NamedTuple):
    """The `Places` of a tile."""

    at: Address
    tile: Tile

    def draw(self, law: int, a: float, b: float, out: Array) -> None:
        draws_abreast(self.at, law, a, b, self.tile.runs, self.tile.starts, out)

    def draw_gamma(self, shape: float, out: Array) -> None:
        gammas_abreast(self.at, shape, self.tile.runs, self.tile.starts, out)


@kernel
def group_by_length(counts: Array, runs: Array, lengths: Array, starts: Array) -> int:
    """A counting sort of each stretch of runs by length. Returns the greatest length."""
    places, longest = _new_classes(), 0
    for begin in range(0, len(counts), _SORTED):
        end, low, high = minimum(begin + _SORTED, len(counts)), splat(1 << 62), splat(0)
        for i in range(begin, end, LANES):
            x = load(counts, i, item(counts, begin))
            low, high = minimum(low, x), maximum(high, x)
            poke(runs, i, splat(-1))
        least, longest = smallest(low) & ~1, maximum(longest, largest(high))
        shift, place = maximum(1, bit_length(largest(high) - least) - _CLASS_BITS), begin
        for i in range(0, 1 << _CLASS_BITS, LANES):
            poke(places, i, splat(0))
        for i in range(begin, end):
            kind = item(counts, i) - least >> shift
            put(places, kind, item(places, kind) + 1)
        for kind in range(1 << _CLASS_BITS):
            size = item(places, kind)
            put(places, kind, place)
            place += size
        for i in range(begin, end):
            kind = item(counts, i) - least >> shift
            place = item(places, kind)
            put(runs, place, i)
            put(places, kind, place + 1)
        for i in range(begin, end, LANES):
            run = peek(runs, i)
            x = select(run < 0, 0, gather(counts, maximum(run, 0)))
            poke(lengths, i, x)
            put(starts, i // LANES + 1, item(starts, i // LANES) + (largest(x) + 2 & ~1) * LANES)
    return longest


@kernel
def draws_abreast(
    at: Address, law: int, a: float, b: float, runs: Array, starts: Array, out: Array
) -> None:
    for g in range(len(starts) - 1):
        run, step = peek(runs, g * LANES), 0
        for i in range(item(starts, g), item(starts, g + 1), 2 * LANES):
            first, second = block(at, run, splat(step))
            x, y = variates(law, a, b, first, second)
            poke(out, i, x)
            poke(out, i + LANES, y)
            step += 1


@kernel
def gammas_abreast(at: Address, shape: float, runs: Array, starts: Array, out: Array) -> None:
    for g in range(len(starts) - 1):
        run, step = maximum(peek(runs, g * LANES), 0), 0
        for i in range(item(starts, g), item(starts, g + 1), 2 * LANES):
            x, y = gamma_pair(at, run, splat(step), shape)
            poke(out, i, x)
            poke(out, i + LANES, y)
            step += 1
