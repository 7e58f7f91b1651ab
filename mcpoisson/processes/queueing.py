"""`queue_waits`: a first-come, first-served queue, for arrivals that are stored."""

from __future__ import annotations

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.processes.batches.batch import device_of, per_event
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.queues.callers import rounding_slack
from mcpoisson.processes.queues.waits import waits_of


def queue_waits(arrivals: Paths, service: ArrayLike, servers: int = 1) -> FloatArray:
    """Find how long each arrival waits in a first-come, first-served queue with several servers.

    Each path has a queue of its own, which starts empty. There is no abandonment: everyone is
    served, after the horizon if need be. Any arrivals and service times will do (G/G/c).

    Parameters
    ----------
    arrivals : Paths
        From `mcpoisson.hpp` or `mcpoisson.nhpp`, or your own.
    service : float or array
        The service times, from 0 up, in the time unit of the arrivals. Give one for all, or one for
        each arrival. To draw them from a law, use `mcpoisson.marks`.
    servers : int, default 1
        How many can be served at once.

    Returns
    -------
    array of float64
        For each item of `arrivals.times`, the time until its service begins. It is exactly 0 for
        one who comes just as a server is free, even if the two times round apart.

    See Also
    --------
    mcpoisson.models.Queue : Waits and the service level, with confidence intervals.
    mcpoisson.models.ServiceCentre : With shifts and abandonment.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> arrivals = mc.Paths([1, 1, 2, 9], offsets=[0, 4], horizon=10)
    >>> waits = mc.queue_waits(arrivals, service=2)
    >>> waits
    array([0., 2., 3., 0.])
    >>> arrivals.sum(waits > 0)  # how many were delayed on each path
    array([2.])
    """
    if not isinstance(arrivals, Paths):
        raise TypeError(f"arrivals must be Paths, not {checks.brief(arrivals)}")
    device_of(arrivals).require_cpu("a queue")
    servers = checks.whole("servers", servers, 1)
    if callable(service):
        raise TypeError(
            f"service must hold durations, not {checks.brief(service)}; draw them with "
            "marks(rng, arrivals, law)"
        )
    durations = checks.reals("service", service, 0.0)
    if durations.ndim:
        per_event(arrivals, "service", durations)
    waits = waits_of(arrivals, durations, servers)
    if len(waits):
        # The window may be far wider than the arrivals, whose own size sets the rounding.
        latest = float(arrivals.times.max())
        waits *= waits > rounding_slack(arrivals.start, latest)
    return waits
