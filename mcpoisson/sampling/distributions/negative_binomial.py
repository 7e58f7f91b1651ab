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
        """Draw the number of failures before the `n`-th success, whose mean is n (1 - p) / p.

        It is `scipy.stats.nbinom(n, p)`: a Poisson count whose rate is a gamma variate, and the
        usual model of overdispersed counts. Its variance is its mean divided by `p`.

        Parameters
        ----------
        n : float or array
            The number of successes, above 0 and up to 1e30. It need not be whole. It is
            `mean**2 / (variance - mean)`, which epidemiologists call the dispersion k.
        p : float or array
            The probability of success in each trial, above 0 and up to 1. It is `mean / variance`,
            or `n / (n + mean)`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        int or array of int64
            The counts. It is one number if the parameters are numbers and there is no `size`.

        Raises
        ------
        ValueError
            If a count would be beyond about 9e18, and so might not fit an int64.

        Examples
        --------
        Claim counts with the mean 10 and the variance 30:

        >>> import mcpoisson as mc
        >>> counts = mc.Stream(1).negative_binomial(10**2 / (30 - 10), 10 / 30, size=100_000)
        >>> print(counts.mean().round(), counts.var().round())
        10.0 30.0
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
