"""Histograms on fixed edges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, ArrayLike
from mcpoisson.gpu import devices
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.histograms.bins import Bins
from mcpoisson.statistics.reducers.protocol import output_named


@dataclass(frozen=True, eq=False)
class Histogram:
    """A reducer that counts the values of an output between edges of your choice.

    Every `Summary` has an automatic histogram. Use this one for exact counts in bands that matter
    to you. Pass it to `run` in `reducers`. Its entry in the result is a `Bins`.

    Parameters
    ----------
    output : str
        The name of the output. If it has columns, each column is counted separately.
    edges : array_like
        Two or more increasing numbers, in the unit of the output. As in `numpy.histogram`, a bin
        includes its left edge, and the last bin includes its right edge too.

    See Also
    --------
    mcpoisson.Summary.exceedance : The probability of exceeding a threshold, with no reducer.
    mcpoisson.Reducer : Write a reducer of your own.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> bands = mc.Histogram("total", [0, 500, 1000, 2000])
    >>> bins = mc.run(year, 10_000, seed=1, reducers={"bands": bands})["bands"]
    >>> bins.counts.tolist(), bins.overflow
    ([1164, 4273, 4278], 285)
    """

    output: str
    edges: AnyArray

    if TYPE_CHECKING:

        def __init__(self, output: str, edges: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.output, str):
            raise TypeError(
                f"output must be the name of an output, not {checks.brief(self.output)}"
            )
        edges = checks.floats("edges", self.edges)
        if np.asarray(self.edges).dtype.kind == "i":  # compared exactly, even above 2^53
            edges = np.asarray(self.edges, np.int64)
        if edges.ndim != 1 or len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
            raise ValueError(
                f"edges must be two or more increasing numbers, got {checks.brief(self.edges)}"
            )
        checks.settle(self, edges=edges.copy())

    def reduce(self, outputs: Mapping[str, Array]) -> np.ndarray:
        """Count the values of one chunk, as a run does for each of its chunks.

        Parameters
        ----------
        outputs : dict of str to numpy.ndarray
            The outputs of the chunk, each with a row for each replication.

        Returns
        -------
        numpy.ndarray
            The state of the chunk. Its last axis counts the values below the first edge, those in
            each bin, those above the last edge, and the NaNs.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> bands = mc.Histogram("loss", [0, 10, 20])
        >>> bands.reduce({"loss": np.array([3.0, 4.0, 15.0, 99.0])}).tolist()
        [0, 2, 1, 1, 0]
        """
        values = output_named(outputs, self.output)
        device = devices.holding(values)
        xp = device.xp
        whole = values.dtype.kind != "f" and self.edges.dtype.kind == "i"
        edges = xp.asarray(self.edges, np.int64 if whole else np.float64)
        rows = values.reshape(len(values), -1).T.astype(edges.dtype, order="C")
        rows.sort(axis=1)
        below = xp.zeros((len(rows), len(edges) + 3), np.int64)
        for j in range(len(rows)):
            below[j, 1:-3] = xp.searchsorted(rows[j], edges[:-1], side="left")
            below[j, -3:-2] = xp.searchsorted(rows[j], edges[-1:], side="right")
        below[:, -2], below[:, -1] = (rows == rows).sum(axis=1), len(values)
        return np.diff(device.to_host(below)).reshape(*values.shape[1:], -1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Add the counts of two sets of replications.

        Parameters
        ----------
        first, second : numpy.ndarray
            States from `reduce` or `merge`. They are not changed.

        Returns
        -------
        numpy.ndarray
            The state of all their replications together.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> bands = mc.Histogram("loss", [0, 10, 20])
        >>> first = bands.reduce({"loss": np.array([3.0, 4.0])})
        >>> second = bands.reduce({"loss": np.array([15.0, 99.0])})
        >>> bands.merge(first, second).tolist()
        [0, 2, 1, 1, 0]
        """
        return first + second

    def finish(self, state: np.ndarray) -> Bins:
        """Turn the state of a whole run into its entry in the result.

        Parameters
        ----------
        state : numpy.ndarray
            A state from `reduce` or `merge`.

        Returns
        -------
        Bins
            The edges and the counts.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> bands = mc.Histogram("loss", [0, 10, 20])
        >>> bins = bands.finish(bands.reduce({"loss": np.array([3.0, 4.0, 15.0, 99.0])}))
        >>> bins.counts.tolist(), bins.overflow
        ([2, 1], 1)
        """
        outside = (state[..., i] if state.ndim > 1 else int(state[i]) for i in (0, -2, -1))
        return Bins(self.edges, state[..., 1:-2], *outside)
