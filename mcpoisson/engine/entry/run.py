"""`run`: the one entry point."""

from __future__ import annotations

import contextlib
import contextvars
import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from mcpoisson.common import checks
from mcpoisson.engine import signals
from mcpoisson.engine.driver import Driver
from mcpoisson.engine.entry import dry_runs
from mcpoisson.engine.entry.dry_runs import DryRun
from mcpoisson.engine.executors import choosing
from mcpoisson.engine.executors.protocol import Executor
from mcpoisson.engine.job import Model, checked_job
from mcpoisson.engine.resuming.checkpoint import Checkpoint
from mcpoisson.engine.resuming.locks import locked
from mcpoisson.engine.run_state import RunState
from mcpoisson.engine.stopping import Tolerance, checked_precision
from mcpoisson.results import files
from mcpoisson.results.displays.progress import Progress, reporter
from mcpoisson.results.exports import outcome_of
from mcpoisson.results.files import PathLike
from mcpoisson.results.result import Result
from mcpoisson.results.sweep import Sweep
from mcpoisson.sampling.seeding import Seed
from mcpoisson.statistics.reducers.protocol import Reducer

if TYPE_CHECKING:
    from distributed import Client

current_spec: contextvars.ContextVar[dict[str, Any] | None] = contextvars.ContextVar(
    "current_spec", default=None
)
"""Set by the command line, so that results record the spec that they came from."""

_latest: list[Any] = [None]


class Options(TypedDict, total=False):
    """What `run` and `sweep` both take, for type checkers."""

    seed: Seed
    chunk_size: int | None
    client: Client | None
    workers: int | None
    device: str
    checkpoint: PathLike | None
    rtol: Tolerance
    atol: Tolerance
    time_limit: float | None
    progress: bool | Callable[[Progress], object] | None


@overload
def run(
    model: Model, replications: float, *, reducers: None = None, **options: Unpack[Options]
) -> Result: ...
@overload
def run(
    model: Model,
    replications: float,
    *,
    reducers: Mapping[str, Reducer] | None,
    **options: Unpack[Options],
) -> Result[Any]: ...
def run(
    model: Model,
    replications: int | float,
    *,
    seed: Seed = None,
    chunk_size: int | None = None,
    reducers: Mapping[str, Reducer] | None = None,
    client: Any = None,
    workers: int | None = None,
    device: str = "cpu",
    checkpoint: PathLike | None = None,
    rtol: Tolerance = None,
    atol: Tolerance = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Result:
    """Simulate `replications` of `model`, and summarise each of its outputs.

    The result depends on the model, the seed, `replications` and the chunk size, and on nothing
    about where or how it ran.

    model: a callable `(rng, n)` that returns an array whose first axis is `n`, or a dict of them.
    seed: drawn and recorded if None.
    chunk_size: replications in each call of the model; by default it follows from the other two.
    reducers: further statistics by name, such as a `Histogram` or a `Covariance`.
    client: a `distributed.Client`. None means the current one, or else threads.
    workers: the number of threads when there is no client; by default, one for each CPU. With
        several GPUs it is a process for each, so a script needs a `__main__` guard.
    device: "cpu" or "gpu".
    checkpoint: a file that is saved every few seconds, and that the same call resumes from.
    rtol, atol: stop once the 95% half-width of a mean is at most `atol + rtol * abs(mean)`. A
        number applies to every output, and a dict to those it names.
    time_limit: stop after this many seconds.
    progress: True, False, or a callable that takes a `Progress`. None shows a bar to a person.
    """
    precision = checked_precision(rtol, atol)
    with contextlib.ExitStack() as stack:
        store = saved = None
        if checkpoint is not None:
            store = Checkpoint(files.as_path("checkpoint", checkpoint))
            stack.enter_context(locked(store.path))
            if saved := store.load():
                seed = saved.record.seeds[0] if seed is None else seed
                chunk_size = saved.record.chunk_size if chunk_size is None else chunk_size
        job = checked_job(model, replications, seed, chunk_size, reducers, device)
        run_state = RunState(job, precision, store, current_spec.get())
        trials = []
        if saved:
            run_state.resume(saved)
            refusal = f"checkpoint {checkpoint} is from another run"
            trials = dry_runs.against(saved.record, job, run_state.description, refusal)
        return drive(
            [run_state],
            trials,
            lambda: run_state.final and Result(run_state.final),
            client,
            workers,
            time_limit,
            progress,
        )


def drive(
    runs: list[RunState],
    trials: list[DryRun],
    gather: Callable[[], Any],
    client: Any,
    workers: int | None,
    time_limit: float | None,
    progress: Any,
    accepted: Callable[[], None] = lambda: None,
) -> Any:
    """Complete the runs, and return what `gather` makes of them.

    `accepted` is called once the dry runs in `trials` have gone well, and before anything is saved.
    """
    limit = math.inf if time_limit is None else checks.positive("time_limit", time_limit)
    trials = dry_runs.on_gpu(runs[0]) + trials
    with (
        reporter(progress) as report,
        choosing.opened(client, workers, runs[0].job.device) as executor,
        contextlib.ExitStack() as processes,
    ):
        try:
            began = time.monotonic()
            reason = _dry_run(trials, executor, report, limit)
            if reason == "complete":
                accepted()
                relief = choosing.relief_for(executor, runs[0].job.device, processes)
                reason = Driver(runs, executor, report, relief=relief).run(limit, began)
        finally:
            outcome = _latest[0] = gather()
    signals.raise_for(reason, outcome)
    for notice in outcome_of(outcome).notices():
        warnings.warn(notice, RuntimeWarning, stacklevel=3)
    return outcome


def _dry_run(
    trials: list[DryRun],
    executor: Executor,
    report: Callable[[Progress], None],
    limit: float,
) -> str:
    def tell(progress: Progress) -> None:
        if progress.waiting or (progress.compiling and trials[0].stored):
            report(progress)

    if not trials:
        return "complete"
    driver = Driver([trial.run_state for trial in trials], executor, tell, to_the_end=True)
    reason = driver.run(limit, time.monotonic())
    if reason == "complete":
        for trial in trials:
            trial.conclude()
    return reason


def last_result() -> Result[Any] | Sweep[Any] | None:
    """What the latest run or sweep in this process had done when it ended, however it ended."""
    return _latest[0]
