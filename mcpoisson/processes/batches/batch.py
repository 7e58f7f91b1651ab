"""What batches of paths and of point patterns share: flat arrays, cut up by offsets."""

from __future__ import annotations

import abc
import math
import operator
from collections.abc import Iterator
from typing import Any, Self, SupportsIndex, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.gpu import devices
from mcpoisson.kernels.device import MAX, MIN, SUM, Device
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches import reductions
from mcpoisson.sampling.runs.ragged import offsets_of


class Batch(abc.ABC):
    """Replication i owns the events offsets[i] : offsets[i + 1]."""

    offsets: IntArray

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[FloatArray]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, index: SupportsIndex) -> FloatArray: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: Any) -> Any:
        """The events of one replication; for a slice, a batch of those replications."""
        if isinstance(index, slice):
            xp = device_of(self).xp
            offsets = offsets_of(device_of(self), xp.ascontiguousarray(self.counts[index]))
            shift = (self.offsets[:-1][index] - offsets[:-1])[owners(xp, offsets)]
            return self._with(self._events[shift + xp.arange(len(shift))], offsets)
        if isinstance(index, list | tuple) or getattr(index, "ndim", 0) > 0:
            raise TypeError(
                f"index must be one number or a slice, not {checks.brief(index)}; to keep only "
                "some events, use select"
            )
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"index {index} is out of range for a batch of {len(self)}")
        index %= len(self)
        return self._events[int(self.offsets[index]) : int(self.offsets[index + 1])]

    @property
    def counts(self) -> IntArray:
        """The number of events in each replication, as an array of shape (n,)."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owners(self) -> IntArray:
        """The index of each event's replication, so `x[paths.owners]` gives each event its x."""
        return owners(device_of(self).xp, self.offsets)

    def select(self, mask: ArrayLike) -> Self:
        """Keep only some of the events, in every replication.

        Parameters
        ----------
        mask : array of bool
            One for each event, in the order of `times` or `coordinates`: whether to keep it.

        Returns
        -------
        Paths or Points
            The same number of replications, with only those events. The jumps of a Markov chain
            become plain `Paths`, without their states.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4], horizon=10)
        >>> paths.select(paths.times > 3).counts
        array([1, 1])
        """
        xp = device_of(self).xp
        flags = per_event(self, "mask", xp.ascontiguousarray(xp.asarray(mask)))
        if flags.dtype != bool:
            raise TypeError(f"mask must hold booleans, not {flags.dtype}")
        kept = xp.flatnonzero(flags)
        return self._with(self._events[kept], xp.searchsorted(kept, self.offsets))

    def sum(self, values: ArrayLike) -> FloatArray:
        """Add up a value over the events of each replication.

        Parameters
        ----------
        values : array
            One number for each event, in the order of `times` or `coordinates`, as
            `mcpoisson.marks` gives them. Booleans count as 0 and 1.

        Returns
        -------
        array of float64, shape (n,)
            The sums. That of a replication with no events is 0.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.sum([100, 250, 50, 900])
        array([400., 900.,   0.])
        """
        return self._reduce(SUM, values, 0.0)

    def min(self, values: ArrayLike, empty: float = math.nan) -> FloatArray:
        """Find the least of a value over the events of each replication.

        Parameters
        ----------
        values : array
            One number for each event, in the order of `times` or `coordinates`, as
            `mcpoisson.marks` gives them.
        empty : float, default np.nan
            The result for a replication with no events.

        Returns
        -------
        array of float64, shape (n,)
            The least values.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.min([100, 250, 50, 900])
        array([ 50., 900.,  nan])
        """
        return self._reduce(MIN, values, empty)

    def max(self, values: ArrayLike, empty: float = math.nan) -> FloatArray:
        """Find the greatest of a value over the events of each replication.

        Parameters
        ----------
        values : array
            One number for each event, in the order of `times` or `coordinates`, as
            `mcpoisson.marks` gives them.
        empty : float, default np.nan
            The result for a replication with no events.

        Returns
        -------
        array of float64, shape (n,)
            The greatest values.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> paths = mc.Paths([1, 2, 7, 4], offsets=[0, 3, 4, 4], horizon=10)
        >>> paths.max([100, 250, 50, 900], empty=0)
        array([250., 900.,   0.])
        """
        return self._reduce(MAX, values, empty)

    @property
    @abc.abstractmethod
    def _events(self) -> Array: ...

    @abc.abstractmethod
    def _with(self, events: Array, offsets: Array) -> Any:
        """A batch like this one, of other events."""

    def _reduce(self, operation: int, values: Any, empty: float) -> Array:
        device = device_of(self)
        values = per_event(self, "values", checks.floats("values", values, device.xp))
        out = device.empty(len(self))
        device.launch(reductions.reduce_paths, operation, values, self.offsets, float(empty), out)
        return out


def owners(xp: Any, offsets: Array) -> Array:
    if xp is np:
        return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return xp.searchsorted(offsets, xp.arange(int(offsets[-1])), side="right") - 1


def device_of(batch: Batch) -> Device:
    return devices.holding(batch.offsets)


def events_of(batch: Batch) -> Array:
    """The times or coordinates."""
    return batch._events


def per_event(batch: Batch, name: str, values: Array) -> Array:
    if values.shape != (events := events_of(batch)).shape[:1]:
        raise ValueError(
            f"{name} must have one item for each of the {len(events)} events, "
            f"got shape {values.shape}"
        )
    return values
