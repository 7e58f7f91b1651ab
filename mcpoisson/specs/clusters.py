"""The Dask client that a spec's [cluster] table describes."""

from typing import Any

from mcpoisson.common import checks
from mcpoisson.engine.executors import connecting
from mcpoisson.specs import values
from mcpoisson.specs.spec import Spec, Table, require_known

MEANINGS = {
    "type": (
        '`"local"` starts worker processes on this machine, on loopback. `"scheduler"` joins a '
        'running cluster. `"slurm"` submits jobs, and also takes the arguments of dask-jobqueue\'s '
        "`SLURMCluster`, such as `queue`, `cores`, `memory` and `interface`."
    ),
    "workers": "For `local`: the number of processes. By default, the top-level `workers`.",
    "threads": "For `local`: the threads of each process. By default 1.",
    "address": 'For `scheduler`: `"tcp://HOST:PORT"` or `"tls://HOST:PORT"`.',
    "file": "For `scheduler`, in place of `address`: the file that the scheduler wrote.",
    "jobs": "For `slurm`: the number of jobs to keep submitted. By default 1.",
}


def client(table: Table, spec: Spec) -> Any:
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
    where = table.get("address", table.get("file"))
    if len(table) != 1 or not isinstance(where, str):
        raise ValueError("give either address or file, as text")
    return connecting.to_scheduler(
        table.get("address"), spec.beside(where) if "file" in table else None
    )
