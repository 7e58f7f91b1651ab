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
    """The classical (type I, or single-parameter) Pareto distribution, for large claims.

    It is `scipy.stats.pareto(b=shape, scale=scale)`, with P(X > x) = (scale / x)^shape from `scale`
    up. Its mean is `shape * scale / (shape - 1)`. NumPy's `pareto` and `Stream.pareto` differ: they
    begin at 0, and are this law with a scale of 1, less 1.

    Parameters
    ----------
    shape : float
        The tail index (alpha), above 0 and up to 1e15. It is SciPy's `b`. The mean is finite only
        if it is above 1, and the variance only if it is above 2.
    scale : float, default 1.0
        The least value, such as the threshold of large claims. It is above 0, in the unit of the
        draws, and is `mean * (shape - 1) / shape`.

    See Also
    --------
    mcpoisson.laws.GeneralizedPareto : It includes the two-parameter Pareto (Lomax) distribution.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> large_claim = mc.laws.Pareto(shape=2, scale=100)
    >>> print((large_claim(mc.Stream(1), 100_000) > 200).mean().round(2))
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
