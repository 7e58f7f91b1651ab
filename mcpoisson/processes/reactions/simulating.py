"""Simulating a network by whichever route suits it: in lanes, one replication at a time, or by
the GPU form. All are written to give the same numbers."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.kernels import buffers
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.processes.batches import chunk_kernels
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, Chunks, Form, OutputArrays
from mcpoisson.processes.reactions import cuda_text, faults, in_lanes, lane_step, observing, walk
from mcpoisson.processes.reactions.in_lanes import LaneArguments, LaneScratch, network_in_lanes
from mcpoisson.processes.reactions.lane_plan import Layout
from mcpoisson.processes.reactions.leaping import LeapScratch
from mcpoisson.processes.reactions.network import Network
from mcpoisson.processes.reactions.network_arrays import MAX_COUNT, Inputs, tables_of
from mcpoisson.processes.reactions.recording import Results
from mcpoisson.processes.reactions.schedules import Steps
from mcpoisson.sampling.philox import Address
from mcpoisson.sampling.scalar.supply import Supply
from mcpoisson.sampling.stream.source import Source

_REJECTING_NOTE = (
    f"thinning rejected most of the steps, so this run was slow: {faults.ADAPTIVE_ADVICE}, though "
    "it gives other numbers for a seed"
)
_LEAPING_NOTE = (
    "the counts are too small for tau-leaping to pay, so this run was slow: method='exact' is "
    "quicker here, and has no bias"
)
_SLOW_STEPS = 500  # in the average replication; with fewer, a run is quick by any method
_SLOW_SHARE_REJECTED = 0.8
_FEWEST_LEAPT = 4  # reactions for each step
_NO_INPUTS = Inputs(np.empty(0, np.int64), np.empty(0))
_FIRST_SHARE_OF_STEPS = 2 * LANES
"""A population that explodes is found sooner in one replication than in all the lanes, so they hand
back a replication after `max_events` over this, until one has proved to be merely long."""


class Method(NamedTuple):
    max_events: int
    tolerance: float = 0.0
    """Above 0 for tau-leaping."""
    is_adaptive: bool = False


class Work(NamedTuple):
    steps: int
    rejections: int
    leapt: int = 0


class Simulator:
    """A network with its values, and the times at which its outputs are read."""

    def __init__(
        self,
        network: Network,
        given: Mapping[int, float],
        tabled: Mapping[int, Steps],
        horizon: float,
        grid: np.ndarray | None,
        method: Method,
        inputs: Mapping[int, bool],
    ) -> None:
        """`inputs` are as `Layout` takes them."""
        self.network = network
        self.tables = tables_of(network, given, tabled, horizon, method.tolerance, inputs)
        self._layout = Layout(network, self.tables, tabled, inputs, horizon)
        self._horizon = horizon
        self._settings = walk.Settings(method.max_events, method.is_adaptive)
        self._patience = method.max_events // _FIRST_SHARE_OF_STEPS
        if method.tolerance and self._layout.thinned:
            raise ValueError(
                f"{network.reactions[self._layout.thinned[0]].name} depends on t, which "
                "tau-leaping would hold still; use method='exact', or a PiecewiseConstant parameter"
            )

        self.forms = self._forms(grid)
        self._columns: np.ndarray | None = None
        """Where each time of the user's grid is among the sorted ones, if they differ."""
        times = np.array([horizon])
        if grid is not None and any(form.shape for form in self.forms.values()):
            times, columns = np.unique(grid, return_inverse=True)
            if not np.array_equal(times, grid):
                self._columns = columns
        self._points = len(times)
        needs_horizon = bool(network.accumulators) and times[-1] < horizon
        self._grid = np.append(times, horizon) if needs_horizon else times

    @property
    def cpu_only_features(self) -> list[str]:
        network = self.network
        features = {
            "tau-leaping": self.tables.leaping.tolerance,
            "a propensity that depends on t": self._layout.thinned,
            "a table as a parameter": self._layout.tabled,
            "a value for each replication": self._layout.inputs,
            "an event": network.events,
            "an assignment rule for a species": self._layout.varying & {*network.derived.values()},
            "observe=": network.observed,
        }
        return [name for name, is_present in features.items() if is_present]

    @functools.cached_property
    def _cuda(self) -> str:
        return cuda_text.source_for(self.network, self.tables.program)

    @functools.cached_property
    def uses_lanes(self) -> bool:
        counts = self.tables.program.start[1 : len(self.network.species) + 1]
        return (
            not self.tables.leaping.tolerance
            and counts.max(initial=0) <= in_lanes.SAFE_COUNT
            and self._layout.is_quicker_than_walking
        )

    def chunk_kernel(self) -> ChunkKernel | None:
        """None for a network that goes one replication at a time."""
        if not self.uses_lanes:
            return None
        return self._unprepared._replace(arguments=self._lane_arguments(_NO_INPUTS))

    def outputs(self, source: Source, n: int, inputs: Inputs = _NO_INPUTS) -> Mapping[str, Array]:
        at = source.next_call()
        if source.device is not CPU:
            return self._on_gpu(source, at, n)
        room = self._unprepared.room(n)
        if self.uses_lanes and inputs.values.max(initial=0) <= in_lanes.SAFE_COUNT:
            work = self._in_lanes(source, at, n, room, inputs)
        else:
            work = self._walk(source, at, range(n), self._results(room), self._scratch(), inputs)
        note = self._advice(work) if work.steps > _SLOW_STEPS * n else None
        if note and note not in source.notes:
            source.notes += (note,)
        return self._unprepared.finished(room)

    def _advice(self, work: Work) -> str | None:
        """If another method would have been much quicker."""
        if self.tables.leaping.tolerance:
            leaps_little = work.leapt < _FEWEST_LEAPT * work.steps
            return _LEAPING_NOTE if leaps_little and self._layout.is_quicker_than_walking else None
        rejects_most = work.rejections > _SLOW_SHARE_REJECTED * work.steps
        return _REJECTING_NOTE if rejects_most and not self._settings.is_adaptive else None

    def trace(self, source: Source, at: Address, row: int, states: np.ndarray) -> int:
        """How many states a replication passes through. The rows of `states` take those that fit.

        A state is the time and the counts. An empty array would leave them uncounted.
        """
        scratch = self._scratch()._replace(trace=states.ravel())
        results = Results(np.array([self._horizon]), 1, self._unprepared.room(1))
        self._walk(source, at, range(row, row + 1), results, scratch, first_place=0)
        return int(scratch.counters[walk.STATES])

    def _forms(self, grid: np.ndarray | None) -> dict[str, Form]:
        network = self.network
        shape = () if grid is None else (len(np.unique(grid)),)
        if not network.observed:
            counts = dict.fromkeys(network.species, Form(int, shape))
            return counts | dict.fromkeys(network.derived, Form(float, shape))
        types = observing.types_of(network).items()
        return {
            name: Form(kind, () if is_total else shape)
            for (name, kind), is_total in zip(types, self.tables.readout.is_total, strict=True)
        }

    @property
    def _unprepared(self) -> ChunkKernel:
        """All but the arguments, which is enough to lay out the outputs."""
        finish = None if self._columns is None else self._in_the_user_s_order
        return ChunkKernel(network_in_lanes, (), self.forms, calls=1, finish=finish)

    def _in_the_user_s_order(self, arrays: dict[str, Array]) -> dict[str, Array]:
        return {name: x[:, self._columns] if x.ndim > 1 else x for name, x in arrays.items()}

    def _results(self, room: OutputArrays) -> Results:
        return Results(self._grid, self._points, room)

    @functools.cached_property
    def _safe_steps(self) -> int:
        """In so many, no count that starts within `SAFE_COUNT` can pass the limit."""
        changes = [change for each in self.network.reactions for change in each.changes.values()]
        return (MAX_COUNT - in_lanes.SAFE_COUNT - 1) // max([1, *changes])

    def _lane_arguments(self, inputs: Inputs) -> LaneArguments:
        plan = self._layout.plan
        rows = buffers.aligned(plan.size, np.float64)
        rows[:] = 0.0
        owners, points, entries, first_steps = np.zeros((4, LANES), np.int64)
        scratch = LaneScratch(
            rows=rows,
            values=self.tables.program.start.copy(),
            event_state=np.zeros(len(self.tables.events.lists)),
            owners=owners,
            points=points,
            entries=entries,
            first_steps=first_steps,
            progress=np.zeros(in_lanes.PROGRESS_SIZE, np.int64),
        )
        return LaneArguments(
            step=lane_step.step_address(self._layout),
            tables=self.tables,
            inputs=inputs,
            plan=plan,
            scratch=scratch,
            grid=self._grid,
            points=self._points,
            max_events=self._settings.max_events,
            is_adaptive=self._settings.is_adaptive,
            patience=min(self._patience, self._safe_steps),
        )

    def _in_lanes(
        self, source: Source, at: Address, n: int, room: OutputArrays, inputs: Inputs
    ) -> Work:
        key, call, _ = at
        chunks = Chunks(np.array([key]), call, n, source.stop)
        arguments = self._lane_arguments(inputs)
        progress = arguments.scratch.progress
        while network_in_lanes(chunks, arguments, room) != chunk_kernels.DONE:
            row = int(progress[in_lanes.HANDED_BACK])
            # This raises if the replication has a fault, or the run has been stopped.
            rows = range(row, row + 1)
            work = self._walk(source, at, rows, self._results(room), self._scratch(), inputs)
            if 2 * work.steps > arguments.patience:
                self._patience = self._settings.max_events
                arguments = arguments._replace(patience=min(self._patience, self._safe_steps))
            progress[in_lanes.ALL_STEPS] += work.steps
            progress[in_lanes.ALL_REJECTIONS] += work.rejections
            progress[in_lanes.RESUMES] = 1
        return Work(int(progress[in_lanes.ALL_STEPS]), int(progress[in_lanes.ALL_REJECTIONS]))

    def _scratch(self) -> walk.Scratch:
        program = self.tables.program
        ends = np.zeros(2 * len(program.start))
        drifts, variances, losses, jumps, before = np.zeros((5, len(self.tables.leaping.orders)))
        critical = np.zeros(program.reactions)
        return walk.Scratch(
            values=np.empty(len(program.start)),
            tree=np.zeros(2 * walk.leaves_for(program.reactions)),
            event_state=np.zeros(len(self.tables.events.lists)),
            ends=ends,
            leaping=LeapScratch(drifts, variances, losses, jumps, before, critical, ends),
            trace=np.empty(0),
            counters=np.zeros(walk.COUNTERS, np.int64),
        )

    def _walk(
        self,
        source: Source,
        at: Address,
        rows: range,
        results: Results,
        scratch: walk.Scratch,
        inputs: Inputs = _NO_INPUTS,
        first_place: int | None = None,
    ) -> Work:
        """The outputs go to the same rows of `results`, or to those from `first_place` on."""
        place = rows.start if first_place is None else first_place
        supply = Supply(at, source.stop)
        fault, *details = walk.walk_network(
            supply,
            rows.start,
            rows.stop,
            place,
            self.tables,
            inputs,
            self._settings,
            scratch,
            results,
        )
        if fault:
            source.failed_row, subject = details
            raise ValueError(faults.message(self.network, fault, subject, self._settings, scratch))
        steps, rejections = details
        return Work(steps, rejections, int(scratch.counters[walk.LEAPT]))

    def _on_gpu(self, source: Source, at: Address, n: int) -> dict[str, Array]:
        gpu: Any = source.device
        for feature in self.cpu_only_features:
            gpu.require_cpu(feature)
        xp, program = gpu.xp, self.tables.program
        counts = gpu.empty(program.species * n * self._points, np.int64)
        has_fault = gpu.empty(n, np.int64)
        start, changes, grid = map(xp.asarray, (program.start, program.changes, self._grid))
        arguments = at, start, changes, self._settings.max_events, grid, counts, has_fault
        gpu.call("walk_network", n, *arguments, code=self._cuda)
        if n and has_fault.any():
            row = int(has_fault.argmax())
            results = self._results(self._unprepared.room(1))
            self._walk(source, at, range(row, row + 1), results, self._scratch(), first_place=0)
            raise ValueError("the propensities add up to more than a float holds")

        counts = counts.reshape(program.species, n, self._points)
        arrays = {name: counts[i] for i, name in enumerate(self.network.species)}
        for name, node in self.network.derived.items():
            arrays[name] = xp.full((n, self._points), program.start[node])
        if self._columns is not None:
            return {name: x[:, xp.asarray(self._columns)] for name, x in arrays.items()}
        return {name: x if self.forms[name].shape else x[:, 0] for name, x in arrays.items()}

    def expected_steps(self) -> float:
        """A rough guess from the first state; NaN if a propensity is."""
        start = self.tables.program.start
        total = math.fsum(abs(start[reaction.propensity]) for reaction in self.network.reactions)
        return self._horizon * total + sum(start[list(self.network.species.values())])
