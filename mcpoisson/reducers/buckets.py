"""The automatic histogram: it needs no range in advance, and merges exactly in any order.

Only occupied buckets are kept. Integers are their own keys while at most `cap` distinct ones have
been seen. Otherwise the key of x is sign(x) ceil(m / 2^shift), where m is the bit pattern of |x| as
a float64, and `shift` is the least that leaves at most `cap` buckets. So buckets have a constant
relative width, zero is alone in its bucket, and an outlier costs one bucket.

More data can only raise the least shift, which is why the order of merging does not matter.
"""

import struct
from typing import NamedTuple

import numpy as np

from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.device import Device
from mcpoisson.bits.lanes import LANES, Array, as_bits, iota, minimum, select
from mcpoisson.bits.memory import AHEAD, item, load, poke, prefetch, scratch

UNIT = -1
"""The shift of a histogram whose keys are the integers themselves."""
MAGNITUDE = (1 << 63) - 1
_MAX_SHIFT = 63
_DENSE_CELLS = 1 << 17
_BLOCK = 128
_new_block = scratch(_BLOCK)


class Buckets(NamedTuple):
    shift: int
    keys: Array
    counts: Array

    def merge(self, other: "Buckets", cap: int) -> "Buckets":
        shift = max(self.shift, other.shift)
        a, b = _coarsened(np, self, shift), _coarsened(np, other, shift)
        keys, counts = np.empty((2, len(a.keys) + len(b.keys)), np.int64)
        size = _union(a.keys, a.counts, b.keys, b.counts, keys, counts)
        return _fitted(np, Buckets(shift, keys[:size], counts[:size]), cap)


EMPTY = Buckets(UNIT, np.empty(0, np.int64), np.empty(0, np.int64))


def cap_for(columns: int) -> int:
    """The number of buckets for each column of an output."""
    return max(256, min(1 << 14, (1 << 19) // columns))


def of_integers(
    device: Device, values: Array, low: int, high: int, cap: int, floor: int
) -> Buckets:
    """Buckets of int64 values from `low` to `high`. `floor` is a shift known to be needed."""
    if high - low < min(_DENSE_CELLS, 16 * len(values)):
        # Several counters for each value, so that a run of equal values does not queue for one.
        ways = 2 if high - low < 1024 else 0
        cells = device.xp.zeros((high - low + 1) << ways, np.int64)
        device.launch(count_integers, values, low, ways, cells)
        cells = cells.reshape(-1, 1 << ways).sum(axis=1) if ways else cells
        occupied = device.xp.flatnonzero(cells != 0)
        exact = Buckets(UNIT, occupied + low, cells[occupied])
    elif floor == UNIT:
        exact = _tally(device.xp, UNIT, device.xp.sort(values))
    else:
        least = 1.0 if low <= 0 <= high else float(min(abs(low), abs(high)))
        reals = values.astype(np.float64)
        return of_floats(device, reals, float(low), float(high), least, cap, floor)
    return _on_host(device, _fitted(device.xp, exact, cap))


def of_floats(
    device: Device, values: Array, low: float, high: float, least: float, cap: int, floor: int
) -> Buckets:
    """Buckets of finite floats from `low` to `high`, with no magnitude between 0 and `least`."""
    xp, floor = device.xp, max(floor, 0)
    if low == high:
        return Buckets(floor, np.array([key_of(low, floor)]), np.array([len(values)]))
    # Counting into an array is fastest. Where the range makes that too coarse, sort instead.
    most = min(_DENSE_CELLS, 16 * len(values))
    span = (_bits(max(-low, high)) - _bits(least)) * (2 if low < 0 < high else 1)
    shift = max(floor, (span // most).bit_length())
    if shift == floor or len(values) > cap:
        dense = _counted(device, values, low, high, least, shift)
        if shift == floor or len(dense.keys) > cap:
            return _on_host(device, _fitted(xp, dense, cap))
    exact = _tally(xp, floor, _dropped(xp, _patterns(xp, xp.sort(values)), floor))
    return _on_host(device, _fitted(xp, exact, cap))


def key_of(x: float, shift: int) -> int:
    key = ((_bits(x) - 1) >> shift) + 1
    return -key if x < 0 else key


def _bits(x: float) -> int:
    return struct.unpack("q", struct.pack("d", abs(x)))[0]


def _counted(
    device: Device, values: Array, low: float, high: float, least: float, shift: int
) -> Buckets:
    """Count in an array that leaves out the keys between zero and `least`."""
    xp, skipped = device.xp, key_of(least, shift) - 1
    first, last = (key_of(x, shift) - skipped * ((x > 0) - (x < 0)) for x in (low, high))
    cells = xp.zeros(last - first + 1, np.int64)
    device.launch(count_floats, values, shift, skipped, first, cells)
    occupied = xp.flatnonzero(cells != 0)
    keys = occupied + first
    return Buckets(shift, keys + skipped * xp.sign(keys), cells[occupied])


@inline
def _count(places: Array, size: int, cells: Array) -> None:
    for i in range(size >> 3):
        for j in range(8):
            cells[np.uint64(item(places, 8 * i + j))] += 1
    for i in range(size & ~7, size):
        cells[places[i]] += 1


@kernel
def count_integers(values: Array, low: int, ways: int, cells: Array) -> None:
    places, way = _new_block(), iota() & ((1 << ways) - 1)
    for start in range(0, len(values), _BLOCK):
        size = minimum(_BLOCK, len(values) - start)
        for i in range(0, size, LANES):
            prefetch(values, start + i + AHEAD)
            poke(places, i, ((load(values, start + i, 0) - low) << ways) + way)
        _count(places, size, cells)


@kernel
def count_floats(values: Array, shift: int, skipped: int, first: int, cells: Array) -> None:
    places = _new_block()
    for start in range(0, len(values), _BLOCK):
        size = minimum(_BLOCK, len(values) - start)
        for i in range(0, size, LANES):
            prefetch(values, start + i + AHEAD)
            bits = as_bits(load(values, start + i, 0.0))
            magnitude = bits & MAGNITUDE
            key = select(magnitude > 0, ((magnitude - 1) >> shift) + (1 - skipped), 0)
            poke(places, i, select(bits < 0, 0 - key, key) - first)
        _count(places, size, cells)


@kernel
def _union(a: Array, a_counts: Array, b: Array, b_counts: Array, keys: Array, counts: Array) -> int:
    i = j = size = 0
    while i < len(a) or j < len(b):
        from_a = j == len(b) or (i < len(a) and a[i] <= b[j])
        from_b = i == len(a) or (j < len(b) and b[j] <= a[i])
        keys[size] = a[i] if from_a else b[j]
        counts[size] = (a_counts[i] if from_a else 0) + (b_counts[j] if from_b else 0)
        i, j, size = i + from_a, j + from_b, size + 1
    return size


def _patterns(xp: Array, values: Array) -> Array:
    """The keys of floats at shift 0."""
    bits = values.view(np.int64)
    return xp.where(bits < 0, -(bits & MAGNITUDE), bits)


def _dropped(xp: Array, keys: Array, bits: int) -> Array:
    return xp.sign(keys) * (((xp.abs(keys) - 1) >> bits) + 1)


def _tally(xp: Array, shift: int, keys: Array, counts: Array = None) -> Buckets:
    """Buckets from sorted keys that may repeat."""
    is_last = xp.ones(len(keys), bool)
    is_last[:-1] = keys[1:] != keys[:-1]
    ends = xp.flatnonzero(is_last)
    totals = ends + 1 if counts is None else xp.cumsum(counts)[ends]
    totals[1:] = totals[1:] - totals[:-1]
    return Buckets(shift, keys[ends], totals)


def _coarsened(xp: Array, buckets: Buckets, shift: int) -> Buckets:
    if shift == buckets.shift:
        return buckets
    keys = _patterns(xp, buckets.keys.astype(np.float64)) if buckets.shift == UNIT else buckets.keys
    return _tally(xp, shift, _dropped(xp, keys, shift - max(buckets.shift, 0)), buckets.counts)


def _fitted(xp: Array, buckets: Buckets, cap: int) -> Buckets:
    """`buckets` at the least shift that leaves at most `cap` of them."""
    stride = 1
    while len(buckets.keys) > cap:
        trial = _coarsened(xp, buckets, min(buckets.shift + stride, _MAX_SHIFT))
        if len(trial.keys) > cap or stride == 1:
            buckets, stride = trial, 2 * stride if len(trial.keys) > 2 * cap else 1
        else:
            stride //= 2
    return buckets


def _on_host(device: Device, buckets: Buckets) -> Buckets:
    return Buckets(buckets.shift, device.to_host(buckets.keys), device.to_host(buckets.counts))
