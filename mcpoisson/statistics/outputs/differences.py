"""One model's outputs less another's, replication by replication."""

from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.labels import EXACT, NO_LABELS, Labels
from mcpoisson.statistics.outputs.returned import Returned


def copied(outputs: Returned) -> Returned:
    """A model may use its arrays again in its next call."""
    return outputs.with_outputs(
        {name: kinds.mapped(x, lambda _, array: array.copy()) for name, x in outputs.items()}
    )


def less(a: Returned, b: Returned) -> Returned:
    """Of the outputs that both have in the same form. A note names the others."""
    b = _in_order_of(a, b)
    names = [name for name in a if name in b and _alike(name, a, b)]
    if not names:
        raise ValueError(
            "the two models have no output of the same name, kind, shape and coordinates: one has "
            f"{', '.join(a)} and the other {', '.join(b)}"
        )
    difference = Returned()
    labels = {}
    for name in names:
        with checks.within(f"output {name!r}"):
            difference[name] = _less(a[name], b[name], name in a.masked | b.masked)
        if name in a.labels:
            labels[name] = _labels(a.labels[name], b.labels.get(name, NO_LABELS))
        is_unwrapped = kinds.wrapping(a[name]) and not kinds.wrapping(difference[name])
        if is_unwrapped or b.labels.get(name, NO_LABELS).mean_only:
            labels[name] = labels.get(name, NO_LABELS)._replace(mean_only=True)
    difference.labels = labels
    others = [name for name in {**a, **b} if name not in difference]
    if others:
        difference.notes = (
            f"there is no difference of {', '.join(others)}, which the two models do not give in "
            "the same form",
        )
    return difference


def _in_order_of(a: Returned, b: Returned) -> Returned:
    """`b`, with its columns in the order of `a` where they have the same labels in another."""
    ordered = b.with_outputs(b)
    labels = dict(b.labels)
    for name in a.labels.keys() & b.labels.keys():
        kind = kinds.wrapping(b[name])
        if kind and kind.constants:  # which may follow the columns
            continue
        coords = list(b.labels[name].coords)
        pairs = zip(a.labels[name].coords, b.labels[name].coords, strict=False)
        for axis, ((_, wanted), (key, given)) in enumerate(pairs):
            if np.array_equal(wanted, given) or not np.array_equal(np.sort(wanted), np.sort(given)):
                continue
            order = given.argsort(kind="stable")[wanted.argsort(kind="stable").argsort()]
            ordered[name] = _taken(ordered[name], order.tolist(), axis + 1)
            coords[axis] = key, wanted
        labels[name] = labels[name]._replace(coords=tuple(coords))
    ordered.labels = labels
    return ordered


def _taken(value: Any, order: list[int], axis: int) -> Any:
    """A part that all the columns share, such as one weight, has no such axis."""
    shape, index = kinds.shape_of(value), (*[slice(None)] * axis, order)
    return kinds.mapped(value, lambda _, x: x[index] if x.shape[1:] == shape else x)


def _alike(name: str, a: Returned, b: Returned) -> bool:
    x, y = (outputs.labels.get(name, NO_LABELS) for outputs in (a, b))
    return (
        kinds.wrapping(a[name]) is kinds.wrapping(b[name])
        and kinds.shape_of(a[name]) == kinds.shape_of(b[name])
        and all(
            p.dtype.kind == q.dtype.kind == "U" or np.array_equal(p, q)
            for (_, p), (_, q) in zip(x.coords, y.coords, strict=False)
        )
    )


def _labels(a: Labels, b: Labels) -> Labels:
    """Columns with different names, such as two treaties' layers, are paired by their places."""
    coords = []
    for (name, x), (_, y) in zip(a.coords, b.coords or a.coords, strict=True):
        paired = x if np.array_equal(x, y) else np.where(x == y, x, x + " less " + y)
        coords.append((name, paired))
    scatter = EXACT if a.scatter == b.scatter == EXACT else ""
    return Labels(tuple(coords), mean_only=a.mean_only, role=a.role, scatter=scatter)


def _less(a: Any, b: Any, masked: bool) -> Array:
    kind = kinds.wrapping(a)
    if kind:
        return kind.less(a, b)
    dtype = float if masked or "f" in (a.dtype.kind, b.dtype.kind) else np.int64
    with np.errstate(invalid="ignore"):
        return a.astype(dtype) - b.astype(dtype)
