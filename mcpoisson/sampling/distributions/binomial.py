"""The binomial law. Its sampler is `discrete.binomial`, which the multinomial law shares."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from mcpoisson.common.hints import ArrayLike, IntArray, Real, Size
from mcpoisson.sampling.discrete import alias, binomial
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import HUGE_COUNT, Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw, binomial_count


class BinomialDraws(Draws):
    @overload
    def binomial(self, n: Real, p: Real, size: None = None) -> int: ...
    @overload
    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size) -> IntArray: ...
    @overload
    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size | None = None) -> IntArray | Any: ...
    def binomial(self, n: Any, p: Any, size: Size | None = None) -> Any:
        """Draw the number of successes in `n` independent trials, whose mean is n p.

        It is `scipy.stats.binom(n, p)`.

        Parameters
        ----------
        n : int or array
            The number of trials, from 0 to the largest int64.
        p : float or array
            The probability of success in each trial, from 0 to 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        int or array of int64
            The counts. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> deaths = mc.Stream(1).binomial([1000, 400], [0.002, 0.01], size=(100_000, 2))
        >>> deaths.mean(axis=0).round(1)
        array([2., 4.])
        """
        n = self._whole("n", n, 0, binomial.MAX_TRIALS)
        p = self._real("p", p, 0.0, 1.0)
        shape = broadcast(size, n=n, p=p)
        device = self._source.device
        at = self._source.next_call()
        out = device.empty(math.prod(shape), np.int64)
        all_alike = isinstance(n, int) and isinstance(p, float)
        table = binomial.table(device, n, p) if all_alike else None
        if table is None:
            trials, chances = flat(device, n, shape), flat(device, p, shape)
            device.launch(binomial.binomial_draws, at, trials, chances, out)
        else:
            device.launch(alias.alias_draws, at, *table, out)
        return shaped(out, shape, size)


def one_binomial(rng: Any, n: int, p: float) -> int:
    if not (0 <= n < binomial.MAX_FLOAT_TRIALS and n == int(n) and 0 <= p <= 1):
        raise BadDraw("rng.binomial: n must be a count, and p between 0 and 1", n, p)
    return binomial_count(rng, int(n), float(p))


def _exact(stats: Any, n: int, p: float) -> Any:
    if n <= HUGE_COUNT:
        return stats.binom(n, p)
    if p < 1 / HUGE_COUNT:
        return stats.poisson(n * p)
    return stats.norm(n * p, math.sqrt(n * p * (1 - p)))


declare(
    "binomial",
    scalar=one_binomial,
    cases=[(9, 0.3), (59, 0.5), (61, 0.5), (5000, 0.98), (10**18, 1e-16), (10**18, 0.3)],
    exact=_exact,
    array_digest="a6211f861af8522e",
    scalar_digest="e411f251bf1c5da9",
)
