"""The homogeneous Poisson process."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.paths import Paths, trusted
from mcpoisson.processes.batches.window import checked_window, require_resolution
from mcpoisson.processes.homogeneous import gaps, order_statistics, spacings
from mcpoisson.sampling.runs.ragged import MAX_RUN
from mcpoisson.sampling.stream import Stream, checked_stream, child_of, source_of

EXACT_METHODS = {
    "auto": spacings.generate,
    "interarrival": gaps.generate,
    "order_statistics": order_statistics.generate,
}


def hpp(
    rng: Stream,
    rate: ArrayLike,
    horizon: float,
    n: int,
    *,
    start: float = 0.0,
    method: str = "auto",
    step: float | None = None,
) -> Paths:
    """Simulate the arrival times of a homogeneous Poisson process, whose rate is constant.

    Times and rates share one unit of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    rate : float or array of shape (n,)
        The mean number of arrivals per unit of time, from 0 up. An array gives each path its own
        rate, as in a mixed Poisson process, and needs `method="auto"`.
    horizon : float
        The time at which the paths end, in time units. It is an end, and not a length.
    n : int
        The number of paths.
    start : float, default 0.0
        The time at which the paths begin.
    method : {"auto", "interarrival", "order_statistics", "bernoulli"}, default "auto"
        The algorithm. The first three are exact, and "auto" is the one to use for speed.
        "bernoulli" is an approximation in discrete time: each slot of length `step` ends with an
        arrival with the probability `rate * step`.
    step : float, optional
        The length of a slot in time units, at most `1 / rate`. It is shortened to divide the
        window. "bernoulli" needs it, and the other methods refuse it.

    Returns
    -------
    Paths
        On each path the times increase strictly, from after `start` up to `horizon`.

    Raises
    ------
    ValueError
        If the paths would take more than 4 GiB. The environment variable `MCPOISSON_BATCH_GIB`
        changes that limit.

    See Also
    --------
    mcpoisson.nhpp : For a rate that changes with time.
    mcpoisson.models.HPP : Statistics of these paths, with confidence intervals.
    mcpoisson.Stream.poisson : The counts alone, without the times.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> paths = mc.hpp(mc.Stream(1), rate=2.0, horizon=3.0, n=4)
    >>> paths.counts
    array([7, 5, 3, 5])
    >>> paths[0].round(2)
    array([0.33, 0.67, 1.34, 1.5 , 1.82, 1.96, 1.97])
    """
    rng, n = checked_stream(rng), checks.whole("n", n)
    if isinstance(rate, list | tuple) or getattr(rate, "ndim", 0) > 0:
        return _mixed(
            rng, checks.reals("rate", rate, 0.0, xp=rng.xp), n, start, horizon, method, step
        )
    steady, start, horizon, step = checked_arguments(rate, start, horizon, method, step)
    budget.require(n, steady * (horizon - start))
    if step is None:
        times, offsets = EXACT_METHODS[method](rng, n, steady, start, horizon)
    else:
        times, offsets = gaps.generate_slotted(rng, n, steady, start, horizon, step)
    return trusted(times, offsets, start, horizon, approximate=step is not None)


def _mixed(
    rng: Stream, rates: Any, n: int, start: float, horizon: float, method: str, step: Any
) -> Paths:
    if rates.shape != (n,):
        raise ValueError(
            f"rate must be a number, or one for each of n={n} paths; got shape {rates.shape}"
        )
    if method != "auto":
        raise ValueError(f"a rate for each path needs method='auto', not {method!r}")
    _, start, horizon, _ = checked_arguments(
        float(rates.max()) if n else 0.0, start, horizon, method, step
    )
    budget.require(n, float(rates.sum()) / max(n, 1) * (horizon - start))
    times, offsets = spacings.generate(rng, n, rates if n else 0.0, start, horizon)
    return trusted(times, offsets, start, horizon)


def hpp_arrivals(rng: Stream, rate: float, k: int, n: int, *, start: float = 0.0) -> FloatArray:
    """Simulate the first `k` arrival times of a Poisson process with a constant rate.

    There is no horizon: each path goes on until it has `k` arrivals. Times and rates share one unit
    of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    rate : float
        The mean number of arrivals per unit of time, above 0.
    k : int
        The number of arrivals on each path.
    n : int
        The number of paths.
    start : float, default 0.0
        The time at which the paths begin.

    Returns
    -------
    array of float64, shape (n, k)
        Each row has one path's arrival times, in increasing order.

    See Also
    --------
    mcpoisson.hpp : All the arrivals up to a given time.

    Examples
    --------
    The mean time of the first, second and third failure, at 0.5 failures a year:

    >>> import mcpoisson as mc
    >>> mc.hpp_arrivals(mc.Stream(1), rate=0.5, k=3, n=10_000).mean(axis=0).round()
    array([2., 4., 6.])
    """
    rng, n = checked_stream(rng), checks.whole("n", n)
    k = checks.whole("k", k, 0, int(MAX_RUN))
    rate, start = checks.positive("rate", rate), checks.real("start", start)
    latest = start + (2 * k + 100) / rate
    if not math.isfinite(latest):
        raise ValueError(f"k={k} arrivals at rate={rate:g} could overflow float64")
    require_resolution(rate, start, latest)
    budget.require(n, k)
    offsets = rng.xp.arange(n + 1, dtype=np.int64) * k
    return gaps.summed(
        rng, source_of(rng).next_call(), offsets, 0.0, rate, start, math.inf
    ).reshape(n, k)


def hpp_blocks(
    rng: Stream, rate: float, length: float, n: int, *, start: float = 0.0
) -> Iterator[Paths]:
    """Simulate a Poisson process with a constant rate one time window after another, without end.

    Use it when the paths are too long to keep, or when you do not know in advance where they end.
    Times and rates share one unit of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers. It moves on by one call, however many blocks you take.
    rate : float
        The mean number of arrivals per unit of time, from 0 up.
    length : float
        The length of each window in time units, above 0.
    n : int
        The number of paths.
    start : float, default 0.0
        The time at which the first window begins.

    Returns
    -------
    iterator of Paths
        Path i of each block continues path i of the block before. The times run on, and do not
        begin again in each block.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> weeks = mc.hpp_blocks(mc.Stream(1), rate=2, length=7, n=1000)
    >>> first, second = next(weeks), next(weeks)
    >>> print(second.start, second.horizon, second.counts.mean().round())
    7.0 14.0 14.0
    """
    rng, n = checked_stream(rng), checks.whole("n", n)
    length = checks.positive("length", length)
    start = checks.real("start", start)
    rate, *_ = checked_arguments(rate, start, start + length)
    if start + length == start:
        raise ValueError(f"length={length:g} is lost in float64 beside start={start:g}")
    budget.require(n, rate * length)
    child = child_of(rng)
    return (
        hpp(child, rate, start + (i + 1) * length, n, start=start + i * length)
        for i in itertools.count()
    )


def checked_arguments(
    rate: Any, start: float, horizon: float, method: str = "auto", step: float | None = None
) -> tuple[float, float, float, float | None]:
    if callable(rate):
        raise TypeError(
            f"rate must be a number, not {checks.brief(rate)}; for a rate that changes with time, "
            "use nhpp or models.NHPP"
        )
    rate = checks.real("rate", rate, 0.0)
    start, horizon = checked_window(start, horizon)
    checks.choice("method", method, [*EXACT_METHODS, "bernoulli"])
    if rate * (horizon - start) > MAX_RUN:
        raise ValueError(
            f"rate={rate:g} over a length of {horizon - start:g} expects more than {MAX_RUN:g} "
            "events on a path; draw counts with rng.poisson, or blocks with hpp_blocks"
        )
    require_resolution(rate, start, horizon)
    if (method == "bernoulli") != (step is not None):
        raise ValueError(
            f"step goes with method='bernoulli'; got step={step} and method={method!r}"
        )
    if step is not None:
        step = checks.real("step", checks.positive("step", step), (horizon - start) * 2**-50)
        if rate * step > 1 + 1e-12:
            raise ValueError(
                f"rate × step is {rate * step:g}, but it is a probability; use step={1 / rate:g} "
                "or less, or an exact method"
            )
    return rate, start, horizon, step
