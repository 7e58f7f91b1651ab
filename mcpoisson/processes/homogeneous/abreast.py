"""The paths of `spacings`, side by side. After its last arrival a lane holds the horizon."""

from collections.abc import Iterator

from mcpoisson.bits.compile import kernel
from mcpoisson.bits.elementary import fixed_exponential
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    bitmask,
    fma,
    select,
    splat,
    to_float,
)
from mcpoisson.bits.memory import item, peek, poke
from mcpoisson.bits.philox import Address, block
from mcpoisson.processes.homogeneous.spacings import fixed_point
from mcpoisson.samplers.abreast import Tile, Unsuited, tiles
from mcpoisson.stream import Stream, source_of

Arrivals = Iterator[tuple[Tile, Array]]


def arrivals(
    rng: Stream, n: int, rate: float, start: float, horizon: float
) -> tuple[Array, Arrivals]:
    """The counts, and the times a tile at a time."""
    mean = rate * (horizon - start)
    counts, at = rng.poisson(mean, n), source_of(rng).next_call()

    def spaced() -> Arrivals:
        for tile, times in tiles(counts):
            times_abreast(at, *tile, fixed_point(mean), start, horizon, times)
            close(tile, times, start, horizon)
            yield tile, times

    return counts, spaced()


def close(tile: Tile, times: Array, start: float, horizon: float) -> None:
    if close_paths(tile.lengths, tile.starts, start, horizon, times):
        raise Unsuited


@kernel
def times_abreast(
    at: Address,
    runs: Array,
    lengths: Array,
    starts: Array,
    point: int,
    start: float,
    horizon: float,
    times: Array,
) -> None:
    for g in range(len(starts) - 1):
        run, length = peek(runs, g * LANES), peek(lengths, g * LANES)
        total, step = splat(0), 0
        for i in range(item(starts, g), item(starts, g + 1), 2 * LANES):
            first, second = block(at, run, splat(step))
            total += select(length >= 2 * step, fixed_exponential(first, point), 0)
            poke(times, i, to_float(total))
            total += select(length > 2 * step, fixed_exponential(second, point), 0)
            poke(times, i + LANES, to_float(total))
            step += 1
        share = 1.0 / to_float(total)
        for i in range(item(starts, g), item(starts, g + 1), LANES):
            poke(times, i, fma(peek(times, i) * share, horizon - start, start))


@kernel
def close_paths(lengths: Array, starts: Array, start: float, horizon: float, times: Array) -> bool:
    """Put the horizon after each path. Returns whether `separate` would have to move an arrival."""
    tied = 0
    for g in range(len(starts) - 1):
        left, last = peek(lengths, g * LANES), splat(start)
        for i in range(item(starts, g), item(starts, g + 1), LANES):
            t = peek(times, i)
            tied |= bitmask((left > 0) & ~((t > last) & (t <= horizon)))
            poke(times, i, select(left > 0, t, horizon))
            left, last = left - 1, t
    return tied != 0
