"""Checking what a model returns."""

import dataclasses
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.gpu import devices
from mcpoisson.kernels.device import CPU, Device
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.outputs import kinds, labels
from mcpoisson.statistics.outputs.labels import Labelled, Labels
from mcpoisson.statistics.reducers.output_state import KINDS

MAX_COLUMNS = 100_000


DIFFERENCE = "\0"
"""Begins the names and notes that are about a point of a sweep less its baseline."""


class Returned(dict[str, Any]):
    """Each output as an array, or as the wrapper of a `Kind` around arrays."""

    masked: frozenset[str] = frozenset()
    """The masked arrays of integers or booleans. They become floats if any value is masked."""
    labels: Mapping[str, Labels] = MappingProxyType({})
    notes: tuple[str, ...] = ()
    """What the model has to tell the user."""
    cautions: tuple[str, ...] = ()
    """Its reasons to doubt every estimate."""

    def with_outputs(self, outputs: Mapping[str, Any]) -> "Returned":
        """Other outputs, with the same labels, notes and cautions."""
        changed = Returned(outputs)
        vars(changed).update(vars(self))
        return changed

    def flat(self) -> dict[str, Array]:
        """The model's own arrays, under names such as "loss.weights"."""
        return {
            name + suffix: x
            for name, value in self.items()
            if not name.startswith(DIFFERENCE)
            for suffix, x in kinds.arrays_of(value).items()
        }

    def steady(self) -> dict[str, Array]:
        """With masked ones always as floats, for the uses that keep one type in all chunks."""
        return {
            name: x.astype(float) if name in self.masked else x for name, x in self.flat().items()
        }


def checked(
    returned: Any, n: int, device: Device, stated: Mapping[str, Labels] = Returned.labels
) -> Returned:
    """What a model returned for `n` replications. `stated` are the labels that it gives apart."""
    named = returned if isinstance(returned, Mapping) else {"value": returned}
    if returned is None or not named:
        raise TypeError(f"the model must return an array or a dict of arrays, not {returned!r}")
    outputs = Returned()
    all_labels = dict(returned.labels if isinstance(returned, Returned) else stated)
    masked = list(returned.masked & returned.keys()) if isinstance(returned, Returned) else []
    for name, value in named.items():
        if not isinstance(name, str):
            raise TypeError(f"output names must be strings, not {name!r}")
        if name.startswith(DIFFERENCE):
            raise ValueError(f"the name of output {name!r} must not begin with a NUL character")
        if type(value) is np.ndarray:
            outputs[name] = _checked_array(name, value, n, device)
            continue
        outputs[name], its_labels = _checked_output(name, value, n, device)
        if any(its_labels):
            all_labels[name] = its_labels
        inner = value.values if isinstance(value, Labelled) else value
        if isinstance(inner, np.ma.MaskedArray) and inner.dtype.kind != "f":
            masked.append(name)
    outputs.labels = all_labels
    outputs.masked = frozenset(masked)
    return outputs


def _checked_output(name: str, value: Any, n: int, device: Device) -> tuple[Any, Labels]:
    """With the labels of the whole, or else those of the first of its arrays that has any."""
    value, its_labels = _without_labels(value)
    labelled_parts = []

    def checked_part(suffix: str, part: Any) -> Array:
        array, part_labels = labels.parted(part)
        if part_labels.coords:
            labelled_parts.append(Labels(part_labels.coords))
        return _checked_array(name + suffix, array, n, device)

    value = kinds.mapped(value, checked_part)
    with checks.within(f"output {name!r}"):
        shape = kinds.shape_of(value)
    if shape and labelled_parts and not any(its_labels):
        its_labels = labelled_parts[0]
    return value, its_labels.fitted(name, shape)


def _without_labels(value: Any) -> tuple[Any, Labels]:
    """What a wrapper nests may be labelled too. The outermost coordinates count."""
    value, outer = labels.parted(value)
    kind = kinds.wrapping(value)
    if not (kind and kind.nests):
        return value, outer
    nested, inner = _without_labels(getattr(value, kind.nests))
    if isinstance(nested, np.ma.MaskedArray):
        nested = nested.astype(float)  # in every chunk, whether or not it has a masked value
    value = dataclasses.replace(value, **{kind.nests: nested})
    return value, inner._replace(coords=outer.coords or inner.coords)


def _checked_array(name: str, values: Any, n: int, device: Device) -> Array:
    plain = type(values) is np.ndarray and device is CPU and values.dtype.kind in "bif"
    if plain and values.shape[:1] == (n,) and 0 < values.size <= n * MAX_COLUMNS:
        return values
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), math.nan)
    elif isinstance(values, np.ma.MaskedArray):
        values = values.data
    place = devices.holding(values).name
    if place != device.name:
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
