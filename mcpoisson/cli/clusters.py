"""The Dask client that a command runs on."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from mcpoisson import checks
from mcpoisson.cli import values
from mcpoisson.cli.errors import within
from mcpoisson.cli.spec import Spec, Table, require_known
from mcpoisson.engine import connecting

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


def client_for(address: str | None, file: Path | None, spec: Spec | None = None) -> Any:
    """A context that gives a client, or None for threads. Options win over the spec."""
    if address and file:
        raise ValueError("give --scheduler or --scheduler-file, not both")
    if address or file:
        return connecting.to_scheduler(address, file)
    if spec is None or spec.keys.cluster is None:
        return contextlib.nullcontext()
    with within(f"{spec.path}: [cluster]"):
        return _from_table(dict(spec.keys.cluster), spec)


def _from_table(table: Table, spec: Spec) -> Any:
    kind = checks.choice("type", table.pop("type", None), ("local", "scheduler", "slurm"))
    if kind == "slurm":
        require_known(table, ["jobs", *connecting.slurm_arguments()])
        return connecting.to_slurm(values.count("jobs", table.pop("jobs", 1)), **table)
    if kind == "local":
        require_known(table, ["workers", "threads"])
        counts = {key: values.count(key, value) for key, value in table.items()}
        return connecting.to_processes(
            counts.get("workers", spec.keys.workers), counts.get("threads", 1)
        )
    require_known(table, ["address", "file"])
    if len(table) != 1 or not isinstance(where := next(iter(table.values())), str):
        raise ValueError("give either address or file, as text")
    return connecting.to_scheduler(
        table.get("address"), spec.beside(where) if "file" in table else None
    )
