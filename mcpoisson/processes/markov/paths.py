"""`ChainPaths`: the jumps of a Markov chain, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.paths import Paths

States: TypeAlias = SupportsIndex | Iterable[SupportsIndex]


class ChainPaths(Paths):
    """`times` are the jumps, `states` the state after each, and `initial` each path's first state.

    Slicing and `select` give plain `Paths` of jump times.
    """

    initial: IntArray
    states: IntArray

    def __init__(
        self,
        times: Array,
        offsets: Array,
        start: float,
        horizon: float,
        initial: Array,
        states: Array,
        size: int,
    ) -> None:
        self.times = times
        self.offsets = offsets
        self.start = start
        self.horizon = horizon
        self.initial = initial
        self.states = states
        self._size = size

    def state_at(self, grid: ArrayLike) -> IntArray:
        """The state at each time, shaped as `count_at`."""
        return self._near(grid, self.states, -1, self.initial)

    def final_state(self) -> IntArray:
        return self.state_at(self.horizon)

    def occupation(self) -> FloatArray:
        """The time that each path spends in each state, with shape (n, states)."""
        budget.require(len(self), self._size)
        out = np.zeros((len(self), self._size))
        _occupy(self.times, self.offsets, self.initial, self.states, self.start, self.horizon, out)
        return out

    def hitting_time(self, target: States, empty: float = math.nan) -> FloatArray:
        """When each path is first in the `target` state or states, or `empty` if it never is."""
        inside = membership("target", target, self._size)
        first_entry = self.select(inside[self.states]).first(empty)
        return np.where(inside[self.initial], self.start, first_entry)


def membership(name: str, states: Any, size: int) -> np.ndarray:
    """For each of `size` states, whether it is among `states`."""
    inside = np.zeros(size, bool)
    if not np.iterable(states):
        states = [states]
    for state in states:
        inside[checks.whole(f"each state of {name}", state, 0, size - 1)] = True
    return inside


@kernel
def _occupy(
    times: Array,
    offsets: Array,
    initial: Array,
    states: Array,
    start: float,
    horizon: float,
    out: Array,
) -> None:
    """Add each stay of path p to out[p, state], in the order of the stays."""
    for p in range(len(initial)):
        state, since = initial[p], start
        for j in range(offsets[p], offsets[p + 1]):
            out[p, state] += times[j] - since
            state, since = states[j], times[j]
        out[p, state] += horizon - since
