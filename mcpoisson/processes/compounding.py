"""Compound Poisson sums."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, Literal, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import Array, maximum, minimum
from mcpoisson.laws import Law
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.in_lanes.marks import Marks
from mcpoisson.processes.in_lanes.slices import in_slices
from mcpoisson.processes.insurance.totals import SEVERITY_CALL, Cover, chunk_kernel
from mcpoisson.sampling.runs.ragged import MAX_RUN, offsets_of, run_at
from mcpoisson.sampling.stream import Stream, source_of

BLOCK = 1 << 16
"""Claims in each call of a severity. A user's callable sees it, so it is part of the stream."""
_DEVICE_BLOCK = 1 << 24  # a built-in law gives the same claims in blocks of any size


@overload
def compound(
    rng: Stream,
    lam: ArrayLike,
    severity: marking.AnyLaw,
    n: int,
    *,
    deductible: float = ...,
    limit: float | None = ...,
    return_counts: Literal[False] = False,
) -> FloatArray: ...
@overload
def compound(
    rng: Stream,
    lam: ArrayLike,
    severity: marking.AnyLaw,
    n: int,
    *,
    deductible: float = ...,
    limit: float | None = ...,
    return_counts: Literal[True],
) -> tuple[FloatArray, IntArray]: ...
@overload
def compound(
    rng: Stream,
    lam: ArrayLike,
    severity: marking.AnyLaw,
    n: int,
    *,
    deductible: float = ...,
    limit: float | None = ...,
    return_counts: bool,
) -> Any: ...
def compound(
    rng: Stream,
    lam: Any,
    severity: Any,
    n: int,
    *,
    deductible: float = 0.0,
    limit: float | None = None,
    return_counts: bool = False,
) -> Any:
    """`n` totals of a Poisson number of claims.

    Claims are summed in blocks, so memory does not grow with the rate.

    Parameters
    ----------
    rng : Stream
        The source of the draws.
    lam : float or array
        The mean number of claims: one for all the totals, or one for each.
    severity : float or law
        One of `mcpoisson.laws`, a frozen SciPy distribution or a callable `(rng, size)`.
    n : int
        The number of totals.
    deductible, limit : float
        A claim pays what exceeds the deductible, up to the limit. With no deductible, a negative
        claim is a gain.
    return_counts : bool
        Whether to give the numbers of claims too.

    Returns
    -------
    array, or two arrays
        The totals; with `return_counts`, (totals, counts).

    Examples
    --------
    >>> import mcpoisson as mc
    >>> totals, counts = mc.compound(mc.Stream(1), 4, 2.5, 3, return_counts=True)
    >>> totals / counts
    array([2.5, 2.5, 2.5])
    """
    device, n = source_of(rng).device, checks.whole("n", n)
    severity = marking.constant_or("severity", severity)
    marking.checked_law("severity", severity)
    cover = checked_cover(deductible, limit)
    budget.require(n, 1)
    counts = rng.poisson(checks.reals("lam", lam, 0.0, MAX_RUN, device.xp), n)
    totals = totals_for(rng, severity, counts, cover)
    return (totals, counts) if return_counts else totals


def totals_for(
    rng: Stream, severity: Any, counts: Array, cover: Cover, known: Marks | None = None
) -> Array:
    """For these counts, which the stream's last call drew. `known` is as for `in_slices`."""
    if isinstance(severity, Law):
        build = functools.partial(chunk_kernel, cover)
        outputs = in_slices(rng, counts, {SEVERITY_CALL: severity}, build, known)
        if outputs is not None:
            return outputs["total"]
    device = source_of(rng).device
    offsets = offsets_of(device, counts)
    totals = device.xp.zeros(len(counts), np.float64)
    for begin, claims in claims_in_blocks(rng, severity, offsets):
        device.launch(add_claims, claims, offsets, begin, *cover, totals)
    return totals


def claims_in_blocks(rng: Stream, severity: Any, offsets: Array) -> Iterator[tuple[int, Array]]:
    """Each block with the place that it begins at."""
    draw = marking.drawer("severity", severity, rng, offsets)
    claims = int(offsets[-1])
    on_device = source_of(rng).device is not CPU and isinstance(severity, Law)
    block = _DEVICE_BLOCK if on_device else BLOCK
    for begin in range(0, claims, block):
        yield begin, draw(begin, min(block, claims - begin))


def checked_cover(deductible: Any, limit: Any) -> Cover:
    deductible = checks.real("deductible", deductible, 0.0)
    most = math.inf if limit is None or limit == math.inf else checks.real("limit", limit, 0.0)
    return Cover(deductible, 0.0 if deductible else -math.inf, most)


@kernel
def add_claims(
    claims: Array,
    offsets: Array,
    begin: int,
    deductible: float,
    least: float,
    most: float,
    totals: Array,
) -> None:
    """Add the claims from place `begin` on to their totals, in order. A NaN claim stays NaN."""
    p = run_at(offsets, begin)
    while offsets[p] < begin + len(claims):
        total = totals[p]
        for claim in claims[maximum(0, offsets[p] - begin) : offsets[p + 1] - begin]:
            total += minimum(most, maximum(least, claim - deductible))
        totals[p] = total
        p += 1
