"""A law of listed values."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law, checked_weights
from mcpoisson.laws.in_compiled_code import Numbers, alias_numbers, pick_by_alias
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.discrete import alias
from mcpoisson.sampling.runs.layouts import Places


@dataclass(frozen=True, eq=False)
class Empirical(Law):
    """The discrete distribution that picks one of some values, such as past claims.

    This is resampling with replacement, as in the bootstrap. Its mean is
    `np.average(values, weights=weights)`. With weights that sum to 1, it is SciPy's
    `rv_discrete(values=(values, weights))`. No draw is above the largest value, so for a tail
    beyond the data, put it in a `Mixture` with a `GeneralizedPareto`.

    Parameters
    ----------
    values : list of float
        One or more finite numbers, in the unit of the draws. They may repeat. A single value makes
        a constant.
    weights : list of float, optional
        One for each value, from 0 up. The probabilities are in proportion to them, so they need not
        sum to 1. By default the values are equally likely.

    See Also
    --------
    mcpoisson.read_amounts : Make one from a file.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> claim = mc.laws.Empirical([10, 50], weights=[3, 1])
    >>> print((claim(mc.Stream(1), 100_000) == 50).mean().round(2))
    0.25
    """

    values: FloatArray
    weights: FloatArray | None = None

    _example = (1.0, 5.0, 9.5), (3.0, 0.5, 1.0)

    if TYPE_CHECKING:

        def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None: ...

    def __post_init__(self) -> None:
        values = checks.reals("values", self.values)
        if values.ndim != 1 or not values.size:
            raise ValueError(f"values must be a list of numbers, got {checks.brief(self.values)}")
        checks.settle(self, values=values.copy())
        if self.weights is not None:
            checks.settle(self, weights=checked_weights(self.weights, len(values), "value"))

    def __repr__(self) -> str:
        weights = "" if self.weights is None else f", weights={self.weights!r}"
        return f"Empirical(values={self.values!r}{weights})"

    def _lowest(self) -> float:
        possible = self.values if self.weights is None else self.values[self.weights > 0]
        return float(possible.min())

    @functools.cached_property
    def _table(self) -> tuple[FloatArray, FloatArray]:
        """The cuts and the values, as `look_up_values` takes them."""
        if self.weights is None:
            return np.empty(0), self.values
        cuts, aliases = alias.weighted(self.weights)
        return cuts, np.column_stack((self.values, self.values[aliases])).ravel()

    def _fill(self, places: Places, out: Array) -> None:
        # A uniform below 1 times the length rounds to less than the length.
        places.draw(standard.UNIFORM, 0.0, float(len(self.values)), out)
        cuts, values = map(places.device.xp.asarray, self._table)
        places.device.launch(alias.look_up_values, cuts, values, out)

    def _numbers(self) -> FloatArray:
        """An alias table whose outcomes are the values."""
        weights = np.ones(len(self.values)) if self.weights is None else self.weights
        return alias_numbers(alias.weighted(weights), self.values)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        return pick_by_alias(rng, numbers)


def taking_over(values: FloatArray, weights: FloatArray | None) -> Empirical:
    """The law of a flat array that nothing else holds, so that a large one need not be copied."""
    law = Empirical(values[:1])
    checks.settle(law, values=checks.reals("values", values))
    if weights is not None:
        checks.settle(law, weights=checked_weights(weights, len(values), "value"))
    return law
