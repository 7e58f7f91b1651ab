"""The beta law."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.sampling.continuous import varying_shapes
from mcpoisson.sampling.continuous.varying_shapes import GREATEST_SHAPE, LEAST_SHAPE
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw, beta_variate


class BetaDraws(Draws):
    @overload
    def beta(self, a: Real, b: Real, size: None = None) -> float: ...
    @overload
    def beta(self, a: ArrayLike, b: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def beta(self, a: ArrayLike, b: ArrayLike, size: Size | None = None) -> FloatArray | Any: ...
    def beta(self, a: Any, b: Any, size: Size | None = None) -> Any:
        """Draw from the beta distribution on [0, 1], whose mean is a / (a + b).

        It is `scipy.stats.beta(a, b)`.

        Parameters
        ----------
        a : float or array
            The first shape, from 1e-300 to 1e30. Raising it moves the draws towards 1.
        b : float or array
            The second shape, in the same range. Raising it moves the draws towards 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> damage_ratios = mc.Stream(1).beta(1, 3, size=100_000)
        >>> print(damage_ratios.mean().round(2))
        0.25
        """
        a = self._real("a", a, LEAST_SHAPE, GREATEST_SHAPE)
        b = self._real("b", b, LEAST_SHAPE, GREATEST_SHAPE)
        shape = broadcast(size, a=a, b=b)
        device = self._source.device
        out = device.empty(math.prod(shape))
        at = self._source.next_call()
        varying_shapes.betas(device, at, flat(device, a, shape), flat(device, b, shape), out)
        return shaped(out, shape, size)


def one_beta(rng: Any, a: float, b: float) -> float:
    if not (LEAST_SHAPE <= a <= GREATEST_SHAPE and LEAST_SHAPE <= b <= GREATEST_SHAPE):
        raise BadDraw("rng.beta: a and b must be finite and positive", a, b)
    return beta_variate(rng, float(a), float(b))


declare(
    "beta",
    scalar=one_beta,
    cases=[(1e-3, 2.0), (0.4, 0.5), (3.0, 1e4)],
    exact=lambda stats, a, b: stats.beta(a, b),
    array_digest="66ef82e21cd86fce",
    scalar_digest="fd52d2fee45bcf3a",
)
