"""The generalised Pareto law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.gpu import twins
from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.elementary import expm1
from mcpoisson.kernels.simd.lanes import LANES, Array, select
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.laws.base import Law
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.poisson.method import rates_from
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import at_places
from mcpoisson.sampling.scalar.supply import next_exponential


@dataclass(frozen=True)
class GeneralizedPareto(Law):
    """The generalised Pareto distribution (GPD), for the losses over a threshold.

    It is `scipy.stats.genpareto(c=shape, loc=location, scale=scale)`, with P(X > x) = (1 + shape
    (x - location) / scale)^(-1 / shape). Its mean is `location + scale / (1 - shape)`. SciPy's
    `fit` returns the location before the scale, so pass its results by name.

    Parameters
    ----------
    shape : float
        SciPy's `c`, often written xi. Above 0 the tail is heavy: the variance is infinite from 0.5,
        and the mean from 1. A shape of 0 gives an exponential tail, and a negative shape the upper
        end `location - scale / shape`.
    scale : float
        Above 0, in the unit of the draws. It is the mean excess over `location`, times `1 - shape`.
    location : float, default 0.0
        The threshold, which is the least value. It is SciPy's `loc`.

    See Also
    --------
    mcpoisson.laws.Pareto : Its shape is 1 over this one's.

    Notes
    -----
    The Pareto distribution of the second kind (Lomax), with P(X > x) = (theta / (x + theta))^alpha,
    is `GeneralizedPareto(1 / alpha, theta / alpha)`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> tail = mc.laws.GeneralizedPareto(shape=0.5, scale=10, location=100)
    >>> print((tail(mc.Stream(1), 100_000) > 120).mean().round(2))
    0.25
    """

    shape: float
    scale: float
    location: float = 0.0

    _example = 0.3, 2.0, 1.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            shape=checks.real("shape", self.shape),
            scale=checks.positive("scale", self.scale),
            location=checks.real("location", self.location),
        )

    def _lowest(self) -> float:
        return self.location

    def _fill(self, places: Places, out: Array) -> None:
        places.draw(standard.EXPONENTIAL, 0.0, 1.0, out)
        parameters = (
            at_places(places, x, len(out)) for x in (self.shape, self.scale, self.location)
        )
        places.device.launch(pareto_amounts, out, *parameters)

    @staticmethod
    @inline
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        shape, scale = numbers[0], numbers[1]
        location = numbers[2]
        return standard.pareto_amount(next_exponential(rng), shape, scale, location)


@kernel
def pareto_amounts(values: Array, shapes: Array, scales: Array, locations: Array) -> None:
    """Replace each exponential variate by its `standard.pareto_amount`, for any finite shapes."""
    for i in range(0, len(values), LANES):
        exponential, shape = load(values, i, 0.0), rates_from(shapes, i)
        negligible = abs(shape) < standard.NEGLIGIBLE_SHAPE
        excess = select(negligible, exponential, expm1(shape * exponential) / shape)
        store(values, i, rates_from(locations, i) + rates_from(scales, i) * excess)


twins.define(
    """
KERNEL pareto_amounts(OUT(double, values), IN(double, shapes), IN(double, scales),
                      IN(double, locations)) {
    FOR_EACH(i, values_n)
        values[i] = pareto_amount(values[i], EACH(shapes), EACH(scales), EACH(locations));
}
""",
    pareto_amounts=0,
)
