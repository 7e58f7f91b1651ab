"""Random orders, by the shuffle of Fisher and Yates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numba import types
from numba.extending import overload as compiled_overload

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, ArrayLike, IntArray
from mcpoisson.sampling.discrete import shuffling
from mcpoisson.sampling.distributions.arguments import along, items_or_none
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw, integer_below


class PermutationDraws(Draws):
    @overload
    def permutation(self, x: int, axis: int = ...) -> IntArray: ...
    @overload
    def permutation(self, x: ArrayLike | Sequence[Any], axis: int = ...) -> AnyArray: ...
    def permutation(self, x: Any, axis: int = 0) -> Any:
        """Draw a random order of the items of an array, which itself is not changed.

        Parameters
        ----------
        x : array or int
            The items. A number stands for the integers from 0 to `x - 1`.
        axis : int, default 0
            The axis of `x` along which the items lie. With 0, a table's rows are moved whole.

        Returns
        -------
        array
            A shuffled copy of `x`. Every order is equally likely.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> mc.Stream(1).permutation([10, 20, 30, 40])
        array([10, 40, 30, 20])
        """
        device = self._source.device
        items = items_or_none(device, x)
        axes = 1 if items is None else items.ndim
        axis = checks.whole("axis", axis, -axes, axes - 1)
        count = checks.whole("x", x) if items is None else items.shape[axis]
        order = device.xp.asarray(shuffling.permutation(self._source.next_call(), count))
        return order if items is None else along(items, order, axis)


def one_permutation(rng: Any, x: Any) -> Any:
    """An array of the items of `x` along its first axis, or of the integers below `x`."""
    items = _as_array(x)
    order = np.arange(len(items))
    for i in range(len(order) - 1):
        other = i + integer_below(rng, len(order) - i)
        order[i], order[other] = order[other], order[i]
    return items[order]


def _as_array(x: Any) -> Any:
    return np.arange(x) if isinstance(x, int) else np.asarray(x)


@compiled_overload(_as_array)
def _compiled_as_array(x: Any) -> Any:
    def integers(x: Any) -> Any:
        if x < 0:
            raise BadDraw("rng.permutation: x must be at least 0", x)
        return np.arange(x)

    def items(x: Any) -> Any:
        return np.asarray(x)

    return integers if isinstance(x, types.Integer) else items


def _rank_of_order(rows: np.ndarray) -> np.ndarray:
    """For each row, which of all possible orders its items are in (the Lehmer code)."""
    width = rows.shape[1]
    ranks = np.zeros(len(rows), np.int64)
    for i in range(width):
        smaller_later = (rows[:, i + 1 :] < rows[:, i, None]).sum(axis=1)
        ranks = ranks * (width - i) + smaller_later
    return ranks


declare(
    "permutation",
    scalar=one_permutation,
    any_type=("x",),
    cases=[(4,)],
    # Neighbours in one long permutation are in independent, uniform orders.
    sample=lambda rng, size, width: rng.permutation(size * width).reshape(size, width),
    statistic=_rank_of_order,
    exact=lambda stats, width: stats.randint(0, math.factorial(width)),
    array_digest="8fd0015393883aab",
    scalar_digest="fd0ca0d8685c2576",
)
