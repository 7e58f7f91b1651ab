"""The uniform law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.elementary import unit
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled
from mcpoisson.sampling.scalar.supply import next_word


@dataclass(frozen=True)
class Uniform(Law):
    """The continuous uniform distribution between two ends.

    It is `scipy.stats.uniform(loc=low, scale=high - low)`. Its mean is `(low + high) / 2`.

    Parameters
    ----------
    low : float, default 0.0
        The lower end, in the unit of the draws. It is SciPy's `loc`.
    high : float, default 1.0
        The upper end, and not the width, which is what SciPy's `scale` is. It must not be below
        `low`. Equal ends make a constant.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> print(mc.laws.Uniform(low=2, high=4)(mc.Stream(1), 100_000).mean().round(1))
    3.0
    """

    low: float = 0.0
    high: float = 1.0

    _example = 1.0, 4.0

    def __post_init__(self) -> None:
        low, high = checks.real("low", self.low), checks.real("high", self.high)
        if low > high:
            raise ValueError(f"low must not be above high, got low={low} and high={high}")
        checks.real("high - low", high - low)
        checks.settle(self, low=low, high=high)

    def _lowest(self) -> float:
        return self.low

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(places, standard.UNIFORM, self.low, self.high - self.low, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        low, high = numbers[0], numbers[1]
        return low + (high - low) * unit(next_word(rng))
