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
    """The model's outputs for one `chunk` or one `replication`, counted from 0.

    Name the run by its `result`, or by its `seed` and either its `chunk_size` or `replications`
    (both for a short last chunk). The model is called directly, so a debugger can step into it.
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
