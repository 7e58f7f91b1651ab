"""What the readers of rates share: converting units, and saying what was read."""

import numpy as np

from mcpoisson.processes.nonhomogeneous.clocks import clock_of
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers import cells, times

VALUES = ("rate", "count", "mean_gap")
STAFF = ("servers",)


def converted(values: np.ndarray, old: float, new: float) -> np.ndarray:
    return values if old == new else values * old / new


def rates_of(
    role: str, values: np.ndarray, edges: np.ndarray, per: float | None, scale: float
) -> np.ndarray:
    if role == "servers":
        return values
    if role == "count" and not per:
        return values / np.diff(edges)
    return converted(1 / values if role == "mean_gap" else values, scale, per or scale)


def span_of(table: PiecewiseConstant, unit: float | None = None) -> str:
    """Its ends: as dates if it has them, or with a `unit` as times of day."""
    clock, ends = clock_of(table), table.edges[[0, -1]]
    if clock and clock.day is not None and not clock.weekly:
        return " to ".join(times.as_date(clock.day * times.DAY + x * clock.unit) for x in ends)
    return " to ".join(times.as_clock(x * unit) if unit else f"{x:g}" for x in ends)


def note(table: PiecewiseConstant, span: str, role: str = "rate") -> str:
    if role == "servers":
        staff = f"{table.rates.min():g} to {table.rates.max():g} on duty"
        return f"{cells.counted(len(table.rates), 'shift')}, {span}, {staff}"
    expected = cells.shown(float(table.rates @ np.diff(table.edges)))
    return f"{cells.counted(len(table.rates), 'period')}, {span}, {expected} arrivals expected"
