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
    """An output that is one mean divided by another, such as the share of all calls that are lost.

    The mean of each day's share would give a quiet day as much weight as a busy one. A ratio of
    means gives each call the same weight. Return this from a model in place of an array. Its entry
    in the result is a `RatioSummary`, which has a mean but no quantiles.

    Parameters
    ----------
    numerator : array_like
        An amount with a row for each replication, such as the calls lost in a day.
    denominator : array_like
        The amount to divide by, such as all the calls of that day. It may be 0 in some
        replications. The two arrays have the same shape, or one of them has the shape (n,).

    See Also
    --------
    mcpoisson.Given : The distribution of an output under a condition.

    Notes
    -----
    The standard error comes from the delta method. The entry has a caution while the mean of the
    denominator is within 10 standard errors of zero. A replication in which either part is NaN or
    infinite is left out of both.

    Examples
    --------
    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def day(rng, n):
    ...     calls = rng.poisson(45, n)
    ...     return {"share_lost": mc.Ratio(np.maximum(calls - 40, 0), calls)}
    ...
    >>> round(mc.run(day, 10_000, seed=1)["share_lost"].mean, 2)
    0.13
    """

    numerator: ArrayLike
    denominator: ArrayLike


class RatioSummary(Estimated):
    """The estimate of a `Ratio` output, whose `mean` is the ratio of the two means.

    It has `mean`, `stderr`, `ci`, `count` and `cautions` as a `Summary` does, and its columns are
    picked in the same way. It has no quantiles, because a ratio of means is one number for the
    whole run.

    Examples
    --------
    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def day(rng, n):
    ...     calls = rng.poisson(45, n)
    ...     return {"share_lost": mc.Ratio(np.maximum(calls - 40, 0), calls)}
    ...
    >>> share = mc.run(day, 10_000, seed=1)["share_lost"]
    >>> [round(end, 3) for end in share.ci()]
    [0.128, 0.132]
    """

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
