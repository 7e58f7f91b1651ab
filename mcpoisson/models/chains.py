"""Continuous-time Markov chains."""

from __future__ import annotations

import copy
import dataclasses
import functools
import re
from collections.abc import Collection, Iterator, KeysView, Mapping, ValuesView
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.models.base import Outputs, checked_grid, chunk_hint
from mcpoisson.models.parameters import configured
from mcpoisson.models.protocols import Model
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.window import checked_window
from mcpoisson.processes.markov import generators as markov
from mcpoisson.processes.markov import path_statistics
from mcpoisson.processes.markov.chain import Chain, Matrix, checked_chain, has_jump, with_rates
from mcpoisson.processes.markov.paths import ChainPaths, States, membership
from mcpoisson.processes.markov.varied_rates import NO_VARIED_RATES, VariedRates, varied_rates
from mcpoisson.sampling.stream import Stream
from mcpoisson.statistics.outputs.labels import Labels, along

_RATE_NAME = re.compile(r"generator\.(\d+)\.(\d+)", re.ASCII)


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """A continuous-time Markov chain (CTMC) with finitely many states, from its generator matrix.

    It serves for the reliability and availability of a repairable system, and for other multi-state
    models. Each replication is one exact path from `start` to `horizon`. States are numbered
    from 0. Times and rates share one unit of your choice.

    Parameters
    ----------
    generator : square matrix, dense or SciPy sparse
        `generator[i, j]` is the rate of jumps from state i to state j, per unit of time, at
        least 0. The diagonal makes each row sum to 0, and a row of zeros is an absorbing state.
        A sweep or `Uncertain` names one rate as "generator.i.j", and the diagonal follows it.
    horizon : float
        The time at which the paths end, after `start`.
    initial : int or list of float, default 0
        The state at `start`, or the probability of each state at `start`.
    start : float, default 0.0
        The time at which the paths begin.
    up : int or list of int, optional
        The states in which the system works. By default there are no outputs `availability`,
        `up_at_end` and `up_at`.
    target : int or list of int, optional
        The states whose first visit is of interest, such as failures. A path goes on after it
        reaches one. By default there are no outputs `hit` and `hitting_time`.
    grid : list of float, optional
        Times from `start` to `horizon`, in any order, at which to read the state. By default there
        are no outputs `state_at` and `up_at`.

    Outputs
    -------
    final_state : int
        The state at `horizon`.
    jumps : int
        The number of changes of state.
    occupation : float, with a column for each state
        The time spent in the state, in time units.
    availability : float
        The share of the time from `start` to `horizon` that is spent in the states of `up`. It is
        present only with `up`.
    up_at_end : bool
        Whether the state at `horizon` is one of `up`. It is present only with `up`.
    hit : bool
        Whether the path is ever in a state of `target`. If those are failures, the mean is one less
        the reliability. It is present only with a `target`.
    hitting_time : float
        The time at which the path is first in a state of `target`, or `horizon` if it never is. It
        is present only with a `target`.
    state_at : int, with a column for each time of `grid`
        The state at that time. It is present only with a `grid`.
    up_at : bool, with a column for each time of `grid`
        Whether the state at that time is one of `up`. The mean is the point availability. It is
        present only with both `up` and a `grid`.

    See Also
    --------
    mcpoisson.ctmc : The paths themselves, for a model of your own.
    mcpoisson.models.Reactions : A chain on counts, with too many states for a matrix.
    mcpoisson.compiled : Lifetimes or repair times that are not exponential.

    Notes
    -----
    The mean of `hitting_time` is the mean time to failure (MTTF) only if `start` is 0 and the
    horizon is so long that every path hits. Otherwise it is too low, so check the mean of `hit`.

    This is plain simulation, with no importance sampling. To estimate a chance p of failure to
    within 10% takes about 100 / p replications.

    Examples
    --------
    Two pumps each fail at the rate 0.1 a week, and one crew repairs a pump in a week on average.
    The state is the number of pumps that are down, and the plant needs one pump.

    >>> import mcpoisson as mc
    >>> rates = [[-0.2, 0.2, 0.0], [1.0, -1.1, 0.1], [0.0, 1.0, -1.0]]
    >>> plant = mc.models.MarkovChain(rates, 52, up=[0, 1], target=[2])
    >>> year = mc.run(plant, 10_000, seed=1)
    >>> round(year["availability"].mean, 3), round(year["hit"].mean, 2)
    (0.984, 0.56)
    """

    generator: Matrix
    horizon: float
    _: KW_ONLY
    initial: ArrayLike = 0
    start: float = 0.0
    up: States | None = None
    target: States | None = None
    grid: ArrayLike | None = None

    _cpu_only = ("a Markov chain",)
    headline = ("availability", "hit", "occupation")

    def __post_init__(self) -> None:
        start, horizon = checked_window(self.start, self.horizon)
        checks.positive("horizon - start", horizon - start)
        checks.settle(
            self, start=start, horizon=horizon, grid=checked_grid(self.grid, start, horizon)
        )
        checks.settle(self, up=_listed(self.up), target=_listed(self.target))
        _ = self._chain, self._is_up, self._is_target  # which checks them
        # A sweep and a checkpoint read these again, and the caller may have changed them by then.
        for name in ("generator", "initial", "up", "target"):
            checks.settle(self, **{name: copy.deepcopy(getattr(self, name))})

    @functools.cached_property
    def _chain(self) -> Chain:
        return checked_chain(self.generator, self.initial)

    @functools.cached_property
    def _is_up(self) -> np.ndarray | None:
        return None if self.up is None else membership("up", self.up, len(self._chain.exits))

    @functools.cached_property
    def _is_target(self) -> np.ndarray | None:
        if self.target is None:
            return None
        return membership("target", self.target, len(self._chain.exits))

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        labels = {"occupation": along(state=np.arange(len(self._chain.exits)))}
        if self.grid is not None:
            labels["state_at"] = labels["up_at"] = along(time=self.grid)
        return labels

    @property
    def _columns(self) -> int:
        """Of `occupation`, `state_at` and `up_at`."""
        return len(self._chain.exits) + (0 if self.grid is None else 2 * np.size(self.grid))

    @functools.cached_property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        values = 2 * markov.expected_jumps(self._chain, self.horizon - self.start)
        # Paths advance side by side, so even long ones come a few dozen at a time if they fit.
        side_by_side = min(LANES, chunk_hint(values / 64))
        return max(side_by_side, chunk_hint(4 + values + self._columns / 8))

    def paths(self, rng: Stream, n: int) -> ChainPaths:
        """Draw the paths whose statistics the model returns.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers. A stream in one state gives the same paths here as
            in a call of the model.
        n : int
            The number of paths, at least 0.

        Returns
        -------
        ChainPaths
            The time of each jump and the state that it leads to, for `n` paths.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> pump = mc.models.MarkovChain([[-0.1, 0.1], [0.9, -0.9]], 52)
        >>> paths = pump.paths(mc.Stream(1), 1000)
        >>> print(paths.occupation().mean(axis=0).round())  # weeks up, and weeks down
        [47.  5.]
        """
        return markov.stored_paths(rng, self._chain, self.start, self.horizon, n)

    def _chunk_kernel(self, n: int) -> ChunkKernel:
        return self._kernel_for(self._chain, NO_VARIED_RATES, n)

    def _kernel_for(self, chain: Chain, varied: VariedRates, n: int) -> ChunkKernel:
        limits = markov.sound_limits(chain, self.start, self.horizon, n)
        budget.require(n, self._columns)
        grid = None if self.grid is None else np.asarray(self.grid)
        return path_statistics.chunk_kernel(
            chain, varied, limits, self._is_up, self._is_target, grid
        )

    def _with_parameters(self, parameters: Mapping[str, Any]) -> Model | None:
        """None if no single rate is among them, so that they are taken as any model's are."""
        rates = {name: x for name, x in parameters.items() if _RATE_NAME.fullmatch(name)}
        if not rates:
            return None
        model: Any = configured(self, {k: x for k, x in parameters.items() if k not in rates})
        by_jump = {model._jump_named(name): checks.real(name, x, 0.0) for name, x in rates.items()}
        return dataclasses.replace(model, generator=with_rates(model.generator, by_jump))

    def _jump_named(self, name: str) -> tuple[int, int]:
        """The source and the target in a name such as "generator.0.1"."""
        last = len(self._chain.exits) - 1
        _, *states = name.split(".")
        source, target = (checks.whole(f"each state of {name}", int(x), 0, last) for x in states)
        if source == target:
            raise ValueError(
                f"{name} is on the diagonal, which follows from the rest of its row; vary the rate "
                "of a jump to another state"
            )
        return source, target

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return all(_RATE_NAME.fullmatch(name) for name in names)

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        rates = {self._jump_named(name): x for name, x in arrays.items()}
        chain = self._chain
        absent = {
            jump: 1 / (self.horizon - self.start) for jump in rates if not has_jump(chain, *jump)
        }
        if absent:  # a rate of 0 has no place in the chain's tables
            chain = checked_chain(with_rates(self.generator, absent), self.initial)
        varied = varied_rates(chain, rates, n)
        outputs = simulated(rng, n, functools.partial(self._kernel_for, chain, varied))
        if outputs is None:
            raise ValueError(
                "the drawn rates make more jumps than one batch may have, or than float64 can keep "
                "apart; lower chunk_size, or shorten the horizon"
            )
        return outputs

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or self._from_stored_paths(rng, n)

    def _from_stored_paths(self, rng: Stream, n: int) -> Outputs:
        paths = self.paths(rng, n)
        final_state = paths.final_state()
        occupation = paths.occupation()
        outputs: Outputs = {
            "final_state": final_state,
            "jumps": paths.counts,
            "occupation": occupation,
        }
        if self._is_up is not None:
            downtime = np.zeros(n)
            for state in np.flatnonzero(~self._is_up):
                downtime += occupation[:, state]
            outputs["availability"] = np.maximum(0.0, 1 - downtime / (self.horizon - self.start))
            outputs["up_at_end"] = self._is_up[final_state]
        if self._is_target is not None:
            reached = paths.hitting_time(np.flatnonzero(self._is_target), empty=np.inf)
            outputs["hit"] = reached < np.inf
            outputs["hitting_time"] = np.minimum(reached, self.horizon)
        if self.grid is not None:
            states = paths.state_at(self.grid)
            outputs["state_at"] = states
            if self._is_up is not None:
                outputs["up_at"] = self._is_up[states]
        return outputs


def _listed(states: Any) -> Any:
    """An iterator can be read only once, and a dict's keys cannot be copied."""
    return list(states) if isinstance(states, Iterator | KeysView | ValuesView) else states
