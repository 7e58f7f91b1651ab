"""The uniform law: `random` and `uniform`."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, ArrayLike, FloatArray, Real, Size
from mcpoisson.kernels.elementary import unit
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.arguments import broadcast
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_word


class UniformDraws(Draws):
    @overload
    def random(self, size: None = None, dtype: DTypeLike = ...) -> float: ...
    @overload
    def random(self, size: Size, dtype: DTypeLike = ...) -> FloatArray: ...
    @overload
    def random(
        self, size: Size | None = None, dtype: DTypeLike = ..., *, out: AnyArray
    ) -> AnyArray: ...
    def random(self, size: Size | None = None, dtype: Any = np.float64, *, out: Any = None) -> Any:
        """Draw uniform numbers from 0 up to, but not including, 1.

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
        >>> has_failed = mc.Stream(1).random(100_000) < 0.2
        >>> print(has_failed.mean().round(2))
        0.2
        """
        return self._standard(standard.UNIFORM, size, dtype, out)

    @overload
    def uniform(self, low: Real = ..., high: Real = ..., size: None = None) -> float: ...
    @overload
    def uniform(self, low: ArrayLike, high: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def uniform(self, low: ArrayLike = ..., high: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def uniform(
        self, low: ArrayLike = ..., high: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Size | None = None) -> Any:
        """Draw uniform numbers between `low` and `high`.

        It is `scipy.stats.uniform(low, high - low)`.

        Parameters
        ----------
        low : float or array, default 0.0
            The lower end.
        high : float or array, default 1.0
            The upper end, which must not be below `low`. As in NumPy, only rounding can make a draw
            equal to it.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> print(mc.Stream(1).uniform(2, 4, size=100_000).mean().round(1))
        3.0
        """
        low = self._real("low", low)
        high = self._real("high", high)
        if type(low) is float and type(high) is float:
            width = checks.real("high - low", high - low, 0.0)
        else:
            broadcast(size, low=low, high=high)
            width = self._real("(high - low)", high - low, 0.0)
        return self._scaled(standard.UNIFORM, size, low, width, names=("low", "high"))


def one_random(rng: Any) -> float:
    return unit(next_word(rng))


def one_uniform(rng: Any, low: float = 0.0, high: float = 1.0) -> float:
    if not 0 <= high - low < math.inf:
        raise BadDraw("rng.uniform: low and high must be finite and in order", low, high)
    return low + (high - low) * unit(next_word(rng))


declare(
    "random",
    scalar=one_random,
    cases=[()],
    exact=lambda stats: stats.uniform(),
    array_digest="d9bc87804993350c",
    scalar_digest="ae774548059c0416",
)
declare(
    "uniform",
    scalar=one_uniform,
    cases=[(-1.0, 3.0)],
    exact=lambda stats, low, high: stats.uniform(low, high - low),
    array_digest="5f30574fc1164058",
    scalar_digest="dc8355ba3471813c",
)
