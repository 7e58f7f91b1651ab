"""Values that many replications share, such as a policy limit, counted exactly.

The automatic histogram would smear such a value over its bucket. So each block of neighbouring
chunks is searched: a value that repeats among the block's first few thousand is counted in all of
it, and so are the values below it. Blocks are subtrees of the fixed tree, and their counts add in
any order.
"""

from typing import Any, NamedTuple

import numpy as np

from mcpoisson.statistics.histograms import tie_search
from mcpoisson.statistics.histograms.buckets import cap_for
from mcpoisson.statistics.histograms.tie_search import (
    BELOW,
    COLUMN,
    COUNT,
    COVERED,
    KEY,
    ROW_WORDS,
    SLOT_BITS,
    least_count,
)

__all__ = ["BELOW", "COLUMN", "COUNT", "COVERED", "KEY", "NONE", "Ties"]

NONE = np.empty((0, ROW_WORDS), np.int64)

_BLOCK_VALUES = 1 << 18
_BLOCK_VALUES_OF_ONE_COLUMN = 1 << 16
_RAREST_KEPT_BITS = 11  # a result keeps the ties of at least 2^-11 of its replications


class Ties(NamedTuple):
    found: np.ndarray = NONE
    """Like a histogram, it is carried by one chunk of a task."""
    waiting: tuple[np.ndarray, ...] = ()
    """The values of a block that is not yet complete, with a row for each column: floats' bits, or
    integers in any type that holds them."""
    block: int = 0
    """The replications in a block."""

    def merge(self, other: "Ties", whole: bool) -> "Ties":
        tables = [self.found, other.found]
        waiting = self.waiting + other.waiting
        block = max(self.block, other.block)
        if waiting and sum(rows.shape[1] for rows in waiting) >= block:
            tables.append(in_rows(_joined(waiting), whole))
            waiting = ()
        return Ties(summed(tables), waiting, block)

    def settled(self, whole: bool, replications: int) -> "Ties":
        """At the end of a run: with the last values searched, and the rarest ties let go."""
        table = self.found
        if self.waiting:
            table = summed([table, in_rows(_joined(self.waiting), whole, known=table)])
        return Ties(table[table[:, COUNT] >= max(4, replications >> _RAREST_KEPT_BITS)])

    def to_tree(self) -> tuple[Any, ...]:
        """What is stored does not depend on the types that the waiting values happen to have."""
        waiting = tuple(rows.astype(np.int64, copy=False) for rows in self.waiting)
        return self.found, waiting, self.block


def checked(columns: int, table: Any, waiting: Any, block: Any) -> Ties:
    """From a file. Kernels trust the sizes."""
    table = np.ascontiguousarray(table, np.int64)
    waiting = tuple(np.ascontiguousarray(rows, np.int64) for rows in waiting)
    has_sound_shapes = table.shape[1:] == NONE.shape[1:] and all(
        rows.shape[:-1] == (columns,) for rows in waiting
    )
    if not has_sound_shapes or (np.diff(table[:, COLUMN], prepend=0, append=columns - 1) < 0).any():
        raise ValueError("the ties do not fit the columns")
    return Ties(table, waiting, int(block))


def block_chunks(columns: int, chunk_size: int) -> int:
    """The chunks in a block: a power of two, which must not depend on the task."""
    if columns > 1:
        values = _BLOCK_VALUES
    elif chunk_size < _BLOCK_VALUES_OF_ONE_COLUMN // 4:
        values = _BLOCK_VALUES_OF_ONE_COLUMN
    else:
        return 1  # copying a tall column together would cost more than it saves
    return 1 << max(1, values // (chunk_size * columns)).bit_length() - 1


def sample_size(columns: int) -> int:
    """A tie is found if it occurs about 16 times in this many values."""
    return max(256, min(1 << SLOT_BITS, (1 << 16) // columns))


def summed(tables: list[np.ndarray]) -> np.ndarray:
    """One row for each column and key, in order, from tables that are each so."""
    tables = [table for table in tables if len(table)]
    if len(tables) < 2:
        return tables[0] if tables else NONE
    return combined(np.concatenate(tables))


def combined(rows: np.ndarray) -> np.ndarray:
    """The same from any rows, of which there is at least one."""
    rows = rows[np.lexsort((rows[:, KEY], rows[:, COLUMN]))]
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (rows[1:, :COUNT] != rows[:-1, :COUNT]).any(axis=1)
    (starts,) = is_first.nonzero()
    sums = np.add.reduceat(rows[:, COUNT:], starts)
    return np.concatenate((rows[starts, :COUNT], sums), axis=1)


def in_rows(rows: np.ndarray, whole: bool, known: np.ndarray | None = None) -> np.ndarray:
    """The ties of one block. If some are `known`, they are counted too, and none is let go."""
    columns, n = rows.shape
    least = least_count(n) if known is None else 0
    known = NONE if known is None else known
    sample = sample_size(columns)
    offsets = known[:, COLUMN].searchsorted(np.arange(columns + 1))
    space = tie_search.search_space(sample + len(known))
    out = np.empty(ROW_WORDS * (columns * min(n, sample) + len(known)), np.int64)
    search = sample, whole, cap_for(columns), known[:, KEY].copy(), offsets, least
    words = tie_search.search_rows(tie_search.search_address(), rows.ravel(), *search, space, out)
    return out[:words].reshape(-1, ROW_WORDS).copy()


def _joined(waiting: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.concatenate(waiting, axis=1, dtype=np.int64)
