"""The rule that stops a run once its estimates are precise enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mcpoisson import checks
from mcpoisson.estimates import intervals
from mcpoisson.estimates.column import Column, columns_of
from mcpoisson.reducers.outputs import Output

Tolerance: TypeAlias = float | Mapping[str, float] | None

LEVEL = 0.95
MIN_REPLICATIONS = 100
MIN_HITS = 10
"""Until this many values differ from the commonest one, the spread is too uncertain to trust."""


@dataclass(frozen=True)
class Precision:
    """Met when each chosen column's half-width is at most atol + rtol |mean|."""

    rtol: Tolerance
    atol: Tolerance

    def chosen(self, names: list[str]) -> list[str]:
        """Of a model's outputs, those that the rule is about."""
        found = set()
        for argument, tolerance in (("rtol", self.rtol), ("atol", self.atol)):
            if isinstance(tolerance, Mapping):
                found |= {checks.choice(f"each key of {argument}", key, names) for key in tolerance}
            elif tolerance is not None:
                found |= set(names)
        return [name for name in names if name in found]

    def is_met(self, outputs: dict[str, Output]) -> bool:
        return all(
            _precise(output.kind, column, _for(name, self.rtol), _for(name, self.atol))
            for name, output in outputs.items()
            for column in columns_of(output)
        ) and all(map(_varied, outputs.values()))


def checked_precision(rtol: Any, atol: Any) -> Precision | None:
    if rtol is None and atol is None:
        return None
    return Precision(_checked("rtol", rtol), _checked("atol", atol))


def _checked(argument: str, tolerance: Any) -> Tolerance:
    if not isinstance(tolerance, Mapping):
        return None if tolerance is None else checks.positive(argument, tolerance)
    if not tolerance:
        raise ValueError(f"{argument} must name at least one output, got {tolerance!r}")
    return {key: checks.positive(f"{argument}[{key!r}]", x) for key, x in tolerance.items()}


def _for(name: str, tolerance: Tolerance) -> float:
    return tolerance.get(name, 0.0) if isinstance(tolerance, Mapping) else tolerance or 0.0


def _precise(kind: str, column: Column, rtol: float, atol: float) -> bool:
    if column.n < MIN_REPLICATIONS:
        return False
    low, high = intervals.mean(kind, column, LEVEL)
    return (high - low) / 2 <= atol + rtol * abs(column.mean)


def _varied(output: Output) -> bool:
    if not output.buckets:
        return True
    commonest = np.maximum.reduceat(output.buckets.counts, output.buckets.offsets[:-1])
    return bool((output.table["n"] - commonest >= MIN_HITS).all())
