"""The triangular law."""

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
from mcpoisson.sampling.distributions.triangular import triangular_amount, triangular_amounts
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import at_places
from mcpoisson.sampling.scalar.supply import next_word


@dataclass(frozen=True)
class Triangular(Law):
    """The triangular distribution, for an expert's three-point estimate.

    It is `scipy.stats.triang(c=(mode - low) / (high - low), loc=low, scale=high - low)`. Its mean
    is `(low + mode + high) / 3`.

    Parameters
    ----------
    low : float
        The least value, in the unit of the draws. It is SciPy's `loc`.
    mode : float
        The most likely value, from `low` to `high`. It is a value, where SciPy's `c` is a share of
        the range.
    high : float
        The greatest value, above `low`. It is SciPy's `loc + scale`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> days = mc.laws.Triangular(low=1, mode=2, high=6)
    >>> print(days(mc.Stream(1), 100_000).mean().round(1))
    3.0
    """

    low: float
    mode: float
    high: float

    _example = 1.0, 2.0, 6.0

    def __post_init__(self) -> None:
        low, high = checks.real("low", self.low), checks.real("high", self.high)
        mode = checks.real("mode", self.mode)
        if not low <= mode <= high:
            raise ValueError(
                f"low, mode and high must be in that order, got {low}, {mode} and {high}"
            )
        if low == high:
            raise ValueError(f"low and high are both {low}; for a constant, pass the number itself")
        checks.real("high - low", high - low)
        checks.settle(self, low=low, mode=mode, high=high)

    def _lowest(self) -> float:
        return self.low

    def _fill(self, places: Places, out: Array) -> None:
        places.draw(standard.UNIFORM, 0.0, 1.0, out)
        corners = (at_places(places, x, len(out)) for x in (self.low, self.mode, self.high))
        places.device.launch(triangular_amounts, out, *corners)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        low, high = numbers[0], numbers[2]
        mode = numbers[1]
        return triangular_amount(unit(next_word(rng)), low, mode, high)
