"""Where an output's values lie: its buckets as ranges, with the exactly known values set apart."""

import math
from typing import NamedTuple

import numpy as np

from mcpoisson.estimates.column import Column
from mcpoisson.reducers import keys
from mcpoisson.reducers.bins import Bins
from mcpoisson.reducers.buckets import UNIT
from mcpoisson.reducers.outputs import Output

_MAX_UNIT_BINS = 1 << 16


class Cells(NamedTuple):
    """Cell i holds counts[i] values from lows[i] to highs[i]. Offsets cut them into columns."""

    offsets: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    counts: np.ndarray


def cells_of(output: Output) -> Cells:
    assert output.buckets
    table, offsets, counts = output.table, output.buckets.offsets, output.buckets.counts.copy()
    lows, highs = _bounds(output)
    apart = (output.buckets.shifts != UNIT) & (table["low"] < table["high"])
    first, last, table = offsets[:-1][apart], offsets[1:][apart] - 1, table[apart]
    counts[first] -= table["at_low"]
    counts[last] -= table["at_high"]
    lows[first], highs[last] = table["low"] + 1, table["high"] - 1
    places = np.c_[first, last + 1].ravel()
    ends, at_ends = (np.c_[table[f"{at}low"], table[f"{at}high"]].ravel() for at in ("", "at_"))
    lows, highs = np.insert(lows, places, ends), np.insert(highs, places, ends)
    counts = np.insert(counts, places, at_ends)
    offsets = offsets + 2 * np.concatenate(([0], apart.cumsum()))
    empty = np.flatnonzero(counts == 0)
    lows, highs, counts = (np.delete(x, empty) for x in (lows, highs, counts))
    return Cells(
        offsets - empty.searchsorted(offsets), _values(output, lows), _values(output, highs), counts
    )


def bins_of(output: Output, column: Column) -> Bins:
    """One column's buckets and the gaps between, on edges that `numpy.histogram` agrees with."""
    assert output.buckets
    outside = column.neginf, column.posinf, column.nan
    if not column.n:
        return Bins(np.zeros(1), np.zeros(0, np.int64), *outside)
    lows, highs = (_values(output, ends) for ends in _bounds(output))
    if output.kind == "float":
        starts, ends = lows, np.nextafter(highs, math.inf)
    elif max(-column.low, column.high) < 2**51:
        starts, ends = lows - 0.5, highs + 0.5
    else:  # no float lies half way between integers this large
        starts, ends = lows, highs + 1
    if output.buckets.shifts[0] == UNIT and column.high - column.low < _MAX_UNIT_BINS:
        edges = starts[0] + np.arange(column.high - column.low + 2)
    else:
        edges = np.union1d(starts, ends)
    counts = np.zeros(len(edges) - 1, np.int64)
    np.add.at(
        counts, np.minimum(edges.searchsorted(starts), len(counts) - 1), output.buckets.counts
    )
    return Bins(edges, counts, *outside)


def _values(output: Output, found: np.ndarray) -> np.ndarray:
    return keys.as_floats(found) if output.kind == "float" else found


def _bounds(output: Output) -> tuple[np.ndarray, np.ndarray]:
    """The keys of the least and the greatest value that each bucket may hold."""
    assert output.buckets
    shifts, offsets, found, _ = output.buckets
    sizes = np.diff(offsets)
    if (shifts == UNIT).all():
        return found.copy(), found.copy()
    shifts, size = np.repeat(shifts, sizes), np.abs(found).view(np.uint64)
    bits, nonzero = np.maximum(shifts, 0).view(np.uint64), size > 0
    far, before = (np.minimum(k << bits, keys.INFINITY - 1) for k in (size, size - nonzero))
    if output.kind != "float":
        far, before = _last_integer(far), _last_integer(before)
    near, far = before.view(np.int64) + nonzero, far.view(np.int64)
    lows, highs = np.where(found < 0, -far, near), np.where(found < 0, -near, far)
    if output.kind != "float":
        lows, highs = (np.where(shifts == UNIT, found, ends) for ends in (lows, highs))
    lows[offsets[:-1][sizes > 0]] = output.table["low"][sizes > 0]
    highs[offsets[1:][sizes > 0] - 1] = output.table["high"][sizes > 0]
    return lows, highs


def _last_integer(bits: np.ndarray) -> np.ndarray:
    """The greatest integer that rounds to no more than the float with these bits."""
    edge = np.minimum(bits.view(np.float64), 2.0**63)
    half = (np.spacing(edge) / 2).astype(np.uint64)
    last = edge.astype(np.uint64) + half - (bits & 1) * (half > 0)  # a tie rounds to even
    return np.minimum(last, 2**63 - 1).astype(np.int64)
