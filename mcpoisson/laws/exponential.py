"""The exponential law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled
from mcpoisson.sampling.scalar.supply import next_exponential


@dataclass(frozen=True)
class Exponential(Law):
    """The exponential distribution, for a duration whose rate of ending is constant.

    It is `scipy.stats.expon(scale=scale)`, with P(X > x) = exp(-x / scale). Its mean and its
    standard deviation are both `scale`.

    Parameters
    ----------
    scale : float, default 1.0
        The mean, above 0, in the unit of the draws. It is not the rate: for a service rate or a
        failure rate, pass `1 / rate`.

    Examples
    --------
    Calls that end at a rate of 0.25 a minute last 4 minutes on average:

    >>> import mcpoisson as mc
    >>> service = mc.laws.Exponential(1 / 0.25)
    >>> print(service(mc.Stream(1), 100_000).mean().round(1))
    4.0
    """

    scale: float = 1.0

    _example = (3.0,)

    def __post_init__(self) -> None:
        checks.settle(self, scale=checks.positive("scale", self.scale))

    def _lowest(self) -> float:
        return 0.0

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(places, standard.EXPONENTIAL, 0.0, self.scale, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        scale = numbers[0]
        return scale * next_exponential(rng)
