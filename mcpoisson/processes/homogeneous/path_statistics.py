"""The count, first arrival, longest gap and counts on a grid of a chunk's paths, none stored."""

from typing import Any

import numpy as np

from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.simd.lanes import LANES, Array, Ints, bitmask, iota, maximum, select, splat
from mcpoisson.kernels.simd.memory import AHEAD, gather, item, peek, prefetch, scatter
from mcpoisson.processes.batches.chunk_kernels import (
    DECLINED,
    DONE,
    ChunkKernel,
    Chunks,
    Form,
    OutputArrays,
    first_address,
    float_output,
    integer_output,
)
from mcpoisson.processes.batches.poisson_runs import STRETCH, group_stretch, later_call
from mcpoisson.processes.homogeneous.grouped import Arrivals, arrivals_for, fill_group
from mcpoisson.processes.homogeneous.spacings import fixed_point
from mcpoisson.processes.in_lanes.mixed_counts import NOT_GIVEN, ceiling_of, take_counts


def chunk_kernel(
    intensity: Any, start: float, horizon: float, grid: np.ndarray | None, n: int
) -> ChunkKernel | None:
    """For a number or a table."""
    arrivals = arrivals_for(intensity, start, horizon, n)
    return None if arrivals is None else _kernel_for(arrivals, grid, NOT_GIVEN)


def mixed_chunk_kernel(
    rates: Array, start: float, horizon: float, grid: np.ndarray | None, counts: Array
) -> ChunkKernel | None:
    """For a constant rate on each path, whose `counts` are drawn. The paths are those of `hpp`."""
    arrivals = arrivals_for(ceiling_of(rates), start, horizon, len(rates))
    if arrivals is None:
        return None
    point = fixed_point(float(rates.max()) * (horizon - start))
    return _kernel_for(arrivals._replace(point=point), grid, counts)


def _kernel_for(arrivals: Arrivals, grid: np.ndarray | None, given: Array) -> ChunkKernel:
    forms = {
        "count": Form(int),
        "first_arrival": Form(float),
        "longest_gap": Form(float),
        "count_at": None if grid is None else Form(int, grid.shape),
    }
    if grid is None:
        grid = np.empty(0)
    order = grid.argsort()
    arguments = arrivals, given, grid[order], order
    return ChunkKernel(simulate_paths, arguments, forms, calls=2, counts_mean=arrivals.mean)


@inline
def _count_on_grid(
    times: Array, run: Ints, count: Ints, grid: Array, order: Array, out: Array
) -> None:
    """A group's arrivals up to each time of a sorted grid, whose time k has the column order[k]."""
    seen = splat(0)
    upcoming = peek(times, 0)
    for k in range(len(grid)):
        while True:
            passed = (upcoming <= item(grid, k)) & (seen < count)
            if not bitmask(passed):
                break
            seen = select(passed, seen + 1, seen)
            upcoming = gather(times, iota() + seen * LANES)
        scatter(out, run * len(grid) + item(order, k), seen, run >= 0)


@kernel
def simulate_paths(chunks: Chunks, arguments: Any, outputs: OutputArrays) -> int:
    """A `ChunkKernel`. The gaps include those from the start and to the horizon."""
    arrivals, given, grid, order = arguments
    counts = integer_output(outputs, 0)
    firsts = float_output(outputs, 1)
    longest = float_output(outputs, 2)
    counts_at = integer_output(outputs, 3)
    groups = arrivals.groups
    at = first_address(chunks, 0)
    take_counts(at, groups.table, given, counts)
    for begin in range(0, chunks.size, STRETCH):
        group_count = group_stretch(counts[begin : begin + STRETCH], groups)
        if group_count < 0:
            return DECLINED
        for group in range(group_count):
            prefetch(firsts, begin + group * LANES + 2 * AHEAD)
            prefetch(longest, begin + group * LANES + 2 * AHEAD)
            size = fill_group(later_call(at, 1, begin), arrivals, group)
            if size < 0:
                return DECLINED
            last = splat(arrivals.start)
            gap = splat(0.0)
            for i in range(0, size, LANES):
                t = peek(arrivals.times, i)
                gap = maximum(t - last, gap)
                last = t
            run = peek(groups.runs, group * LANES)
            scatter(firsts[begin:], run, peek(arrivals.times, 0), run >= 0)
            scatter(longest[begin:], run, gap, run >= 0)
            if len(grid):
                count = peek(groups.lengths, group * LANES)
                rows = counts_at[begin * len(grid) :]
                _count_on_grid(arrivals.times, run, count, grid, order, rows)
    return DONE
