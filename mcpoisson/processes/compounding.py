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
    """Simulate compound Poisson sums: the aggregate loss from a Poisson number of claims.

    This is the collective risk model. The claims are independent of each other and of their number.
    They are added up as they are drawn, so memory does not grow with `lam`.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    lam : float or array of shape (n,)
        The expected number of claims in a total, from 0 to 4e9. An array gives each total its own;
        drawn from `rng.gamma`, it makes the counts negative binomial.
    severity : law, float or callable
        The distribution of one claim. One of `mcpoisson.laws`, a number for a constant, a frozen
        SciPy distribution, or a function `(rng, size)` that returns `size` draws.
    n : int
        The number of totals, such as simulated years.
    deductible : float, default 0.0
        What is taken off each claim, in the currency of the claims. A claim below it pays nothing.
        With no deductible, a negative claim counts as a gain.
    limit : float, optional
        The most that one claim pays after the deductible, so that the two describe an excess of
        loss layer. By default there is no limit.
    return_counts : bool, default False
        Whether to return the numbers of claims too.

    Returns
    -------
    totals : array of float64, shape (n,)
        What the claims pay in all, in the currency of the claims.
    counts : array of int64, shape (n,)
        The numbers of claims, those below the deductible included. Only with `return_counts`.

    See Also
    --------
    mcpoisson.models.CompoundPoisson : The same totals as a model, for quantiles with intervals.
    mcpoisson.models.Portfolio : Several layers, and annual terms.

    Examples
    --------
    Ten claims a year with a mean of 1,000, gross and in the layer of 2,000 in excess of 1,000:

    >>> import mcpoisson as mc
    >>> claim = mc.laws.Exponential(1000)
    >>> gross = mc.compound(mc.Stream(1), 10, claim, 20_000)
    >>> ceded = mc.compound(mc.Stream(1), 10, claim, 20_000, deductible=1000, limit=2000)
    >>> print(gross.mean().round(-2), ceded.mean().round(-2))
    10000.0 3200.0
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
