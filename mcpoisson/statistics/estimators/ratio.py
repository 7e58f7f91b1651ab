"""`Ratio`: one mean over another, with the delta method's error (Cochran, 1977, chapter 6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mcpoisson.common.hints import ArrayLike
from mcpoisson.statistics.estimates import delta
from mcpoisson.statistics.estimates.entries import Estimated
from mcpoisson.statistics.moments import comoments
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.kinds import Several, Tables, as_columns, listed
from mcpoisson.statistics.outputs.labels import SHARES

_CLEAR_OF_ZERO = 10  # standard errors; Fieller's exact interval is then within 2% as wide
_ENOUGH_FOR_NO_EFFECT = 1000  # replications
NEAR_ZERO = (
    f"The denominator's mean is within {_CLEAR_OF_ZERO} standard errors of zero, so the error bar "
    "of the ratio is unreliable; run more replications."
)
CONSTANT = (
    "The ratio was the same in every replication, so the error bar says nothing of an event too "
    "rare to have happened yet."
)


@dataclass(frozen=True, eq=False)
class Ratio:
    """The mean of `numerator` over the mean of `denominator`, such as a share of all callers.

    Parameters
    ----------
    numerator, denominator
        Arrays with a row for each replication. They have one shape, or one has no columns.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> def day(rng, n):
    ...     calls = rng.poisson(20, n)
    ...     return mc.Ratio(rng.binomial(calls, 0.25), calls)
    >>> round(mc.run(day, 10_000, seed=1)["value"].mean, 2)
    0.25
    """

    numerator: ArrayLike
    denominator: ArrayLike


class RatioSummary(Estimated):
    """A `Ratio` in a result. `mean` is the ratio of the two means."""

    def _read(self) -> list[delta.Reading]:
        tables = self._output.tables
        readings = delta.readings(tables, *linearised(tables), CONSTANT)
        denominators = tables["means"][:, 1::2]
        squares = tables["products"].diagonal(0, 1, 2)[:, 1::2]
        near_zero = abs(denominators) * tables["n"][:, None] <= _CLEAR_OF_ZERO * np.sqrt(squares)
        for j in np.flatnonzero(near_zero.any(axis=1) & (tables["n"] > 0)):
            readings[j] = readings[j]._replace(cautions=(NEAR_ZERO,), steady=False)
        if self._output.labels.role == SHARES:
            readings = [_as_share(reading) for reading in readings]
        return readings


def _as_share(reading: delta.Reading) -> delta.Reading:
    """A source that has no effect has a share of exactly 0, by construction and not by chance."""
    if reading.cautions == (CONSTANT,) and reading.n >= _ENOUGH_FOR_NO_EFFECT:
        return reading._replace(cautions=(), steady=True)
    return reading


def linearised(tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The estimates and their slopes. The variables are pairs, whose ratios add."""
    means, exponents = tables["means"], tables["exponents"]
    slopes = np.empty(means.shape)
    with np.errstate(all="ignore"):
        denominators = np.where(means[:, 1::2] == 0, np.nan, means[:, 1::2])
        units = exponents[:, ::2] - exponents[:, 1::2]
        ratios = np.ldexp(means[:, ::2] / denominators, units)
        slopes[:, ::2] = np.ldexp(1 / denominators, units)
        slopes[:, 1::2] = -ratios / denominators
    return sum(ratios.T[1:], ratios[:, 0]), slopes


def slopes_of(tables: Tables) -> np.ndarray:
    return linearised(tables)[1]


def reduce(ratio: Ratio) -> Tables:
    pairs = zip(listed(ratio.numerator), listed(ratio.denominator), strict=True)
    return comoments.reduce([as_columns(x) for pair in pairs for x in pair], slopes_of)


def less(a: Ratio, b: Ratio) -> Ratio:
    numerators = *listed(a.numerator), *(x * -1.0 for x in listed(b.numerator))
    return Ratio(Several(numerators), Several((*listed(a.denominator), *listed(b.denominator))))


kinds.register(
    kinds.Kind("ratio", Ratio, reduce, comoments.merge, comoments.restored, less, RatioSummary)
)
