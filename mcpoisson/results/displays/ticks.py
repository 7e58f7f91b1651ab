"""The ticks of an axis: few enough to stand apart, and in numbers as people write them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import amounts, lettering

SIZE = 9
"""Of their labels, in points."""
_GAP = 0.12
"""Inches between two labels along the bottom."""
_ROOM_ABOVE = 1.6
"""The lines of text from one label to the next, up the side."""
_MOST = 7
_NARROW = 1e-4
"""An axis that spans less than this share of its values needs all their digits."""
_FEW_DECADES = 2.5
_NOON = "12:00"
_QUARTERS_OF_A_DAY = ("06:00", _NOON, "18:00")


def arrange(axis: Any, length: float) -> None:
    """For an axis of about `length` inches. One whose ticks were set by hand is left alone."""
    from matplotlib import dates, ticker

    axis.set_tick_params(labelsize=SIZE)
    locator = axis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        locator = dates.AutoDateLocator(minticks=2, maxticks=max(4, int(1.3 * length)))
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.get_scale() == "log":
        _logarithmic(axis, length)
    elif isinstance(locator, ticker.MaxNLocator):
        _linear(axis, locator, length)


def widest_label(axis: Any) -> float:
    labels = axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
    return max((lettering.width_of(label, SIZE) for label in labels), default=0.0)


def thinned(axis: Any, places: Sequence[float], labels: Sequence[str], length: float) -> None:
    """Label every one of `places`, or every second and so on, as there is room."""
    step = math.ceil(len(labels) / _room_for(axis, labels, length))
    axis.set_ticks(places[::step], [lettering.literal(label) for label in labels[::step]])


def of_periods(axis: Any, labels: Sequence[str], length: float) -> None:
    """For periods such as "day 2 14:00–day 2 14:30", of which the i-th begins at i.

    Each tick is where a day begins, or failing those an hour, or any period.
    """
    starts = [label.partition("–")[0] for label in labels]
    days = {i: text.removesuffix(" 00:00") for i, text in enumerate(starts) if " 00:00" in text}
    hours = {i: text for i, text in enumerate(starts) if text.endswith(":00")}
    marked = dict(enumerate(starts))
    for candidates in (hours, days):
        if len(candidates) > 2:
            marked = candidates
    thinned(axis, list(marked), list(marked.values()), length)
    if marked is days and len(axis.get_majorticklocs()) == len(days):
        axis.grid(color="0.88")
        _within_days(axis, hours, len(days), length)


def _within_days(axis: Any, hours: dict[int, str], days: int, length: float) -> None:
    """If there is room, a small tick for every sixth hour, and a label at noon."""
    if lettering.width_of(f"day {days}{_NOON}", SIZE) + _GAP > length / (days + 1):
        return
    times = {i: text[-5:] for i, text in hours.items() if text.endswith(_QUARTERS_OF_A_DAY)}
    labels = [time if time == _NOON else "" for time in times.values()]
    axis.set_ticks(list(times), labels, minor=True)
    axis.set_tick_params(which="minor", labelsize=SIZE - 1, labelcolor="0.4", pad=5.5)


def _linear(axis: Any, locator: Any, length: float) -> None:
    low, high = sorted(axis.get_view_interval())
    largest = max(abs(low), abs(high))
    is_narrow = high - low < _NARROW * largest
    unit = amounts.ONE if is_narrow else amounts.unit_of(largest)

    def text(value: float, position: Any = None) -> str:
        if abs(value) < 1e-9 * (high - low):  # what rounding has left of 0
            return "0"
        return digits.plain(float(value) / unit.size, 15 if is_narrow else 9) + unit.suffix

    for bins in range(_MOST, 0, -1):
        locator.set_params(nbins=bins, min_n_ticks=min(bins, 2))
        values = locator.tick_values(low, high)
        places_in_view = (high - low) / (values[1] - values[0])
        if places_in_view <= _room_for(axis, [text(value) for value in values], length):
            break
    axis.set_major_formatter(text)


def _logarithmic(axis: Any, length: float) -> None:
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    round_numbers = np.outer(powers, (1, 2, 5)).ravel() if decades < _FEW_DECADES else powers
    values = [value for value in round_numbers.tolist() if low <= value <= high]
    if len(values) < 2:
        evenly = ticker.MaxNLocator(2).tick_values(low, high)
        values = [value for value in np.asarray(evenly).tolist() if low <= value <= high]
    labels = [amounts.plain(value, 9) for value in values]
    if len(values) > 1:
        closest = np.diff(np.log10(values)).min() / decades
        step = math.ceil(1 / (closest * _room_for(axis, labels, length)))
        values, labels = values[::step], labels[::step]
    axis.set_major_locator(ticker.FixedLocator(values))
    axis.set_major_formatter(lambda value, _: amounts.plain(float(value), 9))
    axis.set_minor_formatter(ticker.NullFormatter())


def _room_for(axis: Any, labels: Sequence[str], length: float) -> float:
    """How many such labels fit along the axis; at least one."""
    if axis.axis_name == "y":
        each = lettering.height_of(_ROOM_ABOVE, SIZE)
    else:
        each = _GAP + max(lettering.width_of(label, SIZE) for label in labels)
    return max(1.0, length / each)
