"""What a reducer is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array


class Reducer(Protocol):
    """Reduces each chunk's outputs to a small state, and merges states.

    An optional `finish(state)` makes of the final state the value of `result[name]`. To be
    saved, states and values must be made of numbers, strings, arrays, lists, tuples and dicts.
    """

    def reduce(self, outputs: Mapping[str, Array]) -> Any:
        """The state of one chunk. It must not change the outputs."""

    def merge(self, first: Any, second: Any) -> Any:
        """The state of two neighbouring runs of chunks. It must not change its arguments."""


def checked_reducers(reducers: Any) -> dict[str, Reducer]:
    if reducers is None:
        return {}
    if not isinstance(reducers, Mapping) or not all(isinstance(name, str) for name in reducers):
        raise TypeError(f"reducers must map names to reducers, not {checks.brief(reducers)}")
    for name, reducer in reducers.items():
        if isinstance(reducer, type):
            raise TypeError(f"reducers[{name!r}] is the class {reducer.__name__}; pass an instance")
        for method in ("reduce", "merge"):
            if not callable(getattr(reducer, method, None)):
                raise TypeError(
                    f"reducers[{name!r}] has no {method} method: {checks.brief(reducer)}"
                )
    return dict(reducers)


def finish(reducer: Reducer, state: Any) -> Any:
    return reducer.finish(state) if hasattr(reducer, "finish") else state


def output_named(outputs: Mapping[str, Array], name: str) -> Array:
    return outputs[checks.choice("the reducer's output", name, outputs)]
