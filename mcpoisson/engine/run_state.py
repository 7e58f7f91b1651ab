"""`RunState`: how far one run has come, and whether it is over."""

import dataclasses
import functools
import platform
import time
import warnings
from typing import Any

import numba
import numpy as np

from mcpoisson._version import __version__
from mcpoisson.engine import forest, plan, stopping
from mcpoisson.engine.executors.tasks import Part
from mcpoisson.engine.forest import Forest
from mcpoisson.engine.job import Job
from mcpoisson.engine.resuming import identity
from mcpoisson.engine.resuming.checkpoint import Checkpoint, Saved
from mcpoisson.engine.stopping import Precision
from mcpoisson.models import protocols
from mcpoisson.results.displays import model_arguments
from mcpoisson.results.records import descriptions, selection
from mcpoisson.results.records.fingerprints import Fingerprint
from mcpoisson.results.records.record import Estimates, Record
from mcpoisson.sampling import seeding
from mcpoisson.statistics.estimates import cautions
from mcpoisson.statistics.estimates.summary import entry_of
from mcpoisson.statistics.outputs.returned import DIFFERENCE
from mcpoisson.statistics.reducers import encoding, protocol, state


class RunState:
    """The folded state of a contiguous prefix of a job's chunks."""

    def __init__(
        self,
        job: Job,
        precision: Precision | None = None,
        checkpoint: Checkpoint | None = None,
        spec: dict[str, Any] | None = None,
        description: identity.Description | None = None,
    ) -> None:
        self._precision = precision
        self._checkpoint = checkpoint
        self._spec = spec
        self.stop_reason: str | None = None
        self.final: Record | None = None
        self.description = description or identity.describe_job(job)
        size = (
            0
            if self.description.complete
            else plan.fingerprint_size(job.replications, job.chunk_size)
        )
        self.job = dataclasses.replace(job, fingerprint_size=size)
        self.fingerprint: Fingerprint | None = None
        self.resumed: Record | None = None
        self._whole: Forest = ()
        self._all: Forest = ()
        self._history: dict[int, Estimates] = {}
        self._stream_versions = {seeding.STREAM_VERSION}
        self._began = time.monotonic()
        self._stored: Record | None = None
        self._advanced = False
        self._met_at: Forest = ()
        """The chunks that met the stop rule, while later ones are simulated for comparison."""
        self._warned_of_shared_draw = False

    @property
    def chunks(self) -> int:
        return forest.end(self._all)

    @property
    def replications(self) -> int:
        if self._stored:
            return self._stored.replications
        return min(self.job.replications, self.chunks * self.job.chunk_size)

    @property
    def least_shifts(self) -> state.MinShifts:
        return next(filter(None, (state.least_shifts(node.state) for node in self._whole)), {})

    @property
    def has_stop_rule(self) -> bool:
        return self._precision is not None

    def pause_after(self, chunks: int) -> int:
        """Where a span that begins here must end, for a stop rule to look."""
        return plan.next_look(chunks) if self._precision else self.job.chunks

    def last_stop(self, chunks: int) -> int:
        """The same, but before a short last chunk if the whole ones may be needed without it."""
        if self._checkpoint or self._precision:
            return min(self.pause_after(chunks), self.job.whole_chunks)
        return self.job.chunks

    def resume(self, saved: Saved) -> None:
        record = saved.record
        self._require_same(record)
        self._whole = self._all = saved.forest
        self._history = {n: means for n, means in record.history if n % self.job.chunk_size == 0}
        self._began -= record.elapsed
        self._stored = self.resumed = record
        self.fingerprint = record.fingerprint
        if record.replications == self.job.replications:
            self.stop_reason = "complete"
        elif self._all and self._converged(compared=record.stop_reason == "converged"):
            self.stop_reason = "converged"
            if record.replications % self.job.chunk_size:
                self._stored = None  # it has a short last chunk that this run would never reach
        if self.stop_reason:
            self._stream_versions = set(record.stream_versions)
        elif set(record.stream_versions) != self._stream_versions:
            self._stream_versions |= set(record.stream_versions)
            warnings.warn(
                f"the checkpoint has draws of stream version {min(record.stream_versions)} and "
                f"this is version {seeding.STREAM_VERSION}: the run resumes, and is valid, but no "
                "longer bit-identical to an undisturbed one",
                stacklevel=2,
            )

    def _require_same(self, record: Record) -> None:
        assert self._checkpoint
        job, path = self.job, self._checkpoint.path
        for name, stored, given in (
            ("model", record.model, self.description.model),
            ("reducers", record.reducers, self.description.reducers),
            ("baseline", record.baseline, self.description.baseline),
            ("seed", record.seeds[0], job.seed),
            ("chunk_size", record.chunk_size, job.chunk_size),
        ):
            is_older = record.describer != identity.DESCRIBER
            difference = descriptions.difference(name, stored, given, is_older)
            if difference:
                raise ValueError(f"checkpoint {path} is from another run: {difference}")
        if record.replications > job.replications:
            raise ValueError(
                f"checkpoint {path} already holds {record.replications} replications, more than "
                f"replications={job.replications}; read it with mcpoisson.load or "
                "`mcpoisson show`, or remove it to start afresh"
            )

    def add(self, part: Part) -> None:
        """Take the next span. It ends by `last_stop`, or is the short last chunk alone."""
        job = self.job
        grown = self._whole
        nodes = part.forest
        self.fingerprint = self.fingerprint or part.fingerprint
        for node in nodes:
            look = plan.next_look(node.start)
            grown = forest.extended(grown, [node], job.merge)
            if forest.end(grown) >= min(look, job.chunks):
                done = min(job.replications, forest.end(grown) * job.chunk_size)
                self._history[done] = _estimates(grown)
        if not self._advanced:
            selection.require_outputs(self._chosen, _own(nodes))
        if self._checkpoint and not self._advanced:
            for name, kept in nodes[0].state.reducers.items():
                encoding.require_plain(f"the state of reducers[{name!r}]", kept)
        self._all = grown
        self._stored = None
        self._advanced = True
        if self.chunks <= job.whole_chunks:
            self._whole = grown
        if self._met_at:
            self._compare_chunks()
            if self._met_at:
                return  # and the checkpoint stays at or before the chunks that met the rule
        if self.chunks == job.chunks:
            self.stop_reason = "complete"
            if self._precision and not self._precise():
                message = f"replications={job.replications} ran out before rtol or atol was met"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        elif self._converged():
            self.stop_reason = "converged"
        elif self._checkpoint:
            self._checkpoint.save_if_due(lambda: Saved(self.record(), self._whole))

    def _converged(self, compared: bool = False) -> bool:
        """Whether to stop here. `compared` says that enough chunks are known to agree."""
        if not (plan.is_look(self.chunks) and self._precise()):
            return False
        if compared or not self._may_share_a_draw:
            return True
        if stopping.is_cleared(self._watched(bare=True), self.chunks):
            return True
        self._met_at = self._all
        return False

    def _compare_chunks(self) -> None:
        """Let the rule stand where it was met, or give that place up, or wait for more chunks."""
        is_last = self.chunks in (self.job.chunks, stopping.COMPARISONS[-1])
        if not (is_last or self.chunks in stopping.COMPARISONS):
            return
        if stopping.is_cleared(self._watched(bare=True), self.chunks, is_last):
            self.stop_reason = "converged"
        elif is_last:
            self._met_at = ()

    @property
    def _may_share_a_draw(self) -> bool:
        """Only the user's own code has a fingerprint. A compiled loop draws for itself alone."""
        model = protocols.unbound(self.job.model).model
        return bool(self.fingerprint) and not isinstance(model, protocols.ReplaysOne)

    def _precise(self) -> bool:
        if not self._precision:
            return False
        # Histograms are slow to merge, and matter only once the moments are precise enough.
        if not (self._precision.is_met(self._watched(bare=True)) and self._chunks_agree()):
            return False
        return self._precision.is_met(self._watched(bare=False))

    def _chunks_agree(self) -> bool:
        if not self._may_share_a_draw:
            return True
        names = stopping.with_a_shared_draw(self._watched(bare=True))
        if names and not self._warned_of_shared_draw:
            self._warned_of_shared_draw = True
            message = f"the run goes on past rtol or atol, for output {names[0]!r}"
            warnings.warn(f"{message}. {cautions.SHARED_DRAW}", RuntimeWarning, stacklevel=1)
        return not names

    def _watched(self, bare: bool) -> dict[str, Any]:
        """The outputs so far that the stop rule is about."""
        assert self._precision
        names = self._precision.chosen(_own(self._all))
        states = [{name: node.state.outputs[name] for name in names} for node in self._all]
        if bare:
            states = [{name: x.bare() for name, x in outputs.items()} for outputs in states]
        return forest.folded(states, state.merge_outputs)

    def _return_to_where_the_rule_was_met(self) -> None:
        """A time limit cuts the comparison short, or a run of slow chunks might never end."""
        met_at, self._met_at = self._met_at, ()
        if self.stop_reason == "time_limit":
            if not self._chunks_agree():
                return
            self.stop_reason = "converged"
        self._all = self._whole = met_at
        self._stored = None
        self._history = {n: means for n, means in self._history.items() if n <= self.replications}

    def estimates(self) -> Estimates:
        return _estimates(self._all) if self._all else {}

    def record(self) -> Record:
        """The result so far. There must be at least one replication."""
        job, reason = self.job, self.stop_reason or "running"
        if self._stored:
            return dataclasses.replace(
                self._stored,
                stop_reason=reason,
                spec=self._stored.spec or self._spec,
                shown=self._stored.shown | self._chosen,
            )
        total = forest.folded([node.state for node in self._all], job.merge)
        return Record(
            model=self.description.model,
            reducers=self.description.reducers,
            seeds=(job.seed,),
            chunk_size=job.chunk_size,
            stream_versions=tuple(sorted(self._stream_versions)),
            replications=self.replications,
            stop_reason=reason,
            state=total.settled(),
            values={k: protocol.finish(r, total.reducers[k]) for k, r in job.reducers.items()},
            history=tuple(self._history.items()),
            elapsed=time.monotonic() - self._began,
            device=job.device,
            versions=_versions(),
            spec=self._spec,
            fingerprint=self.fingerprint,
            describer=identity.DESCRIBER,
            baseline=self.description.baseline,
            arguments=self._arguments,
            shown=self._shown(total),
            approximate=protocols.is_approximate(job.model),
        )

    @property
    def _chosen(self) -> dict[str, Any]:
        return (self._spec or {}).get("shown", {})

    @functools.cached_property
    def _arguments(self) -> dict[str, str] | None:
        return model_arguments.of_model(self.job.model)

    def _shown(self, total: state.State) -> dict[str, Any]:
        headline = [name for name in protocols.headline_of(self.job.model) if name in total.outputs]
        return {"headline": headline} | self._chosen

    def finish(self) -> None:
        """Set `final` and save it, once, if anything was done."""
        if self._met_at:
            self._return_to_where_the_rule_was_met()
        if self.replications and not self.final:
            self.final = self.record()
            if self._checkpoint and self._advanced:
                self._checkpoint.save(Saved(self.final, self._whole))


def _estimates(nodes: Forest) -> Estimates:
    names = [name for name in _own(nodes) if not nodes[0].state.outputs[name].shape]
    tables = [{name: node.state.outputs[name].bare() for name in names} for node in nodes]
    outputs = forest.folded(tables, state.merge_outputs)
    entries = {name: entry_of(output) for name, output in outputs.items()}
    return {name: (entry.mean, entry.stderr) for name, entry in entries.items()}


def _own(nodes: Forest) -> list[str]:
    return [name for name in nodes[0].state.outputs if not name.startswith(DIFFERENCE)]


@functools.cache
def _versions() -> dict[str, str]:
    import dask

    packages = {module.__name__: str(module.__version__) for module in (np, numba, dask)}
    return {"mcpoisson": __version__, "python": platform.python_version(), **packages}
