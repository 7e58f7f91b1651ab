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
    """The gamma distribution, for a positive amount, a duration or an uncertain rate.

    It is `scipy.stats.gamma(a=shape, scale=scale)`. Its mean is `shape * scale`, and its standard
    deviation is `sqrt(shape) * scale`. A shape of 1 gives the exponential distribution, and a whole
    shape an Erlang distribution.

    Parameters
    ----------
    shape : float
        Above 0 and up to 1e15. It is SciPy's `a`, often written k or alpha. For a given mean and
        standard deviation, it is `(mean / sd)**2`.
    scale : float, default 1.0
        Above 0, in the unit of the draws. It is `mean / shape`. It is not the rate (beta) that R,
        Stan and many books use: pass `1 / rate`.

    Examples
    --------
    Repairs with a mean of 6 hours and a standard deviation of 3:

    >>> import mcpoisson as mc
    >>> repair = mc.laws.Gamma(shape=(6 / 3) ** 2, scale=3**2 / 6)
    >>> hours = repair(mc.Stream(1), 100_000)
    >>> print(hours.mean().round(1), hours.std().round(1))
    6.0 3.0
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
