"""What the readers of rates share: converting units, and saying what was read."""

import numpy as np

from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers import cells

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


def note(table: PiecewiseConstant, span: str, role: str = "rate") -> str:
    if role == "servers":
        staff = f"{table.rates.min():g} to {table.rates.max():g} on duty"
        return f"{len(table.rates):,} shifts, {span}, {staff}"
    expected = cells.shown(float(table.rates @ np.diff(table.edges)))
    return f"{len(table.rates):,} periods, {span}, {expected} arrivals expected"
