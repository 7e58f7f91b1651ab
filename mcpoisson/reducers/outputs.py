"""Checking what a model returns, and reducing each output column by column."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcpoisson import checks, devices
from mcpoisson.bits.compile import kernel
from mcpoisson.bits.device import CPU, Device
from mcpoisson.bits.lanes import Array, minimum
from mcpoisson.reducers import buckets, column
from mcpoisson.reducers.column import Column

MAX_COLUMNS = 100_000
KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "float"}
_REDUCE = {
    "boolean": (np.bool_, column.of_booleans),
    "integer": (np.int64, column.of_integers),
    "float": (np.float64, column.of_floats),
}


class Output(NamedTuple):
    kind: str
    shape: tuple[int, ...]
    """Of one replication."""
    columns: tuple[Column, ...]


def checked(returned: Any, n: int, device: Device) -> dict[str, Array]:
    """What a model returned for `n` replications, as a dict of arrays."""
    named = returned if isinstance(returned, Mapping) else {"value": returned}
    if returned is None or not named:
        raise TypeError(f"the model must return an array or a dict of arrays, not {returned!r}")
    return {name: _checked_array(name, values, n, device) for name, values in named.items()}


def _checked_array(name: Any, values: Any, n: int, device: Device) -> Array:
    if not isinstance(name, str):
        raise TypeError(f"output names must be strings, not {name!r}")
    if isinstance(values, np.ma.MaskedArray):
        values = (
            np.ma.filled(values.astype(float), math.nan) if np.ma.is_masked(values) else values.data
        )
    if (place := devices.holding(values).name) != device.name:
        raise TypeError(
            f"output {name!r} is on the {place}, but device={device.name!r}; build it with rng.xp"
        )
    try:
        array = device.xp.asarray(values)
    except ValueError as error:
        raise ValueError(f"output {name!r} is not a regular array: {error}") from None
    if array.dtype.kind not in KINDS:
        raise TypeError(f"output {name!r} must hold real numbers, not {checks.brief(values)}")
    if array.shape[:1] != (n,):
        raise ValueError(f"output {name!r} has shape {array.shape}; its first axis must be n={n}")
    if not 0 < array.size // n <= MAX_COLUMNS:
        raise ValueError(
            f"output {name!r} has shape {array.shape}; it must have 1 to {MAX_COLUMNS} columns"
        )
    if array.dtype == np.uint64 and int(array.max()) >= 2**63:
        raise ValueError(f"output {name!r} holds {array.max()}, beyond int64; return it as a float")
    return array


def reduce(values: Array, floors: Sequence[int] = ()) -> Output:
    """`floors` are bucket shifts of chunks that this one will merge with. They only save time."""
    device, kind = devices.holding(values), KINDS[values.dtype.kind]
    dtype, of_column = _REDUCE[kind]
    rows = as_rows(values, dtype)
    cap = buckets.cap_for(len(rows))
    floors = floors if len(floors) == len(rows) else [buckets.UNIT] * len(rows)
    columns = tuple(of_column(device, rows[j], cap, floor) for j, floor in enumerate(floors))
    return Output(kind, values.shape[1:], columns)


def as_rows(values: Array, dtype: Any) -> Array:
    """Each column of an output as a contiguous row."""
    device, table = devices.holding(values), values.reshape(len(values), -1)
    if device is not CPU or table.T.flags.c_contiguous or dtype is np.bool_:
        return device.xp.ascontiguousarray(table.T, dtype=dtype)
    # Rows a power of two apart would all compete for the same few places in the cache.
    rows = device.empty(table.shape[1] * (len(table) + 8), dtype).reshape(table.shape[1], -1)
    _transpose(np.ascontiguousarray(table, dtype).view(np.int64), rows.view(np.int64))
    return rows[:, :-8]


@kernel
def _transpose(table: Array, rows: Array) -> None:
    """Several times as fast as NumPy's copy, which walks the whole table once for each column."""
    for start in range(0, len(table), 64):
        for j in range(len(rows)):
            for i in range(start, minimum(start + 64, len(table))):
                rows[j, np.uint64(i)] = table[np.uint64(i), j]


def merge(first: dict[str, Output], second: dict[str, Output]) -> dict[str, Output]:
    for name in sorted(first.keys() ^ second.keys()):
        raise ValueError(f"output {name!r} is in some chunks and not in others")
    return {name: _merge_one(name, output, second[name]) for name, output in first.items()}


def _merge_one(name: str, a: Output, b: Output) -> Output:
    if a[:2] != b[:2]:
        before, after = (f"{o.kind} with shape {('n', *o.shape)}".replace("'", "") for o in (a, b))
        raise ValueError(f"output {name!r} changes between chunks, from {before} to {after}")
    cap = buckets.cap_for(len(a.columns))
    pairs = zip(a.columns, b.columns, strict=True)
    return a._replace(columns=tuple(x.merge(y, cap) for x, y in pairs))


def restored(data: Any) -> Output:
    kind, shape, columns = data
    if kind not in _REDUCE or math.prod(shape) != len(columns):
        raise ValueError(f"an output of kind {kind!r} and shape {shape} has {len(columns)} columns")
    return Output(kind, tuple(shape), tuple(map(column.restored, columns)))
