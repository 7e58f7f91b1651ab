"""A model's intensity, from a spec's keys or from a CSV file of rates."""

import datetime
from typing import Any

from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, PiecewiseLinear
from mcpoisson.readers import cells
from mcpoisson.readers.rates import STATE_UNIT, read, seconds_in
from mcpoisson.specs.spec import Spec, Table

KEYS = ("rate", "rates", "edges", "times", "periodic", "time_unit", "decimal")


def resolved(arguments: Table, spec: Spec) -> Table:
    """The arguments, with `KEYS` replaced by an intensity. A table sets the window's defaults."""
    given = {key: arguments[key] for key in KEYS if key in arguments}
    rest = {key: value for key, value in arguments.items() if key not in KEYS}
    unit = seconds_in(given.pop("time_unit", None))
    rest |= {
        key: _time(key, rest[key], unit) for key in ("start", "horizon", "warmup") if key in rest
    }
    sources = [key for key in ("rate", "rates", "intensity") if key in arguments]
    if len(sources) != 1:
        raise ValueError(
            f"give one of rate, rates and intensity; got {' and '.join(sources) or 'none'}"
        )
    if "rates" not in given:
        for key in given.keys() - {"rate"}:
            raise ValueError(f"{key} goes with rates, not with {sources[0]}")
        return {"intensity": given.get("rate"), **rest}
    rates, periodic = given["rates"], given.get("periodic", False)
    knots = [key for key in ("edges", "times") if key in given]
    if len(knots) != (not isinstance(rates, str)):
        raise ValueError("rates is either a file's name, or a list beside one of edges and times")
    if knots:
        times = given[knots[0]]
        times = [_time(knots[0], t, unit) for t in times] if isinstance(times, list) else times
    else:
        times, rates = read(spec.beside(rates), unit, given.get("decimal"))
    intensity = (PiecewiseLinear if knots == ["times"] else PiecewiseConstant)(
        times, rates, periodic
    )
    return {"intensity": intensity, "start": times[0], "horizon": times[-1], **rest}


def _time(key: str, value: Any, unit: int | None) -> Any:
    seconds = cells.clock_seconds(str(value)) if isinstance(value, str | datetime.time) else None
    if seconds is not None and unit is None:
        raise ValueError(f"{key} has the clock time {value}; {STATE_UNIT}")
    return value if seconds is None or unit is None else seconds / unit
