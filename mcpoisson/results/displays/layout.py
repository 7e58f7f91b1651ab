"""What an output is to the displays: a series, named columns, a chance, or a long tail."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import amounts
from mcpoisson.statistics.estimates.distribution_estimate import has_distribution
from mcpoisson.statistics.estimates.entries import by_column, kind_of, label_of, labels_of
from mcpoisson.statistics.estimates.summary import Summary
from mcpoisson.statistics.outputs.labels import NUMBERED, PERIODS

MAX_ROWS = 60
"""Of one output or reducer, in a table for people."""
FEW_LABELLED = 6
_FEW_UNLABELLED = 12
"""An axis of up to this many columns is shown one by one, and a longer one as a series."""
_MOST_PERIODS = 48
"""Up to a day of half hours, each period has a row."""
_LONGEST_TERMS = 36
"""Columns whose names spell out longer terms go by their numbers."""
_LONG_TAIL = 2.0
"""The skewness of the exponential law."""


class Series(NamedTuple):
    name: str
    entry: Any
    """With one axis, in the order of `places`."""
    over: str
    """The name of that axis, such as "time"."""
    places: np.ndarray

    @property
    def peak(self) -> int:
        """Where its mean is highest."""
        return int(np.nan_to_num(self.entry.mean, nan=-np.inf).argmax())

    @property
    def trough(self) -> int:
        return int(np.nan_to_num(self.entry.mean, nan=np.inf).argmin())

    @property
    def rises_and_falls(self) -> bool:
        """Whether its mean is clearly highest after its start and before its end."""
        means = self.entry.mean
        lower_bound = means[self.peak] - 2 * self.entry.stderr[self.peak]
        return bool(lower_bound > max(means[0], means[-1]))

    def place(self, index: int) -> str:
        return place_text(self.places[index])


def has_tails(entry: Any) -> bool:
    """Whether its quantiles say more than its mean."""
    return has_distribution(entry) and kind_of(entry) != "boolean"


def has_long_tail(entry: Any) -> bool:
    """Whether it is one amount, never negative, that is now and then far above its mean."""
    if entry.shape or not isinstance(entry, Summary) or not has_tails(entry):
        return False
    return kind_of(entry) == "float" and entry.min >= 0 and entry.skewness > _LONG_TAIL


def is_periods(entry: Any) -> bool:
    """Whether its columns are consecutive stretches of time."""
    return len(entry.shape) == 1 and labels_of(entry).role == PERIODS


def is_ordered(coordinate: np.ndarray) -> bool:
    """Whether it holds numbers or dates, and not names or booleans."""
    return coordinate.dtype.kind not in "Ub"


def series_axis(entry: Any) -> int | None:
    """Its longest axis of numbers, dates or periods, if that is long."""
    if is_periods(entry):
        return 0 if entry.shape[0] > _MOST_PERIODS else None
    labels = labels_of(entry)
    lengths = list(entry.shape)
    for axis, (_, coordinate) in enumerate(labels.coords):
        if not is_ordered(coordinate):
            lengths[axis] = 0
    if labels.mean_only:
        few = MAX_ROWS
    elif labels.coords:
        few = FEW_LABELLED
    else:
        few = _FEW_UNLABELLED
    if max(lengths, default=0) <= few:
        return None
    return int(np.argmax(lengths))


def line_axis(entry: Any) -> int | None:
    """The axis that a picture runs along: that of a series, or a short one that is in order."""
    coords = labels_of(entry).coords
    if is_periods(entry) or (len(coords) == 1 and is_ordered(coords[0][1])):
        return 0
    return series_axis(entry)


def series_of(name: str, entry: Any, axis: int) -> Iterator[Series]:
    """The series along `axis`: one for each place on the other axes."""
    coords = labels_of(entry).coords
    over, places = coords[axis] if coords else ("column", np.arange(entry.shape[axis]))
    order = places.argsort(kind="stable") if is_ordered(places) else np.arange(len(places))
    if len(entry.shape) == 1 and np.array_equal(order, np.arange(len(order))):
        yield Series(name, entry, over, places)  # which keeps what the entry has worked out
        return
    other_lengths = entry.shape[:axis] + entry.shape[axis + 1 :]
    for index in np.ndindex(other_lengths):
        before, after = index[:axis], index[axis:]
        label = label_of(entry, (*before, None, *after)) if index else ""
        yield Series(name + label, entry[(*before, order, *after)], over, places[order])


def columns_of(name: str, entry: Any) -> Iterator[tuple[str, Any]]:
    """Each column under a name such as "ceded[motor]"; or an entry with none, under `name`."""
    if not entry.shape:
        yield name, entry
        return
    terms = short_terms(entry)
    for index, column in by_column(entry):
        yield name + (f"[{terms[index[0]]}]" if terms else label_of(entry, index)), column


def column_labels(entry: Any) -> list[str]:
    """Such as "motor" or "2M xs 1M", in the order of `columns_of`. With no columns, just ""."""
    terms = short_terms(entry)
    return terms or [label_of(entry, index)[1:-1] for index in np.ndindex(entry.shape)]


def first_columns(entry: Any, most: int) -> list[tuple[str, Any]]:
    """Under their `column_labels`."""
    columns = (column for _, column in itertools.islice(by_column(entry), most))
    return list(zip(column_labels(entry), columns, strict=False))


def short_terms(entry: Any) -> list[str]:
    """If its columns' names spell out terms, the shortest names that tell them apart.

    These are their first clauses, such as "2M xs 1M", or else their numbers.
    """
    labels = labels_of(entry)
    if labels.role != NUMBERED or len(labels.coords) != 1:
        return []
    axis_name, coordinate = labels.coords[0]
    terms = [amounts.within(str(label)) for label in coordinate]
    candidates = [terms]
    if not any(" less " in text for text in terms):  # the name of a difference needs both halves
        candidates.insert(0, [text.partition(", ")[0] for text in terms])
    for texts in candidates:
        if len(set(texts)) == len(texts) and max(map(len, texts)) <= _LONGEST_TERMS:
            return texts
    return [f"{axis_name} {i}" for i in range(len(terms))]


def width_of(entry: Any) -> int:
    """How many columns it has in all; 1 if it has none."""
    return math.prod(entry.shape)


def place_text(label: Any) -> str:
    """One item of a coordinate. In "day 5 14:30–day 5 15:00" the day is said once."""
    text = digits.label(label)
    start, dash, end = text.partition("–")
    day, space, _ = start.rpartition(" ")
    return start + dash + end.removeprefix(day + space)


def landmarks(series: Series) -> dict[str, Any]:
    """The columns at its peak, if it rises and falls, and at its end, under their names.

    Periods have no end that matters, so they give the lowest instead.
    """
    if is_periods(series.entry):
        places = [series.trough, series.peak]
    else:
        places = [series.peak, -1] if series.rises_and_falls else [-1]
    return {f"{series.name} at {series.over} {series.place(i)}": series.entry[i] for i in places}
