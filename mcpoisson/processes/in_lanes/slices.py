"""Calling a chunk's kernel on counts that are drawn already, and on marks that it cannot draw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.laws import Law, fill
from mcpoisson.processes.batches.chunk_kernels import DONE, ChunkKernel, Chunks
from mcpoisson.processes.in_lanes.groups import Counts, given_counts, suit_lanes
from mcpoisson.processes.in_lanes.marks import Marks, drawn_marks, stored_marks
from mcpoisson.sampling.runs.layouts import Runs
from mcpoisson.sampling.runs.ragged import offsets_of
from mcpoisson.sampling.stream import Stream, source_of

_SLICE_MARKS = 1 << 16
"""About as many as stay in a core's own cache."""
LONGEST = 1 << 17
"""The longest path, since a slice holds the marks of at least one group."""


def in_slices(
    rng: Stream,
    counts: Array,
    laws_by_call: dict[int, Law],
    build: Callable[[Counts, Sequence[Marks]], ChunkKernel],
    *known: Marks | None,
) -> Any:
    """The outputs of the kernel that `build` gives, or None with the stream left as it was.

    The stream's last call, which drew the counts, is taken as the kernel's call 0. Each of the
    `known` marks says how the kernel can draw, in their call, from a law whose parameters vary.
    """
    source = source_of(rng)
    if source.device is not CPU or not suit_lanes(counts) or counts.max() > LONGEST:
        return None
    first_call = source.calls - 1
    varied = {marks.call: marks for marks in known if marks is not None}
    drawn = {call: varied.get(call) or drawn_marks(law, call) for call, law in laws_by_call.items()}
    step = len(counts)
    if any(marks is None for marks in drawn.values()):
        offsets = offsets_of(CPU, counts)
        step = LANES * max(1, _SLICE_MARKS * len(counts) // max(1, int(offsets[-1])) // LANES)

    def stored(call: int, first: int) -> Marks:
        own = offsets[first : first + step + 1]
        values = CPU.empty(int(own[-1] - own[0]))
        if len(values):
            at = source.key, first_call + call, 0
            fill(laws_by_call[call], Runs(CPU, at, offsets, int(own[0])), values)
        return stored_marks(values, own)

    parts = []
    for first in range(0, len(counts), step):
        own = given_counts(counts[first : first + step], first)
        kernel = build(own, [marks or stored(call, first) for call, marks in drawn.items()])
        chunks = Chunks(np.array([source.key]), first_call, len(own.values), source.stop)
        arrays = arrays_of(kernel, chunks)
        if arrays is None:
            return None
        parts.append(arrays)
    for _ in range(kernel.calls - 1):
        source.next_call()
    joined = parts[0]
    if len(parts) > 1:
        joined = {name: np.concatenate([part[name] for part in parts]) for name in joined}
    return kernel.finish(joined) if kernel.finish else joined


def arrays_of(kernel: ChunkKernel, chunks: Chunks) -> dict[str, Array] | None:
    """What one call of the kernel gives before its `finish`, or None if it declines."""
    outputs = kernel.room(chunks.size)
    if kernel.simulate(chunks, kernel.arguments, outputs) != DONE:
        return None
    return dict(kernel._replace(finish=None).finished(outputs))
