"""Continuous-time Markov chains."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Collection, Mapping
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
    """Paths of a finite continuous-time Markov chain, from its generator matrix.

    Outputs: `final_state`, `jumps`, and `occupation`, the time in each state.

    Parameters
    ----------
    generator : square matrix, dense or SciPy sparse
        The rate of a jump from state i to state j is `generator[i, j]`. Each row sums to 0.
        A sweep or `Uncertain` names that rate "generator.i.j", and the diagonal follows it.
    horizon : float
        The end time.
    initial : int or list of float
        The first state, or a probability for each state.
    start : float
        The time at which the paths begin.
    up : list of int, optional
        The states that count as up. Adds `availability`, the share of time in them, and
        `up_at_end`.
    target : list of int, optional
        Adds `hit`, whether a path gets to one of these states, and `hitting_time`, which is
        `horizon` on a path that never does.
    grid : list of float, optional
        Adds `state_at`, and with `up` also `up_at`, with a column for each of these times.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> pump = mc.models.MarkovChain([[-0.1, 0.1], [0.9, -0.9]], 1000, up=[0])
    >>> round(mc.run(pump, 1e4, seed=1)["availability"].mean, 2)
    0.9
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
        _ = self._chain, self._is_up, self._is_target  # which checks them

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
        values = 2 * markov.expected_jumps(self._chain, self.horizon - self.start)
        # Paths advance side by side, so even long ones come a few dozen at a time if they fit.
        side_by_side = min(LANES, chunk_hint(values / 64))
        return max(side_by_side, chunk_hint(4 + values + self._columns / 8))

    def paths(self, rng: Stream, n: int) -> ChainPaths:
        """The paths whose statistics the model returns."""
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
