"""The lognormal law."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.kernels.elementary import exp
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_normal

_GREATEST_MEAN = 710
"""Its exponential is beyond float64."""


class LognormalDraws(Draws):
    @overload
    def lognormal(self, mean: Real = ..., sigma: Real = ..., size: None = None) -> float: ...
    @overload
    def lognormal(self, mean: ArrayLike, sigma: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def lognormal(
        self, mean: ArrayLike = ..., sigma: ArrayLike = ..., *, size: Size
    ) -> FloatArray: ...
    @overload
    def lognormal(
        self, mean: ArrayLike = ..., sigma: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Size | None = None) -> Any:
        """Draw from the lognormal distribution, given the mean and deviation of its logarithm.

        It is `scipy.stats.lognorm(sigma, scale=exp(mean))`. The draws have the median `exp(mean)`,
        and the mean `exp(mean + sigma**2 / 2)`.

        Parameters
        ----------
        mean : float or array, default 0.0
            The mean of the logarithm, often written mu. For draws with the mean m, it is
            `log(m) - sigma**2 / 2`.
        sigma : float or array, default 1.0
            The standard deviation of the logarithm, from 0 up. For draws with the mean m and the
            standard deviation s, it is `sqrt(log(1 + (s / m)**2))`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> claims = mc.Stream(1).lognormal(np.log(500), 1.2, size=100_000)
        >>> print(np.median(claims).round(-2), claims.mean().round(-2))
        500.0 1000.0
        """
        mean = self._real("mean", mean)
        sigma = self._real("sigma", sigma, 0.0)
        if type(mean) is float and type(sigma) is float and mean > _GREATEST_MEAN:
            raise money_error(mean, sigma)
        return self._scaled(standard.LOGNORMAL, size, mean, sigma, names=("mean", "sigma"))


def money_error(mean: float, sigma: float) -> ValueError:
    """For amounts of money that were given in place of the parameters of their logarithm."""
    if sigma < min(5, mean / 100):  # too small to be money, so only the mean is
        return ValueError(
            f"a lognormal's mean and sigma are those of the logarithm. With sigma={sigma:g}, use "
            f"mean={math.log(mean) - sigma**2 / 2:.6g} for amounts with the mean {mean:g}, or "
            f"mean={math.log(mean):.6g} for that median"
        )
    variance = 2 * math.log(math.hypot(1, sigma / mean))
    return ValueError(
        f"a lognormal's mean and sigma are those of the logarithm. For amounts with the mean "
        f"{mean:g} and the standard deviation {sigma:g}, use "
        f"mean={math.log(mean) - variance / 2:.6g}, sigma={math.sqrt(variance):.6g}"
    )


def one_lognormal(rng: Any, mean: float = 0.0, sigma: float = 1.0) -> float:
    if not (-math.inf < mean <= _GREATEST_MEAN and 0 <= sigma < math.inf):
        raise BadDraw(
            "rng.lognormal: mean and sigma are of the logarithm, and sigma is at least 0",
            mean,
            sigma,
        )
    return exp(mean + sigma * next_normal(rng))


declare(
    "lognormal",
    scalar=one_lognormal,
    cases=[(0.5, 1.5)],
    exact=lambda stats, mean, sigma: stats.lognorm(sigma, scale=math.exp(mean)),
    array_digest="c45f71a3cc25f0d2",
    scalar_digest="c6f9cffb0a162d37",
)
