"""Sorted uniforms without sorting: the fastest exact route to a homogeneous path.

Given its count N, a path's arrivals are N sorted uniforms, and those have the law of S_j / S_(N+1),
where S_j is a sum of j exponentials (Devroye, 1986, chapter V). The sums are kept in 64-bit fixed
point: one running total then serves many paths, with no rounding to carry between them.
"""

import math

import numpy as np

from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.device import Device
from mcpoisson.bits.lanes import (
    FEW,
    LANES,
    Array,
    fma,
    interleave,
    iota,
    largest,
    minimum,
    select,
    splat,
    to_float,
    to_int,
)
from mcpoisson.bits.memory import load_few, prefetch, store
from mcpoisson.bits.philox import Address, block
from mcpoisson.processes.window import separate
from mcpoisson.samplers.continuous import exponential
from mcpoisson.samplers.ragged import TILE, list_steps, listed, offsets_of
from mcpoisson.stream import Stream


def generate(rng: Stream, n: int, rate: float, start: float, horizon: float) -> tuple[Array, Array]:
    """Times and offsets."""
    device, mean = rng._device, rate * (horizon - start)
    offsets = offsets_of(device, rng.poisson(mean, n))
    at, times = rng._next(), device.empty(int(offsets[-1]))
    # The fixed point leaves room for a path four times too long, and 512 gaps more.
    tick = math.ldexp(1.0, 61 - math.frexp(mean + 128)[1])
    blur = 8 * math.ulp(max(abs(start), abs(horizon)))
    device.launch(spaced_times, at, offsets, tick, start, horizon, blur, times, _room(device, mean))
    return times, offsets


def _room(device: Device, mean: float) -> Array:
    """Working space for a tile of paths and one more, of any length that a sampler can give."""
    blocks = TILE + 4 * LANES + int(mean + 20 * math.sqrt(mean) + 200) // 2
    return device.empty(3 * blocks if device.name == "cpu" else 0, np.int64)


@inline
def _sum_gaps(at: Address, first: int, places: Array, tick: float, sums: Array, times: Array) -> int:
    """Fill sums[1:] with the running total of the queued blocks' gaps, and give the least gap.

    `times` is where the arrivals will go, and is fetched meanwhile.
    """
    least = splat(1 << 62)
    for i in range(0, len(places), LANES):
        prefetch(times, 2 * i)
        prefetch(times, 2 * i + LANES)
        element, step = listed(places, i)
        x, y = block(at, element + first, step)
        x, y = to_int(exponential(x) * tick), to_int(exponential(y) * tick)
        least = select(iota() + i < len(places), minimum(least, minimum(x, y)), least)
        front, back = interleave(x, y)
        store(sums, 1 + 2 * i, front)
        store(sums, 1 + 2 * i + LANES, back)
    sums[0] = total = 0
    part = sums[1 : 1 + 2 * len(places)]
    for i in range(len(part)):
        total += part[i]  # may wrap, which differences within a path undo
        part[i] = total
    return -largest(0 - least)


@kernel
def spaced_times(
    at: Address,
    offsets: Array,
    tick: float,
    start: float,
    horizon: float,
    blur: float,
    times: Array,
    room: Array,
) -> None:
    """A unit gap is `tick` steps of the fixed point. Times less than `blur` apart may tie."""
    places, sums = room[: len(room) // 3], room[len(room) // 3 :]
    length, n, first = horizon - start, len(offsets) - 1, 0
    while first < n:
        last, blocks = first, 0
        while last < n and blocks < TILE:
            steps = ((offsets[last + 1] - offsets[last]) >> 1) + 1
            blocks = list_steps(places, blocks, last - first, 0, steps)
            last += 1
        least = _sum_gaps(at, first, places[:blocks], tick, sums, times[offsets[first] :])
        here = 0
        for p in range(first, last):
            count, base = offsets[p + 1] - offsets[p], sums[here]
            share = 1.0 / to_float(sums[here + count + 1] - base)
            for j in range(0, count, FEW):  # the next path overwrites any excess
                fraction = to_float(load_few(sums, here + 1 + j, 0) - base) * share
                store(times, offsets[p] + j, fma(fraction, length, start))
            if least * share * length <= blur:
                separate(times[offsets[p] : offsets[p + 1]], start, horizon)
            here += (count + 2) & ~1
        first = last
