"""The Weibull law, by inversion: E^(1 / a) for an exponential variate E."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.gpu import twins
from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.elementary import exp, log
from mcpoisson.kernels.simd.lanes import LANES, Array, Floats, select
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.poisson.method import rates_from
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_exponential


class WeibullDraws(Draws):
    @overload
    def weibull(self, a: Real, size: None = None) -> float: ...
    @overload
    def weibull(self, a: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def weibull(self, a: ArrayLike, size: Size | None = None) -> FloatArray | Any: ...
    def weibull(self, a: Any, size: Size | None = None) -> Any:
        """Draw from the Weibull distribution with scale 1: P(X > x) = exp(-x^a).

        It is `scipy.stats.weibull_min(a)`, and its mean is Γ(1 + 1 / a). Multiply the draws by the
        scale (the characteristic life) that you want, or use `mcpoisson.laws.Weibull`.

        Parameters
        ----------
        a : float or array
            The shape, from 0 up. The failure rate rises with age if it is above 1, and falls if it
            is below. As in NumPy, a shape of 0 gives 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> hours = 1000 * mc.Stream(1).weibull(1.5, size=100_000)
        >>> print((hours > 1000).mean().round(2))
        0.37
        """
        a = self._real("a", a, 0.0)
        return self._transformed(standard.LOG_EXPONENTIAL, weibull_amounts, size, a=a)


@inline
def weibull_amount(log_exponential: Floats, shape: Floats) -> Floats:
    return select(shape > 0.0, exp(log_exponential / shape), 0.0)


@kernel
def weibull_amounts(values: Array, shapes: Array) -> None:
    """Replace each ln E by exp(ln E / shape), for shapes from 0 up."""
    for i in range(0, len(values), LANES):
        store(values, i, weibull_amount(load(values, i, 0.0), rates_from(shapes, i)))


twins.define(
    """
KERNEL weibull_amounts(OUT(double, values), IN(double, shapes)) {
    FOR_EACH(i, values_n) values[i] = EACH(shapes) > 0.0 ? own_exp(values[i] / EACH(shapes)) : 0.0;
}
""",
    weibull_amounts=0,
)


def one_weibull(rng: Any, a: float) -> float:
    if not 0 <= a < math.inf:
        raise BadDraw("rng.weibull: a must be finite and at least 0", a)
    return weibull_amount(log(next_exponential(rng)), float(a))


declare(
    "weibull",
    scalar=one_weibull,
    cases=[(0.05,), (1.5,), (200.0,)],
    exact=lambda stats, a: stats.weibull_min(a),
    array_digest="794cf763358a2e4d",
    scalar_digest="46726d143862771e",
)
