"""Uniform integers. Their sampler is `discrete.integers`, which choosing and shuffling share."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numba import types
from numpy.typing import DTypeLike

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, IntArray, Size
from mcpoisson.sampling.discrete.integers import integer_draws
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import HUGE_COUNT, Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw, integer_below


class IntegerDraws(Draws):
    @overload
    def integers(
        self,
        low: int,
        high: int | None = None,
        size: None = None,
        dtype: DTypeLike = ...,
        endpoint: bool = ...,
    ) -> int: ...
    @overload
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        *,
        size: Size,
        dtype: DTypeLike = ...,
        endpoint: bool = ...,
    ) -> IntArray: ...
    @overload
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None,
        size: Size,
        dtype: DTypeLike = ...,
        endpoint: bool = ...,
    ) -> IntArray: ...
    @overload
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size | None = None,
        dtype: DTypeLike = ...,
        endpoint: bool = ...,
    ) -> IntArray | Any: ...
    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Size | None = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        """Draw equally likely integers from `low` up to, but not including, `high`.

        Parameters
        ----------
        low : int or array
            The least integer that can be drawn.
        high : int or array, optional
            One more than the greatest. Without it, the integers are from 0 to `low - 1`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.
        dtype : integer type or bool, default np.int64
            The type of the result, which must be able to hold the whole range.
        endpoint : bool, default False
            Whether `high` itself can be drawn.

        Returns
        -------
        int or array of `dtype`
            The draws. It is one number if the ends are numbers and there is no `size`.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> dice = mc.Stream(1).integers(1, 6, size=1000, endpoint=True)
        >>> np.unique(dice)
        array([1, 2, 3, 4, 5, 6])
        """
        dtype = np.dtype(dtype)
        least, greatest = _range_of(dtype)
        if high is None:
            low, high = 0, low
        excluded = 0 if endpoint else 1
        low = self._whole("low", low, least, greatest)
        last = self._whole("high", high, least + excluded, greatest + excluded) - excluded
        shape = broadcast(size, low=low, high=last)
        device = self._source.device
        if math.prod(shape) and device.xp.asarray(last < low).any():
            raise ValueError(
                f"low must be below high, got {checks.brief(low)} and {checks.brief(high)}"
            )
        firsts, lasts = flat(device, _as_signed(low), shape), flat(device, _as_signed(last), shape)
        out = device.empty(math.prod(shape), np.int64)
        device.launch(integer_draws, self._source.next_call(), firsts, lasts, out)
        return shaped(out.astype(dtype, copy=False), shape, size)


def _range_of(dtype: np.dtype) -> tuple[int, int]:
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind not in "iu":
        raise TypeError(f"dtype must be of integers or booleans, not {dtype}")
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def _as_signed(end: Any) -> Any:
    """The int64 with the same bits, for an end that only a uint64 holds."""
    return end - 2**64 if isinstance(end, int) and end >= 2**63 else end


def one_integer(
    rng: Any,
    low: int,
    high: int | None = None,
    size: bool | None = None,
    dtype: None = None,
    endpoint: bool = False,
) -> int:
    """Release 0.2 took `endpoint` third, and a boolean there still means that."""
    closed = endpoint if size is None else size
    if high is None:
        first, end = 0, low
    else:
        first, end = low, high
    in_order = first <= end if closed else first < end
    if not in_order or first != int(first) or end != int(end):
        raise BadDraw("rng.integers: low and high must be whole, and low below high", first, end)
    return int(first) + integer_below(rng, int(end) - int(first) + bool(closed))


def _is_boolean(argument: Any) -> bool:
    """Of a value, or of its Numba type."""
    return isinstance(argument, bool | np.bool_ | types.Boolean)


def _exact(stats: Any, high: int) -> Any:
    return stats.uniform(0, float(high)) if high > HUGE_COUNT else stats.randint(0, high)


declare(
    "integers",
    scalar=one_integer,
    in_place_of_size=_is_boolean,
    cases=[(7,), (3 << 61,)],
    exact=_exact,
    array_digest="70b20c2b9f41126d",
    scalar_digest="b7a21a5962b648aa",
)
