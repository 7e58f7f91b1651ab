"""Reducing one output of chunk after chunk, some tens of thousands of values at a time.

Small chunks wait to be summarised together, and a wide one goes a block of columns at a time. So
Python's share stays small, and the values stay in a core's own cache from one pass to the next.
"""

import math

import numpy as np

from mcpoisson import devices
from mcpoisson.bits.device import CPU
from mcpoisson.bits.lanes import LANES, Array
from mcpoisson.reducers import buckets, columns, scanning, sorting
from mcpoisson.reducers.buckets import UNIT, Buckets
from mcpoisson.reducers.counting import Counter
from mcpoisson.reducers.outputs import KINDS, Output, require_alike

_BLOCK_VALUES, _MOST_CHUNKS = 1 << 16, 256


class Summariser:
    """Gives the table of each batch of chunks, and the histogram of them all at the end.

    `floors` are the shifts of a histogram that this one will merge with. They only save time.
    """

    def __init__(self, name: str, first: Array, floors: np.ndarray | None) -> None:
        self._name, self._form = name, (KINDS[first.dtype.kind], first.shape[1:])
        self._device, self._whole = devices.holding(first), self._form[0] != "float"
        self._dtype = np.int64 if self._whole else np.float64
        self._width = width = math.prod(first.shape[1:])
        self._cap = cap = buckets.cap_for(width)
        on_cpu = self._device is CPU
        self.most_chunks = max(1, min(_MOST_CHUNKS, _BLOCK_VALUES // first.size * on_cpu))
        step = max(8, _BLOCK_VALUES // len(first) + 7 & ~7) if on_cpu else width
        self._blocks = [slice(j, min(j + step, width)) for j in range(0, width, step)]
        floors = floors if floors is not None and len(floors) == width else np.full(width, UNIT)
        self._counters = [Counter(self._whole, cap, floors[block]) for block in self._blocks]
        self._cells = np.empty(cap + 2 * LANES, np.int64)
        listed = min(step, width) * self.most_chunks * min(cap, len(first))
        self._tallies = np.empty((2, listed * self._whole + 1), np.int64)
        self._rows = self._table = np.empty(0, np.int64)

    def add(self, values: Array, place: int, chunks: int) -> None:
        """Take the chunk at `place` in a batch of `chunks`, all of one length."""
        require_alike(self._name, self._form, (KINDS[values.dtype.kind], values.shape[1:]))
        n, values = len(values), values.reshape(len(values), -1)
        if self._device is not CPU:
            rows = self._device.xp.ascontiguousarray(values.T, dtype=self._dtype)
            self._table, found = sorting.summarised(self._device, rows, self._cap)
            self._counters[0].add_buckets(found)
        elif chunks == 1:
            self._table = self._alone(values.astype(self._dtype, copy=False).view(np.int64))
        else:
            pitch = self._pitch(self._width, n * chunks)
            rows = self._rows[: self._width * pitch].view(self._dtype).reshape(-1, pitch)
            rows[:, place * n : (place + 1) * n] = values.T
            if place == chunks - 1:
                begins = np.add.outer(np.arange(chunks) * n, np.arange(self._width) * pitch).ravel()
                table = columns.empty(len(begins))
                self._scan(self._rows, begins, begins + n, table, self._counters[0], chunks)
                self._table = columns.folded(table, chunks)

    def output(self) -> Output:
        """Of the batch that has just been completed."""
        return Output(*self._form, self._table)

    def histogram(self) -> Buckets:
        return buckets.side_by_side([counter.total() for counter in self._counters])

    def _pitch(self, count: int, length: int) -> int:
        """Make room for some rows. A power of two apart, they would compete for the same cache."""
        pitch = -(-length // LANES) * LANES + 8
        if len(self._rows) < count * pitch:
            self._rows = CPU.empty(count * pitch, np.int64)
        return pitch

    def _alone(self, values: np.ndarray) -> np.ndarray:
        n, table, by_column = len(values), columns.empty(self._width), values.flags.f_contiguous
        flat = values.ravel("A")
        if not flat.flags.writeable:  # or Numba would compile every kernel again
            flat = flat.copy()
        pitch = n if by_column else self._pitch(self._blocks[0].stop, n)
        for block, counter in zip(self._blocks, self._counters, strict=True):
            count, first = block.stop - block.start, block.start * by_column
            if not by_column:
                scanning.transpose(flat, self._width, block.start, count, pitch, self._rows)
            begins = np.arange(first * pitch, (first + count) * pitch, pitch)
            self._scan(
                flat if by_column else self._rows, begins, begins + n, table[block], counter, 1
            )
        return table

    def _scan(
        self, rows: Array, begins: Array, ends: Array, table: Array, counter: Counter, chunks: int
    ) -> None:
        """There is a run of `rows` for each column of each chunk, and a row of `table`."""
        offsets, (found, counts) = np.zeros(len(table) + 1, np.int64), self._tallies
        if not scanning.describe_columns(
            rows, begins, ends, self._whole, self._cap, table, self._cells, offsets, found, counts
        ):
            return self._scan(*_finite(rows, begins, ends, table, chunks), table, counter, chunks)
        width, length, sizes = len(table) // chunks, offsets[-1], offsets[1:] - offsets[:-1]
        if (
            not length
            or not sizes.all()
            or (chunks > 1 and 32 * length > chunks * width * (ends[0] - begins[0]))
        ):
            return counter.add(rows, begins[:width], ends[-width:])
        found, counts = found[:length], counts[:length]
        if chunks > 1:
            order = np.lexsort((found, np.repeat(np.arange(len(table)) % width, sizes)))
            found, counts = found[order], counts[order]
            offsets = np.concatenate(([0], sizes.reshape(chunks, width).sum(axis=0).cumsum()))
        return counter.add_buckets(Buckets(np.full(width, UNIT), offsets, found, counts))


def _finite(
    rows: Array, begins: Array, ends: Array, table: Array, chunks: int
) -> tuple[Array, Array, Array]:
    """The runs without their NaNs and infinities, which are counted in `table`, begun afresh."""
    order = np.arange(len(table)).reshape(chunks, -1).T.ravel()  # a column's chunks stay together
    windows = np.lib.stride_tricks.sliding_window_view(rows.view(float), ends[0] - begins[0])
    values = windows[begins[order]]
    finite = np.isfinite(values)
    n = np.count_nonzero(finite, axis=1)
    table[:] = columns.empty(len(table))
    owners, others = np.repeat(order, values.shape[1] - n), values[~finite]
    for name, among in (("nan", others != others), ("posinf", others > 0), ("neginf", others < 0)):
        table[name] = np.bincount(owners[among], minlength=len(table))
    back = order.argsort()
    return values[finite].view(np.int64), (n.cumsum() - n)[back], n.cumsum()[back]
