"""What the ready-made models share."""

from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray
from mcpoisson.models import protocols
from mcpoisson.sampling.stream import Stream, source_of
from mcpoisson.statistics.outputs import returned

Outputs = dict[str, AnyArray]

_CHUNK_VALUES = 2**20
UNSTORED_SHARE = 0.25
"""What an event counts for in the size of a chunk that has a rate for each replication."""


def chunk_hint(values_each: float) -> int:
    """The largest chunk of replications that together handle about a million values."""
    return max(1, int(_CHUNK_VALUES / max(1.0, values_each)))


def outputs_of(model: Any, rng: Stream, n: int) -> returned.Returned:
    """What any model gives, checked, with its labels and what it has to tell the user."""
    return checked_outputs(model, model(rng, n), rng, n)


def checked_outputs(model: Any, given: Any, rng: Stream, n: int) -> returned.Returned:
    """The same, from what the model has just returned."""
    source = source_of(rng)
    outputs = returned.checked(given, n, source.device, protocols.labels_of(model))
    outputs.notes = source.notes
    outputs.cautions = source.cautions
    return outputs


def checked_grid(grid: Any, start: float, horizon: float) -> np.ndarray | None:
    if grid is None:
        return None
    points = checks.reals("grid", grid, start, horizon).copy()
    if points.ndim != 1 or not points.size:
        raise ValueError(f"grid must be a list of times, got {checks.brief(grid)}")
    return points


def without_gpu_form(severity: Any) -> list[str]:
    is_from_scipy = hasattr(severity, "rvs") or hasattr(severity, "icdf")
    return ["a SciPy severity"] if is_from_scipy else []
