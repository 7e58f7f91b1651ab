"""Calling a chunk's kernel on Poisson counts that each have a mean of their own.

The kernel draws counts of one mean from a table. Those of a mixed Poisson process are drawn
beforehand, in the same call of the stream, and the kernel is given them.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.poisson_runs import draw_counts
from mcpoisson.sampling.philox import Address
from mcpoisson.sampling.poisson.mixture import Mixture
from mcpoisson.sampling.stream import Stream, twin_of

NOT_GIVEN = np.empty(0, np.int64)
"""In place of the counts, for a kernel that is to draw them."""


def simulated_with_means(
    rng: Stream, means: Array, build: Callable[[Array], ChunkKernel | None]
) -> Any:
    """The outputs of the kernel that `build(counts)` gives, or None with the stream as it was."""

    def kernel_for(n: int) -> ChunkKernel | None:
        kernel = build(twin_of(rng).poisson(means, n))
        return None if kernel is None else kernel._replace(counts_mean=means)

    return simulated(rng, len(means), kernel_for)


def ceiling_of(rates: Array) -> float:
    """A rate above all of these, for which a kernel makes room.

    It is a power of two, because a table is built and cached for each rate that a kernel is given.
    """
    return math.ldexp(1.0, math.frexp(float(rates.max()))[1])


@inline
def take_counts(at: Address, table: Mixture, given: Array, out: Array) -> None:
    """Fill `out` with the `given` counts, or if there are none, with draws from the table."""
    if len(given):
        for i in range(0, len(out), LANES):
            store(out, i, load(given, i, 0))
    else:
        draw_counts(at, table, out)
