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
    """Count `output` in bins [edges[i], edges[i + 1]); the last bin includes its right edge."""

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
        """Along the last axis: the underflow, the bins, the overflow and the NaNs."""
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
        return first + second

    def finish(self, state: np.ndarray) -> Bins:
        outside = (state[..., i] if state.ndim > 1 else int(state[i]) for i in (0, -2, -1))
        return Bins(self.edges, state[..., 1:-2], *outside)
