"""The Poisson law. Its samplers are in `sampling.poisson`, and have checks of their own."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from mcpoisson.common.hints import ArrayLike, IntArray, Real, Size
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shape_of, shaped
from mcpoisson.sampling.distributions.base import HUGE_COUNT, Draws, declare
from mcpoisson.sampling.poisson import auto, registry
from mcpoisson.sampling.poisson.method import MAX_RATE
from mcpoisson.sampling.scalar.draws import BadDraw, poisson_count


class PoissonDraws(Draws):
    @overload
    def poisson(
        self, lam: Real, size: None = None, *, method: str = ..., tolerance: float | None = ...
    ) -> int: ...
    @overload
    def poisson(
        self, lam: ArrayLike, size: Size, *, method: str = ..., tolerance: float | None = ...
    ) -> IntArray: ...
    @overload
    def poisson(
        self,
        lam: ArrayLike,
        size: Size | None = None,
        *,
        method: str = ...,
        tolerance: float | None = ...,
    ) -> IntArray | Any: ...
    def poisson(
        self,
        lam: Any,
        size: Size | None = None,
        *,
        method: str = "auto",
        tolerance: float | None = None,
    ) -> Any:
        """Poisson counts.

        Parameters
        ----------
        lam : float or array
            The mean, from 0 to 1e18.
        size : int or tuple of ints, optional
            The shape of the result. By default, that of the parameters together.
        method : str
            The algorithm. The default is the fastest exact one for each rate.
        tolerance : float, optional
            Allows the default an error of this much in the distribution function.

        Returns
        -------
        int or array of int64

        Examples
        --------
        >>> import mcpoisson as mc
        >>> mc.Stream(1).poisson(30, 5)
        array([31, 25, 28, 34, 32])
        """
        default = method == "auto" and tolerance is None
        sampler = auto.METHOD if default else registry.choose(method, tolerance)
        device = self._source.device
        rates = registry.checked_rates(sampler, lam, device)
        if isinstance(rates, float):
            shape = shape_of(size)
        else:
            shape = broadcast(size, lam=rates)
            rates = flat(device, rates, shape)
        out = device.empty(math.prod(shape), np.int64)
        at = self._source.next_counts(rates, sampler)
        if len(out):
            sampler.draw(device, at, rates, out)
        return shaped(out, shape, size)


def one_poisson(rng: Any, lam: float) -> int:
    if not 0 <= lam <= MAX_RATE:
        raise BadDraw("rng.poisson: lam must be between 0 and 1e18", lam)
    return poisson_count(rng, float(lam))


def _exact(stats: Any, lam: float) -> Any:
    return stats.norm(lam, math.sqrt(lam)) if lam > HUGE_COUNT else stats.poisson(lam)


declare(
    "poisson",
    scalar=one_poisson,
    cases=[(0.1,), (9.9,), (10.0,), (700.0,), (1e18,)],
    exact=_exact,
    array_digest="a52ff58651e057d2",
    scalar_digest="165a6a589251b55b",
)
