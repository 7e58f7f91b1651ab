"""NumPy's Pareto law, which is Lomax's, by inversion: exp(E / a) - 1 for an exponential E."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.gpu import twins
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.elementary import expm1
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.poisson.method import rates_from
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_exponential

_LEAST_SHAPE = 1e-300


class ParetoDraws(Draws):
    @overload
    def pareto(self, a: Real, size: None = None) -> float: ...
    @overload
    def pareto(self, a: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def pareto(self, a: ArrayLike, size: Size | None = None) -> FloatArray | Any: ...
    def pareto(self, a: Any, size: Size | None = None) -> Any:
        """Draw from the Pareto distribution of the second kind (Lomax), which begins at 0.

        As in NumPy, P(X > x) = (1 + x)^-a. It is `scipy.stats.lomax(a)`, and not SciPy's `pareto`.
        For the classical Pareto distribution that begins at m, take m (1 + X), or use
        `mcpoisson.laws.Pareto(a, m)`.

        Parameters
        ----------
        a : float or array
            The shape, or tail index, above 0. The mean is 1 / (a - 1) if `a` is above 1, and is
            otherwise infinite.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> large_claims = 1000 * (1 + mc.Stream(1).pareto(2, size=100_000))
        >>> print((large_claims > 2000).mean().round(2))
        0.25
        """
        a = self._real("a", a, _LEAST_SHAPE)
        return self._transformed(standard.EXPONENTIAL, lomax_amounts, size, a=a)


@kernel
def lomax_amounts(values: Array, shapes: Array) -> None:
    """Replace each E by exp(E / shape) - 1, for positive shapes."""
    for i in range(0, len(values), LANES):
        store(values, i, expm1(load(values, i, 0.0) / rates_from(shapes, i)))


twins.define(
    """
KERNEL lomax_amounts(OUT(double, values), IN(double, shapes)) {
    FOR_EACH(i, values_n) values[i] = own_expm1(values[i] / EACH(shapes));
}
""",
    lomax_amounts=0,
)


def one_pareto(rng: Any, a: float) -> float:
    if not _LEAST_SHAPE <= a < math.inf:
        raise BadDraw("rng.pareto: a must be finite and positive", a)
    return expm1(next_exponential(rng) / a)


declare(
    "pareto",
    scalar=one_pareto,
    cases=[(0.1,), (1.5,), (1e12,)],
    exact=lambda stats, a: stats.lomax(a),
    array_digest="2d7aa24478c20dd3",
    scalar_digest="4ad3c9c23ca923a3",
)
