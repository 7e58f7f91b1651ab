"""`Paths`: a batch of arrival times."""

import functools
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpoisson import checks, devices
from mcpoisson.bits.lanes import Array
from mcpoisson.processes import budget, segments
from mcpoisson.processes.window import checked_window
from mcpoisson.samplers.ragged import offsets_of


class Paths:
    """The arrivals of many paths in the window (start, horizon], in one flat array.

    Path i is `times[offsets[i] : offsets[i + 1]]`, in increasing order. The generators build these;
    the constructor is for arrivals of your own, and checks them.
    """

    times: Array
    offsets: Array
    start: float
    horizon: float

    def __init__(self, times: Any, offsets: Any, horizon: float, *, start: float = 0.0) -> None:
        self.start, self.horizon = checked_window(start, horizon)
        xp = devices.holding(times).xp
        self.times = checks.reals("times", times, self.start, self.horizon, xp)
        self.offsets = checked_offsets(offsets, len(self.times) if self.times.ndim == 1 else -1, xp)
        backwards = self.gaps() < 0
        if backwards.any():
            where, value = checks.first_element("times", self.times, backwards)
            raise ValueError(f"times must not decrease along a path, but {where} is {value}")

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Array]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: int | slice) -> Any:
        """The times of one path, or for a slice, those paths."""
        if isinstance(index, slice):
            xp = self._device.xp
            chosen, counts = xp.arange(len(self))[index], self.counts[index]
            offsets = offsets_of(self._device, xp.ascontiguousarray(counts))
            shift = xp.repeat(self.offsets[chosen] - offsets[:-1], counts)
            return self._like(self.times[shift + xp.arange(len(shift))], offsets)
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"path {index} is out of range for {len(self)} paths")
        index %= len(self)
        return self.times[int(self.offsets[index]) : int(self.offsets[index + 1])]

    def __repr__(self) -> str:
        window = f"({self.start:g}, {self.horizon:g}]"
        return f"<Paths: {len(self):,} paths on {window}, {len(self.times):,} events>"

    @functools.cached_property
    def counts(self) -> Array:
        """The number of arrivals on each path."""
        return self.offsets[1:] - self.offsets[:-1]

    def count_at(self, grid: Any) -> Array:
        """N(t), the arrivals up to and including t, with shape (n, len(grid)); (n,) for one t."""
        xp = self._device.xp
        grid = checks.reals("grid", grid, self.start, self.horizon, xp)
        if grid.ndim > 1:
            raise ValueError(f"grid must be one-dimensional, got shape {grid.shape}")
        budget.require(len(self), grid.size)
        points = grid.ravel()
        order = xp.argsort(points)
        out = self._device.empty(len(self) * grid.size, np.int64)
        self._device.launch(segments.counts_at, self.times, self.offsets, points[order], out)
        out = out.reshape(len(self), *grid.shape)
        return out[:, xp.argsort(order)] if (points[1:] < points[:-1]).any() else out

    def first(self, empty: float = math.nan) -> Array:
        """Each path's first arrival, or `empty` if it has none."""
        return self._reduce(segments.FIRST, self.times, empty)

    def last(self, empty: float = math.nan) -> Array:
        """Each path's last arrival, or `empty` if it has none."""
        return self._reduce(segments.LAST, self.times, empty)

    def gaps(self) -> Array:
        """For each arrival, the time since the one before it on its path, or since `start`."""
        before = self._device.xp.roll(self.times, 1)
        before[self.offsets[:-1][self.counts > 0]] = self.start
        return self.times - before

    def longest_gap(self) -> Array:
        """Each path's longest stretch with no arrival, those at both ends included."""
        out = self._device.empty(len(self))
        window = self.start, self.horizon
        self._device.launch(segments.longest_gaps, self.times, self.offsets, *window, out)
        return out

    def sum(self, values: Any) -> Array:
        """Each path's sum of `values`, which has one number for each item of `times`."""
        return self._reduce(segments.SUM, values, 0.0)

    def min(self, values: Any, empty: float = math.nan) -> Array:
        """Each path's least of `values`, or `empty` if it has no arrival."""
        return self._reduce(segments.MIN, values, empty)

    def max(self, values: Any, empty: float = math.nan) -> Array:
        """Each path's greatest of `values`, or `empty` if it has no arrival."""
        return self._reduce(segments.MAX, values, empty)

    @property
    def _device(self) -> Any:
        return devices.holding(self.times)

    def _like(self, times: Array, offsets: Array) -> "Paths":
        return trusted(times, offsets, self.start, self.horizon)

    def _per_event(self, name: str, values: Array) -> Array:
        if values.shape != self.times.shape:
            raise ValueError(
                f"{name} must have one item for each of the {len(self.times)} events, "
                f"got shape {values.shape}"
            )
        return values

    def _reduce(self, operation: int, values: Any, empty: float) -> Array:
        values = self._per_event("values", checks.floats("values", values, self._device.xp))
        out = self._device.empty(len(self))
        self._device.launch(segments.reduce_paths, operation, values, self.offsets, float(empty), out)
        return out


def trusted(times: Array, offsets: Array, start: float, horizon: float) -> Paths:
    """`Paths` from a generator, which needs no checking."""
    paths = object.__new__(Paths)
    paths.times, paths.offsets, paths.start, paths.horizon = times, offsets, start, horizon
    return paths


def checked_offsets(offsets: Any, size: int, xp: Any) -> Array:
    array = xp.asarray(offsets)
    if size < 0:
        raise ValueError("times must be a one-dimensional array")
    if array.ndim != 1 or array.dtype.kind not in "iu" or not len(array):
        raise TypeError(f"offsets must be a flat array of integers, not {checks.brief(offsets)}")
    if array[0] != 0 or array[-1] != size or (array[1:] < array[:-1]).any():
        raise ValueError(f"offsets must rise from 0 to {size}, got {checks.brief(offsets)}")
    return array.astype(np.int64)
