"""Everything that a result knows, as it is stored."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from mcpoisson.reducers import state
from mcpoisson.reducers.state import State

FINISHED = ("complete", "converged")
"""The stop reasons that leave nothing to resume."""

Estimates = dict[str, tuple[float, float]]
"""The mean and standard error of each output that has no columns."""


@dataclass(frozen=True)
class Record:
    model: dict[str, Any]
    reducers: dict[str, Any]
    """Both are descriptions, from which a later run can tell if its own differ."""
    seeds: tuple[int, ...]
    """One, unless results were pooled."""
    chunk_size: int | None
    stream_versions: tuple[int, ...]
    """One, unless a run was resumed after the draws changed."""
    replications: int
    stop_reason: str
    state: State
    values: dict[str, Any]
    """What each reducer finished with."""
    history: tuple[tuple[int, Estimates], ...]
    elapsed: float
    device: str
    versions: dict[str, str]
    spec: dict[str, Any] | None = None
    """The file name, text and overrides of the spec, if the run came from one."""

    def to_tree(self) -> dict[str, Any]:
        tree = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {**tree, "seeds": [str(seed) for seed in self.seeds]}

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> "Record":
        seeds = tuple(int(seed) for seed in tree["seeds"])
        return cls(**{**tree, "seeds": seeds, "state": state.restored(tree["state"])})
