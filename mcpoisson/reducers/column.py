"""Everything that is kept about one column of one output."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.bits.device import Device
from mcpoisson.bits.lanes import Array
from mcpoisson.reducers import buckets, moments, sums
from mcpoisson.reducers.buckets import Buckets
from mcpoisson.reducers.moments import Moments


class Column(NamedTuple):
    """The statistics are of the finite values; the others are counted."""

    moments: Moments
    buckets: Buckets
    low: float
    high: float
    at_low: int = 0
    at_high: int = 0
    """How many values equal each extreme: a limit or a censored time piles them up there."""
    nan: int = 0
    posinf: int = 0
    neginf: int = 0

    def merge(self, other: "Column", cap: int) -> "Column":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Column(
            self.moments.merge(other.moments),
            self.buckets.merge(other.buckets, cap),
            low,
            high,
            self.at_low * (self.low == low) + other.at_low * (other.low == low),
            self.at_high * (self.high == high) + other.at_high * (other.high == high),
            self.nan + other.nan,
            self.posinf + other.posinf,
            self.neginf + other.neginf,
        )


EMPTY = Column(Moments(), buckets.EMPTY, math.inf, -math.inf)


def restored(data: Any) -> Column:
    """A column from the plain sequences that it is stored as."""
    return Column(Moments(*data[0]), Buckets(*data[1]), *data[2:])


def of_booleans(device: Device, values: Array, cap: int, floor: int) -> Column:
    hits = int(device.xp.count_nonzero(values))
    counts = np.array([len(values) - hits, hits])
    keys = np.flatnonzero(counts)
    tally = Buckets(buckets.UNIT, keys, counts[keys])
    return _column(
        device, values, moments.of_counts(keys, tally.counts), tally, int(keys[0]), int(keys[-1])
    )


def of_integers(device: Device, values: Array, cap: int, floor: int) -> Column:
    ends = device.empty(2, np.int64)
    device.launch(sums.integer_range, values, ends)
    low, high = ends.tolist()
    tally = buckets.of_integers(device, values, low, high, cap, floor)
    # The route decides the last bits, so it may depend on the values but not on `floor`.
    if high - low < min(cap, len(values)):
        return _column(
            device, values, moments.of_counts(tally.keys, tally.counts), tally, low, high
        )
    return _column(device, values, moments.of_integers(device, values, low, high), tally, low, high)


def of_floats(device: Device, values: Array, cap: int, floor: int) -> Column:
    ends = device.empty(3)
    device.launch(sums.float_range, values, ends)
    low, high, least = ends.tolist()
    if math.isfinite(low) and math.isfinite(high):
        tally = buckets.of_floats(device, values, low, high, least, cap, floor)
        return _column(
            device, values, moments.of_floats(device, values, low, high), tally, low, high
        )
    xp = device.xp
    finite = values[xp.isfinite(values)]
    column = of_floats(device, finite, cap, floor) if len(finite) else EMPTY
    above, below = (int(xp.count_nonzero(values == end)) for end in (math.inf, -math.inf))
    return column._replace(
        nan=len(values) - len(finite) - above - below, posinf=above, neginf=below
    )


def _column(
    device: Device, values: Array, found: Moments, tally: Buckets, low: float, high: float
) -> Column:
    at_ends = int(tally.counts[0]), int(tally.counts[-1])
    if tally.shift != buckets.UNIT:
        at_low, at_high = (
            1 if count == 1 else int(device.xp.count_nonzero(values == end))
            for count, end in zip(at_ends, (low, high), strict=True)
        )
        at_ends = at_low, at_high
    return Column(found, tally, low, high, *at_ends)
