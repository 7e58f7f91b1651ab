"""Uncertain inputs: each has a law of its own, or is a column of one joint sample."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mcpoisson import laws
from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes.marking import checked_law
from mcpoisson.readers import joint_samples
from mcpoisson.readers.formats.opening import Options
from mcpoisson.sampling.stream import Stream, child_of

Inputs: TypeAlias = dict[str, Any]
"""By name, a law or an array. The arrays are the columns of the joint sample."""
Values: TypeAlias = dict[str, Array]
"""By name, a float64 for each replication."""

MAX_INPUTS = 10_000
_TYPICAL_OF = 101
"""The draws whose middle one stands for an input."""


def checked(given: Any) -> Inputs:
    if isinstance(given, str | os.PathLike) or _is_arrow_table(given):
        given = joint_samples.described(given, Options())[0]
    elif isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    elif hasattr(given, "columns") and hasattr(given, "items"):  # a data frame
        if len(set(given.columns)) < len(given.columns):
            raise ValueError("inputs has two columns of one name")
        given = dict(given.items())
    if not isinstance(given, Mapping):
        raise TypeError(
            "inputs must map names to laws, or be a table of joint samples, not "
            f"{checks.brief(given)}"
        )
    checks.whole("the number of inputs", len(given), 1, MAX_INPUTS)
    inputs = {name: _checked_input(name, source) for name, source in given.items()}
    lengths = {name: len(inputs[name]) for name in joint_names(inputs)}
    if len(set(lengths.values())) > 1:
        raise ValueError(
            f"the columns of a joint sample must have one length, got {checks.brief(lengths)}; for "
            "values that are drawn apart, use laws.Empirical"
        )
    _require_one_layout({name: np.shape(given[name]) for name in lengths})
    return inputs


def _require_one_layout(shapes: dict[str, tuple[int, ...]]) -> None:
    """Flattening chains by draws beside draws by chains would put the wrong values in one row."""
    tables = {name: shape for name, shape in shapes.items() if math.prod(shape) not in shape}
    if len(set(tables.values())) > 1:
        raise ValueError(
            f"the arrays of a joint sample must have one shape, got {checks.brief(tables)}; put "
            "their axes in the same order"
        )


def _is_arrow_table(given: Any) -> bool:
    return hasattr(given, "__arrow_c_stream__") and not hasattr(given, "items")


def _checked_input(name: Any, source: Any) -> Any:
    if not isinstance(name, str):
        raise TypeError(f"the names in inputs must be text, not {name!r}")
    place = f"inputs[{name!r}]"
    if isinstance(source, tuple):
        raise TypeError(
            f"{place} is the tuple {checks.brief(source)}; write a range as laws.Uniform(low, "
            "high), and a sample as a list"
        )
    if isinstance(source, numbers.Real) or not np.iterable(source) or isinstance(source, str):
        checked_law(place, source)
        return source.item() if isinstance(source, np.ndarray) else source
    column = checks.reals(place, source)
    if not column.size:
        raise ValueError(f"{place} has no values")
    return column.flatten()  # a posterior comes by chain and by draw


def joint_names(inputs: Inputs) -> list[str]:
    return [name for name, source in inputs.items() if isinstance(source, np.ndarray)]


def drawn(inputs: Inputs, rng: Stream, n: int) -> Values:
    """Each law has a stream of its own, so that changing one leaves the others' draws alone."""
    joint = joint_names(inputs)
    rows = child_of(rng).integers(len(inputs[joint[0]]), size=n) if joint else None
    values = {}
    for name, source in inputs.items():
        if name in joint:
            values[name] = rng.xp.asarray(source)[rows]
            continue
        place = f"inputs[{name!r}]"
        values[name] = checks.floats(place, _draws_of(place, source, child_of(rng), n), rng.xp)
        if values[name].shape != (n,):
            raise ValueError(
                f"{place} must draw one number for each replication; asked for {n}, it gave the "
                f"shape {values[name].shape}"
            )
    return values


def _draws_of(place: str, law: Any, rng: Stream, n: int) -> Any:
    """The two usual priors have a faster method in the stream, which need not serve ragged runs."""
    if type(law) is laws.Gamma:
        return rng.gamma(law.shape, law.scale, n)
    if type(law) is laws.Beta:
        return rng.beta(law.a, law.b, n)
    return checked_law(place, law)(rng, n)


def typical(inputs: Inputs) -> dict[str, float]:
    """A value near each median. Those of the joint sample come from one row.

    It is an int if the draws are whole, since a model may use it as a length.
    """
    values = drawn(inputs, Stream(0), _TYPICAL_OF)
    joint = joint_names(inputs)
    chosen = {}
    for name, column in values.items():
        leading = values[joint[0]] if name in joint else column
        value = float(column[leading.argsort(kind="stable")[_TYPICAL_OF // 2]])
        is_whole = np.isfinite(column).all() and (column == np.floor(column)).all()
        chosen[name] = int(value) if is_whole else value
    return chosen


def combined(first: Inputs, second: Inputs) -> Inputs:
    if first.keys() & second.keys():
        raise ValueError(f"the input {min(first.keys() & second.keys())} is uncertain twice")
    if joint_names(first) and joint_names(second):
        raise ValueError("there can be only one joint sample; put both in one table")
    return first | second
