"""A chain's stored paths, and the limits on their size."""

from __future__ import annotations

import math

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.window import (
    MIN_SPACINGS,
    checked_window,
    require_resolution,
    separate_paths,
)
from mcpoisson.processes.markov.chain import Chain, Matrix, checked_chain
from mcpoisson.processes.markov.paths import ChainPaths
from mcpoisson.processes.markov.walk import Jumps, Limits, walk
from mcpoisson.sampling.runs.ragged import MAX_RUN, offsets_of
from mcpoisson.sampling.stream import Stream, checked_stream, source_of

_PILOT_PATHS = 128
_PILOT_JUMPS = 1 << 15
_BYTES_PER_JUMP = 16  # its time and its state


def ctmc(
    rng: Stream,
    generator: Matrix,
    horizon: float,
    n: int,
    *,
    initial: ArrayLike = 0,
    start: float = 0.0,
) -> ChainPaths:
    """Simulate paths of a continuous-time Markov chain (CTMC) with finitely many states.

    The simulation is exact: a path stays in each state for an exponential time, and then jumps.
    Times and rates share one unit of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    generator : square matrix, dense or SciPy sparse
        The transition rate matrix Q. `generator[i, j]` is the rate of jumps from state i to state
        j, per unit of time, with states numbered from 0. Each diagonal entry must make its row sum
        to 0. A row of zeros is an absorbing state.
    horizon : float
        The time at which the paths end, in time units. It is an end, and not a length.
    n : int
        The number of paths.
    initial : int or list of float, default 0
        The state in which the paths begin, or a probability for each state.
    start : float, default 0.0
        The time at which the paths begin.

    Returns
    -------
    ChainPaths
        The times of the jumps, and the state after each.

    Raises
    ------
    ValueError
        If a row of `generator` does not sum to 0, or if the paths would take more than 4 GiB.

    See Also
    --------
    mcpoisson.models.MarkovChain : Availability and time to failure, with confidence intervals.
    mcpoisson.models.Reactions : A chain whose state is several counts, such as an epidemic.

    Examples
    --------
    The availability of a pump that fails every 10 days, and is repaired at a rate of 0.9 a day:

    >>> import mcpoisson as mc
    >>> paths = mc.ctmc(mc.Stream(1), [[-0.1, 0.1], [0.9, -0.9]], horizon=100, n=1000)
    >>> print((paths.occupation()[:, 0] / 100).mean().round(2))
    0.9
    """
    start, horizon = checked_window(start, horizon)
    rng = checked_stream(rng)
    chain = checked_chain(generator, initial)
    return stored_paths(rng, chain, start, horizon, checks.whole("n", n))


def stored_paths(rng: Stream, chain: Chain, start: float, horizon: float, n: int) -> ChainPaths:
    """The paths are walked twice: to count their jumps, and then to store them."""
    source_of(rng).device.require_cpu("a Markov chain")
    most = _most_jumps(chain, horizon - start, n)
    at = source_of(rng).next_call()
    walked, tied = walk(at, chain, Limits(start, horizon, most, most), n)
    _require_sound(walked.jumps, most, start, horizon)
    offsets = offsets_of(CPU, walked.jumps)
    times = CPU.empty(int(offsets[-1]))
    states = CPU.empty(int(offsets[-1]), np.int64)
    walk(at, chain, Limits(start, horizon, most), n, Jumps(offsets, times, states))
    if tied:
        separate_paths(times, offsets, start, horizon)
    return ChainPaths(times, offsets, start, horizon, walked.initial, states, len(chain.exits))


def sound_limits(chain: Chain, start: float, horizon: float, n: int) -> Limits:
    """With no more jumps than these allow, `stored_paths` would raise no error."""
    length = horizon - start
    spacing = math.ulp(max(abs(start), abs(horizon)))
    resolved_each = length / (MIN_SPACINGS * spacing)
    resolved = int(n * resolved_each) if resolved_each >= 1 else 0
    most = min(_most_jumps(chain, length, n) - n, resolved)
    return Limits(start, horizon, most, most)


def expected_jumps(chain: Chain, length: float) -> float:
    """From a short pilot with a fixed key, so that every machine plans the same chunks."""
    pilot, _ = walk((0, 0, 0), chain, Limits(0.0, length, _PILOT_JUMPS), _PILOT_PATHS)
    # A path that was cut short is scaled up to the whole length.
    scales = [length / clock if 0 < clock < length else 1.0 for clock in pilot.clocks.tolist()]
    return math.fsum(pilot.jumps * scales) / _PILOT_PATHS


def _most_jumps(chain: Chain, length: float, n: int) -> int:
    """A bound for the walk itself, since the pilot can miss fast states that are rare."""
    if _BYTES_PER_JUMP * n * (chain.exits.max() * length + 1) > budget.limit():
        budget.require(n, 2 * expected_jumps(chain, length))
    return int(min(MAX_RUN, budget.limit() / _BYTES_PER_JUMP))


def _require_sound(jumps: Array, most: int, start: float, horizon: float) -> None:
    total, n = int(jumps.sum()), len(jumps)
    budget.require(n, 2 * total / max(n, 1))
    if jumps.max(initial=0) == most:
        raise ValueError(f"generator makes a path with more than {most:g} jumps; shorten it")
    if total:
        require_resolution(total / n / (horizon - start), start, horizon)
