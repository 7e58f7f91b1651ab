"""The Weibull law."""

from __future__ import annotations

from typing import Any

from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.elementary import log
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import ShapeAndScale
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.weibull import weibull_amount
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled, multiply
from mcpoisson.sampling.scalar.supply import next_exponential


class Weibull(ShapeAndScale):
    """P(X > x) = exp(-(x / scale)^shape).

    Parameters
    ----------
    shape : float
        Above 0. The hazard rises with age for a shape above 1, and falls for one below.
    scale : float
        The characteristic life, which 37% of draws exceed.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> lives = mc.laws.Weibull(1.5, 1000)(mc.Stream(1), 100_000)
    >>> print((lives > 1000).mean().round(2))
    0.37
    """

    _example = 0.7, 4.0

    def _lowest(self) -> float:
        return 0.0

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(
            places, standard.LOG_EXPONENTIAL | standard.EXPONENTIATE, 0.0, 1 / self.shape, out
        )
        multiply(places, self.scale, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        shape, scale = numbers[0], numbers[1]
        return weibull_amount(log(next_exponential(rng)), shape) * scale
