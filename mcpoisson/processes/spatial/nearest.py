"""The nearest point to a region's centre, for patterns side by side and none stored."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import LANES, Array, Floats, Ints, minimum, select, splat, sqrt
from mcpoisson.kernels.simd.memory import item, load, peek, poke, scatter, store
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
from mcpoisson.processes.batches.poisson_runs import (
    STRETCH,
    group_stretch,
    later_call,
    poisson_runs,
)
from mcpoisson.processes.in_lanes.mixed_counts import NOT_GIVEN, take_counts
from mcpoisson.processes.spatial.regions import Box, Disc, farthest, in_disc
from mcpoisson.sampling.continuous.standard import UNIFORM, variates
from mcpoisson.sampling.philox import block


class Region(NamedTuple):
    """A box has the radius 0, and a disc has no sides."""

    centre: Array
    radius: float
    low: Array
    sides: Array
    farthest: float
    reach: float


def chunk_kernel(
    density: float, region: Box | Disc, reach: float | None, n: int, given: Array = NOT_GIVEN
) -> ChunkKernel | None:
    """The counts and least distances of the patterns that `spatial` gives.

    If the counts are `given`, `density` only says how much room they need.
    """
    mean = density * region.volume
    dimensions = len(region.centre)
    groups = poisson_runs(mean, n, dimensions)
    if groups is None:
        return None
    if isinstance(region, Disc):
        outline = region.radius, np.empty(0), np.empty(0)
    else:
        outline = 0.0, region.low, region.high - region.low
    described = Region(region.centre, *outline, farthest(region), float(reach or 0.0))
    lengths = np.empty(STRETCH, np.int64)
    uniforms = CPU.empty(groups.rows * LANES)
    arguments = groups, given, described, lengths, uniforms
    forms = {
        "count": Form(int),
        "nearest": Form(float),
        "covered": None if reach is None else Form(bool),
    }
    return ChunkKernel(simulate_nearest, arguments, forms, calls=2, counts_mean=mean)


@inline
def _least_square(uniforms: Array, size: int, left: Ints, region: Region) -> Floats:
    """Each lane's least squared distance. A point takes a row of uniforms for each dimension."""
    centre = region.centre
    point_size = len(centre) * LANES
    least = splat(math.inf)
    for i in range(0, size - point_size, point_size):
        square = splat(0.0)
        if region.radius:
            u, v = peek(uniforms, i), peek(uniforms, i + LANES)
            x, y = in_disc(u, v, region.radius, item(centre, 0), item(centre, 1))
            x, y = x - item(centre, 0), y - item(centre, 1)
            square = x * x + y * y
        for k in range(len(region.sides)):
            x = peek(uniforms, i + k * LANES) * item(region.sides, k) + item(region.low, k)
            x = x - item(centre, k)
            square += x * x
        least = select(left > 0, minimum(square, least), least)
        left = left - len(centre)
    return least


@kernel
def simulate_nearest(chunks: Chunks, arguments: Any, outputs: OutputArrays) -> int:
    """A `ChunkKernel`. A pattern with no point has the distance to the farthest edge."""
    groups, given, region, lengths, uniforms = arguments
    counts = integer_output(outputs, 0)
    nearest = float_output(outputs, 1)
    covered = integer_output(outputs, 2)
    at = first_address(chunks, 0)
    take_counts(at, groups.table, given, counts)
    for begin in range(0, chunks.size, STRETCH):
        patterns = minimum(STRETCH, chunks.size - begin)
        for i in range(0, patterns, LANES):
            poke(lengths, i, load(counts, begin + i, 0) * len(region.centre))
        group_count = group_stretch(lengths[:patterns], groups)
        if group_count < 0:
            return DECLINED
        for group in range(group_count):
            run = peek(groups.runs, group * LANES)
            size = item(groups.starts, group + 1) - item(groups.starts, group)
            for i in range(0, size, 2 * LANES):
                first, second = block(later_call(at, 1, begin), run, splat(i // (2 * LANES)))
                u, v = variates(UNIFORM, 0.0, 1.0, first, second)
                poke(uniforms, i, u)
                poke(uniforms, i + LANES, v)
            least = _least_square(uniforms, size, peek(groups.lengths, group * LANES), region)
            scatter(nearest[begin:], run, sqrt(least), run >= 0)
        for i in range(begin, begin + patterns, LANES):
            distance = load(nearest, i, 0.0)
            store(nearest, i, minimum(distance, region.farthest))
            if len(covered):
                store(covered, i, select(distance <= region.reach, 1, 0))
    return DONE
