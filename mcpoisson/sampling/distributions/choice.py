"""Choosing among items, with or without replacement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numba import types
from numba.extending import overload as compiled_overload

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, ArrayLike, Size
from mcpoisson.gpu import devices
from mcpoisson.kernels.device import Device
from mcpoisson.kernels.elementary import unit
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.sampling.discrete import alias, shuffling
from mcpoisson.sampling.discrete.integers import integer_draws
from mcpoisson.sampling.distributions.arguments import along, flat, items_or_none, shape_of, shaped
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.philox import Address
from mcpoisson.sampling.scalar.draws import BadDraw, integer_below
from mcpoisson.sampling.scalar.supply import next_word

_SUM_TOLERANCE = 1e-6


class ChoiceDraws(Draws):
    @overload
    def choice(
        self, a: int, size: None = None, replace: bool = ..., p: ArrayLike | None = ...
    ) -> int: ...
    @overload
    def choice(
        self,
        a: int | ArrayLike,
        size: Size,
        replace: bool = ...,
        p: ArrayLike | None = ...,
        axis: int = ...,
        shuffle: bool = ...,
    ) -> AnyArray: ...
    @overload
    def choice(
        self,
        a: int | ArrayLike | Sequence[Any],
        size: Size | None = None,
        replace: bool = ...,
        p: ArrayLike | None = ...,
        axis: int = ...,
        shuffle: bool = ...,
    ) -> Any: ...
    def choice(
        self,
        a: Any,
        size: Size | None = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        """Draw a sample of the items of an array, with or without replacement.

        Parameters
        ----------
        a : array or int
            The items. A number stands for the integers from 0 to `a - 1`.
        size : int or tuple of int, optional
            The shape of the sample. By default one item is drawn.
        replace : bool, default True
            Whether an item can be drawn more than once.
        p : array, optional
            The probability of each item. They must sum to 1. By default the items are equally
            likely.
        axis : int, default 0
            The axis of `a` along which the items lie. With 0, the items of a table are its rows.
        shuffle : bool, default True
            It is accepted as in NumPy, but has no effect: the sample is always in random order.

        Returns
        -------
        item or array
            One item, or with `size` an array of items.

        Raises
        ------
        ValueError
            If `replace` is False and the sample is larger than the number of items that can be
            drawn.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> claims = mc.Stream(1).choice([100, 500, 2000], size=100_000, p=[0.7, 0.2, 0.1])
        >>> print((claims == 2000).mean().round(2))
        0.1
        """
        device = self._source.device
        shape = shape_of(size)
        items = items_or_none(device, a)
        if items is None:
            count = checks.whole("a", a)
        else:
            axis = checks.whole("axis", axis, -items.ndim, items.ndim - 1)
            count = items.shape[axis]
        if p is not None:
            p = _checked_chances(p, count)
        wanted = math.prod(shape)
        possible = count if p is None else np.count_nonzero(p)
        if wanted and not possible:
            raise ValueError(f"cannot choose {wanted} of 0 items")
        if wanted > possible and not replace:
            raise ValueError(f"cannot choose {wanted} of {possible} items with replace=False")
        at = self._source.next_call()
        if replace:
            indices = _with_replacement(device, at, count, wanted, p)
        else:
            indices = device.xp.asarray(shuffling.without_replacement(at, count, wanted, p))
        indices = shaped(indices, shape, size)
        return indices if items is None else along(items, indices, axis)


def _checked_chances(p: Any, count: int) -> np.ndarray:
    chances = checks.distribution("p", devices.holding(p).to_host(p))
    if len(chances) != count:
        raise ValueError(
            f"p must have a chance for each of the {count} items, but has {len(chances)}"
        )
    return chances


def _with_replacement(
    device: Device, at: Address, count: int, wanted: int, p: np.ndarray | None
) -> Array:
    indices = device.empty(wanted, np.int64)
    if p is None:
        first, last = flat(device, 0, ()), flat(device, max(0, count - 1), ())
        device.launch(integer_draws, at, first, last, indices)
    else:
        cuts, aliases = map(device.xp.asarray, alias.weighted(p))
        device.launch(alias.alias_draws, at, cuts, aliases, 0, indices)
    return indices


def one_choice(rng: Any, a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Any:
    """An item of an array, a list or a tuple, or an integer below `a`.

    Release 0.2 took `p` second, and floats there still mean that.
    """
    count = _length(a)
    if count < 1:
        raise BadDraw("rng.choice: there must be something to choose", count)
    if size is None:
        if p is None:
            return _item(a, integer_below(rng, count))
        chances = p
    else:
        chances = size
    total, least = 0.0, 0.0
    for chance in chances:
        total += chance
        least = min(least, chance)
    if len(chances) != count or least < 0 or not abs(total - 1) <= _SUM_TOLERANCE:
        raise BadDraw("rng.choice: p must have a chance for each item, and sum to 1", total)
    level = unit(next_word(rng)) * total
    cumulative, index = 0.0, 0
    for chance in chances:
        cumulative += chance
        index += cumulative <= level
    return _item(a, index)


def _are_floats(argument: Any) -> bool:
    """Of a sequence, or of its Numba type."""
    if isinstance(argument, types.Type):
        return isinstance(argument, types.IterableType) and isinstance(
            argument.iterator_type.yield_type, types.Float
        )
    return np.ndim(argument) == 1 and np.asarray(argument).dtype.kind == "f"


def _length(a: Any) -> int:
    return a if isinstance(a, int) else len(a)


def _item(a: Any, i: int) -> Any:
    return i if isinstance(a, int) else a[i]


@compiled_overload(_length)
def _compiled_length(a: Any) -> Any:
    def itself(a: Any) -> int:
        return a

    def length(a: Any) -> int:
        return len(a)

    return itself if isinstance(a, types.Integer) else length


@compiled_overload(_item)
def _compiled_item(a: Any, i: int) -> Any:
    def index(a: Any, i: int) -> Any:
        return i

    def element(a: Any, i: int) -> Any:
        return a[i]

    return index if isinstance(a, types.Integer) else element


_CHANCES = (0.5, 0.0, 0.3, 0.001, 0.199)

declare(
    "choice",
    scalar=one_choice,
    any_type=("a", "p"),
    in_place_of_size=_are_floats,
    cases=[(len(_CHANCES),)],
    keywords={"p": _CHANCES},
    exact=lambda stats, count: stats.rv_discrete(values=(range(count), _CHANCES)),
    array_digest="28c3e5809f776cc3",
    scalar_digest="64b83dbac1853d1c",
)
