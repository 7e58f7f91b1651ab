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
    """`n` paths of a Poisson process with a constant `rate`, on the window (start, horizon].

    `rate` may be `n` rates, one for each path, which gives a mixed Poisson process.

    The methods "auto", "interarrival" and "order_statistics" are exact. "bernoulli" is approximate:
    an event ends each slot of length `step` with chance rate × step.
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
    """The first `k` arrival times after `start` on each of `n` paths, with shape (n, k)."""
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
    """The same `n` paths over one window of `length` after another, without end.

    The blocks have a stream of their own, so how many are taken changes no other draw.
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
