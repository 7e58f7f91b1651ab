"""The Dask client that a command runs on."""

import contextlib
import inspect
import json
import logging
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mcpoisson import checks
from mcpoisson.cli import values
from mcpoisson.cli.errors import within
from mcpoisson.cli.spec import Spec, Table, unknown_key
from mcpoisson.engine.cluster import LOOPBACK
from mcpoisson.extras import optional

Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Run on this Dask scheduler: tcp://HOST:PORT or tls://HOST:PORT.",
    ),
]
SchedulerFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run on the scheduler that wrote this file.")
]


@contextlib.contextmanager
def client_for(address: str | None, file: Path | None, spec: Spec | None = None) -> Iterator[Any]:
    """A client, or None for threads. The options win over the spec's [cluster] table."""
    if address and file:
        raise ValueError("give --scheduler or --scheduler-file, not both")
    with contextlib.ExitStack() as stack:
        if address or file:
            yield stack.enter_context(_connected(address, file))
        elif spec and spec.keys.cluster is not None:
            with within(f"{spec.path}: [cluster]"):
                client = _from_table(dict(spec.keys.cluster), spec, stack)
            yield client
        else:
            yield None


def _connected(address: str | None, file: Path | None) -> Any:
    import dask.utils
    import distributed

    if file:  # the client itself would wait for this file for ever
        patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        deadline = time.monotonic() + patience
        while not _names_a_scheduler(file):
            if time.monotonic() > deadline:
                raise ConnectionError(f"no scheduler has written {file} after {patience:g} s")
            time.sleep(0.2)
    try:
        return distributed.Client(address, scheduler_file=file and str(file), set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"cannot reach the scheduler at {address or file}: {error}") from None


def _names_a_scheduler(file: Path) -> bool:
    try:
        return "address" in json.loads(file.read_bytes())
    except (FileNotFoundError, ValueError, TypeError):
        return False


def _from_table(table: Table, spec: Spec, stack: contextlib.ExitStack) -> Any:
    import distributed

    kind = checks.choice("type", table.pop("type", None), ("local", "scheduler", "slurm"))
    if kind == "scheduler":
        _require_keys(table, ["address", "file"])
        if len(table) != 1 or not isinstance(where := next(iter(table.values())), str):
            raise ValueError("give either address or file, as text")
        file = spec.beside(where) if "file" in table else None
        return stack.enter_context(_connected(table.get("address"), file))
    cluster = _local(table, spec) if kind == "local" else _slurm(table)
    stack.enter_context(cluster)
    return stack.enter_context(distributed.Client(cluster, set_as_default=False))


def _local(table: Table, spec: Spec) -> Any:
    import dask.system
    import distributed

    _require_keys(table, ["workers", "threads"])
    threads = values.count("threads", table.get("threads", 1))
    workers = table.get("workers", spec.keys.workers or max(1, dask.system.CPU_COUNT // threads))
    return distributed.LocalCluster(
        n_workers=values.count("workers", workers),
        threads_per_worker=threads,
        silence_logs=logging.ERROR,
        **LOOPBACK,
    )


def _slurm(table: Table) -> Any:
    """Every other key goes to dask-jobqueue's `SLURMCluster`."""
    jobqueue = optional("dask_jobqueue", "slurm")
    makers = jobqueue.SLURMCluster, jobqueue.slurm.SLURMJob, jobqueue.core.Job
    known = {name for maker in makers for name in inspect.signature(maker).parameters}
    jobs = values.count("jobs", table.pop("jobs", 1))
    _require_keys(table, sorted(known - {"kwargs", "job_kwargs", "base_class_kwargs"} | {"jobs"}))
    if not shutil.which("sbatch"):
        raise ValueError("sbatch is not on the PATH; run this on a node that can submit Slurm jobs")
    options = {
        "dashboard_address": LOOPBACK["dashboard_address"],
        **table.pop("scheduler_options", {}),
    }
    if "interface" not in table and not {"host", "interface"} & options.keys():
        raise ValueError(
            'name the private network that workers reach the scheduler on, as interface = "ib0"; '
            "whoever reaches a scheduler can run code on it"
        )
    cluster = jobqueue.SLURMCluster(scheduler_options=options, **table)
    cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # which replaces jobs that end
    return cluster


def _require_keys(table: Table, known: list[str]) -> None:
    for key in table.keys() - known:
        raise ValueError(unknown_key(key, known))
