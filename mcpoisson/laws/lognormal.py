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
    """A law whose logarithm is normal.

    Parameters
    ----------
    mean, sigma : float
        The mean and the standard deviation of the logarithm, as in NumPy.

    Examples
    --------
    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> claims = mc.laws.Lognormal(np.log(500), 1.2)(mc.Stream(1), 100_000)
    >>> print(np.median(claims).round(-2))
    500.0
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
