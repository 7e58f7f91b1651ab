"""`Output`: all that is kept of one output over a run of chunks."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.reducers import buckets, columns, keys
from mcpoisson.reducers.buckets import Buckets

KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "float"}


class Output(NamedTuple):
    kind: str
    shape: tuple[int, ...]
    """Of one replication."""
    table: np.ndarray
    """A row of `columns` for each column."""
    buckets: Buckets | None = None
    """Histograms merge in any order, so one chunk of a task carries those of all its chunks."""

    def merge(self, name: str, other: "Output") -> "Output":
        require_alike(name, self[:2], other[:2])
        found = self.buckets or other.buckets
        if self.buckets and other.buckets:
            found = buckets.merge(self.buckets, other.buckets, buckets.cap_for(len(self.table)))
        return Output(self.kind, self.shape, columns.merge(self.table, other.table), found)

    def picked(self, chosen: np.ndarray) -> "Output":
        """The output made of the columns with these flat indices."""
        flat = chosen.ravel()
        found = self.buckets and buckets.stacked([self.buckets.column(j) for j in flat])
        return Output(self.kind, chosen.shape, self.table[flat], found)

    def to_tree(self) -> dict[str, Any]:
        integers, floats = columns.halves(self.table)
        found = self.buckets and tuple(self.buckets)
        return {
            "kind": self.kind,
            "shape": self.shape,
            "integers": integers,
            "floats": floats,
            "buckets": found,
        }


def require_alike(name: str, first: tuple[Any, ...], second: tuple[Any, ...]) -> None:
    """Each is a kind and a shape."""
    if first != second:
        before, after = (
            f"{kind} with shape {('n', *shape)}".replace("'", "") for kind, shape in (first, second)
        )
        raise ValueError(f"output {name!r} changes between chunks, from {before} to {after}")


def restored(tree: Any) -> Output:
    if not isinstance(tree, dict):
        tree = _from_version_1(*tree)
    kind, shape = tree["kind"], tuple(tree["shape"])
    table = columns.from_halves(tree["integers"], tree["floats"])
    if kind not in KINDS.values() or math.prod(shape) != len(table):
        raise ValueError(f"an output of kind {kind!r} and shape {shape} has {len(table)} columns")
    return Output(
        kind, shape, table, tree["buckets"] and buckets.checked(tree["buckets"], len(table))
    )


def _from_version_1(kind: str, shape: Any, stored: Any) -> dict[str, Any]:
    integers, floats = [], []
    for (n, origin, offset, exponent, *sums), _, low, high, *counts in stored:
        if not n:
            low, high = keys.GREATEST, keys.LEAST
        elif kind == "float":
            low, high = keys.of_floats(np.array([low, high], float))
        integers.append([n, exponent, low, high, *counts])
        floats.append([origin, offset, *sums])
    found = buckets.stacked([column[1] for column in stored])
    return {"kind": kind, "shape": shape, "integers": integers, "floats": floats, "buckets": found}
