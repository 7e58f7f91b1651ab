"""`Bins`: a finished histogram, which follows the UHI plotting protocol."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import IntArray


class _Counts(np.ndarray):
    """An array that can also be called, since UHI wants a method of the same name."""

    def __call__(self) -> np.ndarray:
        return np.asarray(self)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


@dataclass(frozen=True, eq=False)
class Axis:
    edges: np.ndarray
    traits = SimpleNamespace(circular=False, discrete=False)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, index: int) -> tuple[float, float]:
        return self.edges[:-1][index].item(), self.edges[1:][index].item()

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return itertools.pairwise(self.edges.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Axis) and np.array_equal(self.edges, other.edges)


@dataclass(frozen=True, eq=False)
class Bins:
    """Counts between edges, as `numpy.histogram` gives them, and the values that fell outside.

    For an output with columns, the bins are the last axis of `counts`.
    """

    edges: np.ndarray
    counts: IntArray
    underflow: int | Any = 0
    overflow: int | Any = 0
    nan_count: int | Any = 0

    kind = "COUNT"

    def __post_init__(self) -> None:
        checks.settle(self, counts=np.asarray(self.counts).view(_Counts))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bins):
            return NotImplemented
        return all(np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items())

    @property
    def density(self) -> np.ndarray:
        """Each bin's share of the values that are not NaN, divided by its width."""
        total = self.counts.sum(axis=-1) + self.underflow + self.overflow
        with np.errstate(all="ignore"):
            return self.counts / np.expand_dims(total, -1) / np.diff(self.edges)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return *(Axis(np.arange(size + 1) - 0.5) for size in self.counts.shape[:-1]), Axis(
            self.edges
        )

    def values(self) -> np.ndarray:
        return np.asarray(self.counts, float)

    def variances(self) -> np.ndarray:
        return self.values()

    def _to_boost_histogram_(self) -> Any:
        """What `hist.Hist(bins)` and `boost_histogram.Histogram(bins)` call."""
        import boost_histogram as bh

        histogram = bh.Histogram(*(bh.axis.Variable(axis.edges) for axis in self.axes))
        inside = [slice(1, -1)] * (self.counts.ndim - 1)
        outside = [np.expand_dims(count, -1) for count in (self.underflow, self.overflow)]
        histogram.view(flow=True)[(*inside, slice(None))] = np.concatenate(
            (outside[0], self.values(), outside[1]), axis=-1
        )
        return histogram
