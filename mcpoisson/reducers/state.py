"""The state of a run of chunks: every output's summary, and every reducer's own state."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.bits.lanes import Array
from mcpoisson.reducers import outputs
from mcpoisson.reducers.outputs import KINDS, Output
from mcpoisson.reducers.protocol import Reducer
from mcpoisson.reducers.returned import Returned
from mcpoisson.reducers.summarising import Summariser

Floors = dict[str, np.ndarray]
"""For each column of each output, a bucket shift that the run is already known to need."""


class State(NamedTuple):
    outputs: dict[str, Output]
    reducers: dict[str, Any]

    def settled(self) -> "State":
        return State(
            {name: output.settled() for name, output in self.outputs.items()}, self.reducers
        )

    def to_tree(self) -> tuple[Any, ...]:
        return {name: output.to_tree() for name, output in self.outputs.items()}, self.reducers


class KindChanged(Exception):
    """Masked values have changed an output's kind within a batch. Take the chunks one by one."""


class Reduction:
    """Reduces the chunks of one task."""

    def __init__(self, reducers: Mapping[str, Reducer], floors: Floors, chunk_size: int) -> None:
        self._reducers, self._floors, self._chunk_size = reducers, floors, chunk_size
        self._summarisers: dict[str, Summariser] = {}
        self._others: list[tuple[str, Summariser]] = []
        """Those of an output's other kind, if masked values come and go."""
        self._masked: set[str] = set()

    @property
    def most_chunks(self) -> int:
        """In one batch."""
        return min((s.most_chunks for s in self._summarisers.values()), default=1)

    def add(self, arrays: Returned, place: int, chunks: int) -> dict[str, Any]:
        """Take the chunk at `place` in a batch of `chunks`, and return its reducers' states."""
        if not self._summarisers:
            for name in sorted(arrays.keys() & self._reducers.keys()):
                raise ValueError(f"reducers[{name!r}] has the name of an output; give it another")
            self._summarisers = {name: self._summariser(name, x) for name, x in arrays.items()}
        _require_same_names(self._summarisers, arrays)
        self._masked |= arrays.masked
        for name, values in arrays.items():
            if name in self._masked and KINDS[values.dtype.kind] != self._summarisers[name].kind:
                if chunks > 1:
                    raise KindChanged
                self._switch(name, values)
            self._summarisers[name].add(values, place, chunks)
        return {name: r.reduce(MappingProxyType(arrays)) for name, r in self._reducers.items()}

    def outputs(self) -> dict[str, Output]:
        """Of the batch that has just been completed, without their histograms."""
        return {name: self._marked(name, s.output()) for name, s in self._summarisers.items()}

    def completed(self, state: State) -> State:
        """One of the task's states, now with the histograms and ties of all its chunks."""
        found = dict(state.outputs)
        for name, summariser in [*self._summarisers.items(), *self._others]:
            found[name] = found[name].merge(name, self._marked(name, summariser.rest()))
        return State(found, state.reducers)

    def _summariser(self, name: str, values: Array) -> Summariser:
        return Summariser(name, values, self._floors.get(name), self._chunk_size)

    def _switch(self, name: str, values: Array) -> None:
        kept = [s for n, s in self._others if (n, s.kind) == (name, KINDS[values.dtype.kind])]
        self._others = [pair for pair in self._others if pair[1] not in kept]
        self._others.append((name, self._summarisers[name]))
        self._summarisers[name] = kept[0] if kept else self._summariser(name, values)

    def _marked(self, name: str, output: Output) -> Output:
        return (
            output._replace(masked=True)
            if name in self._masked and output.kind == "float"
            else output
        )


def floors(state: State) -> Floors:
    return {name: o.buckets.shifts for name, o in state.outputs.items() if o.buckets}


def merge(reducers: Mapping[str, Reducer], first: State, second: State) -> State:
    return State(
        merge_outputs(first.outputs, second.outputs),
        {
            name: r.merge(first.reducers[name], second.reducers[name])
            for name, r in reducers.items()
        },
    )


def merge_outputs(first: dict[str, Output], second: dict[str, Output]) -> dict[str, Output]:
    _require_same_names(first, second)
    return {name: output.merge(name, second[name]) for name, output in first.items()}


def _require_same_names(first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    if first.keys() != second.keys():
        name = min(first.keys() ^ second.keys())
        raise ValueError(f"output {name!r} is in some chunks and not in others")


def restored(tree: Any) -> State:
    return State({name: outputs.restored(output) for name, output in tree[0].items()}, tree[1])
