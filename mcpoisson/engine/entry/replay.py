"""`replay`: any chunk or replication of a run, again, in this process."""

from __future__ import annotations

import warnings
from typing import Any

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray
from mcpoisson.engine.job import Model, checked_job
from mcpoisson.engine.resuming.identity import DESCRIBER, describe_job
from mcpoisson.models.protocols import one_replication
from mcpoisson.results.records.descriptions import difference
from mcpoisson.results.result import Result, record_of
from mcpoisson.sampling.seeding import Seed
from mcpoisson.statistics.outputs import kinds


def replay(
    model: Model,
    result: Result | None = None,
    *,
    chunk: int | None = None,
    replication: int | None = None,
    seed: Seed = None,
    chunk_size: int | None = None,
    replications: int | None = None,
    device: str = "cpu",
) -> dict[str, AnyArray | Any]:
    """Simulate one chunk or one replication of a run again, and return its outputs.

    The model is called directly in this process, so a debugger can step into it. Name the run by
    its `result`, or by its `seed` and `chunk_size`. An error in a model carries a note with the
    call that repeats it.

    Parameters
    ----------
    model : callable
        The model of the run.
    result : Result, optional
        The result of the run, which supplies the seed, the chunk size and the number of
        replications. A pooled result has no single seed, and cannot serve.
    chunk : int, optional
        The chunk to repeat, counted from 0. Give either this or `replication`.
    replication : int, optional
        The replication to repeat, counted from 0.
    seed : int or numpy.random.SeedSequence, optional
        The seed of the run. It is needed if there is no `result`.
    chunk_size : int, optional
        The chunk size of the run. Without a `result`, it is by default what `run` would choose for
        `replications`.
    replications : int, optional
        The number of replications that the run was asked for. Without a `result`, it is needed to
        repeat a short last chunk, or if `chunk_size` is not given.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.

    Returns
    -------
    dict
        The outputs by name. For a chunk each has a row for each replication, and for a replication
        each is that one row.

    Warns
    -----
    UserWarning
        If `model` is not the model that gave `result`.

    See Also
    --------
    mcpoisson.samples : The values of all the replications.

    Examples
    --------
    Find the worst year of a run, and look at it:

    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> result = mc.run(year, 10_000, seed=1)
    >>> totals = mc.samples(year, 10_000, seed=1)["total"].compute()
    >>> worst = mc.replay(year, result, replication=totals.argmax())
    >>> int(worst["count"]), round(worst["total"]), round(result["total"].max)
    (18, 3407, 3407)
    """
    if result is not None:
        if not isinstance(result, Result):
            raise TypeError(f"result must be a Result, not {checks.brief(result)}; pass seed=")
        seed = result.seed if seed is None else seed
        chunk_size = result.chunk_size if chunk_size is None else chunk_size
        replications = result.replications if replications is None else replications
    if seed is None or (chunk_size is None and replications is None):
        raise ValueError("replay needs the result of one run, or its seed and chunk_size")
    if (chunk is None) == (replication is None):
        raise ValueError(f"give one of chunk and replication, got {chunk} and {replication}")
    total = 2**63 - 1 if replications is None else replications
    job = checked_job(model, total, seed, chunk_size, None, device)
    if result is not None:
        stored = record_of(result)
        is_older = stored.describer != DESCRIBER
        change = difference("model", stored.model, describe_job(job).model, is_older)
        if change:
            warnings.warn(f"this is not the model of that result: {change}", stacklevel=2)
    if chunk is not None:
        return dict(job.outputs(checks.whole("chunk", chunk, 0, job.chunks - 1)))
    index = checks.whole("replication", replication, 0, job.replications - 1)
    chunk, row = divmod(index, job.chunk_size)
    if alone := one_replication(model, job.stream(chunk), row):
        return alone
    return {
        name: kinds.mapped(x, lambda _, values: values[row])
        for name, x in job.outputs(chunk).items()
    }
