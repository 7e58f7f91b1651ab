"""A first-come, first-served queue with several servers (Kiefer and Wolfowitz, 1955)."""

import numpy as np

from mcpoisson import checks
from mcpoisson.bits.compile import kernel
from mcpoisson.bits.lanes import Array
from mcpoisson.hints import ArrayLike, FloatArray
from mcpoisson.processes.batches.batch import device_of, per_event
from mcpoisson.processes.batches.paths import Paths


def queue_waits(arrivals: Paths, service: ArrayLike, servers: int = 1) -> FloatArray:
    """How long each arrival waits before its service begins, in a queue that starts empty.

    `service` is one duration, or one for each arrival, such as `marks` gives. Nobody leaves the
    queue unserved. `arrivals.sum(waits > 0)` counts those who were delayed.
    """
    if not isinstance(arrivals, Paths):
        raise TypeError(f"arrivals must be Paths, not {checks.brief(arrivals)}")
    device_of(arrivals).require_cpu("a queue")
    servers, given = checks.whole("servers", servers, 1), checks.reals("service", service, 0.0)
    waits = np.empty(len(arrivals.times))
    waits[:] = per_event(arrivals, "service", given) if given.ndim else given
    free = np.empty(min(servers, arrivals.counts.max(initial=0)))
    _serve(arrivals.times, arrivals.offsets, free, waits)
    return waits


@kernel
def _serve(times: Array, offsets: Array, free: Array, durations: Array) -> None:
    """Replace service times with waits. `free` is a heap of when each server is next idle."""
    for p in range(len(offsets) - 1):
        size = min(len(free), offsets[p + 1] - offsets[p])
        for server in range(size):
            free[server] = -np.inf
        for j in range(offsets[p], offsets[p + 1]):
            begins = max(times[j], free[0])
            ends, durations[j] = begins + durations[j], begins - times[j]
            parent, child = 0, 1
            while child < size:
                child += child + 1 < size and free[child + 1] < free[child]
                if ends <= free[child]:
                    break
                free[parent] = free[child]
                parent, child = child, 2 * child + 1
            free[parent] = ends
