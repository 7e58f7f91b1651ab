"""The exponential law: `standard_exponential` and `exponential`."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from mcpoisson.common.hints import AnyArray, ArrayLike, FloatArray, Real, Size
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_exponential


class ExponentialDraws(Draws):
    @overload
    def standard_exponential(self, size: None = None, dtype: DTypeLike = ...) -> float: ...
    @overload
    def standard_exponential(self, size: Size, dtype: DTypeLike = ...) -> FloatArray: ...
    @overload
    def standard_exponential(
        self, size: Size | None = None, dtype: DTypeLike = ..., *, out: AnyArray
    ) -> AnyArray: ...
    def standard_exponential(
        self, size: Size | None = None, dtype: Any = np.float64, *, out: Any = None
    ) -> Any:
        """Draw from the exponential distribution with mean 1.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default it is that of `out`, or else one number.
        dtype : {np.float64, np.float32}, default np.float64
            The type of the result.
        out : array, optional
            An array of that type to fill and return. By default a new one is made.

        Returns
        -------
        float or array of `dtype`
            The draws. It is one number if there is neither `size` nor `out`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> print(mc.Stream(1).standard_exponential(100_000).mean().round(1))
        1.0
        """
        return self._standard(standard.EXPONENTIAL, size, dtype, out)

    @overload
    def exponential(self, scale: Real = ..., size: None = None) -> float: ...
    @overload
    def exponential(self, scale: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def exponential(self, scale: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def exponential(self, scale: ArrayLike = ..., size: Size | None = None) -> FloatArray | Any: ...
    def exponential(self, scale: Any = 1.0, size: Size | None = None) -> Any:
        """Draw from the exponential distribution, whose mean is `scale`.

        It is `scipy.stats.expon(scale=scale)`.

        Parameters
        ----------
        scale : float or array, default 1.0
            The mean, from 0 up, in the unit of the draws. It is not the rate: pass `1 / rate`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> minutes_between_calls = mc.Stream(1).exponential(1 / 0.4, size=100_000)
        >>> print(minutes_between_calls.mean().round(1))
        2.5
        """
        scale = self._real("scale", scale, 0.0)
        return self._scaled(standard.EXPONENTIAL, size, 0.0, scale)


def one_standard_exponential(rng: Any) -> float:
    return next_exponential(rng)


def one_exponential(rng: Any, scale: float = 1.0) -> float:
    if not 0 <= scale < math.inf:
        raise BadDraw("rng.exponential: scale must be finite and at least 0", scale)
    return scale * next_exponential(rng)


declare(
    "standard_exponential",
    scalar=one_standard_exponential,
    cases=[()],
    exact=lambda stats: stats.expon(),
    array_digest="d39644aa068c9f46",
    scalar_digest="bf7889d54ea40920",
)
declare(
    "exponential",
    scalar=one_exponential,
    cases=[(2.5,)],
    exact=lambda stats, scale: stats.expon(scale=scale),
    array_digest="7000ac315d1df2c0",
    scalar_digest="4c362aa7ac8749bb",
)
