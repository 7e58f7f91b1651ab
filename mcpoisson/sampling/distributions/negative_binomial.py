"""The negative binomial law: a Poisson count whose rate is a gamma variate."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from mcpoisson.common.hints import ArrayLike, IntArray, Real, Size
from mcpoisson.sampling.continuous import varying_shapes
from mcpoisson.sampling.continuous.varying_shapes import GREATEST_SHAPE, LEAST_SHAPE
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import HUGE_COUNT, Draws, declare
from mcpoisson.sampling.philox import branched
from mcpoisson.sampling.poisson import auto
from mcpoisson.sampling.scalar.draws import BadDraw, gamma_variate, poisson_count

_LEAST_CHANCE = 1e-300
_GREATEST_RATE = 9e18
"""A Poisson count at this rate still fits an int64."""


class NegativeBinomialDraws(Draws):
    @overload
    def negative_binomial(self, n: Real, p: Real, size: None = None) -> int: ...
    @overload
    def negative_binomial(self, n: ArrayLike, p: ArrayLike, size: Size) -> IntArray: ...
    @overload
    def negative_binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size | None = None
    ) -> IntArray | Any: ...
    def negative_binomial(self, n: Any, p: Any, size: Size | None = None) -> Any:
        """The number of failures before success number `n`, with mean n (1 - p) / p.

        Parameters
        ----------
        n : float or array
            Above 0. It need not be whole.
        p : float or array
            The chance of success in each trial, above 0.
        size : int or tuple of ints, optional
            The shape of the result. By default, that of the parameters together.

        Returns
        -------
        int or array of int64

        Examples
        --------
        >>> import mcpoisson as mc
        >>> print(mc.Stream(1).negative_binomial(3, 0.5, 100_000).mean().round(1))
        3.0
        """
        n = self._real("n", n, LEAST_SHAPE, GREATEST_SHAPE)
        p = self._real("p", p, _LEAST_CHANCE, 1.0)
        shape = broadcast(size, n=n, p=p)
        device = self._source.device
        at = self._source.next_call()
        out = device.empty(math.prod(shape), np.int64)
        if len(out):
            rates = device.empty(len(out))
            scales = flat(device, (1 - p) / p, shape)
            varying_shapes.gammas(device, at, flat(device, n, shape), scales, rates)
            greatest = float(rates.max())
            if not greatest <= _GREATEST_RATE:
                raise ValueError(
                    f"n is too large or p too small: a count would be about {greatest:.3g}, "
                    "beyond int64"
                )
            auto.METHOD.fill(device, branched(at, varying_shapes.BRANCHES), rates, out)
        return shaped(out, shape, size)


def one_negative_binomial(rng: Any, n: float, p: float) -> int:
    if not (LEAST_SHAPE <= n <= GREATEST_SHAPE and 0 < p <= 1):
        raise BadDraw("rng.negative_binomial: n must be positive, and p above 0 and up to 1", n, p)
    rate = gamma_variate(rng, float(n)) * ((1 - p) / p)
    if not rate <= _GREATEST_RATE:
        raise BadDraw("rng.negative_binomial: n is too large or p too small", n, p)
    return poisson_count(rng, rate)


def _exact(stats: Any, n: float, p: float) -> Any:
    if n <= HUGE_COUNT:
        return stats.nbinom(n, p)
    return stats.norm(n * (1 - p) / p, math.sqrt(n * (1 - p)) / p)


declare(
    "negative_binomial",
    scalar=one_negative_binomial,
    cases=[(0.2, 0.1), (30.0, 0.6), (1e18, 0.5)],
    exact=_exact,
    array_digest="344d44bc600ec107",
    scalar_digest="025cc822fd990583",
)
