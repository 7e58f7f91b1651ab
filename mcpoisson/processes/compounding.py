"""Compound Poisson sums."""

import math
from typing import Any, Literal, overload

import numpy as np

from mcpoisson import checks
from mcpoisson.bits.compile import kernel
from mcpoisson.bits.lanes import Array, maximum, minimum
from mcpoisson.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.laws import Law
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.samplers.ragged import MAX_RUN, offsets_of, run_at
from mcpoisson.stream import Stream, source_of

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
    """`n` totals of a Poisson(`lam`) number of claims; with `return_counts`, (totals, counts).

    `lam` is one rate or `n` of them. `severity` is from `mcpoisson.laws`, a frozen SciPy
    distribution or a callable `(rng, size)`. A claim X pays what exceeds the `deductible`, up to
    the `limit`. Claims are summed in blocks, so memory does not grow with the rate.
    """
    device, n = source_of(rng).device, checks.whole("n", n)
    marking.checked_law("severity", severity)
    cover = checked_cover(deductible, limit)
    budget.require(n, 1)
    counts = rng.poisson(checks.reals("lam", lam, 0.0, MAX_RUN, device.xp), n)
    offsets, totals = offsets_of(device, counts), device.xp.zeros(n, np.float64)
    draw, claims = marking.drawer("severity", severity, rng, offsets), int(offsets[-1])
    block = _DEVICE_BLOCK if device.name != "cpu" and isinstance(severity, Law) else BLOCK
    for begin in range(0, claims, block):
        amounts = draw(begin, min(block, claims - begin))
        device.launch(add_claims, amounts, offsets, begin, *cover, totals)
    return (totals, counts) if return_counts else totals


def checked_cover(deductible: Any, limit: Any) -> tuple[float, float, float]:
    """The deductible and the least and greatest payments. With no deductible, gains are allowed."""
    deductible = checks.real("deductible", deductible, 0.0)
    most = math.inf if limit is None or limit == math.inf else checks.real("limit", limit, 0.0)
    return deductible, 0.0 if deductible else -math.inf, most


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
