"""What runs on a GPU in place of each CPU kernel, by the kernel's name."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcpoisson.bits.device import SUM_TILE
from mcpoisson.bits.lanes import LANES, Array
from mcpoisson.bits.philox import Address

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
    "place_in_disc": 0,
    "count_integers": 0,
    "count_floats": 0,
}
"""A CUDA kernel of the same name and arguments, and the argument whose length sizes the grid."""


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
    at: Address,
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


def _integer_range(gpu: Any, values: Array, out: Array) -> None:
    out[:1], out[1:] = values.min(), values.max()


def _float_range(gpu: Any, values: Array, out: Array) -> None:
    found = gpu.xp.full((3, gpu.blocks), math.inf)
    gpu.call("block_ranges", len(values), values, found)
    out[:] = found.min(axis=1) * gpu.xp.asarray([1.0, -1.0, 1.0]) + 0.0


def _sums(name: str, gpu: Any, values: Array, *rest: Any) -> None:
    columns = -(-len(values) // SUM_TILE) * LANES
    partial = gpu.empty(4 * columns)
    gpu.call(name, columns, values, *rest[:-1], partial)
    gpu.call("total_sums", 1, partial, rest[-1])


COMPOSED: dict[str, Callable[..., None]] = {
    "running_total": _running_total,
    "spaced_times": _spaced_times,
    "integer_range": _integer_range,
    "float_range": _float_range,
    "power_sums": functools.partial(_sums, "tile_power_sums"),
    "cross_sums": functools.partial(_sums, "tile_cross_sums"),
}
