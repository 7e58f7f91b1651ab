"""Allocating large arrays: on a cache line, and within a task, from memory used before.

Dask's nanny tells malloc to hand freed memory straight back to the system. Each chunk would then
pay for fresh pages, which costs more than drawing the numbers that fill them.
"""

import contextlib
import threading
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpoisson.bits.memory import LINE

_MOST_KEPT, _LARGEST_KEPT = 16, 1 << 26
_local = threading.local()


def aligned(size: int, dtype: Any) -> np.ndarray:
    needed, spare = size * np.dtype(dtype).itemsize, getattr(_local, "spare", None)
    if spare is None or needed > _LARGEST_KEPT:
        return _fresh(needed).view(dtype)
    del spare[:-_MOST_KEPT]
    fitting = [i for i, buffer in enumerate(spare) if needed <= len(buffer) <= 2 * needed]
    buffer = spare.pop(fitting[-1]) if fitting else _fresh(needed + needed // 32)
    # Through a memoryview, so that every view of the array keeps this very array alive.
    array = np.frombuffer(buffer.data, dtype, size)
    weakref.finalize(array, spare.append, buffer)
    return array


@contextlib.contextmanager
def recycled() -> Iterator[None]:
    """Within this, the memory of this thread's dead arrays serves its new ones."""
    outer, _local.spare = getattr(_local, "spare", None), []
    try:
        yield
    finally:
        _local.spare.clear()
        _local.spare = outer


def _fresh(size: int) -> np.ndarray:
    # Rounded up, because malloc reuses a freed block only for a request that is no larger.
    grain = 1 << max(0, size.bit_length() - 6)
    padded = np.empty(-(-(size + LINE) // grain) * grain, np.uint8)
    skipped = -padded.ctypes.data % LINE
    return padded[skipped : skipped + size]
