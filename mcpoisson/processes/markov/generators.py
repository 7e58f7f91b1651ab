"""Exact paths of a finite continuous-time Markov chain: exponential stays, then jumps."""

import math
import numbers
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from mcpoisson import checks
from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.elementary import unit
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    Floats,
    Ints,
    bitmask,
    iota,
    lane,
    running_sum,
    select,
    splat,
)
from mcpoisson.bits.memory import gather, load, scatter, store
from mcpoisson.bits.philox import Address, block
from mcpoisson.hints import ArrayLike
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.window import checked_window, require_resolution, separate_paths
from mcpoisson.processes.markov.paths import ChainPaths
from mcpoisson.samplers.continuous import exponential
from mcpoisson.samplers.ragged import MAX_RUN, offsets_of
from mcpoisson.stream import Stream, checked_stream, source_of

_PILOT_PATHS, _PILOT_JUMPS = 128, 1 << 15


class Sparse(Protocol):
    def toarray(self) -> Any: ...


Matrix: TypeAlias = ArrayLike | Sparse


class Chain(NamedTuple):
    exits: np.ndarray
    """The rate of leaving each state."""
    jumps: np.ndarray
    """Flat rows of cumulative probabilities: one for each state, and last the initial law."""


def ctmc(
    rng: Stream,
    generator: Matrix,
    horizon: float,
    n: int,
    *,
    initial: ArrayLike = 0,
    start: float = 0.0,
) -> ChainPaths:
    """`n` paths on (start, horizon] of the chain whose rate from state i to j is generator[i, j].

    `initial` is a state, or a probability for each state.
    """
    start, horizon = checked_window(start, horizon)
    return walked(
        checked_stream(rng), checked_chain(generator, initial), start, horizon, checks.whole("n", n)
    )


def walked(rng: Stream, chain: Chain, start: float, horizon: float, n: int) -> ChainPaths:
    source_of(rng).device.require_cpu("a Markov chain")
    length = horizon - start
    if 16 * n * (chain.exits.max() * length + 1) > budget.limit():
        budget.require(n, 2 * expected_jumps(chain, length))
    at, (first, counts) = source_of(rng).next_call(), np.zeros((2, n), np.int64)
    # The pilot can miss fast states that are rarely entered, so the count is bounded as well.
    most = int(min(MAX_RUN, budget.limit() / 16))
    _walk(at, *chain, length, most, most, first, counts, np.empty(n), *_nowhere())
    offsets = offsets_of(source_of(rng).device, counts)
    budget.require(n, 2 * offsets[-1] / max(n, 1))
    if counts.max(initial=0) == most:
        raise ValueError(f"generator makes a path with more than {most:g} jumps; shorten it")
    if offsets[-1]:
        require_resolution(offsets[-1] / n / length, start, horizon)
    times, states = np.empty(offsets[-1]), np.empty(offsets[-1], np.int64)
    _walk(at, *chain, length, most, most, first, counts, np.empty(n), offsets, times, states)
    times += start
    separate_paths(times, offsets, start, horizon)
    return ChainPaths(times, offsets, start, horizon, first, states, len(chain.exits))


def expected_jumps(chain: Chain, length: float) -> float:
    """From a short pilot with a fixed key, so that every machine plans the same chunks."""
    (first, counts), clocks = np.empty((2, _PILOT_PATHS), np.int64), np.empty(_PILOT_PATHS)
    _walk((0, 0, 0), *chain, length, _PILOT_JUMPS, 2**62, first, counts, clocks, *_nowhere())
    stretch = [length / clock if 0 < clock < length else 1.0 for clock in clocks.tolist()]
    return math.fsum(counts * stretch) / _PILOT_PATHS


def _nowhere() -> tuple[Array, Array, Array]:
    return np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64)


def checked_chain(generator: Any, initial: Any) -> Chain:
    matrix = checks.reals(
        "generator", generator.toarray() if hasattr(generator, "toarray") else generator
    )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"generator must be a square matrix, got shape {matrix.shape}")
    size = len(matrix)
    rates = checks.reals("generator", matrix - np.diag(np.diag(matrix)), 0.0)
    if isinstance(initial, numbers.Real):
        law = np.arange(size) == checks.whole("initial", initial, 0, size - 1)
    elif len(law := checks.distribution("initial", initial)) != size:
        raise ValueError(f"initial must have {size} probabilities, got {len(law)}")
    totals = np.cumsum(np.vstack([rates, law]), axis=1)
    exits = totals[:-1, -1].copy()
    for i in np.flatnonzero(abs(exits + np.diag(matrix)) > 1e-6 * exits):
        raise ValueError(
            f"row {i} of generator must sum to 0, so generator[{i}, {i}] must be "
            f"{0 - exits[i]:.10g}, got {matrix[i, i]}"
        )
    return Chain(exits, (totals / np.where(totals[:, -1:] > 0, totals[:, -1:], 1.0)).ravel())


@inline
def _jump(jumps: Array, size: int, state: Ints, u: Floats) -> Ints:
    """The first state whose cumulative probability exceeds u."""
    row, found, left = state * size, splat(0), size
    while left > 1:
        half = left >> 1
        found = select(gather(jumps, row + found + (half - 1)) <= u, found + half, found)
        left -= half
    return found


@kernel
def _walk(
    at: Address,
    exits: Array,
    jumps: Array,
    length: float,
    most: int,
    most_in_all: int,
    first: Array,
    counts: Array,
    clocks: Array,
    offsets: Array,
    times: Array,
    states: Array,
) -> None:
    """Count each path's jumps, within the limits, and record them too if there are offsets.

    Step j gives the state after j jumps, and the stay in it.
    """
    for i in range(0, len(counts), LANES):
        index, place = iota() + i, load(offsets, i, 0)
        state, clock, count, live = splat(len(exits)), splat(0.0), splat(0), index < len(counts)
        for step in range(most + 1):
            stay, choice = block(at, index, splat(step))
            state = _jump(jumps, len(exits), state, unit(choice))
            if step == 0:
                store(first, i, state)
            else:
                count = select(live, step, count)
                if len(offsets):
                    scatter(times, place + (step - 1), clock, live)
                    scatter(states, place + (step - 1), state, live)
            clock += exponential(stay) / gather(exits, state)
            live &= clock < length
            if not bitmask(live):
                break
        store(counts, i, count)
        store(clocks, i, clock)
        most_in_all -= lane(running_sum(count), LANES - 1)
        if most_in_all < 0:
            break
