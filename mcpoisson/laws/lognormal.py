"""The lognormal law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.elementary import exp
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.lognormal import money_error
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled
from mcpoisson.sampling.scalar.supply import next_normal


@dataclass(frozen=True)
class Lognormal(Law):
    """The lognormal distribution, given the mean and standard deviation of its logarithm.

    It is `scipy.stats.lognorm(s=sigma, scale=exp(mean))`. The draws have the median `exp(mean)`,
    and the mean `exp(mean + sigma**2 / 2)`.

    Parameters
    ----------
    mean : float, default 0.0
        The mean of the logarithm (mu, or R's `meanlog`), and not of the draws. For draws with the
        mean m, it is `log(m) - sigma**2 / 2`. It is the logarithm of SciPy's `scale`.
    sigma : float, default 1.0
        The standard deviation of the logarithm, from 0 up. For draws with the mean m and the
        standard deviation s, it is `sqrt(log(1 + (s / m)**2))`. It is SciPy's `s`.

    Raises
    ------
    ValueError
        If the parameters are plainly amounts, with `mean` from 50 and `mean + 3 * sigma` above 200.
        The message gives the right ones. A smaller mistake, such as 4 minutes, is not caught.

    Examples
    --------
    Claims with a mean of 5,000 and a standard deviation of 4,000:

    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> sigma = np.sqrt(np.log(1 + (4000 / 5000) ** 2))
    >>> claim = mc.laws.Lognormal(np.log(5000) - sigma**2 / 2, sigma)
    >>> claims = claim(mc.Stream(1), 100_000)
    >>> print(claims.mean().round(-3), claims.std().round(-3))
    5000.0 4000.0
    """

    mean: float = 0.0
    sigma: float = 1.0

    _example = 0.5, 2.0

    def __post_init__(self) -> None:
        mean = checks.real("mean", self.mean)
        sigma = checks.real("sigma", self.sigma, 0.0)
        if mean >= 50 and mean + 3 * sigma > 200:  # amounts like e^200 are never meant
            raise money_error(mean, sigma)
        checks.settle(self, mean=mean, sigma=sigma)

    def _lowest(self) -> float:
        return 0.0

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(places, standard.LOGNORMAL, self.mean, self.sigma, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        mean, sigma = numbers[0], numbers[1]
        return exp(mean + sigma * next_normal(rng))
