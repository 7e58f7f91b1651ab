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
        """Draw Poisson counts, whose mean and variance are both `lam`.

        It is `scipy.stats.poisson(lam)`.

        Parameters
        ----------
        lam : float or array
            The expected count, from 0 to 1e18: a rate times the length of the period.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of `lam`.
        method : str, default "auto"
            The algorithm. "auto" picks a fast and exact one for each rate. The others are:

            - "indexed" and "rejection", for any rate;
            - "ptrs", for rates from 10 up;
            - "table" and "log_inversion" up to 1e6, "interarrival" up to 1e7, and "inversion" and
              "knuth" up to 708;
            - "normal", the normal approximation, which alone is not exact.

            With "indexed", "inversion" and "log_inversion" a draw never falls when `lam` rises,
            which suits common random numbers.
        tolerance : float, optional
            An error that you accept in the distribution function, between 0 and 1. "auto" then uses
            the normal approximation where that is faster and within this error. By default the
            draws are exact.

        Returns
        -------
        int or array of int64
            The counts. It is one number if `lam` is a number and there is no `size`.

        Raises
        ------
        ValueError
            If a rate is outside the range of `method`. The message lists the methods that take it.

        See Also
        --------
        mcpoisson.poisson : The exact probabilities and quantiles.
        mcpoisson.hpp : The times of the events, and not only their number.

        Notes
        -----
        One rate and an array of equal rates use different algorithms, so they give different draws
        from the same distribution. For many different rates, pass one array and do not loop.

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
