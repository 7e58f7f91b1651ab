"""What every law is, and how the other layers draw from one."""

from __future__ import annotations

import abc
import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import FloatArray, Size
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws import in_compiled_code
from mcpoisson.laws.in_compiled_code import LawTable, LawType, Numbers
from mcpoisson.sampling.distributions.arguments import shape_of, shaped
from mcpoisson.sampling.runs.layouts import Places, Runs
from mcpoisson.sampling.stream import Stream, source_of

SHAPES = 1e-300, 1e15
"""The range of a shape parameter."""


class Law(abc.ABC):
    """The base of the laws, each of which is a frozen dataclass of its parameters."""

    _example: ClassVar[tuple[Any, ...]]
    """Arguments that reach all the law's kernels, for `mcpoisson compile` and the shared tests."""

    @overload
    def __call__(self, rng: Stream, size: None = None) -> float: ...
    @overload
    def __call__(self, rng: Stream, size: Size) -> FloatArray: ...
    def __call__(self, rng: Stream, size: Size | None = None) -> Any:
        """Draw from the law.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers.
        size : int or tuple of int, optional
            The shape of the result. By default one number is drawn.

        Returns
        -------
        float or array of float64
            Independent draws.
        """
        source = source_of(rng)
        shape = shape_of(size)
        out = source.device.empty(math.prod(shape))
        one_run = source.device.xp.asarray([0, len(out)])
        self._fill(Runs(source.device, source.next_call(), one_run), out)
        return shaped(out, shape, size)

    @abc.abstractmethod
    def _lowest(self) -> float:
        """The lower end of its range."""

    @abc.abstractmethod
    def _fill(self, places: Places, out: Array) -> None:
        """Draw a variate for each place.

        Under `varying`, any float field may be an array with a value for each run. The functions
        of `runs.parameters` take either.
        """

    @staticmethod
    @abc.abstractmethod
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        """An `inline` function that makes one draw in compiled code, from the law's `_numbers`."""

    def _numbers(self) -> FloatArray:
        """What `_draw_one` reads. By default, the fields in order."""
        return np.array(dataclasses.astuple(self))  # type: ignore[call-overload]

    def _components(self) -> Sequence[Law]:
        """The other laws whose tables are among its numbers."""
        return ()

    @functools.cached_property
    def _law_table(self) -> LawTable:
        return in_compiled_code.new_table(self._draw_one, self._numbers(), self._components())

    @property
    def _numba_type_(self) -> LawType:
        return self._law_table.numba_type

    def __getstate__(self) -> dict[str, Any]:
        """What is pickled: all but the tables of compiled code, which suit one process only."""
        return {name: x for name, x in vars(self).items() if not isinstance(x, LawTable)}


@dataclasses.dataclass(frozen=True)
class ShapeAndScale(Law):
    """The base of the laws with these two parameters."""

    shape: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        shape = checked_shape("shape", self.shape)
        checks.settle(self, shape=shape, scale=checks.positive("scale", self.scale))


def fill(law: Law, places: Places, out: Array) -> None:
    """Draw a variate for each place."""
    law._fill(places, out)


def lowest(law: Law) -> float:
    """The lower end of a law's range, which may be minus infinity."""
    return law._lowest()


def example_of(kind: type[Law]) -> Law:
    """A law of this class that reaches all its kernels."""
    return kind(*vars(kind)["_example"])


def checked_shape(name: str, value: Any) -> float:
    return checks.real(name, checks.positive(name, value), *SHAPES)


def checked_weights(weights: Any, count: int, weighted: str) -> FloatArray:
    """A copy of the weights of `count` things, each of which is a `weighted`."""
    checked = checks.reals("weights", weights, 0.0)
    if checked.shape != (count,) or not checked.any():
        raise ValueError(
            f"weights must be {count} numbers, one for each {weighted} and not all 0; got "
            f"{checks.brief(weights)}"
        )
    return checked.copy()
