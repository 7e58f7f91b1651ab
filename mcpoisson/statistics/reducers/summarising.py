"""Reducing the plain outputs of a task on the CPU, batch after batch.

A batch is a subtree of chunks. Each gives a table of moments, and the task as a whole the
histograms and the ties, which merge in any order.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numba
import numpy as np

from mcpoisson.kernels.numba_internals import dispatchers
from mcpoisson.kernels.simd.lanes import LANES
from mcpoisson.statistics.histograms import counters, counting, settling, tie_search, ties
from mcpoisson.statistics.histograms.buckets import Buckets
from mcpoisson.statistics.histograms.tie_search import COLUMN, ROW_WORDS
from mcpoisson.statistics.histograms.ties import Ties
from mcpoisson.statistics.moments import columns
from mcpoisson.statistics.reducers import passes, workspace
from mcpoisson.statistics.reducers.output_state import Output
from mcpoisson.statistics.reducers.passes import NEEDS_ROOM, Delivery
from mcpoisson.statistics.reducers.workspace import TIE_WORDS, Form

_WHOLE, _FLOAT = np.dtype(np.int64), np.dtype(np.float64)


class _Plan(NamedTuple):
    """What `add` needs of an output, at hand: between chunks, every look-up misses the cache."""

    place: int
    name: str
    dtype: np.dtype
    unheld_block: int


def _unheld_block(layout: Any) -> int:
    """The replications in a block of ties, if that is one chunk; else 0."""
    return int(layout["block"]) if layout["sample"] and not layout["held"] else 0


class Summariser:
    """For a task of `replications` in all, whose outputs have these forms.

    `least_shifts` are the shifts of histograms that these will merge with. They only save time.
    """

    def __init__(
        self,
        forms: Mapping[str, Form],
        least_shifts: Mapping[str, np.ndarray],
        chunk_size: int,
        replications: int,
    ) -> None:
        self._forms = forms
        listed = list(forms.values())
        self.most_chunks = workspace.most_chunks(listed, chunk_size, -(-replications // chunk_size))
        """In one batch."""
        counted = np.concatenate(
            [
                workspace.counted_columns(form, least_shifts.get(name), replications).view(np.int64)
                for name, form in forms.items()
            ]
        ).view(counters.COUNTER)
        longest = min(chunk_size, replications)
        work = workspace.new_workspace(listed, counted, chunk_size, longest, self.most_chunks)
        # If these have to be compiled, a second process may be starting from the last of them.
        self._take_chunks = _take_chunks()
        self.work = work._replace(
            search_address=tie_search.search_address(),
            runs=work.runs._replace(count_address=counting.count_address()),
        )
        self._layouts = self.work.outputs.tolist()
        self._plans = [
            _Plan(index, name, _WHOLE if form.whole else _FLOAT, _unheld_block(layout))
            for index, ((name, form), layout) in enumerate(
                zip(forms.items(), self.work.outputs, strict=True)
            )
        ]
        self._ties = ties.NONE
        self._short_chunks: dict[str, np.ndarray] = {}
        """Of outputs whose chunk is a block, when it is not whole."""

    def add(
        self, arrays: Mapping[str, np.ndarray], count: int, place: int, batch_chunks: int
    ) -> None:
        """Take the rows of `count` chunks of one size, from `place` on in a batch."""
        for index, name, dtype, unheld_block in self._plans:
            values = arrays[name]
            size = len(values) // count
            flags = values.flags
            by_column = flags.f_contiguous and values.ndim <= 2
            order: Any = "F" if by_column else "C"
            if values.dtype is not dtype or not flags.aligned:
                values = values.astype(dtype, order)
            flat = values.ravel(order).view(_WHOLE)
            given = Delivery(size, count, place, batch_chunks, int(by_column))
            while self._take_chunks(self.work, index, flat, given) == NEEDS_ROOM:
                self.make_room()
            if size < unheld_block:
                self._short_chunks[name] = values.reshape(size, -1).T.copy().view(np.int64)

    def make_room(self) -> None:
        """For a kernel that has answered `NEEDS_ROOM`."""
        self._collect_ties()
        runs = self.work.runs
        runs = runs._replace(counters=counters.with_room(runs.counters))
        self.work = self.work._replace(runs=runs)

    def of_batch(self, replications: int) -> dict[str, Output]:
        """The moments of the batch that has just been completed."""
        width = len(self.work.runs.counters.columns)
        # As plain words, because NumPy copies records field by field.
        table = self.work.tables[:width].view(np.int64).copy().view(columns.COLUMN)
        outputs = {}
        for (name, form), layout in zip(self._forms.items(), self._layouts, strict=True):
            first, width, sample, block, held, rows_at, pitch, _ = layout
            own = table[first : first + width]
            waiting: tuple[np.ndarray, ...] = ()
            if name in self._short_chunks:
                waiting = (self._short_chunks.pop(name),)
            elif sample and held and replications < block:
                rows = self.work.rows[rows_at : rows_at + width * pitch].reshape(width, pitch)
                dtype = _least_type(own) if form.whole else np.int64
                waiting = (rows[:, :replications].astype(dtype),)
            outputs[name] = Output(*form, own, None, Ties(ties.NONE, waiting, block))
        return outputs

    def rest(self) -> dict[str, Output]:
        """Outputs of no values that carry the histograms and the ties of all the chunks."""
        self._collect_ties()
        histograms = settling.histograms(self.work.runs.counters)
        outputs = {}
        for (name, form), (first, width, *_) in zip(
            self._forms.items(), self._layouts, strict=True
        ):
            begin, end = self._ties[:, COLUMN].searchsorted((first, first + width))
            tied = self._ties[begin:end].copy()
            tied[:, COLUMN] -= first
            own = histograms.part(first, first + width)
            outputs[name] = Output(*form, columns.empty(width), own, Ties(tied))
        return outputs

    def _collect_ties(self) -> None:
        filled = self.work.progress[TIE_WORDS]
        if filled:
            rows = self.work.ties[:filled].reshape(-1, ROW_WORDS)
            self._ties = ties.combined(np.concatenate((self._ties, rows)))
            self.work.progress[TIE_WORDS] = 0


class RunSummariser:
    """For an output whose columns have different numbers of values in a chunk. It finds no ties."""

    def __init__(self, form: Form, least_shifts: np.ndarray | None) -> None:
        counted = workspace.counted_columns(form, least_shifts, most_values=2**60)
        self._space = workspace.run_space(counted, 0)._replace(
            count_address=counting.count_address()
        )

    def add(self, values: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The table of the integers or floats' bits values[begins[j] : ends[j]], once counted."""
        longest = int((ends - begins).max()) + LANES
        if len(self._space.finite) < longest:
            self._space = self._space._replace(finite=np.empty(2 * longest, np.int64))
        table = columns.empty(len(begins))
        done = passes.take_runs(self._space, values, begins, ends, table, 0)
        while done < len(table):
            self._space = self._space._replace(counters=counters.with_room(self._space.counters))
            done = passes.take_runs(self._space, values, begins, ends, table, done)
        return table

    def histograms(self) -> Buckets:
        """Of all the chunks. No more may follow."""
        return settling.histograms(self._space.counters)


@functools.cache
def types_taken() -> tuple[Any, ...]:
    """Those of the arguments of `take_chunks`, which are the same for every workspace."""
    form = Form("boolean", ())
    work = workspace.new_workspace([form], workspace.counted_columns(form, None, 1), 1, 1, 1)
    return tuple(numba.typeof(x) for x in (work, 0, work.rows, Delivery(0, 0, 0, 0, 0)))


@functools.cache
def _take_chunks() -> Callable[..., int]:
    """Working out the types at each call would take longer than a small chunk does."""
    return dispatchers.machine_code(passes.take_chunks, types_taken())


def _least_type(table: np.ndarray) -> type:
    """For integers that wait for the rest of their block, of which a wide model has very many."""
    size = max(-int(table["low"].min()), int(table["high"].max()))
    for dtype, bits in ((np.int8, 8), (np.int16, 16), (np.int32, 32)):
        if size < 1 << bits - 1:
            return dtype
    return np.int64
