"""Kernels that scan a column of values.

Floating-point sums run in one fixed order on every device: down each of `LANES` columns of a tile
of `SUM_TILE` values, then over the tiles, then across the lanes.
"""

import math

from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.device import SUM_TILE
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    Floats,
    bitmask,
    fma,
    lane,
    largest,
    maximum,
    minimum,
    select,
    splat,
)
from mcpoisson.bits.memory import AHEAD, load, prefetch


@kernel
def integer_range(values: Array, out: Array) -> None:
    """(least, greatest)."""
    low = high = splat(values[0])
    for i in range(0, len(values), LANES):
        prefetch(values, i + AHEAD)
        x = load(values, i, values[0])
        low, high = minimum(low, x), maximum(high, x)
    out[0], out[1] = ~largest(~low), largest(high)


@kernel
def float_range(values: Array, out: Array) -> None:
    """(least, greatest, least magnitude above zero); the greatest is infinite if any is NaN."""
    low, high, least = splat(math.inf), splat(-math.inf), splat(math.inf)
    for i in range(0, len(values), LANES):
        prefetch(values, i + AHEAD)
        x = load(values, i, values[0])
        low, high = minimum(x, low), maximum(x, high)
        least = select(x != 0.0, minimum(abs(x), least), least)
        if bitmask(x != x):
            high = splat(math.inf)
    out[0], out[1], out[2] = 0.0 - largest(-low), largest(high) + 0.0, -largest(-least)


@inline
def _across(x: Floats) -> float:
    total = 0.0
    for i in range(LANES):
        total += lane(x, i)
    return total


@kernel
def power_sums(values: Array, centre: float, scale: float, out: Array) -> None:
    """The sums of d, d^2, d^3 and d^4, where d = (value - centre) scale, a power of two."""
    t1 = t2 = t3 = t4 = splat(0.0)
    for start in range(0, len(values), SUM_TILE):
        s1 = s2 = s3 = s4 = splat(0.0)
        for i in range(start, minimum(start + SUM_TILE, len(values)), LANES):
            d = fma(load(values, i, centre), scale, -centre * scale)
            square = d * d
            s1, s2, s3, s4 = s1 + d, s2 + square, fma(square, d, s3), fma(square, square, s4)
        t1, t2, t3, t4 = t1 + s1, t2 + s2, t3 + s3, t4 + s4
    out[0], out[1], out[2], out[3] = _across(t1), _across(t2), _across(t3), _across(t4)


@kernel
def cross_sums(xs: Array, ys: Array, out: Array) -> None:
    """The sums of xy, x^2 y, x y^2 and x^2 y^2."""
    t1 = t2 = t3 = t4 = splat(0.0)
    for start in range(0, len(xs), SUM_TILE):
        s1 = s2 = s3 = s4 = splat(0.0)
        for i in range(start, minimum(start + SUM_TILE, len(xs)), LANES):
            x, y = load(xs, i, 0.0), load(ys, i, 0.0)
            xy = x * y
            s1, s2, s3, s4 = s1 + xy, fma(xy, x, s2), fma(xy, y, s3), fma(xy, xy, s4)
        t1, t2, t3, t4 = t1 + s1, t2 + s2, t3 + s3, t4 + s4
    out[0], out[1], out[2], out[3] = _across(t1), _across(t2), _across(t3), _across(t4)


@kernel
def weighted_sums(values: Array, weights: Array, centre: float, scale: float, out: Array) -> None:
    """`power_sums` of values that each occur `weights` times."""
    s1 = s2 = s3 = s4 = 0.0
    for i in range(len(values)):
        d = (values[i] - centre) * scale
        term = weights[i] * d
        s1, s2, s3, s4 = s1 + term, s2 + term * d, s3 + term * d * d, s4 + term * d * d * d
    out[0], out[1], out[2], out[3] = s1, s2, s3, s4
