"""Checking what a model returns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcpoisson import checks, devices
from mcpoisson.bits.device import CPU, Device
from mcpoisson.bits.lanes import Array
from mcpoisson.reducers.outputs import KINDS

MAX_COLUMNS = 100_000


class Returned(dict[str, Array]):
    masked: frozenset[str] = frozenset()
    """The masked arrays of integers or booleans. They become floats if any value is masked."""

    def steady(self) -> dict[str, Array]:
        """With those as floats in any case, for the uses that keep one type from chunk to chunk."""
        return {name: x.astype(float) if name in self.masked else x for name, x in self.items()}


def checked(returned: Any, n: int, device: Device) -> Returned:
    """What a model returned for `n` replications, as a dict of arrays."""
    named = returned if isinstance(returned, Mapping) else {"value": returned}
    if returned is None or not named:
        raise TypeError(f"the model must return an array or a dict of arrays, not {returned!r}")
    found = Returned(
        {name: _checked_array(name, values, n, device) for name, values in named.items()}
    )
    found.masked = frozenset(
        name
        for name, x in named.items()
        if isinstance(x, np.ma.MaskedArray) and x.dtype.kind != "f"
    )
    return found


def _checked_array(name: Any, values: Any, n: int, device: Device) -> Array:
    if not isinstance(name, str):
        raise TypeError(f"output names must be strings, not {name!r}")
    plain = type(values) is np.ndarray and device is CPU and values.dtype.kind in "bif"
    if plain and values.shape[:1] == (n,) and 0 < values.size <= n * MAX_COLUMNS:
        return values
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
