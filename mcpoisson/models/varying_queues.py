"""For a queue, when `Uncertain` gives its parameters a value for each replication."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.varying_laws import varied_with_marks
from mcpoisson.processes.queues.callers import PATIENCE_CALL, SERVICE_CALL, Traffic
from mcpoisson.sampling.stream import Stream, catch_up, twin_of
from mcpoisson.statistics.outputs import kinds

Q = TypeVar("Q")


def queue_with_arrays(
    queue: Q,
    traffic: Traffic,
    serve: Callable[[Q, Stream, int, Traffic], dict[str, Any]],
    rng: Stream,
    n: int,
    arrays: Mapping[str, Array],
) -> dict[str, Any]:
    """The outputs of a model with this `traffic`, whose method `serve` simulates any traffic.

    A kernel takes one number of servers. So it is called once for each number that was drawn, on
    the same random numbers, with no callers in the replications that drew another.
    """
    traffic = _varied(traffic, arrays)
    if "servers" not in arrays:
        return serve(queue, rng, n, traffic)
    untouched = twin_of(rng)
    outputs: dict[str, Any] = {}
    for servers in np.unique(arrays["servers"]).tolist():
        staffed = dataclasses.replace(queue, servers=servers)  # type: ignore[type-var]
        rows = arrays["servers"] == servers
        own_traffic = traffic._replace(servers=int(servers), factor=traffic.factor * rows)
        twin = twin_of(untouched)
        own = serve(staffed, twin, n, own_traffic)
        catch_up(rng, twin)
        if outputs:
            _copy_rows(own, rows, outputs)
        else:
            outputs = own
    return outputs


def _varied(traffic: Traffic, arrays: Mapping[str, Array]) -> Traffic:
    service, service_marks = varied_with_marks("service", traffic.service, SERVICE_CALL, arrays)
    patience = patience_marks = None
    if traffic.patience is not None:
        patience, patience_marks = varied_with_marks(
            "patience", traffic.patience, PATIENCE_CALL, arrays
        )
    return traffic._replace(
        intensity=arrays.get("intensity", traffic.intensity),
        factor=arrays.get("demand", traffic.factor),
        service=service,
        patience=patience,
        known=(service_marks, patience_marks),
    )


def _copy_rows(source: dict[str, Any], rows: Array, target: dict[str, Any]) -> None:
    for name, output in source.items():
        targets = kinds.arrays_of(target[name])
        for part, values in kinds.arrays_of(output).items():
            targets[part][rows] = values[rows]
