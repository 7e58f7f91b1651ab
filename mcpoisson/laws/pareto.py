"""The classical Pareto law."""

from __future__ import annotations

from typing import Any

from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.elementary import exp
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import ShapeAndScale
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled, multiply
from mcpoisson.sampling.scalar.supply import next_exponential


class Pareto(ShapeAndScale):
    """P(X > x) = (scale / x)^shape for x >= scale. NumPy's `pareto` is this at scale 1, less 1.

    Parameters
    ----------
    shape : float
        Above 0. The mean is finite only above 1, and the variance only above 2.
    scale : float
        The least value.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> claims = mc.laws.Pareto(2, 100)(mc.Stream(1), 100_000)
    >>> print((claims > 200).mean().round(2))
    0.25
    """

    _example = 1.5, 10.0

    def _lowest(self) -> float:
        return self.scale

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(places, standard.EXPONENTIAL | standard.EXPONENTIATE, 0.0, 1 / self.shape, out)
        multiply(places, self.scale, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        shape, scale = numbers[0], numbers[1]
        return exp(next_exponential(rng) / shape) * scale
