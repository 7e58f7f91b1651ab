"""A model's intensity and staffing, from a spec's keys or from a file."""

from typing import Any

from mcpoisson.common import checks
from mcpoisson.common.digits import UNITS
from mcpoisson.processes.nonhomogeneous.clocks import Clock, clocked, repeated
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, PiecewiseLinear
from mcpoisson.readers import arrival_logs, rates
from mcpoisson.readers.formats.opening import Options
from mcpoisson.readers.meaning import time_units
from mcpoisson.readers.schedules.quantities import STAFF
from mcpoisson.specs.spec import Spec, Table, require_known
from mcpoisson.specs.timing import converted, edges_of, is_clock
from mcpoisson.specs.values import FILE_KEYS

_COMPANIONS = {
    "rate": (),
    "intensity": (),
    "rates": ("edges", "times", "periodic", *FILE_KEYS),
    "events": ("every", "period", *FILE_KEYS),
}
"""The keys that give an intensity, each with those that may go with it."""
MEANINGS = {
    "time_unit": (
        'What rates are per: `"second"`, `"minute"`, `"hour"`, `"day"`, `"week"` or `"year"`. With '
        'it, any time may be a duration such as `"1h 30m"`, or a clock time such as `"08:30"`.'
    ),
    "rate": "A constant rate.",
    "rates": "The name of a file of rates, or a list of rates beside `edges` or `times`.",
    "events": "The name of a log of arrivals, from which the rates are estimated.",
    "intensity": '`"file.py:name"`, a function of time. It is thinned, and needs a `bound`.',
    "edges": "With `rates`: the ends of the periods of a piecewise constant rate.",
    "times": "With `rates`: the times between which the rate is interpolated linearly.",
    "periodic": "With `rates`: `true` repeats the table.",
    "every": 'With `events`: the length of the periods in which to count, such as `"30min"`.',
    "period": 'With `events`: `"day"`, `"week"` or any length, over which to average the log.',
}
KEYS = (*(key for key in MEANINGS if key != "intensity"), *FILE_KEYS)
"""The keys that a spec has, and that are not arguments of the model."""


def resolved(arguments: Table, spec: Spec) -> Table:
    """The arguments, with `KEYS` replaced by an intensity. A table sets the window's defaults."""
    given = {key: arguments[key] for key in KEYS if key in arguments}
    rest = {key: value for key, value in arguments.items() if key not in KEYS}
    sources = [key for key in _COMPANIONS if key in arguments]
    if len(sources) != 1:
        listed = " and ".join(sources) or "none"
        raise ValueError(f"give one of rate, rates, events and intensity; got {listed}")
    (source,) = sources
    strays = sorted(given.keys() - {"time_unit", source, *_COMPANIONS[source]})
    if strays:
        owners = " or ".join(key for key in _COMPANIONS if strays[0] in _COMPANIONS[key])
        raise ValueError(f"{strays[0]} goes with {owners}, not with {source}")

    if source in ("rate", "intensity"):
        defaults = {"intensity": given.get("rate")}
    else:
        table = _from_log(given, spec) if source == "events" else _from_rates(given, spec)
        knots = table.edges if isinstance(table, PiecewiseConstant) else table.times
        defaults = {"intensity": table, "start": float(knots[0]), "horizon": float(knots[-1])}
    return converted(defaults | rest, given.get("time_unit"))


def _from_log(given: Table, spec: Spec) -> PiecewiseConstant:
    name = given["events"]
    if not isinstance(name, str) or "every" not in given:
        raise ValueError('events is a file\'s name, beside a length such as every = "30min"')
    options = Options.among(given)
    return spec.read_once(
        arrival_logs.described, name, options, given["every"], given.get("period")
    )


def _from_rates(given: Table, spec: Spec) -> PiecewiseConstant | PiecewiseLinear:
    values = given["rates"]
    periodic = given.get("periodic", False)
    knot_keys = [key for key in ("edges", "times") if key in given]
    if isinstance(values, str) and not knot_keys:
        return repeated(spec.read_once(rates.described, values, Options.among(given)), periodic)
    if isinstance(values, str) or len(knot_keys) != 1:
        raise ValueError("rates is either a file's name, or a list beside one of edges and times")
    (key,) = knot_keys
    knots = edges_of(key, given[key], time_units.unit_seconds(given.get("time_unit")))
    if key == "times":
        return PiecewiseLinear(knots, values, periodic)
    return PiecewiseConstant(knots, values, periodic)


def with_staffing(arguments: Table, spec: Spec) -> Table:
    """A service centre's arguments, with its table of servers and perhaps its clock."""
    time_unit = arguments.get("time_unit")
    unit_name = time_units.unit_name(time_units.unit_seconds(time_unit))
    times = [arguments.get(key) for key in ("start", "horizon", "edges", "intervals")]
    if unit_name in UNITS and any(map(_holds_clock_time, times)):
        arguments = {"clock": unit_name, **arguments}
    servers = arguments.get("servers")
    if isinstance(servers, str):
        servers = {"values": servers}
    if not isinstance(servers, dict):
        return arguments
    with checks.within("servers"):
        table = _staff(servers, time_unit, spec)
        return arguments | {"servers": repeated(table, servers.get("periodic", False))}


def _holds_clock_time(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(is_clock, value.values()))
    return any(map(is_clock, value)) if isinstance(value, list) else is_clock(value)


def _staff(given: Table, time_unit: Any, spec: Spec) -> PiecewiseConstant:
    values = given.get("values")
    if isinstance(values, list) and "edges" in given:
        require_known(given, ["values", "periodic", "edges"])
        unit = time_units.unit_seconds(time_unit)
        table = PiecewiseConstant(edges_of("edges", given["edges"], unit), values)
        return clocked(table, Clock(unit) if unit and is_clock(given["edges"][0]) else None)
    require_known(given, ["values", "periodic", *FILE_KEYS])
    if not isinstance(values, str):
        raise ValueError('give a count, "FILE.csv", or { edges = [...], values = [...] }')
    options = Options.among(given)._replace(time_unit=time_unit)
    return spec.read_once(rates.described, values, options, STAFF)
