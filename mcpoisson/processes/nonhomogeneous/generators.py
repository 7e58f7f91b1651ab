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
    n: int | None = None,
    *,
    start: float = UNSTATED,
    bound: float | None = None,
    method: str = "auto",
) -> Paths:
    """`n` exact paths of a Poisson process whose rate changes with time, on (start, horizon].

    `intensity` is a `PiecewiseConstant`, a `PiecewiseLinear` or a number, which go by "inversion";
    or any vectorised callable of time, which goes by "thinning" and needs a `bound` on its values.
    With a table, `horizon` defaults to its end; and `start` to its beginning, unless that would
    change a window from 0 to a given `horizon` that the table covers.
    """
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
