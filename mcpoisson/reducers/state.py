"""The state of a run of chunks: every output's summary, and every reducer's own state."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from mcpoisson.bits.lanes import Array
from mcpoisson.reducers import outputs
from mcpoisson.reducers.outputs import Output
from mcpoisson.reducers.protocol import Reducer


class State(NamedTuple):
    outputs: dict[str, Output]
    reducers: dict[str, Any]


Floors = dict[str, list[int]]
"""For each column of each output, a bucket shift that the run is already known to need."""


def floors(state: State) -> Floors:
    return {
        name: [c.buckets.shift for c in output.columns] for name, output in state.outputs.items()
    }


def reduce(arrays: dict[str, Array], reducers: Mapping[str, Reducer], known: Floors) -> State:
    for name in sorted(arrays.keys() & reducers.keys()):
        raise ValueError(f"reducers[{name!r}] has the name of an output; give it another")
    return State(
        {name: outputs.reduce(values, known.get(name, ())) for name, values in arrays.items()},
        {name: reducer.reduce(MappingProxyType(arrays)) for name, reducer in reducers.items()},
    )


def merge(reducers: Mapping[str, Reducer], first: State, second: State) -> State:
    return State(
        outputs.merge(first.outputs, second.outputs),
        {
            name: r.merge(first.reducers[name], second.reducers[name])
            for name, r in reducers.items()
        },
    )


def restored(data: Any) -> State:
    """A state from the plain sequences that it is stored as."""
    return State({name: outputs.restored(output) for name, output in data[0].items()}, data[1])
