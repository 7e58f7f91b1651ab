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
    """A reproducible source of random numbers, with the methods of a NumPy generator.

    `mcpoisson.run` makes a stream for each chunk of replications, and passes it to your model as
    `rng`. Make one yourself to try a model, or to draw outside a run. The methods take NumPy's
    arguments and broadcast as NumPy does, though they do not give NumPy's numbers:

    - counts: `poisson`, `binomial`, `negative_binomial`, `geometric`, `multinomial`;
    - amounts and durations: `exponential`, `gamma`, `lognormal`, `pareto`, `weibull`, `normal`,
      `beta`, `triangular`, `uniform`;
    - standard variates: `random`, `standard_exponential`, `standard_normal`;
    - picking and shuffling: `integers`, `choice`, `permutation`.

    For any other distribution, use `generator`, which is a NumPy generator.

    Parameters
    ----------
    seed : int or numpy.random.SeedSequence, optional
        A whole number from 0 up, which fixes all the draws. By default a fresh one is taken from
        the operating system, and the attribute `seed` tells you what it was.
    chunk : int, default 0
        Which of the seed's independent streams this is, from 0 up. Chunk i of a run with the same
        seed draws from stream i.
    device : {"cpu", "gpu"}, default "cpu"
        Where the draws are made and kept. The GPU form needs CuPy. It is written to give the CPU's
        numbers, but has not been run on a GPU.

    See Also
    --------
    mcpoisson.run : Call a model with one stream after another, and summarise what it returns.
    mcpoisson.laws : Distributions as objects, to pass to a ready-made model.

    Notes
    -----
    The bits come from Philox, a counter-based generator. Each call of a method has a range of
    counters to itself. So the size of one call does not change the draws of later calls, and a
    shorter draw is the beginning of a longer one. Use a stream from one thread at a time.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rng = mc.Stream(seed=1)
    >>> rng.poisson(30, 5)
    array([31, 25, 28, 34, 32])

    A model draws all its `n` replications at once:

    >>> def busy_day(rng, n):
    ...     return {"busy": rng.poisson(30, n) > 35}
    ...
    >>> round(mc.run(busy_day, 1e5, seed=1)["busy"].mean, 2)
    0.16
    """

    def __init__(self, seed: Seed = None, chunk: int = 0, device: str = "cpu") -> None:
        self._seed = as_seed(seed)
        self._chunk = checks.whole("chunk", chunk)
        self._source = Source(devices.named(device), chunk_key(self._seed, self._chunk))

    def __repr__(self) -> str:
        return f"Stream(seed={self.seed}, chunk={self.chunk}, device={self.device!r})"

    @property
    def seed(self) -> int:
        """The seed as an integer. Pass it to another `Stream` to repeat the draws."""
        return self._seed

    @property
    def chunk(self) -> int:
        """Which of the seed's independent streams this is. In a run, it is the chunk's index."""
        return self._chunk

    @property
    def device(self) -> str:
        """Where the draws are made and kept: "cpu" or "gpu"."""
        return self._source.device.name

    @property
    def xp(self) -> Any:
        """The module whose arrays the draws are: NumPy, or CuPy with `device="gpu"`."""
        return self._source.device.xp

    @functools.cached_property
    def generator(self) -> np.random.Generator:
        """A `numpy.random.Generator`, for distributions that a stream lacks.

        It follows from the seed and the chunk, and is independent of the stream's own draws. Pass
        it to SciPy as `random_state`. NumPy may change its numbers between releases. It has no GPU
        form.
        """
        self._source.device.require_cpu("rng.generator")
        key = derived_key(self._source.key, 0, 0).view(np.uint64)
        return np.random.Generator(np.random.Philox(key=key))

    if not TYPE_CHECKING:  # or a misspelt method would pass a type checker

        def __getattr__(self, name: str) -> Any:
            """Point to `generator` for a NumPy method that a stream lacks."""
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
