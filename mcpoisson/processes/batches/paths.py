"""`Paths`: a batch of arrival times."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.gpu import devices
from mcpoisson.kernels.device import FIRST, LAST
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches import budget, reductions
from mcpoisson.processes.batches.batch import Batch, device_of
from mcpoisson.processes.batches.window import checked_window
from mcpoisson.results.displays import path_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Paths(Batch):
    """The arrivals of many paths in the window (start, horizon], in one flat array.

    Path i is `times[offsets[i] : offsets[i + 1]]`, in increasing order. The generators build these;
    the constructor is for arrivals of your own, and checks them.
    """

    times: FloatArray
    start: float
    horizon: float
    approximate = False
    """Whether the paths come from the Bernoulli approximation."""

    def __init__(
        self, times: ArrayLike, offsets: ArrayLike, horizon: float, *, start: float = 0.0
    ) -> None:
        self.start, self.horizon = checked_window(start, horizon)
        xp = devices.holding(times).xp
        self.times = checks.reals("times", times, self.start, self.horizon, xp)
        self.offsets = _checked_offsets(
            offsets, len(self.times) if self.times.ndim == 1 else -1, xp
        )
        backwards = self.gaps() < 0
        if backwards.any():
            where, value = checks.first_element("times", self.times, backwards)
            raise ValueError(f"times must not decrease along a path, but {where} is {value}")

    def __repr__(self) -> str:
        window = f"({self.start:g}, {self.horizon:g}]"
        events = f"{len(self.times):,} events"
        if self.approximate:
            events += " (approximate)"
        return f"<{type(self).__name__}: {len(self):,} paths on {window}, {events}>"

    def count_at(self, grid: ArrayLike) -> IntArray:
        """N(t), the arrivals up to and including t, with shape (n, len(grid)); (n,) for one t."""
        xp = device_of(self).xp
        given = checks.reals("grid", grid, self.start, self.horizon, xp)
        if given.ndim > 1:
            raise ValueError(f"grid must be one-dimensional, got shape {given.shape}")
        budget.require(len(self), given.size)
        points = given.ravel()
        order = xp.argsort(points)
        out = device_of(self).empty(len(self) * given.size, np.int64)
        device_of(self).launch(reductions.counts_at, self.times, self.offsets, points[order], out)
        out = out.reshape(len(self), *given.shape)
        return out[:, xp.argsort(order)] if (points[1:] < points[:-1]).any() else out

    def first(self, empty: float = math.nan) -> FloatArray:
        """Each path's first arrival, or `empty` if it has none."""
        return self._reduce(FIRST, self.times, empty)

    def last(self, empty: float = math.nan) -> FloatArray:
        """Each path's last arrival, or `empty` if it has none."""
        return self._reduce(LAST, self.times, empty)

    def gaps(self) -> FloatArray:
        """For each arrival, the time since the one before it on its path, or since `start`."""
        before = device_of(self).xp.roll(self.times, 1)
        before[self.offsets[:-1][self.counts > 0]] = self.start
        return self.times - before

    def longest_gap(self) -> FloatArray:
        """Each path's longest stretch with no arrival, those at both ends included."""
        out = device_of(self).empty(len(self))
        window = self.start, self.horizon
        device_of(self).launch(reductions.longest_gaps, self.times, self.offsets, *window, out)
        return out

    def age(self, t: ArrayLike) -> FloatArray:
        """At `t`, the time since the latest arrival, or since `start`. Shaped as `count_at`."""
        return device_of(self).xp.asarray(t) - self._near(t, self.times, -1, self.start)

    def overshoot(self, t: ArrayLike, empty: float = math.nan) -> FloatArray:
        """The time from `t` to the next arrival, or `empty` if none comes by the horizon."""
        xp = device_of(self).xp
        waits = self._near(t, self.times, 0, math.nan) - xp.asarray(t)
        return xp.where(xp.isnan(waits), empty, waits)

    def plot(self, *, kind: str = "step", paths: int = 20, ax: Axes | None = None) -> Axes:
        """Draw the first `paths` paths as "step" functions or a "raster", and return the axes."""
        return path_plots.plot(self._sketch(checks.whole("paths", paths, 1)), kind, ax)

    def _repr_html_(self) -> str:
        return path_plots.raster_html(self._sketch(path_plots.RASTER_PATHS), repr(self).strip("<>"))

    def _sketch(self, count: int) -> path_plots.Sketch:
        shown = [device_of(self).to_host(self[i]) for i in range(min(count, len(self)))]
        return path_plots.Sketch(shown, self.start, self.horizon, self.approximate)

    def _near(self, t: Any, values: Array, step: int, default: ArrayLike) -> Array:
        """The value of the first event after `t`, or with step -1 of the last one up to `t`."""
        xp = device_of(self).xp
        seen = self.count_at(t).T + step
        nearest = xp.concatenate((values, xp.zeros(1, values.dtype)))[self.offsets[:-1] + seen]
        return xp.where((seen >= 0) & (seen < self.counts), nearest, default).T

    @property
    def _events(self) -> Array:
        return self.times

    def _with(self, events: Array, offsets: Array) -> Paths:
        return trusted(events, offsets, self.start, self.horizon, self.approximate)


def trusted(
    times: Array, offsets: Array, start: float, horizon: float, approximate: bool = False
) -> Paths:
    """`Paths` from a generator, which needs no checking."""
    paths = object.__new__(Paths)
    paths.times, paths.offsets = times, offsets
    paths.start, paths.horizon = start, horizon
    paths.approximate = approximate
    return paths


def _checked_offsets(offsets: Any, size: int, xp: Any) -> Array:
    array = xp.asarray(offsets)
    if size < 0:
        raise ValueError("times must be a one-dimensional array")
    if array.ndim != 1 or array.dtype.kind not in "iu" or not len(array):
        raise TypeError(f"offsets must be a flat array of integers, not {checks.brief(offsets)}")
    if array[0] != 0 or array[-1] != size or (array[1:] < array[:-1]).any():
        raise ValueError(f"offsets must rise from 0 to {size}, got {checks.brief(offsets)}")
    return array.astype(np.int64)
