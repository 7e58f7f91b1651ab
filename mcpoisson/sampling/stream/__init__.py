"""`Stream`: the random numbers of one chunk."""

from __future__ import annotations

import copy
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.gpu import devices
from mcpoisson.sampling.distributions import AllDraws
from mcpoisson.sampling.seeding import Seed, as_seed, chunk_key, derived_key
from mcpoisson.sampling.stream.source import Source


class Stream(AllDraws):
    """The random numbers of chunk `chunk` of a run with seed `seed`.

    The methods take NumPy's arguments and broadcast as NumPy does. Each call has a range of Philox
    counters to itself, so a shorter draw is a prefix of a longer one, and no call's size changes
    the calls after it. A stream is for one thread at a time.

    Parameters
    ----------
    seed : int or SeedSequence, optional
        By default it is drawn afresh.
    chunk : int
        Each chunk of a seed is an independent stream.
    device : "cpu" or "gpu"
        Where the draws are made and kept. They are the same on both.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rng = mc.Stream(seed=1)
    >>> rng.poisson(30, 5)
    array([31, 25, 28, 34, 32])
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

    if not TYPE_CHECKING:  # or a misspelt method would pass a type checker

        def __getattr__(self, name: str) -> Any:
            message = f"a Stream has no {name!r}"
            if not name.startswith("_") and hasattr(np.random.Generator, name):
                message += f"; use rng.generator.{name}"
            raise AttributeError(message)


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
    key = int(derived_key(source.key, source.next_call()[1], 1)[0])
    child._source = Source(source.device, key, stop=source.stop)
    return child


def twin_of(rng: Stream) -> Stream:
    """A stream that will give the same numbers."""
    twin, source = object.__new__(Stream), source_of(rng)
    vars(twin).update(
        vars(rng), _source=Source(source.device, source.key, source.calls, stop=source.stop)
    )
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
