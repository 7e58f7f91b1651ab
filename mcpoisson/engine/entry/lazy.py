"""Runs and their raw replications as lazy Dask collections."""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpoisson.engine import plan
from mcpoisson.engine.executors import graph
from mcpoisson.engine.executors.serialization import SerializedJob
from mcpoisson.engine.executors.tasks import Advice, Part
from mcpoisson.engine.job import Model, checked_job
from mcpoisson.engine.resuming import identity
from mcpoisson.engine.run_state import RunState
from mcpoisson.results.result import Result, record_of
from mcpoisson.sampling.seeding import Seed
from mcpoisson.statistics.reducers.protocol import Reducer

if TYPE_CHECKING:
    import dask.array
    from dask.delayed import Delayed

MAX_LEAVES = 1024
MAX_SAMPLE_CHUNKS = 1_000_000


def delayed(
    model: Model,
    replications: int | float,
    *,
    seed: Seed = None,
    chunk_size: int | None = None,
    reducers: Mapping[str, Reducer] | None = None,
    device: str = "cpu",
) -> Delayed:
    """Describe a run as a lazy Dask object, to be computed later or within a larger graph.

    It computes to a `Result` equal to that of `run` with the same arguments. It has no checkpoint,
    stop rule or progress bar.

    Parameters
    ----------
    model : callable
        A ready-made model, a `compiled` function, or a function `(rng, n)` that returns an array of
        `n` replications or a dict of such arrays.
    replications : int or float
        How many replications to simulate: a whole number of at least 1.
    seed : int or numpy.random.SeedSequence, optional
        Fixes every random number. By default a fresh seed is drawn in this call, so computing the
        object twice gives the same result.
    chunk_size : int, optional
        The replications in each call of the model. By default it is what `run` would choose.
    reducers : dict of str to Reducer, optional
        Further statistics to gather, such as a `Histogram`. By default there are none.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.

    Returns
    -------
    dask.delayed.Delayed
        Its `compute()` gives the `Result`. Its graph has at most 1,024 tasks that simulate, however
        many replications there are.

    See Also
    --------
    mcpoisson.run : Simulate at once.
    mcpoisson.samples : The simulated values as lazy Dask arrays.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> calls = mc.models.Poisson(45)
    >>> lazy = mc.delayed(calls, 10_000, seed=1)
    >>> lazy.compute() == mc.run(calls, 10_000, seed=1)
    True
    """
    from dask.delayed import Delayed
    from dask.task_spec import Task, TaskRef

    # Described here: on a worker, the user's modules may be missing or look installed.
    run_state = RunState(checked_job(model, replications, seed, chunk_size, reducers, device))
    job = run_state.job
    serialized = SerializedJob(job)
    leaves = plan.split(range(job.chunks), -(-job.chunks // MAX_LEAVES))
    tasks, root = graph.build(serialized, serialized.token, leaves, Advice({}))
    key = f"result-{serialized.token}"
    finish = functools.partial(_finish, run_state.description)
    tasks[key] = Task(key, finish, serialized, TaskRef(root))
    return Delayed(key, tasks)


def _finish(description: identity.Description, serialized: SerializedJob, part: Part) -> Result:
    run_state = RunState(serialized.open(), description=description)
    run_state.add(part)
    result = Result(dataclasses.replace(run_state.record(), elapsed=part.seconds))
    for notice in record_of(result).notices():
        warnings.warn(notice, RuntimeWarning, stacklevel=1)
    return result


def samples(
    model: Model,
    replications: int | float,
    *,
    seed: Seed = None,
    chunk_size: int | None = None,
    device: str = "cpu",
) -> dict[str, dask.array.Array]:
    """Get the simulated values themselves, as a lazy Dask array for each output.

    They are the values that `run` summarises when it has the same arguments. Use them for an
    analysis that a `Summary` does not offer, or to write the replications to a file.

    Parameters
    ----------
    model : callable
        A ready-made model, a `compiled` function, or a function `(rng, n)` that returns an array of
        `n` replications or a dict of such arrays.
    replications : int or float
        How many replications to simulate: a whole number of at least 1.
    seed : int or numpy.random.SeedSequence, optional
        Fixes every random number. By default a fresh seed is drawn, and it cannot be read back.
    chunk_size : int, optional
        The replications in each call of the model, and in each chunk of the arrays. There may be up
        to a million chunks. By default it is what `run` would choose.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.

    Returns
    -------
    dict of str to dask.array.Array
        For each output, an array with a row for each replication. A `Ratio`, `Given`, `Weighted` or
        `Controlled` output gives an array for each of its parts, under names such as
        "loss.values" and "loss.weights".

    See Also
    --------
    mcpoisson.replay : The values of one chunk or one replication.

    Notes
    -----
    The first chunk is simulated in this call, to learn the names, types and shapes of the outputs.
    The rest are simulated each time that an array is computed. To simulate once for several
    outputs, pass them to `dask.compute` together.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> totals = mc.samples(year, 10_000, seed=1)["total"].compute()
    >>> totals.shape, round(totals.max())
    ((10000,), 3407)
    >>> round(mc.run(year, 10_000, seed=1)["total"].max)
    3407
    """
    import dask.array
    from dask.task_spec import Task, TaskRef

    job = checked_job(model, replications, seed, chunk_size, None, device)
    if job.chunks > MAX_SAMPLE_CHUNKS:
        raise ValueError(
            f"replications={job.replications} makes {job.chunks} chunks, and a Dask array can have "
            f"{MAX_SAMPLE_CHUNKS}; pass a larger chunk_size"
        )
    serialized = SerializedJob(job)
    keys = [(f"outputs-{serialized.token}", chunk) for chunk in range(job.chunks)]
    shared = {key: Task(key, _outputs, serialized, key[1]) for key in keys}
    lengths = tuple(map(job.size_of, range(job.chunks)))
    arrays = {}
    for i, (name, first) in enumerate(job.outputs(0).steady().items()):
        meta = first[:0].copy()
        label = f"samples{i}-{serialized.token}"
        rest = first.shape[1:]
        picks = [
            Task((label, key[1], *[0] * len(rest)), _pick, TaskRef(key), name, meta.dtype, rest)
            for key in keys
        ]
        tasks = {**shared, **{task.key: task for task in picks}}
        chunks = (lengths, *((length,) for length in rest))
        arrays[name] = dask.array.Array(tasks, label, chunks, meta=meta)
    return arrays


def _outputs(serialized: SerializedJob, chunk: int) -> dict[str, Any]:
    return serialized.open().outputs(chunk).steady()


def _pick(outputs: dict[str, Any], name: str, dtype: np.dtype, shape: tuple[int, ...]) -> Any:
    values = outputs.get(name)
    if values is None or values.dtype != dtype or values.shape[1:] != shape:
        raise ValueError(f"output {name!r} changes its presence, type or shape between chunks")
    return values
