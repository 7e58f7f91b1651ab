"""The gamma law."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.sampling.continuous import varying_shapes
from mcpoisson.sampling.continuous.varying_shapes import GREATEST_SHAPE
from mcpoisson.sampling.distributions.arguments import broadcast, flat, shaped
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw, gamma_variate


class GammaDraws(Draws):
    @overload
    def gamma(self, shape: Real, scale: Real = ..., size: None = None) -> float: ...
    @overload
    def gamma(self, shape: ArrayLike, scale: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def gamma(
        self, shape: ArrayLike, scale: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def gamma(self, shape: Any, scale: Any = 1.0, size: Size | None = None) -> Any:
        """Draw from the gamma distribution, whose mean is `shape * scale`.

        It is `scipy.stats.gamma(shape, scale=scale)`, and its variance is `shape * scale**2`.

        Parameters
        ----------
        shape : float or array
            From 0 to 1e30. It is `(mean / sd)**2`. A shape of 0 gives 0.
        scale : float or array, default 1.0
            From 0 up, in the unit of the draws. It is `sd**2 / mean`. For a rate, pass `1 / rate`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> repair_hours = mc.Stream(1).gamma(4, 1.5, size=100_000)
        >>> print(repair_hours.mean().round(1), repair_hours.std().round(1))
        6.0 3.0
        """
        shape = self._real("shape", shape, 0.0, GREATEST_SHAPE)
        scale = self._real("scale", scale, 0.0)
        axes = broadcast(size, shape=shape, scale=scale)
        device = self._source.device
        out = device.empty(math.prod(axes))
        shapes, scales = flat(device, shape, axes), flat(device, scale, axes)
        varying_shapes.gammas(device, self._source.next_call(), shapes, scales, out)
        return shaped(out, axes, size)


def one_gamma(rng: Any, shape: float, scale: float = 1.0) -> float:
    if not (0 <= shape <= GREATEST_SHAPE and 0 <= scale < math.inf):
        raise BadDraw("rng.gamma: shape and scale must be finite and at least 0", shape, scale)
    return gamma_variate(rng, float(shape)) * scale


declare(
    "gamma",
    scalar=one_gamma,
    cases=[(1e-3,), (0.7,), (1.0,), (4.5,), (1e5,)],
    exact=lambda stats, shape: stats.gamma(shape),
    array_digest="19ec58ff88b31321",
    scalar_digest="a2c9cda1951b1f85",
)
