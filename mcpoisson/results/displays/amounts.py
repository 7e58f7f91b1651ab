"""Large numbers as people say them: 12.3M, not 12,300,000.

A number stays in full where its error bar is so narrow that the short form would be no shorter.
"""

import math
import re
from typing import NamedTuple

from mcpoisson.common import digits


class Unit(NamedTuple):
    size: float
    suffix: str


ONE = Unit(1.0, "")
_UNITS = (Unit(1e12, "T"), Unit(1e9, "B"), Unit(1e6, "M"))
_ROUND_MILLIONS = re.compile(r"(?<![\d,.])\d{1,3}(,\d{3})+,000(?![\d.]|,\d)")
_BEYOND_UNITS = 1e15
_FINEST_ERROR = 1e-4
"""Of a unit. A finer one would need more than five decimals."""
_MOST_TYPED = 10
"""Significant digits."""
STDERRS_IN_INTERVAL = 4
"""A 95% interval is about this many standard errors wide."""


def unit_of(value: float) -> Unit:
    for unit in _UNITS:
        if unit.size <= abs(value) < _BEYOND_UNITS:
            return unit
    return ONE


def plain(value: float, significant: int = 6) -> str:
    unit = unit_of(value)
    if unit is ONE:
        return digits.plain(value, significant)
    return digits.plain(value / unit.size, significant) + unit.suffix


def significant_in(value: float, otherwise: int = 6) -> int:
    """The digits to show: all, if they are few enough for someone to have typed them."""
    is_typed = plain(value, _MOST_TYPED) == plain(value, _MOST_TYPED + 4)
    return _MOST_TYPED if is_typed else otherwise


def within(text: str) -> str:
    """`text` with its round millions in short, as in "2M xs 1.5M"."""
    return _ROUND_MILLIONS.sub(lambda match: plain(float(match[0].replace(",", "")), 15), text)


def rounded(value: float, error: float, error_digits: int = 2) -> str:
    """`value` to the place of that digit of `error`."""
    error *= 10.0 ** (2 - error_digits)
    if error_digits < 2 and error > abs(value):  # which would round it to nothing
        error /= 10
    unit = _unit_for(value, error)
    return digits.rounded(value, error) if unit is ONE else _in_unit(value, error, unit)


def with_error(value: float, error: float) -> str:
    unit = _unit_for(value, error)
    if unit is ONE:
        return digits.with_error(value, error)
    return f"{_in_unit(value, error, unit)} ± {_in_unit(error, error, unit)}"


def interval(ends: tuple[float, float]) -> str:
    low, high = ends
    error = (high - low) / STDERRS_IN_INTERVAL
    unit = _unit_for(max(abs(low), abs(high)), error)
    if unit is ONE:
        return digits.interval(ends)
    return f"{_in_unit(low, error, unit)} to {_in_unit(high, error, unit)}"


def _unit_for(value: float, error: float) -> Unit:
    unit = unit_of(value)
    return unit if _FINEST_ERROR * unit.size <= error < math.inf else ONE


def _in_unit(value: float, error: float, unit: Unit) -> str:
    if value == 0:
        return "0"
    return digits.rounded(value / unit.size, error / unit.size, like=1.0) + unit.suffix
