"""For a model's laws, when `Uncertain` gives their parameters a value for each replication."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.laws import Law, Normal, fill
from mcpoisson.laws.in_compiled_code import Numbers
from mcpoisson.laws.varying import can_vary, varying
from mcpoisson.processes.in_lanes.marks import Marks, constants_by_path, varied_marks
from mcpoisson.processes.insurance.totals import SEVERITY_CALL, Cover
from mcpoisson.processes.marking import constant_or
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.runs.parameters import at_places
from mcpoisson.sampling.stream import Stream, source_of

NO_COVER = Cover(0.0, -math.inf, math.inf)
"""Under which a claim pays its whole amount."""


def can_take(names: Collection[str], plain: Collection[str], laws: Mapping[str, Any]) -> bool:
    """Whether each name is one of the `plain` ones, or belongs to one of the `laws`.

    A law has the names of its parameters, such as "severity.sigma". Its own name stands for a
    constant in its place.

    All the `laws` must be built in: a callable draws the marks of all replications in one sequence,
    so that each would depend on the values of those before it.
    """
    left = set(names) - set(plain) - set(laws)
    for field, law in laws.items():
        own = {name for name in left if name.startswith(f"{field}.")}
        parameters = [name.removeprefix(f"{field}.") for name in own]
        if not can_vary(constant_or(field, law), parameters):
            return False
        left -= own
    return not left


def varied_law(field: str, law: Any, arrays: Mapping[str, Array]) -> Law:
    """The law in this field of a model, with those of the arrays that are its parameters."""
    with checks.within(field):
        if field in arrays:  # a normal law with no spread is a constant that can vary by run
            return varying(Normal(0.0, 0.0), {"mean": arrays[field]})
        return varying(constant_or(field, law), _under(field, arrays))


def varied_with_marks(
    field: str, law: Any, call: int, arrays: Mapping[str, Array]
) -> tuple[Law, Marks | None]:
    """The `varied_law`, and how a kernel draws from it in this call, if one can."""
    varied = varied_law(field, law, arrays)  # which checks the arrays
    if field in arrays:
        return varied, constants_by_path(arrays[field], call)
    return varied, varied_marks(law, call, _under(field, arrays))


def varied_severity(rng: Stream, law: Any, arrays: Mapping[str, Array]) -> tuple[Law, Marks | None]:
    if source_of(rng).device is not CPU:
        return varied_law("severity", law, arrays), None
    return varied_with_marks("severity", law, SEVERITY_CALL, arrays)


class Payments(Law):
    """What claims pay, where the deductible and the limit may each have a value for each run."""

    def __init__(self, claims: Law, cover: Cover, arrays: Mapping[str, Array]) -> None:
        self._claims = claims
        self._deductible = arrays.get("deductible", cover.deductible)
        self._limit = arrays.get("limit", cover.most)
        self._least: float | Array = cover.least
        if "deductible" in arrays:  # with no deductible, a negative claim is a gain
            self._least = np.where(arrays["deductible"] > 0, 0.0, -math.inf)

    def _lowest(self) -> float:
        return float(np.min(self._least))

    def _fill(self, places: Places, out: Array) -> None:
        fill(self._claims, places, out)
        out -= at_places(places, self._deductible, len(out))
        np.maximum(out, at_places(places, self._least, len(out)), out=out)
        np.minimum(out, at_places(places, self._limit, len(out)), out=out)

    @staticmethod
    def _draw_one(rng: Any, numbers: Numbers) -> float:
        raise TypeError("a law with terms for each run can only fill runs")


def _under(field: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    prefix = f"{field}."
    return {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}
