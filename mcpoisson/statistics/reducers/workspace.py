"""The arrays in which one kernel summarises all the plain outputs of a task."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import FEW, LANES, Array
from mcpoisson.statistics.histograms import buckets, counters, tie_search, ties
from mcpoisson.statistics.histograms.buckets import UNIT
from mcpoisson.statistics.histograms.counters import Counters
from mcpoisson.statistics.histograms.tie_search import ROW_WORDS, SearchSpace
from mcpoisson.statistics.moments import columns

TILE_VALUES = 1 << 15
"""A wide chunk is transposed about this many values at a time, which stay in a core's cache."""
MOST_HELD_VALUES = 1 << 23
"""Of all outputs together. Past this, batches are cut short of whole blocks."""
_MOST_CHUNKS = 1 << 16

_FIELDS = (
    "first_column",  # among those of all the outputs
    "width",
    "sample",  # the values of a block that are searched for ties; 0 for booleans
    "block",  # the replications in a block
    "held",  # how many chunks are copied, to be summarised together; 0 for none
    "rows_at",  # where in `rows` they are, or where a tile of columns is transposed to
    "pitch",  # from one column's row to the next
    "tile",  # the columns that are transposed together, if none are held
)
OUTPUT = np.dtype([(name, np.int64) for name in _FIELDS])

# The items of `Workspace.progress`.
CHUNK, NEXT_COLUMN, TIE_WORDS = range(3)


class Form(NamedTuple):
    """Of a plain output."""

    kind: str
    shape: tuple[int, ...]

    @property
    def width(self) -> int:
        return math.prod(self.shape)

    @property
    def whole(self) -> bool:
        return self.kind != "float"


class RunSpace(NamedTuple):
    """What it takes to describe and count a run of one column's values."""

    counters: Counters
    empty_row: Array
    finite: Array
    """Room for a run without its NaNs and infinities, and for `LANES` more."""
    count_address: int = 0
    """That of `count_values`, which must be set before use."""


class Workspace(NamedTuple):
    outputs: Array
    """An `OUTPUT` for each."""
    runs: RunSpace
    tables: Array
    """A stack of tables of all the columns, for the subtrees of a batch that wait to be merged."""
    rows: Array
    search: SearchSpace
    ties: Array
    """A flat table of those found, by their column among those of all the outputs."""
    progress: Array
    """Where to go on from after more room has been made, and how much of `ties` is filled."""
    search_address: int = 0
    """That of `search_column`, which must be set before use."""


def counted_columns(form: Form, least_shifts: np.ndarray | None, most_values: int) -> np.ndarray:
    """`least_shifts` are the shifts of a histogram that this one will merge with, to save time."""
    if least_shifts is None or len(least_shifts) != form.width:
        least_shifts = np.full(form.width, UNIT)
    return counters.new_columns(form.whole, buckets.cap_for(form.width), least_shifts, most_values)


def run_space(counted: np.ndarray, longest_run: int) -> RunSpace:
    finite = np.empty(0 if counted["whole"].all() else longest_run + LANES, np.int64)
    return RunSpace(counters.new_counters(counted), columns.empty(1), finite)


def most_chunks(forms: Sequence[Form], chunk_size: int, task_chunks: int) -> int:
    """In one batch: a power of two."""
    most = 1 << min(task_chunks, _MOST_CHUNKS).bit_length() - 1
    blocks = [(form.width, ties.block_chunks(form.width, chunk_size)) for form in forms]

    def held_values() -> int:
        return sum(width * min(most, block) * chunk_size for width, block in blocks if block > 1)

    while most > 1 and held_values() > MOST_HELD_VALUES:
        most //= 2
    return most


def new_workspace(
    forms: Sequence[Form], counted: np.ndarray, chunk_size: int, longest: int, batch_chunks: int
) -> Workspace:
    """For batches of up to `batch_chunks`, of chunks with up to `longest` replications."""
    # Narrow tiles read a wide table's cache lines twice, which is worse than a larger tile.
    tile = max(FEW, TILE_VALUES // longest, min(LANES, 8 * TILE_VALUES // longest)) & -FEW
    widest = max(form.width for form in forms)
    rows_end = _rows_size(min(widest, tile), longest) if widest > 1 else 0
    records = []
    first_column = 0
    for form in forms:
        sample = 0 if form.kind == "boolean" else ties.sample_size(form.width)
        block_chunks = ties.block_chunks(form.width, chunk_size)
        held = min(block_chunks, batch_chunks) if block_chunks > 1 else 0
        rows_at = rows_end if held else 0
        if held:
            rows_end += _rows_size(form.width, held * longest)
        pitch = _pitch(max(1, held) * longest)
        block = block_chunks * chunk_size
        records.append((first_column, form.width, sample, block, held, rows_at, pitch, tile))
        first_column += form.width
    outputs = np.array(records, OUTPUT)
    sample = int(outputs["sample"].max())
    return Workspace(
        outputs,
        run_space(counted, longest),
        tables=np.empty(batch_chunks.bit_length() * len(counted), columns.COLUMN),
        rows=CPU.empty(rows_end, np.int64),
        search=tie_search.search_space(sample),
        ties=np.empty(2 * ROW_WORDS * sample, np.int64),
        progress=np.zeros(3, np.int64),
    )


def _pitch(length: int) -> int:
    """A power of two apart, rows would compete for the same cache lines."""
    return (length | LANES - 1) + 1 + FEW


def _rows_size(count: int, length: int) -> int:
    """`transpose` writes whole squares, unless the rows are very few."""
    if count >= FEW // 2:
        count = -(-count // FEW) * FEW
    return count * _pitch(length)
