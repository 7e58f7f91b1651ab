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
    """A histogram: the counts between edges, and the counts of the values outside them.

    It is the value of a `Histogram` reducer, and of `Summary.histogram`. It follows the plotting
    protocol of UHI (the Unified Histogram Interface), so `hist.Hist(bins)` accepts it.

    Attributes
    ----------
    edges : numpy.ndarray
        The increasing edges, in the unit of the output. There is one more edge than there are bins.
    counts : numpy.ndarray
        The number of values in each bin. If the output has columns, the bins are the last axis. For
        a `Weighted` output these are sums of weights.
    underflow, overflow : int or numpy.ndarray
        The number of values below the first edge and above the last, for each column.
    nan_count : int or numpy.ndarray
        The number of values that were NaN, for each column.
    kind : str
        Always "COUNT", which tells UHI that the bins hold counts.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> bands = mc.Histogram("total", [0, 1000, 2000])
    >>> bins = mc.run(year, 10_000, seed=1, reducers={"bands": bands})["bands"]
    >>> bins.counts.tolist(), bins.overflow
    ([5437, 4278], 285)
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
        """The probability density: each bin's share of all values but NaN, over its width."""
        total = self.counts.sum(axis=-1) + self.underflow + self.overflow
        with np.errstate(all="ignore"):
            return self.counts / np.expand_dims(total, -1) / np.diff(self.edges)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes as UHI describes them: one for each axis of the output, and then the bins."""
        return *(Axis(np.arange(size + 1) - 0.5) for size in self.counts.shape[:-1]), Axis(
            self.edges
        )

    def values(self) -> np.ndarray:
        """Get the counts as floats, as UHI asks for them.

        Returns
        -------
        numpy.ndarray
            The count in each bin, with the shape of `counts`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> bands = {"bands": mc.Histogram("count", [0, 5, 20])}
        >>> bins = mc.run(mc.models.Poisson(4), 1000, seed=1, reducers=bands)["bands"]
        >>> bins.values().tolist()
        [656.0, 344.0]
        """
        return np.asarray(self.counts, float)

    def variances(self) -> np.ndarray | None:
        """Get the variance of each count, from which UHI plotting libraries draw error bars.

        Returns
        -------
        numpy.ndarray or None
            The counts themselves, which is the Poisson approximation. It is None for the sums of
            weights of a `Weighted` output, whose variances are not kept.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> bands = {"bands": mc.Histogram("count", [0, 5, 20])}
        >>> bins = mc.run(mc.models.Poisson(4), 1000, seed=1, reducers=bands)["bands"]
        >>> (bins.variances() ** 0.5).round().tolist()
        [26.0, 19.0]
        """
        are_weights = self.counts.dtype.kind == "f"
        return None if are_weights else self.values()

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
