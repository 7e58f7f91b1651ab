"""The normal law."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import draw_scaled
from mcpoisson.sampling.scalar.supply import next_normal


@dataclass(frozen=True)
class Normal(Law):
    """The normal (Gaussian) distribution.

    It is `scipy.stats.norm(loc=mean, scale=sd)`. It is not cut off at 0: a negative claim counts as
    a gain, and a negative duration or rate is an error. For a quantity that must be positive,
    prefer `Gamma` or `Lognormal`.

    Parameters
    ----------
    mean : float, default 0.0
        The mean, in the unit of the draws. It is SciPy's `loc`.
    sd : float, default 1.0
        The standard deviation, not the variance, from 0 up. It is SciPy's `scale`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> draws = mc.laws.Normal(mean=10, sd=2)(mc.Stream(1), 100_000)
    >>> print(draws.mean().round(1), draws.std().round(1))
    10.0 2.0
    """

    mean: float = 0.0
    sd: float = 1.0

    _example = 50.0, 2.0

    def __post_init__(self) -> None:
        checks.settle(self, mean=checks.real("mean", self.mean), sd=checks.real("sd", self.sd, 0.0))

    def _lowest(self) -> float:
        return -math.inf if self.sd else self.mean

    def _fill(self, places: Places, out: Array) -> None:
        draw_scaled(places, standard.NORMAL, self.mean, self.sd, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        mean, sd = numbers[0], numbers[1]
        return mean + sd * next_normal(rng)
