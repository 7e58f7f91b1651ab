"""Piecewise-constant and piecewise-linear intensities."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, Real
from mcpoisson.gpu import devices
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches.window import checked_window


class Unstated(float):
    """A number that can be told, by its identity, from an equal one that the user gave."""


UNSTATED = Unstated(0.0)
"""A `start` of 0 that the user did not give."""


class Pieces(NamedTuple):
    """The stretches of a window with a positive rate, from `start` over at most one period."""

    begins: Array
    ends: Array
    tilts: Array
    """The rate at a piece's beginning over its mean rate: 1 if it is constant."""
    masses: Array
    """0, then the running total of expected events."""
    period: float
    expected: float
    """Over the whole window."""
    peak: float


class Piecewise:
    periodic: bool

    @property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The knots, and the rates just after each knot and just before the next."""
        raise NotImplementedError

    @overload
    def __call__(self, t: Real) -> float: ...
    @overload
    def __call__(self, t: ArrayLike) -> FloatArray | Any: ...
    def __call__(self, t: Any) -> Any:
        """Look up the rate at some times.

        Parameters
        ----------
        t : float or array
            The times, in time units.

        Returns
        -------
        float or array of float64
            The rate at each time. It is NaN outside a table that does not repeat.
        """
        xp = devices.holding(t).xp
        knots, left, right = map(xp.asarray, self._table)
        t = checks.floats("t", t, xp)
        if self.periodic:
            # Not with %, which CuPy rounds differently.
            first, last = self._table[0][[0, -1]].tolist()
            t = xp.clip(t - xp.floor((t - first) / (last - first)) * (last - first), first, last)
        i = xp.clip(xp.searchsorted(knots, t, side="right") - 1, 0, len(left) - 1)
        rates = left[i] + (right[i] - left[i]) * ((t - knots[i]) / (knots[i + 1] - knots[i]))
        return xp.where((t >= knots[0]) & (t <= knots[-1]), rates, math.nan)[()]


@dataclass(frozen=True, eq=False)
class PiecewiseConstant(Piecewise):
    """A rate that changes in steps, such as the calls forecast for each half hour.

    Use it as the intensity of `mcpoisson.nhpp` or of a queue, as a roster of staff, or as a
    parameter of reactions that changes with time. `table(t)` gives the rate at the times `t`. Times
    and rates share one unit of your choice.

    Parameters
    ----------
    edges : list of float
        The times at which the periods begin, and last the time at which the last one ends. They
        must increase.
    rates : list of float
        One for each period, so one fewer than `edges`. `rates[i]` holds from `edges[i]` until
        `edges[i + 1]`. It is from 0 up and per unit of time, so divide a period's count by its
        length. In a roster it is the number on duty.
    periodic : bool, default False
        Whether the table repeats for ever in both directions, as a day or a week does.

    Attributes
    ----------
    edges, rates : array of float64
        Read-only copies of the arguments.
    periodic : bool
        Whether the table repeats.

    See Also
    --------
    mcpoisson.read_rates : Read one from a file.
    mcpoisson.rates_from_events : Estimate one from a log of arrivals.
    mcpoisson.PiecewiseLinear : A rate that changes gradually.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> day = mc.PiecewiseConstant([0, 8, 18, 24], [0, 6, 1], periodic=True)
    >>> day([7.5, 8, 20, 24 + 9])
    array([0., 6., 1., 6.])
    """

    edges: FloatArray
    rates: FloatArray
    periodic: bool = False

    if TYPE_CHECKING:

        def __init__(self, edges: ArrayLike, rates: ArrayLike, periodic: bool = False) -> None: ...

    def __post_init__(self) -> None:
        edges, rates = _checked("edges", self.edges, self.rates, self.periodic, fewer_rates=1)
        checks.settle(self, edges=edges, rates=rates)

    @property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.edges, self.rates, self.rates


@dataclass(frozen=True, eq=False)
class PiecewiseLinear(Piecewise):
    """A rate that changes along straight lines between given times.

    Use it as the intensity of `mcpoisson.nhpp` or of a queue, or as a parameter of reactions that
    changes with time. `table(t)` gives the rate at the times `t`. Times and rates share one unit of
    your choice.

    Parameters
    ----------
    times : list of float
        Two or more times, which must increase.
    rates : list of float
        The rate at each of those times, per unit of time, from 0 up.
    periodic : bool, default False
        Whether the table repeats for ever in both directions. The rate then jumps at the end of
        each cycle, unless the last rate equals the first.

    Attributes
    ----------
    times, rates : array of float64
        Read-only copies of the arguments.
    periodic : bool
        Whether the table repeats.

    See Also
    --------
    mcpoisson.PiecewiseConstant : A rate that changes in steps.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> lunch_peak = mc.PiecewiseLinear([9, 13, 17], [10, 50, 20])
    >>> lunch_peak([9, 11, 15])
    array([10., 30., 35.])
    """

    times: FloatArray
    rates: FloatArray
    periodic: bool = False

    if TYPE_CHECKING:

        def __init__(self, times: ArrayLike, rates: ArrayLike, periodic: bool = False) -> None: ...

    def __post_init__(self) -> None:
        times, rates = _checked("times", self.times, self.rates, self.periodic, fewer_rates=0)
        checks.settle(self, times=times, rates=rates)

    @property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.times, self.rates[:-1], self.rates[1:]


def _checked(
    name: str, knots: Any, rates: Any, periodic: Any, *, fewer_rates: int
) -> tuple[Array, Array]:
    """Read-only copies of a table's times, which are called `name`, and of its rates."""
    knots, rates = checks.reals(name, knots), checks.reals("rates", rates, 0.0)
    if not isinstance(periodic, bool | np.bool_):
        raise TypeError(f"periodic must be True or False, not {periodic!r}")
    if knots.ndim != 1 or len(knots) < 2:
        raise ValueError(f"{name} must be a list of two or more times, got {checks.brief(knots)}")
    needed = len(knots) - fewer_rates
    if rates.shape != (needed,):
        raise ValueError(f"{len(knots)} {name} need {needed} rates, got shape {rates.shape}")
    backwards = np.diff(knots, prepend=-math.inf) <= 0
    if backwards.any():
        where, value = checks.first_element(name, knots, backwards)
        raise ValueError(f"{name} must increase, but {where} is {value}")
    knots, rates = knots.copy(), rates.copy()
    knots.flags.writeable = rates.flags.writeable = False  # what follows from them is cached
    return knots, rates


@functools.lru_cache(8)
def pieces_of(intensity: Piecewise, start: float, horizon: float) -> Pieces:
    knots, left, right = intensity._table
    period = float(knots[-1] - knots[0])
    cycles = 0.0
    if intensity.periodic:
        # Three periods about `start` cover one from `start`, however the division rounds.
        first = math.floor((start - knots[0]) / period) - 1
        shifted = [knots[:-1] + (first + i) * period for i in range(4)]
        knots = np.concatenate([*shifted[:3], shifted[3][:1]])
        left, right = np.tile(left, 3), np.tile(right, 3)
        cycles, rest = divmod(horizon - start, period)
    elif start < knots[0] or horizon > knots[-1]:
        raise ValueError(
            f"the intensity's table runs from {knots[0]:g} to {knots[-1]:g}, but the window from "
            f"start={start:g} to horizon={horizon:g}; extend the table, or make it periodic"
        )
    if not cycles:
        return _clipped(knots, left, right, start, horizon)
    cycle = _clipped(knots, left, right, start, start + period)
    remainder = _clipped(knots, left, right, start, start + rest)
    return cycle._replace(period=period, expected=cycles * cycle.expected + remainder.expected)


def _clipped(knots: Array, left: Array, right: Array, start: float, stop: float) -> Pieces:
    begins, ends = np.clip(knots[:-1], start, stop), np.clip(knots[1:], start, stop)
    with np.errstate(all="ignore"):
        at_begin = left + (right - left) * ((begins - knots[:-1]) / np.diff(knots))
        at_end = left + (right - left) * ((ends - knots[:-1]) / np.diff(knots))
        mean = at_begin / 2 + at_end / 2
        mass = mean * (ends - begins)
        kept = (ends > begins) & (mass > 0)
        masses = np.concatenate(([0.0], np.cumsum(mass[kept])))
    peak = float(np.maximum(at_begin, at_end)[kept].max(initial=0.0))
    tilts = np.clip(at_begin[kept] / mean[kept], 0.0, 2.0)
    return Pieces(begins[kept], ends[kept], tilts, masses, 0.0, float(masses[-1]), peak)


def window_of(intensity: Any, start: Any, horizon: Any) -> tuple[float, float]:
    """The checked window, with a table's ends for what is not stated."""
    if isinstance(intensity, Piecewise):
        first, last = intensity._table[0][[0, -1]].tolist()
        begins_late = first > 0 and not intensity.periodic
        if start is None or (start is UNSTATED and (horizon is None or begins_late)):
            start = first
        if horizon is None:
            horizon = last
    elif horizon is None:
        raise TypeError("horizon is missing; only a table of rates has an end of its own")
    return checked_window(0.0 if start is None else start, horizon)
