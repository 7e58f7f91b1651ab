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
    client: Client | None = None,
    workers: int | None = None,
    device: str = "cpu",
    checkpoint: PathLike | None = None,
    rtol: Tolerance = None,
    atol: Tolerance = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Result:
    """Simulate a model many times, and estimate each of its outputs with an error bar.

    A replication is one simulated year, day or epidemic. Replications are simulated in chunks and
    summarised as they come, so a long run needs no more memory than a short one. The result
    depends only on the model, the seed, `replications` and the chunk size. It is the same bit for
    bit on any number of threads or machines, and after resuming from a checkpoint.

    Parameters
    ----------
    model : callable
        A ready-made model from `mcpoisson.models`, a `compiled` function, or a function `(rng, n)`
        of your own. That function draws from the `Stream` `rng`, and returns an array whose first
        axis holds `n` independent replications, or a dict of such arrays. The keys name the
        outputs, and a lone array is named "value".
    replications : int or float
        How many replications to simulate: a whole number of at least 1, which may be written as
        1e6. With `rtol`, `atol` or `time_limit` it is the most that will be simulated.
    seed : int or numpy.random.SeedSequence, optional
        Fixes every random number. It must not be negative. By default it is the checkpoint's seed,
        or else a fresh one, which is kept as `result.seed`.
    chunk_size : int, optional
        The replications in each call of the model, which is its `n`. Lower it if a chunk takes too
        much memory. Another size gives other random numbers. By default it is the checkpoint's, or
        else a power of two that follows from the model and `replications`: from 1,024 to 65,536
        for a function of your own.
    reducers : dict of str to Reducer, optional
        Further statistics to gather, such as a `Histogram` or a `Covariance`. Each becomes an entry
        of the result under its key. By default there are none.
    client : distributed.Client, optional
        The Dask cluster to run on. By default it is the current client if there is one, and
        otherwise the work is done by threads of this process.
    workers : int, optional
        The number of threads when there is no client. By default there is one for each CPU.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.
    checkpoint : str or path, optional
        A file to which the run is saved every few seconds. If the file exists, the run resumes from
        it, and a larger `replications` extends it. By default nothing is saved.
    rtol : float or dict of str to float, optional
        Stop early, once the 95% confidence interval of the mean is within this share of the mean on
        either side: 0.01 is 1%. A number applies to every output, and a dict to the outputs that it
        names. By default the run does not stop early.
    atol : float or dict of str to float, optional
        As `rtol`, but in the unit of the output. With both, the half-width of the interval must be
        at most `atol + rtol * abs(mean)`.
    time_limit : float, optional
        Stop after about this many seconds, and return the result so far. By default there is no
        limit.
    progress : bool or callable, optional
        By default a bar appears in a terminal or a notebook after half a second. True also writes
        progress to a log, and False hides it. A callable is given a `Progress` about ten times a
        second.

    Returns
    -------
    Result
        A mapping from the name of each output to its `Summary`, which has the mean, standard
        error, confidence intervals and quantiles. `stop_reason` says why the run ended.

    Raises
    ------
    ValueError
        If an argument is out of range, an output has the wrong shape, or the checkpoint is from
        another model, seed, chunk size or set of reducers.
    Interrupted, Terminated
        On Ctrl-C and on SIGTERM. The exception's `result` covers what was done.
    TimeoutError
        If a cluster has no workers for ten minutes, or has finished nothing at the time limit.

    Warns
    -----
    RuntimeWarning
        If an output had NaN or infinite values, which its statistics leave out; if the model drew
        numbers that did not come from `rng`; or if `replications` ran out before the tolerance was
        met.

    See Also
    --------
    mcpoisson.sweep : Run a model at several values of its parameters.
    mcpoisson.solve : Find the value of a parameter that meets a target.
    mcpoisson.samples : Get the simulated values themselves.
    mcpoisson.replay : Repeat one chunk or replication, such as one that raised an error.

    Notes
    -----
    An error in the model is raised as it is, with a note of the seed and the chunk.

    `rtol` and `atol` wait for at least 100 replications, and for 10 values that differ from the
    commonest one. So a rare event that has not yet happened never counts as converged, and nor does
    a constant output. They concern means only, and not quantiles.

    With `device="gpu"` and several GPUs, `workers` is the number of GPUs to use. Each gets a
    process, so a script needs an `if __name__ == "__main__":` guard.

    Examples
    --------
    The aggregate loss of a year with 10 claims on average, whose mean size is 100:

    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> total = mc.run(year, 100_000, seed=1)["total"]
    >>> total
    <Summary: mean 999.6 ± 1.4, count 100,000>
    >>> [round(end) for end in total.ci(0.95)]
    [997, 1002]
    >>> round(total.quantile(0.995))
    2419

    A model of your own, which runs until the chance of an overload is known to 5%:

    >>> def day(rng, n):
    ...     calls = rng.poisson(45, n)
    ...     return {"calls": calls, "overloaded": calls > 60}
    ...
    >>> result = mc.run(day, 1e9, seed=1, rtol={"overloaded": 0.05})
    >>> result.stop_reason, round(result["overloaded"].mean, 3)
    ('converged', 0.013)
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
    """Get what the latest run or sweep in this process had done, however it ended.

    Use it to recover the work of a run that ended with Ctrl-C or with an error in the model.

    Returns
    -------
    Result, Sweep or None
        The statistics of the replications that were finished, with a `stop_reason` such as
        "interrupted" or "failed". It is None if nothing has been run, or if the latest run finished
        no chunk. A call that was refused for its arguments does not count as a run. After `solve`
        it is the sweep that the search did last.

    See Also
    --------
    mcpoisson.Interrupted : Carries the same partial result.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> _ = mc.run(mc.models.Poisson(4), 1000, seed=1)
    >>> mc.last_result().replications, mc.last_result().stop_reason
    (1000, 'complete')
    """
    return _latest[0]
