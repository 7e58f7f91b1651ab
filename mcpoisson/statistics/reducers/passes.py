"""The kernel that takes chunks of one output into its moments, histograms and ties.

It goes a column at a time, so that the values stay in a core's own cache from one pass to the next.
"""

from typing import Any, NamedTuple

from mcpoisson.kernels.compile import helper, inline, kernel
from mcpoisson.kernels.numba_internals.calling import call_at
from mcpoisson.kernels.simd.lanes import Array, minimum
from mcpoisson.kernels.simd.memory import item, put
from mcpoisson.statistics.histograms.counters import has_room
from mcpoisson.statistics.histograms.counting import add_frequency, widen_frequencies
from mcpoisson.statistics.histograms.radix import copy_words
from mcpoisson.statistics.histograms.tie_search import ROW_WORDS, least_count, write_ties
from mcpoisson.statistics.moments.columns import merge_rows
from mcpoisson.statistics.moments.scanning import describe, keep_finite, transpose
from mcpoisson.statistics.reducers.workspace import (
    CHUNK,
    NEXT_COLUMN,
    TIE_WORDS,
    RunSpace,
    Workspace,
)

TAKEN = 0
NEEDS_ROOM = 1
"""The same call goes on where it stopped, once `Summariser.make_room` has run."""


class Delivery(NamedTuple):
    """Chunks of one size that follow each other in a batch."""

    size: int
    chunks: int
    place: int
    """Of the first, in the batch."""
    batch_chunks: int
    by_column: int
    """1 if the values are in Fortran order, else 0."""


@helper
def _take_run(space: RunSpace, j: int, values: Array, row: Any) -> None:
    """Describe a run of column j's values in an empty row of a table, and count them."""
    counters = space.counters
    column = counters.columns[j]
    frequencies = counters.source
    cells = counters.spare.keys
    distinct = describe(values, column.whole > 0, column.cap, row, cells, frequencies)
    if distinct < 0:
        values = space.finite[: keep_finite(values, row, space.finite)]
        describe(values, False, column.cap, row, cells, frequencies)
    if not len(values):
        return
    if column.whole and widen_frequencies(counters, column, row.low, row.high):
        for i in range(distinct):
            add_frequency(counters, column, item(frequencies.keys, i), item(frequencies.counts, i))
        if not distinct:
            for i in range(len(values)):
                add_frequency(counters, column, item(values, i), 1)
    else:
        following = counters.columns[minimum(j + 1, len(counters.columns) - 1)]
        call_at(space.count_address, (counters, column, values, following))


@kernel
def take_runs(
    space: RunSpace, values: Array, begins: Array, ends: Array, table: Array, first: int
) -> int:
    """Describe values[begins[j] : ends[j]] in row j of an empty table, and count them in column j.

    It goes from the column `first` on, and returns the one that needs room, or else their number.
    """
    for j in range(first, len(table)):
        if not has_room(space.counters, space.counters.columns[j]):
            return j
        _take_run(space, j, values[item(begins, j) : item(ends, j)], table[j])
    return len(table)


@inline
def _take_column(
    work: Workspace, output: Any, j: int, values: Array, size: int, place: int
) -> None:
    """Take chunks of column j, from `place` in the batch on, and merge them along the tree."""
    column_count = len(work.runs.counters.columns)
    for begin in range(0, len(values), size):
        # The stack has a table for each bit that is set in the number of earlier chunks.
        top = j
        bits = place
        while bits:
            top += column_count
            bits &= bits - 1
        work.tables[top] = work.runs.empty_row[0]
        _take_run(work.runs, j, values[begin : begin + size], work.tables[top])
        bits = place
        while bits & 1:
            merge_rows(work.tables[top - column_count], work.tables[top])
            top -= column_count
            bits >>= 1
        place += 1
    if output.sample and len(values) == output.block:
        column = work.runs.counters.columns[j]
        whole = column.whole > 0
        least = least_count(len(values))
        searched = values, output.sample, whole, column.cap, values[:0], least, work.search
        keys = call_at(work.search_address, searched)
        filled = item(work.progress, TIE_WORDS)
        filled += write_ties(work.search, keys, j, len(values), least, work.ties[filled:])
        put(work.progress, TIE_WORDS, filled)


@inline
def _hold(
    work: Workspace, output: Any, values: Array, given: Delivery, chunk: int, at: int
) -> None:
    """Copy a chunk to the output's rows, from `at` on in each."""
    n, width = given.size, output.width
    if given.by_column:
        for j in range(width):
            row = output.rows_at + j * output.pitch + at
            copy_words(values[(j * given.chunks + chunk) * n :], work.rows[row : row + n])
    else:
        table = values[chunk * n * width : (chunk + 1) * n * width]
        transpose(table, width, 0, width, work.rows[output.rows_at + at :], output.pitch)


@inline
def _take_chunk(work: Workspace, output: Any, values: Array, given: Delivery, chunk: int) -> int:
    n, width = given.size, output.width
    place = given.place + chunk
    earlier = 0  # of the chunks that are held
    if output.held:
        earlier = place & output.held - 1
        _hold(work, output, values, given, chunk, earlier * n)
        if (earlier + 1 < output.held) & (place + 1 < given.batch_chunks):
            return TAKEN
    first = item(work.progress, NEXT_COLUMN)
    for j in range(first, width):
        counters = work.runs.counters
        tie_room = len(work.ties) - item(work.progress, TIE_WORDS)
        if tie_room < ROW_WORDS * output.sample or not has_room(
            counters, counters.columns[output.first_column + j]
        ):
            put(work.progress, NEXT_COLUMN, j)
            return NEEDS_ROOM
        if output.held:
            own = work.rows[output.rows_at + j * output.pitch :]
        elif given.by_column:
            own = values[(j * given.chunks + chunk) * n :]
        else:
            within = j % output.tile
            if not within or j == first:
                table = values[chunk * n * width : (chunk + 1) * n * width]
                count = minimum(output.tile, width - (j - within))
                transpose(table, width, j - within, count, work.rows, output.pitch)
            own = work.rows[within * output.pitch :]
        _take_column(
            work, output, output.first_column + j, own[: (earlier + 1) * n], n, place - earlier
        )
    put(work.progress, NEXT_COLUMN, 0)
    return TAKEN


@kernel
def take_chunks(work: Workspace, index: int, values: Array, given: Delivery) -> int:
    """Take flat integers or floats' bits of the output at `index`. Gives `TAKEN` or `NEEDS_ROOM`.

    After the last chunk of a batch, the first of `work.tables` is that of the whole batch.
    """
    output = work.outputs[index]
    for chunk in range(item(work.progress, CHUNK), given.chunks):
        if _take_chunk(work, output, values, given, chunk) == NEEDS_ROOM:
            put(work.progress, CHUNK, chunk)
            return NEEDS_ROOM
    put(work.progress, CHUNK, 0)
    return TAKEN
