"""The homogeneous Poisson process."""

from mcpoisson import checks
from mcpoisson.processes import budget, spacings
from mcpoisson.processes.paths import Paths, trusted
from mcpoisson.processes.window import checked_window, require_resolution
from mcpoisson.samplers.ragged import MAX_RUN, offsets_of
from mcpoisson.stream import Stream, checked_stream


def hpp(
    rng: Stream, rate: float, horizon: float, n: int, *, start: float = 0.0, method: str = "auto"
) -> Paths:
    """`n` paths of a Poisson process with a constant `rate`, on the window (start, horizon]."""
    rng, n = checked_stream(rng), checks.whole("n", n)
    rate, start, horizon = checked_arguments(rate, start, horizon, method)
    mean = rate * (horizon - start)
    budget.require(n, mean)
    offsets = offsets_of(rng._device, rng.poisson(mean, n))
    times = spacings.fill(rng._device, rng._next(), offsets, mean, start, horizon)
    return trusted(times, offsets, start, horizon)


def checked_arguments(
    rate: float, start: float, horizon: float, method: str
) -> tuple[float, float, float]:
    rate = checks.real("rate", rate, 0.0)
    start, horizon = checked_window(start, horizon)
    checks.choice("method", method, ["auto"])
    if rate * (horizon - start) > MAX_RUN:
        raise ValueError(
            f"rate={rate:g} over a length of {horizon - start:g} expects more than {MAX_RUN:g} "
            "events on a path; draw counts with rng.poisson, or blocks with hpp_blocks"
        )
    require_resolution(rate, start, horizon)
    return rate, start, horizon
