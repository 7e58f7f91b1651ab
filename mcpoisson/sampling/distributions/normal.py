"""The normal law: `standard_normal` and `normal`."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from mcpoisson.common.hints import AnyArray, ArrayLike, FloatArray, Real, Size
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_normal


class NormalDraws(Draws):
    @overload
    def standard_normal(self, size: None = None, dtype: DTypeLike = ...) -> float: ...
    @overload
    def standard_normal(self, size: Size, dtype: DTypeLike = ...) -> FloatArray: ...
    @overload
    def standard_normal(
        self, size: Size | None = None, dtype: DTypeLike = ..., *, out: AnyArray
    ) -> AnyArray: ...
    def standard_normal(
        self, size: Size | None = None, dtype: Any = np.float64, *, out: Any = None
    ) -> Any:
        """Draw from the normal distribution with mean 0 and standard deviation 1.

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
        >>> print(mc.Stream(1).standard_normal(100_000).std().round(1))
        1.0
        """
        return self._standard(standard.NORMAL, size, dtype, out)

    @overload
    def normal(self, loc: Real = ..., scale: Real = ..., size: None = None) -> float: ...
    @overload
    def normal(self, loc: ArrayLike, scale: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def normal(self, loc: ArrayLike = ..., scale: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def normal(
        self, loc: ArrayLike = ..., scale: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Size | None = None) -> Any:
        """Draw from the normal (Gaussian) distribution.

        It is `scipy.stats.norm(loc, scale)`.

        Parameters
        ----------
        loc : float or array, default 0.0
            The mean, in the unit of the draws.
        scale : float or array, default 1.0
            The standard deviation, not the variance. It is from 0 up, in the unit of the draws.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> mc.Stream(1).normal([10, 20], 2, size=(100_000, 2)).mean(axis=0).round(1)
        array([10., 20.])
        """
        loc = self._real("loc", loc)
        scale = self._real("scale", scale, 0.0)
        return self._scaled(standard.NORMAL, size, loc, scale)


def one_standard_normal(rng: Any) -> float:
    return next_normal(rng)


def one_normal(rng: Any, loc: float = 0.0, scale: float = 1.0) -> float:
    if not (abs(loc) < math.inf and 0 <= scale < math.inf):
        raise BadDraw("rng.normal: loc and scale must be finite, and scale at least 0", loc, scale)
    return loc + scale * next_normal(rng)


declare(
    "standard_normal",
    scalar=one_standard_normal,
    cases=[()],
    exact=lambda stats: stats.norm(),
    array_digest="e060c1d7e449c09f",
    scalar_digest="ff3a8327c102744e",
)
declare(
    "normal",
    scalar=one_normal,
    cases=[(1.0, 2.0)],
    exact=lambda stats, loc, scale: stats.norm(loc, scale),
    array_digest="d882a331197916ea",
    scalar_digest="33db0e6535579120",
)
