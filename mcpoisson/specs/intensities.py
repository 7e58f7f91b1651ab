"""A model's intensity and times, from a spec's keys or from a file."""

import dataclasses
import datetime
from typing import Any

from mcpoisson import checks
from mcpoisson.digits import UNITS
from mcpoisson.processes.nonhomogeneous.piecewise import (
    PiecewiseConstant,
    PiecewiseLinear,
    clock_of,
    clocked,
)
from mcpoisson.readers import events, rates, times
from mcpoisson.readers.intensity import STAFF
from mcpoisson.specs.spec import Spec, Table, require_known

_GO_WITH = {
    "rate": (),
    "intensity": (),
    "rates": ("edges", "times", "periodic", "decimal", "columns"),
    "events": ("every", "period", "columns"),
}
_LAWS = ("service", "patience")
KEYS = (
    "time_unit",
    "rate",
    "rates",
    "events",
    *dict.fromkeys(_GO_WITH["rates"] + _GO_WITH["events"]),
)


def resolved(arguments: Table, spec: Spec) -> Table:
    """The arguments, with `KEYS` replaced by an intensity. A table sets the window's defaults."""
    given = {key: arguments[key] for key in KEYS if key in arguments}
    rest = {key: value for key, value in arguments.items() if key not in KEYS}
    time_unit = given.pop("time_unit", None)
    sources = [key for key in _GO_WITH if key in arguments]
    if len(sources) != 1:
        found = " and ".join(sources) or "none"
        raise ValueError(f"give one of rate, rates, events and intensity; got {found}")
    for key in sorted(given.keys() - {*sources, *_GO_WITH[sources[0]]}):
        owner = "rates" if key in _GO_WITH["rates"] else "events"
        raise ValueError(f"{key} goes with {owner}, not with {sources[0]}")
    if sources[0] in ("rate", "intensity"):
        rest = {"intensity": given.get("rate"), **rest}
    else:
        table = _table(given, time_unit, spec)
        knots = table.edges if isinstance(table, PiecewiseConstant) else table.times
        rest = {"intensity": table, "start": float(knots[0]), "horizon": float(knots[-1]), **rest}
    return _with_times(rest, times.unit_seconds(time_unit))


def with_staffing(arguments: Table, spec: Spec) -> Table:
    """A service centre's arguments, with its table of servers and perhaps its clock."""
    servers, unit = arguments.get("servers"), times.unit_seconds(arguments.get("time_unit"))
    written = [arguments.get(key) for key in ("start", "horizon", "edges", "intervals")]
    written = [
        x
        for item in written
        for x in (
            item.values() if isinstance(item, dict) else item if isinstance(item, list) else [item]
        )
    ]
    if unit and any(_clock(x) is not None for x in written):
        arguments = {"clock": next(name for name, x in UNITS.items() if x == unit), **arguments}
    if not isinstance(servers, str | dict):
        return arguments
    with checks.within("servers"):
        given: Table = {"values": servers} if isinstance(servers, str) else servers
        listed = isinstance(given.get("values"), list) and "edges" in given
        require_known(
            given, ["values", "periodic", *(["edges"] if listed else ["columns", "decimal"])]
        )
        if listed:
            table = clocked(
                PiecewiseConstant(_time("edges", given["edges"], unit), given["values"]),
                unit if _clock(given["edges"][0]) is not None else None,
            )
        elif isinstance(given.get("values"), str):
            options = arguments.get("time_unit"), given.get("columns"), given.get("decimal"), STAFF
            table = spec.read_once(rates.described, given["values"], *options)
        else:
            raise ValueError('give a count, "FILE.csv", or { edges = [...], values = [...] }')
        repeated = dataclasses.replace(table, periodic=given.get("periodic", False))
    return arguments | {"servers": clocked(repeated, clock_of(table))}


def _table(given: Table, time_unit: Any, spec: Spec) -> PiecewiseConstant | PiecewiseLinear:
    if "events" in given:
        if not isinstance(given["events"], str) or "every" not in given:
            raise ValueError('events is a file\'s name, beside a length such as every = "30min"')
        options = given["every"], given.get("period"), time_unit, given.get("columns")
        return spec.read_once(events.described, given["events"], *options)
    values, periodic = given["rates"], given.get("periodic", False)
    knots = [key for key in ("edges", "times") if key in given]
    if len(knots) != (not isinstance(values, str)):
        raise ValueError("rates is either a file's name, or a list beside one of edges and times")
    if not knots:
        table = spec.read_once(
            rates.described, values, time_unit, given.get("columns"), given.get("decimal")
        )
        return clocked(dataclasses.replace(table, periodic=periodic), clock_of(table))
    edges = _time(knots[0], given[knots[0]], times.unit_seconds(time_unit))
    return (PiecewiseLinear if knots == ["times"] else PiecewiseConstant)(edges, values, periodic)


def _with_times(arguments: Table, unit: int | None) -> Table:
    keys = "start", "horizon", "warmup", "target_wait", "grid", "intervals", *_LAWS
    found = arguments | {key: _time(key, arguments[key], unit) for key in keys if key in arguments}
    for name in (name for name in _LAWS if isinstance(found.get(name), dict)):
        lengths = found[name].keys() & {"scale", "values", "location"}
        found[name] = found[name] | {
            key: _time(f"{name}.{key}", found[name][key], unit) for key in lengths
        }
    start = found.get("start", 0)
    # A clock time says when counting starts. One before the start can only be a length, like 00:30.
    if (
        _clock(arguments.get("warmup")) is not None
        and isinstance(start, int | float)
        and found["warmup"] >= start
    ):
        found["warmup"] -= start
    return found


def _clock(value: Any) -> float | None:
    return times.clock(str(value)) if isinstance(value, str | datetime.time) else None


def _time(key: str, value: Any, unit: int | None) -> Any:
    if isinstance(value, list):
        return [_time(key, item, unit) for item in value]
    if isinstance(value, dict) and key not in _LAWS:
        return {name: _time(f"{key}.{name}", item, unit) for name, item in value.items()}
    clock = _clock(value)
    if (seconds := times.duration(value) if clock is None else clock) is None:
        return value
    if unit is None:
        kind = "duration" if clock is None else "clock time"
        raise ValueError(f"{key} has the {kind} {value}; {times.STATE_UNIT}")
    return seconds / unit
