"""`Stream`: the random numbers of one chunk."""

import copy
import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mcpoisson import checks, devices
from mcpoisson.bits.device import Device
from mcpoisson.bits.keys import Seed, as_seed, chunk_key, derived_key
from mcpoisson.bits.lanes import Array
from mcpoisson.bits.philox import MAX_CALLS, Address
from mcpoisson.hints import ArrayLike, FloatArray, IntArray, Real, Size
from mcpoisson.samplers import continuous, registry

_AUTO = registry.METHODS["auto"]
IN_SEQUENCE = object()
"""Stands for variates that all replications take from one sequence."""
_SCALARS = (float, int, np.floating, np.integer)


@dataclass(slots=True)
class Source:
    """Where a stream's kernels run, and which counters they may use."""

    device: Device
    key: int
    calls: int = 0
    notes: tuple[str, ...] = ()
    """What a ready-made model has to tell the user of a run."""
    asked: list[Any] | None = None
    """While a list, it gains (sampler, rates) for each draw of counts, or `IN_SEQUENCE`."""

    def next_counts(self, lam: Any, sampler: Any = _AUTO) -> Address:
        if self.asked is not None:
            self.asked.append((sampler, lam if isinstance(lam, float) else lam.copy()))
        return self.next_call()

    def next_call(self) -> Address:
        call = self.calls
        if call == MAX_CALLS:
            raise OverflowError(f"a stream serves {MAX_CALLS} calls; draw more in each, with size=")
        self.calls = call + 1
        return self.key, call, 0


class Stream:
    """The random numbers of chunk `chunk` of a run with seed `seed`.

    The methods take NumPy's arguments and broadcast as NumPy does. Each call has a range of Philox
    counters to itself, so a shorter draw is a prefix of a longer one, and no call's size changes
    the calls after it. A stream is for one thread at a time.
    """

    def __init__(self, seed: Seed = None, chunk: int = 0, device: str = "cpu") -> None:
        self._seed = as_seed(seed)
        self._chunk = checks.whole("chunk", chunk)
        self._source = Source(devices.named(device), chunk_key(self._seed, self._chunk))

    def __repr__(self) -> str:
        return f"Stream(seed={self.seed}, chunk={self.chunk}, device={self.device!r})"

    @property
    def seed(self) -> int:
        """The seed, drawn afresh if none was given."""
        return self._seed

    @property
    def chunk(self) -> int:
        return self._chunk

    @property
    def device(self) -> str:
        return self._source.device.name

    @property
    def xp(self) -> Any:
        """The array module of the draws: NumPy or CuPy."""
        return self._source.device.xp

    @functools.cached_property
    def generator(self) -> np.random.Generator:
        """A NumPy generator on an independent key of this chunk, for every other law."""
        self._source.device.require_cpu("rng.generator")
        key = derived_key(self._source.key, 0, 0).view(np.uint64)
        return np.random.Generator(np.random.Philox(key=key))

    @overload
    def poisson(
        self, lam: Real, size: None = None, *, method: str = ..., tolerance: float | None = ...
    ) -> int: ...
    @overload
    def poisson(
        self, lam: ArrayLike, size: Size, *, method: str = ..., tolerance: float | None = ...
    ) -> IntArray: ...
    @overload
    def poisson(
        self,
        lam: ArrayLike,
        size: Size | None = None,
        *,
        method: str = ...,
        tolerance: float | None = ...,
    ) -> IntArray | Any: ...
    def poisson(
        self,
        lam: Any,
        size: Size | None = None,
        *,
        method: str = "auto",
        tolerance: float | None = None,
    ) -> Any:
        """Poisson counts as int64, for rates from 0 to 1e18.

        `method` names the algorithm. The default is exact, unless `tolerance` allows it an error
        of that much in the distribution function.
        """
        default = method == "auto" and tolerance is None
        sampler = _AUTO if default else registry.choose(method, tolerance)
        rates = registry.checked_rates(sampler, lam, self._source.device)
        if isinstance(rates, float):
            shape = shape_of(size)
        else:
            shape = _broadcast(size, lam=rates)
            if rates.shape != shape:
                rates = self.xp.ascontiguousarray(self.xp.broadcast_to(rates, shape))
            rates = rates.ravel()
        out = self._source.device.empty(math.prod(shape), np.int64)
        at = self._source.next_counts(rates, sampler)
        if len(out):
            sampler.draw(self._source.device, at, rates, out)
        return shaped(out, shape, size)

    @overload
    def uniform(self, low: Real = ..., high: Real = ..., size: None = None) -> float: ...
    @overload
    def uniform(self, low: ArrayLike, high: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def uniform(self, low: ArrayLike = ..., high: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def uniform(
        self, low: ArrayLike = ..., high: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Size | None = None) -> Any:
        """Uniform variates on [low, high)."""
        low, high = self._parameter("low", low), self._parameter("high", high)
        if type(low) is float and type(high) is float:
            width = checks.real("high - low", high - low, 0.0)
        else:
            _broadcast(size, low=low, high=high)
            width = self._parameter("(high - low)", high - low, 0.0)
        return self._continuous(continuous.UNIFORM, size, "low", low, "high", width)

    @overload
    def exponential(self, scale: Real = ..., size: None = None) -> float: ...
    @overload
    def exponential(self, scale: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def exponential(self, scale: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def exponential(self, scale: ArrayLike = ..., size: Size | None = None) -> FloatArray | Any: ...
    def exponential(self, scale: Any = 1.0, size: Size | None = None) -> Any:
        """Exponential variates with mean `scale`."""
        scale = self._parameter("scale", scale, 0.0)
        return self._continuous(continuous.EXPONENTIAL, size, "loc", 0.0, "scale", scale)

    @overload
    def normal(self, loc: Real = ..., scale: Real = ..., size: None = None) -> float: ...
    @overload
    def normal(self, loc: ArrayLike, scale: ArrayLike, size: Size) -> FloatArray: ...
    @overload
    def normal(self, loc: ArrayLike = ..., scale: ArrayLike = ..., *, size: Size) -> FloatArray: ...
    @overload
    def normal(
        self, loc: ArrayLike = ..., scale: ArrayLike = ..., size: Size | None = None
    ) -> FloatArray | Any: ...
    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Size | None = None) -> Any:
        """Normal variates with mean `loc` and standard deviation `scale`."""
        loc, scale = self._parameter("loc", loc), self._parameter("scale", scale, 0.0)
        return self._continuous(continuous.NORMAL, size, "loc", loc, "scale", scale)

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
        """Variates whose logarithm is normal with the given `mean` and `sigma`."""
        mean, sigma = self._parameter("mean", mean), self._parameter("sigma", sigma, 0.0)
        if type(mean) is float and type(sigma) is float and mean > 710:  # beyond float64
            raise money_error(mean, sigma)
        return self._continuous(continuous.LOGNORMAL, size, "mean", mean, "sigma", sigma)

    if not TYPE_CHECKING:  # or a misspelt method would pass a type checker

        def __getattr__(self, name: str) -> Any:
            hint = (
                f"; use rng.generator.{name}"
                if name[0] != "_" and hasattr(np.random.Generator, name)
                else ""
            )
            raise AttributeError(f"a Stream has no {name!r}{hint}")

    def _parameter(self, name: str, value: Any, low: float = -math.inf) -> Any:
        if isinstance(value, _SCALARS):
            return checks.real(name, value, low)
        array = checks.reals(name, value, low, xp=self.xp)
        return array if array.ndim else float(array)

    def _continuous(
        self, law: int, size: Size | None, a_name: str, a: Any, b_name: str, b: Any
    ) -> Any:
        device = self._source.device
        if type(a) is float and type(b) is float:
            shape = shape_of(size)
            out = device.empty(math.prod(shape))
            device.launch(continuous.continuous_draws, self._source.next_call(), law, a, b, out)
            return shaped(out, shape, size)
        shape = _broadcast(size, **{a_name: a, b_name: b})
        flat = self._continuous(law & ~continuous.EXPONENTIATE, math.prod(shape), "", 0.0, "", 1.0)
        out = flat.reshape(shape)
        out *= b
        out += a
        if law & continuous.EXPONENTIATE:
            device.launch(continuous.exponentiate, flat)
        return out


def checked_stream(rng: Any) -> Stream:
    if not isinstance(rng, Stream):
        raise TypeError(f"rng must be a mcpoisson.Stream, not {checks.brief(rng)}")
    return rng


def source_of(rng: Stream) -> Source:
    """How the layers below the public interface draw from a stream."""
    return checked_stream(rng)._source


def child_of(rng: Stream) -> Stream:
    """An independent stream for one call, whatever number of calls is then made on it."""
    child, source = object.__new__(Stream), source_of(rng)
    child._seed, child._chunk = rng.seed, rng.chunk
    child._source = Source(source.device, int(derived_key(source.key, source.next_call()[1], 1)[0]))
    return child


def twin_of(rng: Stream) -> Stream:
    """A stream that will give the same numbers."""
    twin, source = object.__new__(Stream), source_of(rng)
    vars(twin).update(vars(rng), _source=Source(source.device, source.key, source.calls))
    if "generator" in vars(rng):
        vars(twin)["generator"] = copy.deepcopy(rng.generator)
    return twin


def catch_up(rng: Stream, twin: Stream) -> None:
    """Move `rng` past all that its twin has drawn."""
    source_of(rng).calls = max(source_of(rng).calls, source_of(twin).calls)
    if "generator" in vars(twin):
        rng.generator.bit_generator.advance(1 << 96)  # type: ignore[attr-defined]


def was_used(rng: Stream) -> bool:
    return source_of(rng).calls > 0 or "generator" in vars(rng)


def money_error(mean: float, sigma: float) -> ValueError:
    variance = 2 * math.log(math.hypot(1, sigma / mean))
    return ValueError(
        f"a lognormal's mean and sigma are those of the logarithm. For amounts with the mean "
        f"{mean:g} and the standard deviation {sigma:g}, use "
        f"mean={math.log(mean) - variance / 2:.6g}, sigma={math.sqrt(variance):.6g}"
    )


def shape_of(size: Any) -> tuple[int, ...]:
    if type(size) is int and size >= 0:
        return (size,)
    if size is None:
        return ()
    lengths = size if np.iterable(size) and not isinstance(size, str) else (size,)
    return tuple(checks.whole("size", n) for n in lengths)


def _broadcast(size: Size | None, **parameters: Any) -> tuple[int, ...]:
    shapes = {name: value.shape for name, value in parameters.items() if type(value) is not float}
    wanted = shape_of(size)
    try:
        shape = np.broadcast_shapes(wanted, *shapes.values())
    except ValueError:
        shape = None
    if shape is None or (size is not None and shape != wanted):
        given = " and ".join(f"{name} of shape {shape}" for name, shape in shapes.items())
        target = "together" if size is None else f"to size={size!r}"
        raise ValueError(f"cannot broadcast {given} {target}")
    return shape


def shaped(out: Array, shape: tuple[int, ...], size: Size | None) -> Any:
    if len(shape) == 1:
        return out
    return out.item() if size is None and not shape else out.reshape(shape)
