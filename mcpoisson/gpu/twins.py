"""The GPU form of each CPU kernel, by the kernel's name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcpoisson.kernels.device import SUM_TILE
from mcpoisson.kernels.simd.lanes import LANES, Array

DIRECT = {
    "one_block": 2,
    "continuous_draws": 4,
    "exponentiate": 0,
    "table_draws": 7,
    "ptrs_draws": 3,
    "normal_draws": 3,
    "count_gaps": 2,
    "ragged_draws": 6,
    "gamma_draws": 4,
    "count_along": 3,
    "sum_gaps": 1,
    "separate_paths": 1,
    "merge_paths": 1,
    "reduce_paths": 4,
    "longest_gaps": 4,
    "counts_at": 3,
    "invert_intensity": 0,
    "add_claims": 6,
    "add_layers": 4,
    "first_passages": 11,
    "chances_beyond": 4,
    "place_in_disc": 0,
}
"""A CUDA kernel of the same name and arguments, and the argument whose length sizes the grid."""

SOURCES: list[str] = []
"""The CUDA code that stands beside its CPU kernels, in the order of their import."""


def define(source: str, **grid_arguments: int) -> None:
    """Add CUDA code, which may use all that the files in cuda/ define.

    Each keyword names a kernel in it, and gives the index of the argument that sizes its grid.
    """
    SOURCES.append(source)
    DIRECT.update(grid_arguments)


def _scanned(gpu: Any, values: Array) -> Array:
    if len(values) >= 2**31:  # CuPy's scan counts its items in 32 bits
        raise ValueError(
            f"a batch on a GPU holds under 2^31 events, not {len(values)}; lower chunk_size"
        )
    return gpu.xp.cumsum(values)


def _running_total(gpu: Any, counts: Array, offsets: Array) -> None:
    offsets[1:] = _scanned(gpu, counts) if len(counts) else counts
    offsets[:1] = 0


def _spaced_times(
    gpu: Any,
    at: tuple[int, int, int],
    offsets: Array,
    point: int,
    start: float,
    horizon: float,
    _: float,
    times: Array,
    __: Array,
) -> None:
    """The sums are integers, so a parallel scan gives the CPU's."""
    events, paths = int(offsets[-1]), len(offsets) - 1
    if events:
        gaps, tied = gpu.empty(events + paths, np.int64), gpu.xp.zeros(1, np.int64)
        gpu.call("spaced_gaps", len(gaps), at, offsets, point, gaps)
        gpu.call("scale_sums", events, _scanned(gpu, gaps), offsets, start, horizon, times, tied)
        if tied.any():
            gpu.call("separate_paths", paths, times, offsets, start, horizon)


def _column_sums(
    gpu: Any, values: Array, offsets: Array, whole: int, bases: Array, *rest: Array
) -> None:
    longest = int((offsets[1:] - offsets[:-1]).max())
    threads = len(bases) * -(-longest // SUM_TILE) * LANES
    partial = gpu.empty(4 * threads)
    gpu.call("tile_power_sums", threads, values, offsets, whole, bases, rest[0], partial)
    gpu.call("total_sums", len(bases) * gpu.threads, partial, rest[1])


def _cross_sums(gpu: Any, xs: Array, ys: Array, out: Array) -> None:
    threads = -(-len(xs) // SUM_TILE) * LANES
    partial = gpu.empty(4 * threads)
    gpu.call("tile_cross_sums", threads, xs, ys, partial)
    gpu.call("total_sums", 1, partial, out)


COMPOSED: dict[str, Callable[..., None]] = {
    "running_total": _running_total,
    "spaced_times": _spaced_times,
    "column_sums": _column_sums,
    "cross_sums": _cross_sums,
}
