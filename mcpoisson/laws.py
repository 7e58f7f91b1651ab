"""Laws for claim severities, service times and other marks.

Each is a callable `(rng, size)`. Used in a process, it gives every path a substream of its own.
"""

import abc
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mcpoisson import checks, devices
from mcpoisson.bits.lanes import Array
from mcpoisson.hints import ArrayLike, FloatArray, Size
from mcpoisson.samplers import continuous
from mcpoisson.samplers.places import Places, Runs
from mcpoisson.stream import Stream, shape_of, shaped, source_of

__all__ = ["Empirical", "Exponential", "Gamma", "Lognormal", "Pareto", "Weibull"]


class Law(abc.ABC):
    @overload
    def __call__(self, rng: Stream, size: None = None) -> float: ...
    @overload
    def __call__(self, rng: Stream, size: Size) -> FloatArray: ...
    def __call__(self, rng: Stream, size: Size | None = None) -> Any:
        device, shape = source_of(rng).device, shape_of(size)
        out = device.empty(math.prod(shape))
        self._fill(Runs(device, source_of(rng).next_call(), device.xp.asarray([0, len(out)])), out)
        return shaped(out, shape, size)

    @abc.abstractmethod
    def _fill(self, places: Places, out: Array) -> None:
        """Draw a variate for each place."""


@dataclass(frozen=True)
class Lognormal(Law):
    """The logarithm is normal with this `mean` and `sigma`, as in NumPy."""

    mean: float = 0.0
    sigma: float = 1.0

    def __post_init__(self) -> None:
        mean, sigma = checks.real("mean", self.mean), checks.real("sigma", self.sigma, 0.0)
        checks.settle(self, mean=mean, sigma=sigma)

    def _fill(self, places: Places, out: Array) -> None:
        law = continuous.LOGNORMAL
        places.draw(law, self.mean, self.sigma, out)


@dataclass(frozen=True)
class Exponential(Law):
    """The mean is `scale`."""

    scale: float = 1.0

    def __post_init__(self) -> None:
        checks.settle(self, scale=checks.positive("scale", self.scale))

    def _fill(self, places: Places, out: Array) -> None:
        places.draw(continuous.EXPONENTIAL, 0.0, self.scale, out)


@dataclass(frozen=True)
class _Shaped(Law):
    shape: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        shape = checks.real("shape", checks.positive("shape", self.shape), 1e-300, 1e15)
        checks.settle(self, shape=shape, scale=checks.positive("scale", self.scale))

    def _fill(self, places: Places, out: Array) -> None:
        self._fill_standard(places, out)
        out *= self.scale

    @abc.abstractmethod
    def _fill_standard(self, places: Places, out: Array) -> None: ...


class Gamma(_Shaped):
    """The mean is `shape * scale`."""

    def _fill_standard(self, places: Places, out: Array) -> None:
        places.draw_gamma(self.shape, out)


class Pareto(_Shaped):
    """P(X > x) = (scale / x)^shape for x >= scale. NumPy's `pareto` is this, less `scale`."""

    def _fill_standard(self, places: Places, out: Array) -> None:
        law = continuous.EXPONENTIAL | continuous.EXPONENTIATE
        places.draw(law, 0.0, 1 / self.shape, out)


class Weibull(_Shaped):
    """P(X > x) = exp(-(x / scale)^shape)."""

    def _fill_standard(self, places: Places, out: Array) -> None:
        law = continuous.LOG_EXPONENTIAL | continuous.EXPONENTIATE
        places.draw(law, 0.0, 1 / self.shape, out)


@dataclass(frozen=True, eq=False)
class Empirical(Law):
    """One of `values`, each as likely as the others. A single value makes a constant."""

    values: FloatArray

    if TYPE_CHECKING:

        def __init__(self, values: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        values = checks.reals("values", self.values)
        if values.ndim != 1 or not values.size:
            raise ValueError(f"values must be a list of numbers, got {checks.brief(self.values)}")
        checks.settle(self, values=values.copy())

    def _fill(self, places: Places, out: Array) -> None:
        size = float(len(self.values))  # a uniform below 1 times this rounds to less than it
        places.draw(continuous.UNIFORM, 0.0, size, out)
        out[:] = devices.holding(out).xp.asarray(self.values)[out.astype(np.int64)]


def fill(law: Law, places: Places, out: Array) -> None:
    """How a process draws from a law; see `Law._fill`."""
    law._fill(places, out)
