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
    feeds = data == _FEED
    ends = np.flatnonzero(feeds | (data == ord(separator or "\n")))
    if '"' in block:
        quotes = data == _QUOTE
        places = np.flatnonzero(quotes)
        opening, closing = places[::2], places[1::2]
        bounds = [_QUOTE, _FEED, ord(separator or "\n")]
        if len(places) % 2 or not np.isin(data[np.r_[opening - 1, closing + 1]], bounds).all():
            return None
        ends = ends[~np.logical_xor.accumulate(quotes)[ends]]
    if len(ends) != np.count_nonzero(feeds) * width or not feeds[ends[width - 1 :: width]].all():
        return None
    starts = np.r_[0, ends[:-1] + 1]

    @functools.cache
    def column(i: int) -> str:
        quoted = data[starts[i::width]] == _QUOTE
        first, last = starts[i::width] + quoted, ends[i::width] - quoted
        lengths = last - first + 1  # with a byte that becomes CELL
        stops = lengths.cumsum()
        cells = data[np.repeat(last + 1 - stops, lengths) + np.arange(stops[-1])]
        cells[stops - 1] = ord(CELL)
        joined = cells[:-1].tobytes().decode()
        return joined.replace('""', '"') if '"' in joined else joined

    return column
