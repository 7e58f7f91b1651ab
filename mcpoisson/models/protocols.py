"""What a model may state about itself, and the one place that asks.

A model is any callable `(rng, n)`. Each `Protocol` here is something more that it may state.
Those with an underscore are for this package's models alone, so that a user's own attribute of the
same name means nothing. The functions see through `functools.partial` and through a `Wrapper`.
"""

# mypy: disable-error-code="type-abstract"

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeGuard, TypeVar, runtime_checkable

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel
from mcpoisson.sampling.stream import Stream
from mcpoisson.statistics.outputs.labels import Labels
from mcpoisson.statistics.outputs.returned import Returned

Model: TypeAlias = Callable[[Stream, int], Any]
T = TypeVar("T")


class SuggestsChunkSize(Protocol):
    """Any model may state this."""

    @property
    def chunk_hint(self) -> int:
        """The most replications that one call should be given."""


@runtime_checkable
class HasHeadline(Protocol):
    """Any model may state this."""

    @property
    def headline(self) -> str | Sequence[str]:
        """The outputs that lead the displays. The model need not give them all."""


@runtime_checkable
class Wrapper(Protocol):
    """A model that calls others. It has whatever they state, unless it states its own."""

    @property
    def _wrapped(self) -> Sequence[Model]: ...


@runtime_checkable
class HasLabels(Protocol):
    @property
    def _labels(self) -> Mapping[str, Labels]:
        """What the columns of its outputs stand for, since it returns plain arrays."""


@runtime_checkable
class NeedsCpu(Protocol):
    @property
    def _cpu_only(self) -> Sequence[str]:
        """What it uses that has no GPU form, each in words such as "a queue"."""


@runtime_checkable
class MayApproximate(Protocol):
    @property
    def _is_approximate(self) -> bool:
        """Whether it was asked for a method that does not sample the exact law."""


@runtime_checkable
class CompilesAhead(Protocol):
    def _prepare(self, /, **parameters: Any) -> None:
        """Compile for these parameters, so that errors come before any worker starts."""


@runtime_checkable
class Adjustable(Protocol):
    """A model whose parameters are more than the arguments that built it."""

    def _with_parameters(self, parameters: Mapping[str, Any]) -> Model:
        """A copy in which these have other values."""


@runtime_checkable
class HasTypedParameters(Protocol):
    """A model that compiles anew for each type of its parameters."""

    def _with_common_types(self, points: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """A sweep's points, changed so that one compilation serves them all."""


@runtime_checkable
class ReplaysOne(Protocol):
    def _replication(self, rng: Stream, row: int, /, **parameters: Any) -> dict[str, Any]:
        """The outputs of one replication of a chunk, without simulating the others."""


@runtime_checkable
class HasChunkKernel(Protocol):
    """A model that the engine can run for many chunks in one call, with the GIL released.

    The kernel must give the bits that calling the model gives. Chunk 0 and declined chunks still
    come from calling it, and with them its notes, cautions and errors.
    """

    def _chunk_kernel(self, n: int, /, **parameters: Any) -> ChunkKernel | None:
        """For chunks of `n`, with scratch space of its own; None if these arguments have none."""


@runtime_checkable
class TakesArrays(Protocol):
    """A model that can simulate with a value of some parameters for each replication."""

    def _takes_arrays(self, names: Collection[str]) -> bool:
        """Whether it can for all of these, which are named as a sweep names them."""

    def _with_arrays(
        self, rng: Stream, n: int, arrays: Mapping[str, Array], /, **parameters: Any
    ) -> Any:
        """Its outputs, with these float64 arrays of length `n` in place of its own values.

        The model has been built with each array's least and greatest value, and so has checked
        those. It raises a ValueError for whatever else it cannot take, such as a count that is not
        whole. A replication's draws must not depend on the other replications' values.
        """


@runtime_checkable
class SuggestsChunkSizeWithArrays(Protocol):
    """A model whose usual chunks are too short to pay for the Python that hands it the arrays."""

    @property
    def _chunk_hint_with_arrays(self) -> int: ...


@runtime_checkable
class Extends(Protocol):
    """A `Wrapper` of one model, which only works on that model's outputs."""

    @property
    def _wrapped(self) -> Sequence[Model]: ...

    def _from_outputs(self, rng: Stream, n: int, outputs: Returned) -> Returned: ...


class Bound(NamedTuple):
    """A model, and the parameters that `functools.partial` has given it."""

    model: Any
    parameters: dict[str, Any]


def unbound(model: Any) -> Bound:
    """The model within a `functools.partial`, or else the model itself."""
    if isinstance(model, functools.partial):
        return Bound(model.func, model.keywords)
    return Bound(model, {})


def parts_of(model: Any) -> Iterator[Bound]:
    """The model, and then all that it wraps, outermost first."""
    bound = unbound(model)
    yield bound
    if _states(bound.model, Wrapper):
        for inner in bound.model._wrapped:
            yield from parts_of(inner)


def chunk_hint_of(model: Any) -> int | None:
    """The model's hint, or the least hint of those that it wraps; None without any.

    A `functools.partial` hides the hint, because a seed's numbers follow from the chunk size.
    """
    try:
        # `isinstance` would miss, from Python 3.12 on, a hint that `__getattr__` gives.
        hint = model.chunk_hint
    except AttributeError:
        return least_chunk_hint(model._wrapped) if _states(model, Wrapper) else None
    return checks.whole("model.chunk_hint", hint, 1)


def least_chunk_hint(models: Sequence[Model]) -> int | None:
    hints = [chunk_hint_of(model) for model in models]
    return min((hint for hint in hints if hint is not None), default=None)


def headline_of(model: Any) -> list[str]:
    """The first headline that the model, or one that it wraps, states."""
    for part, _ in parts_of(model):
        if isinstance(part, HasHeadline):
            if isinstance(part.headline, str):
                return [part.headline]
            if isinstance(part.headline, list | tuple):
                return list(part.headline)
    return []


def labels_of(model: Any) -> Mapping[str, Labels]:
    """A wrapper passes on the labels of what it calls along with their outputs."""
    part = unbound(model).model
    return part._labels if _states(part, HasLabels) else {}


def cpu_only_features(model: Any) -> list[str]:
    features: list[str] = []
    for part, _ in parts_of(model):
        if _states(part, NeedsCpu):
            features += part._cpu_only
    return features


def is_approximate(model: Any) -> bool:
    return any(
        _states(part, MayApproximate) and part._is_approximate for part, _ in parts_of(model)
    )


def prepare(model: Any) -> None:
    for part, parameters in parts_of(model):
        if _states(part, CompilesAhead):
            part._prepare(**parameters)


def adjusted(model: Any, parameters: Mapping[str, Any]) -> Model | None:
    """None if the model is not `Adjustable`."""
    return model._with_parameters(parameters) if _states(model, Adjustable) else None


def with_common_types(model: Any, points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    for part, _ in parts_of(model):
        if _states(part, HasTypedParameters):
            points = part._with_common_types(points)
    return points


def one_replication(model: Any, rng: Stream, row: int) -> dict[str, Any] | None:
    """None if the model can only simulate the whole chunk."""
    part, parameters = unbound(model)
    return part._replication(rng, row, **parameters) if _states(part, ReplaysOne) else None


def chunk_kernel_of(model: Any, n: int) -> ChunkKernel | None:
    """A wrapper has one only if it states its own, and a user's subclass has none."""
    if isinstance(model, functools.partial) and model.args:
        return None
    part, parameters = unbound(model)
    if is_ours(part) and _states(part, HasChunkKernel):
        return part._chunk_kernel(n, **parameters)
    return None


def core_of(model: Any) -> Model:
    """The model that does the simulating, within any that only extend its outputs."""
    return core_of(model._wrapped[0]) if _states(model, Extends) else model


def around_core(model: Any, rng: Stream, n: int, of_core: Returned) -> Returned:
    """The model's outputs, from those of its `core_of`."""
    if _states(model, Extends):
        return model._from_outputs(rng, n, around_core(model._wrapped[0], rng, n, of_core))
    return of_core


def takes_arrays(model: Any, names: Collection[str]) -> bool:
    """A user's subclass does not, since it may have a `__call__` of its own."""
    part = unbound(model).model
    return is_ours(part) and _states(part, TakesArrays) and part._takes_arrays(names)


def chunk_hint_with_arrays(model: Any) -> int | None:
    if _states(model, SuggestsChunkSizeWithArrays):
        return model._chunk_hint_with_arrays
    return None


def with_arrays(model: Any, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Any:
    part, parameters = unbound(model)
    return part._with_arrays(rng, n, arrays, **parameters)


def is_ours(model: Any) -> bool:
    """Whether it is one of the package's models, and not of a user's subclass."""
    return type(unbound(model).model).__module__.startswith("mcpoisson.")


def _states(model: object, protocol: type[T]) -> TypeGuard[T]:
    """Whether this is one of the package's models, or of a subclass, and has the protocol."""
    key = type(model), protocol
    if key not in _known:
        is_ours = any(base.__module__.startswith("mcpoisson.") for base in type(model).__mro__)
        if not is_ours:
            return False
        _known[key] = isinstance(model, protocol)
    return _known[key]


_known: dict[tuple[type, type], bool] = {}
"""`isinstance` with a protocol takes longer than a small chunk does."""
