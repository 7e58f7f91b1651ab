"""The beta law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.compile import inline
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws.base import Law, checked_shape
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import at_places
from mcpoisson.sampling.scalar.draws import beta_variate


@dataclass(frozen=True)
class Beta(Law):
    """The beta distribution on [0, 1], for a probability or a share such as a damage ratio.

    It is `scipy.stats.beta(a, b)`, and its mean is `a / (a + b)`. For the mean m and the standard
    deviation s, take `a + b = m * (1 - m) / s**2 - 1`.

    Parameters
    ----------
    a : float
        The first shape (alpha), above 0 and up to 1e15. It is the mean times `a + b`.
    b : float
        The second shape (beta), in the same range. The larger `a + b` is, the narrower the
        distribution is.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> damage_ratio = mc.laws.Beta(1, 3)
    >>> print(damage_ratio(mc.Stream(1), 100_000).mean().round(2))
    0.25
    """

    a: float
    b: float

    _example = 0.5, 2.0

    def __post_init__(self) -> None:
        checks.settle(self, a=checked_shape("a", self.a), b=checked_shape("b", self.b))

    def _lowest(self) -> float:
        return 0.0

    def _fill(self, places: Places, out: Array) -> None:
        alphas, betas = places.device.empty(len(out)), places.device.empty(len(out))
        alphas[:] = at_places(places, self.a, len(out))
        betas[:] = at_places(places, self.b, len(out))
        places.listed(len(out)).draw_beta(alphas, betas, out)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        a, b = numbers[0], numbers[1]
        return beta_variate(rng, a, b)
