"""`queue_waits`: a first-come, first-served queue, for arrivals that are stored."""

from __future__ import annotations

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.processes.batches.batch import device_of, per_event
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.queues.callers import rounding_slack
from mcpoisson.processes.queues.waits import waits_of


def queue_waits(arrivals: Paths, service: ArrayLike, servers: int = 1) -> FloatArray:
    """How long each arrival waits before its service begins, in a queue that starts empty.

    Nobody leaves the queue unserved. `arrivals.sum(waits > 0)` counts those who were delayed.

    Parameters
    ----------
    arrivals : Paths
        From a generator, or your own.
    service : float or array
        One duration, or one for each arrival, such as `marks` gives.
    servers : int
        How many serve at once.

    Returns
    -------
    array
        A wait for each arrival. It is 0 for one who comes just as a server is free, although the
        two times may round apart.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> mc.queue_waits(mc.Paths([1, 1, 2, 9], [0, 4], horizon=10), service=2)
    array([0., 2., 3., 0.])
    """
    if not isinstance(arrivals, Paths):
        raise TypeError(f"arrivals must be Paths, not {checks.brief(arrivals)}")
    device_of(arrivals).require_cpu("a queue")
    servers = checks.whole("servers", servers, 1)
    durations = checks.reals("service", service, 0.0)
    if durations.ndim:
        per_event(arrivals, "service", durations)
    waits = waits_of(arrivals, durations, servers)
    if len(waits):
        # The window may be far wider than the arrivals, whose own size sets the rounding.
        latest = float(arrivals.times.max())
        waits *= waits > rounding_slack(arrivals.start, latest)
    return waits
