"""`ChainPaths`: the jumps of a Markov chain, and what follows from them."""

from __future__ import annotations

import math
import warnings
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
    """The paths of a continuous-time Markov chain, as `mcpoisson.ctmc` returns them.

    They are `Paths` whose events are the jumps, with the states added. So `counts` is the number of
    jumps, and `gaps()` gives the holding times. Slicing and `select` give plain `Paths`, without
    the states.

    Attributes
    ----------
    initial : array of int64, shape (n,)
        The state in which each path begins.
    times : array of float64
        The times of all the jumps, path after path.
    states : array of int64
        The state that each of those jumps leads to.
    offsets : array of int64, shape (n + 1,)
        Where each path begins in `times` and `states`.
    start, horizon : float
        The ends of the time window.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> pump = [[-0.1, 0.1], [0.9, -0.9]]  # state 0 works, and state 1 is under repair
    >>> paths = mc.ctmc(mc.Stream(1), pump, horizon=100, n=1000)
    >>> failures = paths.sum(paths.states == 1)
    >>> print(failures.mean().round())
    9.0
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
        """Find the state of each path at some times.

        Parameters
        ----------
        grid : float or list of float
            Times from `start` to `horizon`, in any order. At the time of a jump, the state is the
            new one.

        Returns
        -------
        array of int64
            The states. It has a row for each path and a column for each time. For a single time its
            shape is (n,).

        Examples
        --------
        The point availability of a pump, at first and after 20 days:

        >>> import mcpoisson as mc
        >>> pump = [[-0.1, 0.1], [0.9, -0.9]]  # state 0 works, and state 1 is under repair
        >>> paths = mc.ctmc(mc.Stream(1), pump, horizon=20, n=1000)
        >>> (paths.state_at([0, 20]) == 0).mean(axis=0).round(1)
        array([1. , 0.9])
        """
        return self._near(grid, self.states, -1, self.initial)

    def final_state(self) -> IntArray:
        """Find the state of each path at the horizon.

        Returns
        -------
        array of int64, shape (n,)
            The states, numbered from 0 as the rows of the generator are.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> pump = [[-0.1, 0.1], [0.9, -0.9]]  # state 0 works, and state 1 is under repair
        >>> paths = mc.ctmc(mc.Stream(1), pump, horizon=20, n=1000)
        >>> print((paths.final_state() == 0).mean().round(1))
        0.9
        """
        return self.state_at(self.horizon)

    def occupation(self) -> FloatArray:
        """Find the total time that each path spends in each state.

        Returns
        -------
        array of float64, shape (n, states)
            The occupation times, in time units. Each row sums to `horizon - start`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> pump = [[-0.1, 0.1], [0.9, -0.9]]  # state 0 works, and state 1 is under repair
        >>> paths = mc.ctmc(mc.Stream(1), pump, horizon=100, n=1000)
        >>> paths.occupation().mean(axis=0).round()
        array([90., 10.])
        """
        budget.require(len(self), self._size)
        out = np.zeros((len(self), self._size))
        _occupy(self.times, self.offsets, self.initial, self.states, self.start, self.horizon, out)
        return out

    def hitting_time(self, target: States, empty: float = math.nan) -> FloatArray:
        """Find when each path first reaches a set of states (the first passage time).

        Parameters
        ----------
        target : int or list of int
            The state or states, such as those in which a system has failed.
        empty : float, default np.nan
            The result for a path that does not reach one by `horizon`.

        Returns
        -------
        array of float64, shape (n,)
            The times, on the same clock as `times`. It is `start` for a path that begins in
            `target`.

        Examples
        --------
        The mean time to failure, with a horizon by which every path has failed:

        >>> import mcpoisson as mc
        >>> pump = [[-0.1, 0.1], [0.9, -0.9]]  # state 0 works, and state 1 is under repair
        >>> paths = mc.ctmc(mc.Stream(1), pump, horizon=150, n=4000)
        >>> print(paths.hitting_time(1).mean().round())
        10.0
        """
        inside = membership("target", target, self._size)
        first_entry = self.select(inside[self.states]).first(empty)
        return np.where(inside[self.initial], self.start, first_entry)


def membership(name: str, states: Any, size: int) -> np.ndarray:
    """For each of `size` states, whether it is among `states`."""
    inside = np.zeros(size, bool)
    if not np.iterable(states):
        states = [states]
    listed = [checks.whole(f"each state of {name}", state, 0, size - 1) for state in states]
    looks_like_a_mask = len(listed) == size and max(listed) <= 1 and len(set(listed)) < size
    if looks_like_a_mask:
        warnings.warn(
            f"{name} lists states by their numbers, so {checks.brief(listed)} stands for the "
            f"states {sorted(set(listed))}; if it is a mask, pass numpy.flatnonzero of it",
            stacklevel=2,
        )
    inside[listed] = True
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
