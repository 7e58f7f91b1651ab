"""The geometric law, by inversion: 1 + floor(E / r), where r = -ln(1 - p).

A float cannot hold the low bits of a huge count. So for a tiny p, the count less 1 is `GROUP` times
such a floor at the rate `GROUP` r, plus a remainder, which is independent and a truncated
geometric.
"""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from mcpoisson.common.hints import ArrayLike, IntArray, Real, Size
from mcpoisson.gpu import constants, twins
from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.elementary import expm1, log1p, unit
from mcpoisson.kernels.simd.lanes import (
    LANES,
    Array,
    Floats,
    Ints,
    bitmask,
    interleave,
    iota,
    minimum,
    select,
    splat,
    to_int,
)
from mcpoisson.kernels.simd.memory import AHEAD, load, prefetch, store
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import HUGE_COUNT, Draws, declare
from mcpoisson.sampling.philox import Address, block
from mcpoisson.sampling.poisson.method import MAX_RATE
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_exponential, next_word

GROUP = 1 << 26
TINY = 1.0 / GROUP
_LEAST_CHANCE = 1 / MAX_RATE
_GREATEST_COUNT = 2**63 - 1

constants.share(GROUP=GROUP, TINY=TINY)


class GeometricDraws(Draws):
    @overload
    def geometric(self, p: Real, size: None = None) -> int: ...
    @overload
    def geometric(self, p: ArrayLike, size: Size) -> IntArray: ...
    @overload
    def geometric(self, p: ArrayLike, size: Size | None = None) -> IntArray | Any: ...
    def geometric(self, p: Any, size: Size | None = None) -> Any:
        """Draw the number of trials up to and including the first success, whose mean is 1 / p.

        It is `scipy.stats.geom(p)`, so the least count is 1. As in NumPy, a count that would
        overflow is the largest int64.

        Parameters
        ----------
        p : float or array
            The probability of success in each trial, from 1e-18 to 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        int or array of int64
            The counts. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> attempts = mc.Stream(1).geometric(0.25, size=100_000)
        >>> print(attempts.min(), attempts.mean().round(1))
        1 4.0
        """
        p = self._real("p", p, _LEAST_CHANCE, 1.0)
        shape = broadcast(size, p=p)
        device = self._source.device
        out = device.empty(math.prod(shape), np.int64)
        device.launch(geometric_draws, self._source.next_call(), flat(device, p, shape), out)
        return shaped(out, shape, size)


@inline
def _mean_wait(p: Floats) -> Floats:
    """1 / r."""
    return select(p < 1.0, -1.0 / log1p(-minimum(p, 1.0 - 2.0**-53)), 0.0)


@inline
def _huge_count(exponential: Floats, uniform: Floats, wait: Floats) -> Ints:
    groups = to_int(exponential * wait * TINY)
    remainder = minimum(to_int(-log1p(uniform * expm1(-GROUP / wait)) * wait), GROUP - 1)
    fits = groups < _GREATEST_COUNT // GROUP
    return select(fits, groups * GROUP + remainder + 1, _GREATEST_COUNT)


@kernel
def geometric_draws(at: Address, chances: Array, out: Array) -> None:
    """Draws 2i and 2i + 1 come from step 0 of element i, and draw i's remainder from step 1."""
    p = splat(chances[0] if len(chances) else 1.0)
    wait = _mean_wait(p)
    for i in range(0, len(out), 2 * LANES):
        first, second = block(at, iota() + (i >> 1), splat(0))
        front, back = interleave(standard.exponential(first), standard.exponential(second))
        for k in range(i, i + 2 * LANES, LANES):
            prefetch(out, k + AHEAD)
            if len(chances) > 1:
                p = load(chances, k, 1.0)
                wait = _mean_wait(p)
            exponential = select(k > i, back, front)
            tiny = p < TINY
            count = to_int(select(tiny, 0.0, exponential * wait)) + 1
            if bitmask(tiny):
                uniform = unit(block(at, iota() + k, splat(1))[0])
                huge = _huge_count(exponential, uniform, select(tiny, wait, 1.0))
                count = select(tiny, huge, count)
            store(out, k, count)


twins.define(
    """
KERNEL geometric_draws(AT, IN(double, chances), OUT(i64, out)) {
    const i64 greatest = 0x7FFFFFFFFFFFFFFFLL;
    FOR_EACH(i, out_n) {
        const double p = EACH(chances);
        const double e = exponential(half_of(block(ADDRESS, i >> 1, 0), i));
        const double wait = p < 1.0 ? -1.0 / own_log1p(-p) : 0.0;
        if (p >= TINY) {
            out[i] = (i64)(e * wait) + 1;
            continue;
        }
        double u = unit(block(ADDRESS, i, 1).first);
        i64 groups = (i64)(e * wait * TINY);
        i64 rest = (i64)(-own_log1p(u * own_expm1(-(double)GROUP / wait)) * wait);
        rest = minimum(rest, GROUP - 1);
        out[i] = groups < greatest / GROUP ? groups * GROUP + rest + 1 : greatest;
    }
}
""",
    geometric_draws=-1,
)


def one_geometric(rng: Any, p: float) -> int:
    if not _LEAST_CHANCE <= p <= 1:
        raise BadDraw("rng.geometric: p must be between 1e-18 and 1", p)
    exponential = next_exponential(rng)
    wait = _mean_wait(float(p))
    if p < TINY:
        return _huge_count(exponential, unit(next_word(rng)), wait)
    return int(exponential * wait) + 1


def _exact(stats: Any, p: float) -> Any:
    return stats.expon(scale=1 / p) if p < 1 / HUGE_COUNT else stats.geom(p)


declare(
    "geometric",
    scalar=one_geometric,
    cases=[(0.8,), (1e-3,), (1e-17,)],
    exact=_exact,
    array_digest="64483713be78d306",
    scalar_digest="a5cc3f1ff0c2c328",
)
