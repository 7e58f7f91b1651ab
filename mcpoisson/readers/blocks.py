"""Cutting tidy lines of CSV into columns, with no Python object for each cell."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

CELL = "\0"
"""What a column's cells are joined with. A string for each cell would take ten times the memory."""
Columns: TypeAlias = Callable[[int], str]
"""The joined cells of a column, by its number."""

_QUOTE, _FEED = b'"\n'


def columns_of(block: str, separator: str | None, width: int) -> Columns | None:
    """None unless every line has `width` cells, and every quote is where RFC 4180 puts it."""
    data = np.frombuffer(block.removesuffix("\n").encode(errors="replace") + b"\n", np.uint8)
    marks = (data == _FEED) | (data == ord(separator or "\n"))
    if '"' in block:
        marks |= data == _QUOTE
    ends = np.flatnonzero(marks)
    kinds = data.take(ends)
    rows = np.count_nonzero(kinds == _FEED)
    if '"' in block:
        quotes = kinds == _QUOTE
        places = ends.compress(quotes)
        if len(places) % 2 or not (marks[places[::2] - 1] & marks[places[1::2] + 1]).all():
            return None
        outside = ~(np.logical_xor.accumulate(quotes) | quotes)
        ends, kinds = ends.compress(outside), kinds.compress(outside)
    if len(ends) != rows * width or (kinds[width - 1 :: width] != _FEED).any():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))

    @functools.cache
    def column(i: int) -> str:
        quoted = data[starts[i::width]] == _QUOTE
        first, last = starts[i::width] + quoted, ends[i::width] - quoted
        lengths = last - first + 1  # with a byte that becomes CELL
        stops = lengths.cumsum()
        cells = data.take(np.repeat(last + 1 - stops, lengths) + np.arange(stops[-1]))
        cells[stops - 1] = ord(CELL)
        joined = cells[:-1].tobytes().decode()
        return joined.replace('""', '"') if '"' in joined else joined

    return column
