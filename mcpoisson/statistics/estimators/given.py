"""`Given`: an output over those replications alone in which a condition holds.

The values that meet the condition are an independent sample of the conditional law. So whatever
their number comes to, the error bars of a plain output hold for it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpoisson.common.hints import ArrayLike
from mcpoisson.gpu import devices
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.estimates import cautions, delta
from mcpoisson.statistics.estimators import ratio
from mcpoisson.statistics.estimators.controlled import Controlled
from mcpoisson.statistics.estimators.ratio import Ratio, RatioSummary
from mcpoisson.statistics.estimators.weighted import Weighted
from mcpoisson.statistics.moments import comoments
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.kinds import Several, Tables, listed

_FEW_ON_A_SIDE = (
    "Too few replications met the condition on one side of the difference to trust its error bar; "
    "run more replications."
)


@dataclass(frozen=True, eq=False)
class Given:
    """An output over only those replications in which a condition holds.

    It estimates a conditional distribution, such as the size of an epidemic given that it takes
    off. Return this from a model in place of an array. Its entry in the result is a full `Summary`.
    The `count` is the number of replications that met the condition with a finite value, and the
    error bars are those of that many.

    Parameters
    ----------
    values : array_like, Ratio or Given
        The quantity of interest, with a row for each replication. Where the condition is false the
        values are ignored, even if they are NaN. A `Ratio` gives a `RatioSummary` over the
        replications that met the condition.
    condition : array_like of bool
        Which replications count. The shape is (n,), or that of `values` to give each column its own
        condition.

    Raises
    ------
    TypeError
        If the values are `Controlled`, because the known means do not hold under a condition; or
        `Weighted`, for which the conditional mean is
        `Ratio(weights * values * condition, weights * condition)`.

    See Also
    --------
    mcpoisson.models.Derived : Add a conditional output to a ready-made model.

    Notes
    -----
    The entry has a caution if fewer than 30 replications met the condition. If none did, `count` is
    0 and the statistics are NaN. `rtol` and `atol` wait until 100 have met it.

    Examples
    --------
    The mean size of the claims above 300:

    >>> import mcpoisson as mc
    >>> def claims(rng, n):
    ...     size = rng.exponential(100, n)
    ...     return {"large": mc.Given(size, size > 300)}
    ...
    >>> large = mc.run(claims, 100_000, seed=1)["large"]
    >>> round(large.mean), large.count
    (401, 4843)
    """

    values: ArrayLike | Ratio | Given
    condition: ArrayLike

    def __post_init__(self) -> None:
        if isinstance(self.values, Controlled):
            raise TypeError(
                "the values of a Given cannot be Controlled, because the controls' known means do "
                "not hold under a condition; give the values alone"
            )
        if isinstance(self.values, Weighted):
            raise TypeError(
                "the values of a Given cannot be Weighted; their mean under a condition is "
                "Ratio(weights * values * condition, weights * condition)"
            )


def parts_of(given: Given) -> tuple[Any, Array]:
    """The innermost values, and where all the conditions hold, with as many axes as the output."""
    axes = len(kinds.shape_of(given))
    values: Any = given
    met = None
    while isinstance(values, Given):
        condition: Array = values.condition
        if condition.dtype.kind != "b":
            raise TypeError(
                f"the condition of a Given must hold booleans, not {condition.dtype}; "
                "write a comparison such as x > 0"
            )
        condition = _with_axes(condition, axes)
        met = condition if met is None else met & condition
        values = values.values
    return values, met


def without_unmet(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Of outputs under names such as "peak.values", with 0 for all that a `Given` ignores."""
    cleared = dict(arrays)
    for name, condition in arrays.items():
        if not name.endswith(".condition"):
            continue
        prefix = name.removesuffix("condition") + "values"
        for other, values in cleared.items():
            if f"{other}.".startswith(f"{prefix}."):
                axes = max(values.ndim, condition.ndim) - 1
                cleared[other] = np.where(_with_axes(condition, axes), _with_axes(values, axes), 0)
    return cleared


def _with_axes(array: Array, axes: int) -> Array:
    """An array with no columns gains axes of length 1, so that it serves them all."""
    return array.reshape(array.shape + (1,) * (axes + 1 - array.ndim))


class GivenRatioSummary(RatioSummary):
    """A `Given` of a `Ratio` in a result. `count` is the number that met the condition."""

    def _met(self) -> list[int]:
        return (self._output.tables["n"] + self._output.tables["skipped"]).tolist()

    def _read(self) -> list[delta.Reading]:
        readings = super()._read()
        for j, reading in enumerate(readings):
            scarce = cautions.of_few_met(reading.n)
            if scarce:
                readings[j] = reading._replace(cautions=(scarce,), steady=False)
        return readings


def _reduce_ratio(given: Given) -> Tables:
    """The replications that do not meet the condition are passed off as NaN, and so left out."""
    inner, met = parts_of(given)
    device = devices.holding(met)
    numerators = [
        device.xp.where(met, _with_axes(x, met.ndim - 1), math.nan) for x in listed(inner.numerator)
    ]
    tables = ratio.reduce(Ratio(Several(numerators), inner.denominator))
    unmet = device.to_host((~kinds.as_columns(met)).sum(axis=0))
    return tables | {"skipped": tables["skipped"] - unmet}


def _as_ratio(given: Given) -> Ratio:
    """With the same estimate: E (X | A) is the mean of X 1(A) over that of 1(A)."""
    inner, met = parts_of(given)
    xp = devices.holding(met).xp
    if not isinstance(inner, Ratio):
        inner = Ratio(inner, xp.ones(len(met)))
    numerators = [_with_axes(x, met.ndim - 1) for x in listed(inner.numerator)]
    denominators = [_with_axes(x, met.ndim - 1) for x in listed(inner.denominator)]
    for x in (*numerators, *denominators):
        met = met & xp.isfinite(x)
    return Ratio(
        Several(xp.where(met, x, 0.0) for x in numerators),
        Several(xp.where(met, x, 0.0) for x in denominators),
    )


class GivenDifference(Ratio):
    """One `Given` less another. Each keeps its own condition, so only the means are compared."""


class GivenDifferenceSummary(RatioSummary):
    """The difference of two conditional means. `count` is of all the replications."""

    def _read(self) -> list[delta.Reading]:
        readings = super()._read()
        for j, reading in enumerate(readings):
            if reading.cautions == (ratio.NEAR_ZERO,):
                readings[j] = reading._replace(cautions=(_FEW_ON_A_SIDE,))
            elif reading.cautions == (ratio.CONSTANT,):
                stderr = reading.stderr if reading.mean else 0.0  # the two sides are one
                readings[j] = reading._replace(cautions=(cautions.CONSTANT,), stderr=stderr)
        return readings


def _less(a: Given | GivenDifference, b: Given | GivenDifference) -> GivenDifference:
    both = ratio.less(*(_as_ratio(x) if isinstance(x, Given) else x for x in (a, b)))
    return GivenDifference(both.numerator, both.denominator)


kinds.register(
    kinds.Kind(
        "given difference",
        GivenDifference,
        ratio.reduce,
        comoments.merge,
        comoments.restored,
        _less,
        GivenDifferenceSummary,
    )
)
# A Given of an array has the state of a plain output: see `outputs/wrapped.py`.
kinds.register(
    kinds.Kind(
        "given ratio",
        Given,
        _reduce_ratio,
        comoments.merge,
        comoments.restored,
        _less,
        GivenRatioSummary,
        nests="values",
    )
)
