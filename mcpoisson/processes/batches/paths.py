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
    """The arrival times of many simulated paths, kept in one flat array.

    `mcpoisson.hpp` and `mcpoisson.nhpp` return these. Make one yourself for arrivals of your own,
    such as a log. A path is one replication, and the methods work on all n paths at once.
    `len(paths)` is n, `paths[i]` is the array of path i's times, and `paths[a:b]` is some of the
    paths.

    Parameters
    ----------
    times : array
        The arrivals of path 0, then those of path 1, and so on, in a time unit of your choice. They
        lie from `start` to `horizon`, and must not decrease along a path.
    offsets : array of int
        Where each path begins in `times`, and last the length of `times`. So it has n + 1 items,
        and path i is `times[offsets[i] : offsets[i + 1]]`.
    horizon : float
        The time at which the paths end, in time units. It is an end, and not a length.
    start : float, default 0.0
        The time at which the paths begin.

    Attributes
    ----------
    times : array of float64
        All the arrivals, path after path.
    offsets : array of int64, shape (n + 1,)
        Where each path begins in `times`.
    start, horizon : float
        The ends of the time window.
    approximate : bool
        Whether the paths were made by the approximation `method="bernoulli"`.

    See Also
    --------
    mcpoisson.marks : Draw a value, such as a claim size, for each arrival.
    mcpoisson.queue_waits : Send the arrivals through a queue.

    Examples
    --------
    Three paths, of which the last has no arrivals:

    >>> import mcpoisson as mc
    >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
    >>> paths.counts, paths[0]
    (array([3, 1, 0]), array([1., 2., 7.]))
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
        """Count each path's arrivals up to and including some times: the counting process N(t).

        Parameters
        ----------
        grid : float or list of float
            Times from `start` to `horizon`, in any order.

        Returns
        -------
        array of int64
            The cumulative counts. It has a row for each path and a column for each time. For a
            single time its shape is (n,).

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4], horizon=10)
        >>> paths.count_at([2, 5, 10])
        array([[2, 2, 3],
               [0, 1, 1]])
        """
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
        """Find the time of each path's first arrival.

        Parameters
        ----------
        empty : float, default np.nan
            The result for a path with no arrivals.

        Returns
        -------
        array of float64, shape (n,)
            The times, on the same clock as `times`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.first()
        array([ 1.,  4., nan])
        """
        return self._reduce(FIRST, self.times, empty)

    def last(self, empty: float = math.nan) -> FloatArray:
        """Find the time of each path's last arrival.

        Parameters
        ----------
        empty : float, default np.nan
            The result for a path with no arrivals.

        Returns
        -------
        array of float64, shape (n,)
            The times, on the same clock as `times`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.last(empty=0)
        array([7., 4., 0.])
        """
        return self._reduce(LAST, self.times, empty)

    def gaps(self) -> FloatArray:
        """Find the interarrival times: from each arrival back to the one before it on its path.

        Returns
        -------
        array of float64
            One gap for each item of `times`, in time units. A path's first is measured from
            `start`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4], horizon=10)
        >>> paths.gaps()
        array([1., 1., 5., 4.])
        """
        before = device_of(self).xp.roll(self.times, 1)
        before[self.offsets[:-1][self.counts > 0]] = self.start
        return self.times - before

    def longest_gap(self) -> FloatArray:
        """Find each path's longest stretch of time without an arrival.

        Returns
        -------
        array of float64, shape (n,)
            The lengths, in time units. The stretches from `start` to the first arrival, and from
            the last arrival to `horizon`, count too.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.longest_gap()
        array([ 5.,  6., 10.])
        """
        out = device_of(self).empty(len(self))
        window = self.start, self.horizon
        device_of(self).launch(reductions.longest_gaps, self.times, self.offsets, *window, out)
        return out

    def age(self, t: ArrayLike) -> FloatArray:
        """Find the time since each path's latest arrival (the backward recurrence time).

        Parameters
        ----------
        t : float or list of float
            Times from `start` to `horizon`, in any order.

        Returns
        -------
        array of float64
            The ages in time units, measured from `start` if nothing has arrived yet. It has a row
            for each path and a column for each time. For a single time its shape is (n,).

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4], horizon=10)
        >>> paths.age(3)
        array([1., 3.])
        """
        return device_of(self).xp.asarray(t) - self._near(t, self.times, -1, self.start)

    def overshoot(self, t: ArrayLike, empty: float = math.nan) -> FloatArray:
        """Find the time until each path's next arrival (the forward recurrence time).

        Parameters
        ----------
        t : float or list of float
            Times from `start` to `horizon`, in any order. An arrival at exactly such a time is
            already past.
        empty : float, default np.nan
            The result where no arrival follows by `horizon`.

        Returns
        -------
        array of float64
            The waits, in time units. It has a row for each path and a column for each time. For a
            single time its shape is (n,).

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4], horizon=10)
        >>> paths.overshoot(5)
        array([ 2., nan])
        """
        xp = device_of(self).xp
        waits = self._near(t, self.times, 0, math.nan) - xp.asarray(t)
        return xp.where(xp.isnan(waits), empty, waits)

    def plot(self, *, kind: str = "step", paths: int = 20, ax: Axes | None = None) -> Axes:
        """Plot the first few paths against time, with Matplotlib (the extra `plot`).

        Parameters
        ----------
        kind : {"step", "raster"}, default "step"
            "step" shows each path's count of events so far. "raster" gives each path a row, with a
            tick at each event.
        paths : int, default 20
            The most paths to show.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> ax = mc.hpp(mc.Stream(1), rate=2, horizon=10, n=5).plot()
        >>> ax.get_ylabel()
        'N(t)'
        """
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
