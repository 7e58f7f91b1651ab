"""The non-homogeneous Poisson process."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

from mcpoisson.common import checks
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.paths import Paths, trusted
from mcpoisson.processes.batches.window import require_resolution, separate_paths
from mcpoisson.processes.homogeneous import generators as homogeneous
from mcpoisson.processes.homogeneous import spacings
from mcpoisson.processes.nonhomogeneous.inversion import invert
from mcpoisson.processes.nonhomogeneous.piecewise import UNSTATED, Piecewise, pieces_of, window_of
from mcpoisson.sampling.runs.ragged import MAX_RUN
from mcpoisson.sampling.stream import Stream, checked_stream, source_of

_THINNING_ARRAYS = 4  # the candidates, a copy, their intensities and their uniforms


class Plan(NamedTuple):
    bound: float | None
    """To thin under, or None not to thin."""
    values_each: float
    """What a path takes in memory."""


def nhpp(
    rng: Stream,
    intensity: marking.Intensity,
    horizon: float | None = None,
    n: int = checks.REQUIRED,
    *,
    start: float = UNSTATED,
    bound: float | None = None,
    method: str = "auto",
) -> Paths:
    """Simulate a non-homogeneous Poisson process (NHPP), whose rate changes with time.

    Both methods are exact. Times and rates share one unit of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    intensity : PiecewiseConstant, PiecewiseLinear, float or callable
        The mean number of arrivals per unit of time. A callable takes an array of times and returns
        the rate at each, and needs `bound`.
    horizon : float, optional
        The time at which the paths end, in time units. By default it is the end of the table, so a
        number or a callable needs it.
    n : int
        The number of paths.
    start : float, default 0.0
        The time at which the paths begin. If you give none, they begin where a table does. The
        exception is a table that covers the time 0 or repeats: with a `horizon`, its paths begin
        at 0.
    bound : float, optional
        For thinning, a rate that `intensity` never exceeds in the window. The time taken is in
        proportion to it. For a table it is by default the greatest rate.
    method : {"auto", "inversion", "thinning"}, default "auto"
        "inversion" inverts the cumulative intensity, and needs a table. "thinning" (Lewis and
        Shedler) draws arrivals at the rate `bound`, and keeps each with the probability
        `intensity(t) / bound`. "auto" inverts a table, and thins a callable.

    Returns
    -------
    Paths
        On each path the times increase strictly, from after `start` up to `horizon`.

    Raises
    ------
    ValueError
        If the window goes beyond a table that does not repeat, or if the paths would take more than
        4 GiB. Also if a callable is negative, NaN or above `bound`, which is checked only at the
        times that are drawn.

    See Also
    --------
    mcpoisson.read_rates : Read a table of rates from a file.
    mcpoisson.models.NHPP : Statistics of these paths, with confidence intervals.

    Examples
    --------
    Six calls an hour from 8:00 to 18:00, and then one an hour until midnight:

    >>> import mcpoisson as mc
    >>> day = mc.PiecewiseConstant([8, 18, 24], [6, 1])
    >>> mc.nhpp(mc.Stream(1), day, n=4000).count_at([18, 24]).mean(axis=0).round()
    array([60., 66.])

    Failures of a system that wears out, by thinning:

    >>> failures = mc.nhpp(mc.Stream(1), lambda t: 0.2 * t, horizon=10, n=4000, bound=2)
    >>> print(failures.counts.mean().round())
    10.0
    """
    checks.require_given(n=n)
    rng, n = checked_stream(rng), checks.whole("n", n)
    start, horizon = window_of(intensity, start, horizon)
    bound, values = planned(intensity, start, horizon, bound, method)
    budget.require(n, values)
    return scaled_paths(rng, intensity, 1.0, (start, horizon), bound, n)


def scaled_paths(
    rng: Stream,
    intensity: Any,
    factor: Any,
    window: tuple[float, float],
    bound: float | None,
    n: int,
) -> Paths:
    """With the intensity times one `factor`, or one for each path. `bound` is the `Plan`'s."""
    start, horizon = window
    if not callable(intensity):
        return homogeneous.hpp(rng, float(intensity) * factor, horizon, n, start=start)
    if bound is not None:
        candidates = homogeneous.hpp(rng, bound * factor, horizon, n, start=start)
        return marking.thinned(rng, candidates, intensity, bound)
    device, pieces = source_of(rng).device, pieces_of(intensity, start, horizon)
    times, offsets = spacings.generate(rng, n, pieces.expected * factor, 0.0, 1.0)
    if len(times):
        invert(device, times, pieces)
        device.launch(separate_paths, times, offsets, start, horizon)
    return trusted(times, offsets, start, horizon)


def planned(intensity: Any, start: float, horizon: float, bound: Any, method: str) -> Plan:
    """Check the arguments, and choose how the paths are made."""
    checks.choice("method", method, ("auto", "inversion", "thinning"))
    if isinstance(checks.unboxed("intensity", intensity), numbers.Real):
        rate = checks.real("intensity", intensity, 0.0)
        homogeneous.checked_arguments(rate, start, horizon)
        return Plan(None, rate * (horizon - start))
    if isinstance(intensity, Piecewise):
        pieces = pieces_of(intensity, start, horizon)
        if method != "thinning":
            if not pieces.expected <= MAX_RUN:
                raise ValueError(
                    f"intensity gives {pieces.expected:g} events a path; at most {MAX_RUN:g} fit"
                )
            require_resolution(pieces.peak, start, horizon)
            return Plan(None, pieces.expected)
        bound = pieces.peak if bound is None else bound
    elif method == "inversion":
        raise ValueError(
            "method='inversion' needs a piecewise intensity; use 'thinning' and a bound"
        )
    bound = marking.checked_bound(intensity, bound)
    homogeneous.checked_arguments(bound, start, horizon)
    return Plan(bound, _THINNING_ARRAYS * bound * (horizon - start))
