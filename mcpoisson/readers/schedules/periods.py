"""Putting periods in order, end to end, as the edges of a table."""

from typing import NamedTuple

import numpy as np

from mcpoisson.common.hints import AnyArray, FloatArray, IntArray
from mcpoisson.readers.meaning.time_units import DAY, MINUTE, SECOND
from mcpoisson.readers.meaning.wording import Complain
from mcpoisson.readers.schedules.period_times import Times

CLOSED = -1
"""The row of a period that no row lists, and in which nobody arrives or works."""
TOLERANCE = 1e-9
"""A spreadsheet's arithmetic may differ in the last digits."""


class Periods(NamedTuple):
    edges: FloatArray
    rows: IntArray
    """The row that gives each period, or `CLOSED`."""


def joined(times: Times, complain: Complain, sort_first: bool) -> Periods:
    """Rows come in any order, or run on past midnight. `sort_first` prefers the former."""
    if times.ends is None:
        return _from_starts(times, complain)
    starts = times.starts
    ends = checked_ends(times, complain)
    day = times.day_length or 0
    midnights = day * np.r_[0, (np.diff(starts) < 0).cumsum()]
    order = starts.argsort(kind="stable")
    running_on = _end_to_end(starts + midnights, ends + midnights, np.arange(len(starts)))
    in_order = _end_to_end(starts[order], ends[order], order)
    preferred = (in_order or running_on) if sort_first else (running_on or in_order)
    if preferred:
        return preferred
    first_break = int(breaks(starts[order], ends[order]).argmax())
    before, after = order[first_break : first_break + 2]
    raise not_joined(times, before, after, starts[after] > ends[before], complain)


def _end_to_end(starts: FloatArray, ends: FloatArray, rows: IntArray) -> Periods | None:
    return None if breaks(starts, ends).any() else Periods(np.r_[starts, ends[-1]], rows)


def checked_ends(times: Times, complain: Complain) -> FloatArray:
    """Each after its start: 09:59 stands for 10:00, and 02:00 may be on the next day."""
    assert times.ends is not None
    ends = times.ends
    day = times.day_length
    if day == DAY or times.first_day is not None:
        ends = _past_last_instants(times.starts, ends)
    if day:
        is_short_night = (ends < times.starts) & (ends + day - times.starts <= day / 2)
        ends = np.where((ends == 0) | is_short_night, ends + day, ends)
    is_backward = ends <= times.starts
    if is_backward.any():
        row = int(is_backward.argmax())
        problem = f"end {times.labels.end(row)} is not after start {times.labels.starts[row]}"
        advice = "; write 02:00 on the next day as 26:00" if day else ""
        raise complain(row, problem + advice)
    return ends


def _past_last_instants(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Reports often end a period at its last minute or its last second. All are in seconds."""
    for instant, round_length in ((MINUTE, 5 * MINUTE), (SECOND, MINUTE)):
        last = round_length - instant
        if (ends % round_length == last).all() and not (starts % round_length == last).any():
            return ends + instant
    return ends


def breaks(starts: FloatArray, ends: FloatArray) -> AnyArray:
    """A mask of the periods, but for the last, that do not end where the next one starts."""
    return np.abs(starts[1:] - ends[:-1]) > TOLERANCE * (ends - starts)[:-1]


def not_joined(
    times: Times, before: int, after: int, is_gap: bool, complain: Complain
) -> ValueError:
    fault = "a gap (give it a row with 0)" if is_gap else "an overlap"
    advice = "" if is_gap else "; list each stretch of time once, with its total"
    return complain(
        after,
        f"{fault}: it starts at {times.labels.starts[after]}, and the period before ends at "
        f"{times.labels.end(before)}{advice}",
    )


def out_of_order(times: Times, row: int, complain: Complain) -> ValueError:
    labels = times.labels.starts
    problem = f"{labels[row]} does not follow {labels[row - 1]}"
    return complain(row, f"{problem}; put the rows in order, on a 24-hour clock")


def require_two_starts(times: Times, complain: Complain) -> None:
    if len(times.starts) < 2:
        raise complain(0, "one start does not say how long its period is; add a column end")


def _from_starts(times: Times, complain: Complain) -> Periods:
    """The last period is as long as the one before it."""
    require_two_starts(times, complain)
    day = times.day_length or 0
    goes_back = np.diff(times.starts) <= 0
    starts = times.starts + day * np.r_[0, goes_back.cumsum()]
    rows = np.arange(len(starts))
    steps = np.diff(starts)
    # Past midnight, a step is no longer than the others: 12 and then 1 is an afternoon.
    longest_step = day / 2 if goes_back.all() else steps[~goes_back].max()
    is_wrong = goes_back & ((steps <= 0) | (steps > longest_step))
    if is_wrong.any():
        rows = times.starts.argsort()
        starts = times.starts[rows]
        steps = np.diff(starts)
        if not steps.all() or np.ptp(steps) > TOLERANCE * np.ptp(starts):
            raise out_of_order(times, int(is_wrong.argmax()) + 1, complain)
    return Periods(np.r_[starts, 2 * starts[-1] - starts[-2]], rows)


def stretched(periods: Periods, values: FloatArray, are_counts: bool) -> int | None:
    """Of periods given by their starts: a long one amid regular ones, as if over a closed hour.

    Reports of counts leave out their empty intervals, so there it may be anywhere in the table.
    """
    steps = np.diff(periods.edges)[:-1]
    if len(steps) < 3:
        return None
    usual = np.median(steps)
    is_regular = np.isclose(steps, usual)
    has_arrivals = (values[periods.rows] != 0) & (periods.rows != CLOSED)
    is_long = (steps >= 1.99 * usual) & has_arrivals[:-1]
    if are_counts and 2 * is_regular.sum() > len(steps):
        suspects = np.flatnonzero(is_long)
    else:
        suspects = np.flatnonzero(is_long[1:-1] & is_regular[:-2] & is_regular[2:]) + 1
    return int(suspects[0]) if len(suspects) else None
