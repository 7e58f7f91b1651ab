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
    """The two-parameter Weibull distribution, for a lifetime or a time to failure.

    It is `scipy.stats.weibull_min(c=shape, scale=scale)`, with P(X > x) = exp(-(x / scale)^shape).
    Its mean, the mean time to failure (MTTF), is `scale * math.gamma(1 + 1 / shape)`.

    Parameters
    ----------
    shape : float
        Above 0 and up to 1e15. It is SciPy's `c`, often written beta or k. The failure rate rises
        with age if it is above 1, is constant at 1, and falls if it is below 1.
    scale : float, default 1.0
        The characteristic life (eta), by which 63.2% have failed. It is above 0, in the unit of the
        draws. It is not the mean, but `mean / math.gamma(1 + 1 / shape)`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> hours = mc.laws.Weibull(shape=1.5, scale=1000)(mc.Stream(1), 100_000)
    >>> print((hours <= 1000).mean().round(2), hours.mean().round(-2))
    0.63 900.0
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
