"""Merging batches of paths."""

from __future__ import annotations

from mcpoisson.common import checks
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches.batch import device_of
from mcpoisson.processes.batches.paths import Paths, trusted
from mcpoisson.processes.batches.window import separate


def superpose(first: Paths, *others: Paths) -> Paths:
    """Merge the arrivals of several processes, path by path.

    The superposition of independent Poisson processes is a Poisson process, whose rate is the sum
    of their rates.

    Parameters
    ----------
    first : Paths
        The arrivals of one process.
    *others : Paths
        Those of the others. All must have the same number of paths, `start` and `horizon`.

    Returns
    -------
    Paths
        Path i has the arrivals of every process's path i, in order. Equal times are moved apart by
        the least that a float can be.

    See Also
    --------
    mcpoisson.split : Split one process into several.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> booked = mc.Paths([1, 5], offsets=[0, 2], horizon=8)
    >>> walk_ins = mc.Paths([2.5, 7], offsets=[0, 2], horizon=8)
    >>> mc.superpose(booked, walk_ins)[0]
    array([1. , 2.5, 5. , 7. ])
    """
    for paths in (first, *others):
        if not isinstance(paths, Paths):
            raise TypeError(f"superpose takes Paths, not {checks.brief(paths)}")
        if (len(paths), paths.start, paths.horizon) != (len(first), first.start, first.horizon):
            raise ValueError(
                f"cannot superpose {first} and {paths}: they must match in n and window"
            )
    device = device_of(first)
    window = first.start, first.horizon
    total = first
    for paths in others:
        times = device.empty(len(total.times) + len(paths.times))
        sources = total.times, total.offsets, paths.times, paths.offsets
        device.launch(merge_paths, *sources, *window, times)
        approximate = total.approximate or paths.approximate
        total = trusted(times, total.offsets + paths.offsets, *window, approximate)
    return total


@kernel
def merge_paths(
    a: Array, a_offsets: Array, b: Array, b_offsets: Array, start: float, horizon: float, out: Array
) -> None:
    """Merge each sorted path of `a` with that of `b`, and move apart the arrivals that tie."""
    for p in range(len(a_offsets) - 1):
        i, a_end = a_offsets[p], a_offsets[p + 1]
        j, b_end = b_offsets[p], b_offsets[p + 1]
        path = out[i + j : a_end + b_end]
        for k in range(len(path)):
            from_a = j == b_end or (i < a_end and a[i] <= b[j])
            path[k] = a[i] if from_a else b[j]
            i += from_a
            j += not from_a
        separate(path, start, horizon)
