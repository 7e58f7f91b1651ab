"""Random marks on events, and what they allow: splitting and thinning."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

import numpy as np

from mcpoisson import laws
from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, Real
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws import Empirical, Law, fill
from mcpoisson.processes.batches.batch import Batch, device_of, events_of
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.nonhomogeneous import thinning
from mcpoisson.sampling.runs.layouts import Runs
from mcpoisson.sampling.runs.ragged import standard_runs
from mcpoisson.sampling.stream import Stream, child_of, source_of
from mcpoisson.sampling.stream.source import IN_SEQUENCE

_PEAK_ROUNDING = 1e-12
"""The share by which an intensity may round to above a bound that is its exact peak."""

B = TypeVar("B", bound=Batch)
Draw = Callable[[int, int], Array]
"""Gives the marks of the events begin : begin + size. Calls must come in order."""


class _Frozen(Protocol):
    def rvs(self, *args: Any, **options: Any) -> Any: ...


class _Distribution(Protocol):
    def sample(self, *args: Any, **options: Any) -> Any: ...


@runtime_checkable
class _HasDensity(Protocol):
    def pdf(self, *args: Any, **options: Any) -> Any: ...


_CONTINUOUS_LAWS = (
    laws.Beta,
    laws.Exponential,
    laws.Gamma,
    laws.GeneralizedPareto,
    laws.Pareto,
    laws.Weibull,
)

AnyLaw: TypeAlias = Real | Callable[[Stream, int], ArrayLike] | _Frozen | _Distribution
"""A constant, one from `mcpoisson.laws`, a callable `(rng, size)`, or a SciPy distribution."""
Intensity: TypeAlias = Real | Callable[[FloatArray], ArrayLike]


def marks(rng: Stream, batch: Batch, law: AnyLaw) -> FloatArray:
    """Draw an independent value for each event, which makes a marked point process.

    A mark may be a claim's size or a caller's service time, say.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    batch : Paths or Points
        The events.
    law : law, float or callable
        The distribution of a mark. One of `mcpoisson.laws`, a number for a constant, a frozen SciPy
        distribution, or a function `(rng, size)` that returns `size` draws.

    Returns
    -------
    array of float64
        One mark for each event, in the order of `batch.times` or `batch.coordinates`. `batch.sum`
        and `batch.max` reduce them to one number for each replication.

    Examples
    --------
    The present value of ten years of claims, at a force of interest of 5%:

    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> rng = mc.Stream(1)
    >>> paths = mc.hpp(rng, rate=2, horizon=10, n=4000)
    >>> claims = mc.marks(rng, paths, mc.laws.Exponential(100))
    >>> print(paths.sum(claims * np.exp(-0.05 * paths.times)).mean().round(-2))
    1600.0
    """
    offsets = checked_batch(batch, rng).offsets
    return drawer("law", law, rng, offsets)(0, int(offsets[-1]))


def split(rng: Stream, batch: B, probabilities: ArrayLike) -> tuple[B, ...]:
    """Split a process at random into several, by giving each event to one of them.

    The events are assigned independently. So the parts of a Poisson process are independent Poisson
    processes, and keeping one part is independent thinning.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    batch : Paths or Points
        The events.
    probabilities : list of float
        For each part, the probability that an event goes to it. They must sum to 1.

    Returns
    -------
    tuple of Paths or of Points
        One for each probability, with as many replications as `batch`.

    See Also
    --------
    mcpoisson.superpose : Merge several processes into one.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rng = mc.Stream(1)
    >>> calls = mc.hpp(rng, rate=10, horizon=1, n=4000)
    >>> sales, support = mc.split(rng, calls, [0.3, 0.7])
    >>> print(sales.counts.mean().round(), support.counts.mean().round())
    3.0 7.0
    """
    edges = np.cumsum(checks.distribution("probabilities", probabilities))
    offsets = checked_batch(batch, rng).offsets
    u = standard_runs(source_of(rng).device, source_of(rng).next_call(), offsets)
    kinds = rng.xp.searchsorted(rng.xp.asarray(edges / edges[-1]), u, side="right")
    return tuple(batch.select(kinds == kind) for kind in range(len(edges)))


def thinned(rng: Stream, candidates: B, intensity: Callable[[Array], Any], bound: float) -> B:
    """Keep each candidate with the chance intensity / bound (Lewis and Shedler, 1979)."""
    xp = rng.xp
    device = source_of(rng).device
    at = source_of(rng).next_call()
    places = events_of(candidates)
    if not len(places):
        return candidates
    copy = device.empty(places.size).reshape(places.shape)  # which the callable may overwrite
    copy[...] = places
    try:
        returned = intensity(copy)
    except (TypeError, ValueError) as error:
        error.add_note(
            f"intensity must be vectorised: it was given an array of shape {places.shape}. Write "
            "np.where in place of if, and np.exp in place of math.exp"
        )
        raise
    values = checks.floats("the result of intensity", returned, xp)
    if values.shape not in ((), places.shape[:1]):
        raise ValueError(
            f"intensity must be vectorised: given shape {places.shape}, it returned {values.shape}"
        )
    most = bound * (1 + _PEAK_ROUNDING)
    if device is CPU and isinstance(candidates, Paths) and values.shape:
        kept = thinning.kept_arrivals(at, candidates, values, bound, most)
        if kept is not None:
            return cast(B, kept)
    if not 0 <= values.min() <= values.max() <= most:
        values = xp.broadcast_to(values, places.shape[:1])
        i = int((~((values >= 0) & (values <= most))).argmax())
        value = float(values[i])
        fault = f"above bound={bound}" if value > bound else "but it must be a number from 0 up"
        raise ValueError(f"intensity is {value} at {places[i].tolist()}, {fault}")
    return candidates.select(standard_runs(device, at, candidates.offsets) * bound < values)


def checked_bound(intensity: Any, bound: Any) -> float:
    if not callable(intensity):
        raise TypeError(f"intensity must be a number or a callable, not {checks.brief(intensity)}")
    if bound is None:
        raise ValueError("thinning needs bound, a number that intensity never exceeds; got None")
    return checks.real("bound", bound, 0.0)


def checked_batch(batch: Any, rng: Stream) -> Any:
    if not isinstance(batch, Batch):
        raise TypeError(f"batch must be Paths or Points, not {checks.brief(batch)}")
    if device_of(batch) is not source_of(rng).device:
        raise ValueError(f"the batch is on the {device_of(batch).name} and rng on the {rng.device}")
    return batch


def constant_or(name: str, law: Any) -> Any:
    """A plain number stands for the law that always gives it."""
    number = isinstance(checks.unboxed(name, law), numbers.Real)
    return Empirical([checks.real(name, law)]) if number else law


def is_continuous(law: Any) -> bool:
    """Whether the law is known never to give one value with a positive chance."""
    if isinstance(law, laws.Lognormal):
        return law.sigma > 0
    if isinstance(law, laws.Mixture):
        return all(map(is_continuous, law.laws))
    return isinstance(law, _CONTINUOUS_LAWS) or isinstance(getattr(law, "dist", None), _HasDensity)


def checked_law(name: str, law: Any) -> Callable[[Stream, int], Any]:
    """`law` as a callable (rng, size)."""
    law = constant_or(name, law)
    if isinstance(law, type):
        raise TypeError(f"{name} is the class {law.__name__}; pass {law.__name__}(...) instead")
    if getattr(law, "numargs", 0):
        raise TypeError(
            f"{name} must be frozen with its parameters, as in {law.name}({law.shapes})"
        )
    if hasattr(law, "rvs"):
        return lambda rng, size: law.rvs(size=size, random_state=rng.generator)
    if hasattr(law, "sample") and hasattr(law, "icdf"):  # SciPy's newer distributions
        return lambda rng, size: law.sample(size, rng=rng.generator)
    if not callable(law):
        raise TypeError(
            f"{name} must be a number, one of mcpoisson.laws, a frozen SciPy distribution or a "
            f"callable (rng, size), not {checks.brief(law)}"
        )
    return law


def drawer(name: str, law: Any, rng: Stream, offsets: Array) -> Draw:
    """However many marks are then drawn, `rng` moves on by one call."""
    device, law = source_of(rng).device, constant_or(name, law)
    sample = checked_law(name, law)
    if isinstance(law, Law):
        at = source_of(rng).next_call()

        def compiled(begin: int, size: int) -> Array:
            out = device.empty(size)
            fill(law, Runs(device, at, offsets, begin), out)
            return out

        return compiled
    child = child_of(rng)
    if (asked := source_of(rng).asked) is not None:
        asked.append(IN_SEQUENCE)

    def called(_: int, size: int) -> Array:
        values = checks.floats(f"the result of {name}", sample(child, size), device.xp)
        if values.shape != (size,):
            raise ValueError(f"{name}(rng, {size}) must return shape ({size},), got {values.shape}")
        return values

    return called
