"""The gamma law."""

from __future__ import annotations

from typing import Any

from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import ShapeAndScale
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import multiply
from mcpoisson.sampling.scalar.draws import gamma_variate


class Gamma(ShapeAndScale):
    """The gamma law, with the mean `shape * scale`. A whole shape gives an Erlang law.

    Parameters
    ----------
    shape, scale : float
        Both above 0.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> print(mc.laws.Gamma(2, 1.5)(mc.Stream(1), 100_000).mean().round(1))
    3.0
    """

    _example = 0.4, 2.0

    def _lowest(self) -> float:
        return 0.0

    def _fill(self, places: Places, out: Array) -> None:
        places.draw_gamma(self.shape, out)
        multiply(places, self.scale, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        shape, scale = numbers[0], numbers[1]
        return gamma_variate(rng, shape) * scale
