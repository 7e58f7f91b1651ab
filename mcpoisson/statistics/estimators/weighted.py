"""`Weighted`: importance sampling. Estimates are plain means of weight × value.

A value that is not finite takes its weight out of the divisor, which is otherwise 1 for each
replication. So the mean is a `Ratio`, and is of the finite values as a plain output's is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, Estimate
from mcpoisson.gpu import devices
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.estimates import cautions, delta
from mcpoisson.statistics.estimates.distribution_estimate import DistributionEstimate
from mcpoisson.statistics.estimates.weighted_tails import WeightedTails
from mcpoisson.statistics.estimators.ratio import linearised, slopes_of
from mcpoisson.statistics.histograms import sort_keys, weighted_histogram
from mcpoisson.statistics.histograms.bins import Bins
from mcpoisson.statistics.moments import comoments
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.kinds import Tables, as_columns

_IMPLAUSIBLE = 6  # standard errors
_MANY = 1000  # an effective count
_FEW = 100  # an effective count
_UNEVEN = 20  # the count over the effective count
_HEAVIEST = 20  # values
_OUTSTANDING = 4  # times the mean size of weight × value
_FEW_WEIGHTS = (
    "A few weights carry the mean, so it and its error bar are unreliable: the sampling is shifted "
    "too little to make the event common, or so much that the weights are uneven. Quantiles and "
    "tails have intervals of their own, which widen where their weights are few."
)
_NOT_ONE = (
    "The weights do not average 1, so they are not likelihood ratios, or the sampling misses part "
    "of the model's range. If every value in that part is 0, the mean still holds; return "
    "values * weights as a plain output."
)


@dataclass(frozen=True, eq=False)
class Weighted:
    """An output from importance sampling: values with their likelihood ratios as weights.

    To estimate a rare event, draw from a distribution under which it is common, and weight each
    replication by how much likelier its draws are under the real model. Return this from a model in
    place of an array. Its entry in the result is a `WeightedSummary`, whose mean, quantiles and
    tails are those of the real model.

    Parameters
    ----------
    values : array_like
        The quantity of interest, with a row for each replication. For a probability, it is whether
        the event happened.
    weights : array_like
        The likelihood ratios: the density of a replication's draws under the real model, divided by
        their density under the distribution that they were drawn from. The shape is (n,) or that of
        `values`. They must be finite and not negative, and may be as small as 1e-300.

    See Also
    --------
    mcpoisson.models.LossTail : A ready-made estimator for a rare aggregate loss.
    mcpoisson.Controlled : Control variates, for a mean that is not rare.

    Notes
    -----
    The estimate is the mean of weight × value. The weights are not divided by their sum, so they
    must be true likelihood ratios, whose expectation is 1. The entry has a caution if they plainly
    do not average 1, or if a few of them carry the mean.

    If the sampling makes the event certain, the weights average its probability and not 1. Return
    `values * weights` as a plain output then, and read only its mean.

    Any other output of the same model that is not weighted describes the distribution that was
    drawn from, and not the real model.

    Examples
    --------
    The chance of more than 60 calls when 20 are expected, from draws with a mean of 60:

    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def surge(rng, n):
    ...     calls = rng.poisson(60, n)
    ...     weights = np.exp(calls * np.log(20 / 60) + 60 - 20)
    ...     return {"overloaded": mc.Weighted(calls > 60, weights)}
    ...
    >>> estimate = mc.run(surge, 100_000, seed=1)["overloaded"]
    >>> f"{estimate.mean:.1e}", f"{mc.poisson.sf(60, 20):.1e}"
    ('1.4e-13', '1.4e-13')
    """

    values: ArrayLike
    weights: ArrayLike


class WeightedSummary(DistributionEstimate):
    """The estimates of a `Weighted` output, which describe the real model and not the sampling.

    It has `mean`, `stderr`, `ci`, `count` and `cautions` as a `Summary` does, and also `quantile`,
    `tail_mean` and `exceedance` with their confidence intervals. Its `histogram` holds sums of
    weights, in up to 4,096 bins. It has no variance, higher moments or extremes.

    Notes
    -----
    Weights that sharpen one tail make the rest of the distribution less certain, so the mean may
    have a caution while that tail is well estimated. Where a tail has an effective count under 20,
    its interval widens to that of the nearest threshold that has enough. Exceedances are summed
    from above, so for a rare low value return its negative.

    Examples
    --------
    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def surge(rng, n):
    ...     calls = rng.poisson(60, n)
    ...     return {"calls": mc.Weighted(calls, np.exp(calls * np.log(20 / 60) + 60 - 20))}
    ...
    >>> calls = mc.run(surge, 100_000, seed=1)["calls"]
    >>> f"{calls.exceedance(60):.1e}", calls.quantile(1 - 1e-12)
    ('1.4e-13', 59.0)
    """

    _EXTRAS: ClassVar = {"effective_count": lambda count: f"effective count {count:,.0f}"}

    @property
    def effective_count(self) -> Estimate:
        """Kish's effective sample size: the squared sum of the weights over their sum of squares.

        It is about the whole distribution, so it can be small while a rare event is well estimated.
        """
        return self._each([tails.effective_count for tails in self._distributions])

    def _read(self) -> list[delta.Reading]:
        tables = self._output.tables
        readings = delta.readings(tables, *linearised(tables), cautions.CONSTANT, _FEW_WEIGHTS)
        for j, (reading, tails) in enumerate(zip(readings, self._distributions, strict=True)):
            doubts = reading.cautions
            if not doubts and _hangs_on_few_weights(tails, reading.stderr):
                doubts = (_FEW_WEIGHTS,)
            if _is_off(tails):
                doubts += (_NOT_ONE,)
            count = reading.n - int(tables["not_finite"][j])
            readings[j] = reading._replace(n=count, cautions=doubts)
        return readings

    def _read_distributions(self) -> list[WeightedTails]:
        tables = self._output.tables
        divisors = np.ldexp(tables["means"][:, 1], tables["exponents"][:, 1]) * tables["n"]
        return [
            WeightedTails(
                sort_keys.as_floats(tables["lows"][j, live]),
                sort_keys.as_floats(tables["highs"][j, live]),
                tables["weights"][j, live] / divisors[j],
                tables["concentrations"][j, live],
                int(tables["n"][j]),
            )
            for j, live in enumerate(tables["weights"] > 0)
        ]

    def _bins(self) -> Bins:
        return self._distributions[0].bins()

    def _more(self) -> dict[str, Any]:
        return super()._more() | {"quantiles": self._quantiles()}


def _hangs_on_few_weights(tails: WeightedTails, stderr: float) -> bool:
    """Whether a part of the model's range that few values stand for could move the mean.

    The products of weights and values can look tame while the largest of them have yet to be drawn.
    Here the chance of the heaviest weights, and what the sample has missed, is put at their values.
    Values of 0 add nothing however they are weighted, as for a rare event.
    """
    sizes = np.maximum(abs(tails.lows), abs(tails.highs))
    nonzero = sizes > 0
    if not nonzero.any():
        return False
    sizes = sizes[nonzero]
    masses = tails.masses[nonzero]
    counts = 1 / tails.concentrations[nonzero]
    shares = masses / masses.sum()
    effective_count = 1 / (shares * shares / counts).sum()
    if not effective_count < min(_FEW, counts.sum() / _UNEVEN):
        return False
    order = np.argsort(-shares / counts, kind="stable")
    heaviest = order[: counts[order].cumsum().searchsorted(_HEAVIEST) + 1]
    terms = masses * sizes
    if terms[heaviest].sum() / counts[heaviest].sum() < _OUTSTANDING * terms.sum() / tails.n:
        return False  # the values shrink as fast as the weights grow, which is the aim
    missed = max(0.0, 1 - masses.sum()) if nonzero.all() else 0.0
    size = np.average(sizes[heaviest], weights=counts[heaviest])
    return bool((masses[heaviest].sum() + missed) * size > stderr)


def _is_off(tails: WeightedTails) -> bool:
    """A rare event's sampling seldom sees the large weights, so a low mean alone is no sign."""
    mean = math.fsum(tails.masses.tolist())
    count = tails.effective_count
    if tails.n < cautions.FEWEST or not count or (mean < 1 and count < min(_MANY, tails.n / 2)):
        return False
    return abs(mean - 1) > _IMPLAUSIBLE * mean * math.sqrt(max(1 / count - 1 / tails.n, 0.0)) + 1e-6


def _terms(output: Any) -> tuple[Array, Array]:
    """The values and their checked weights, as floats with a column for each of the output's."""
    xp = devices.holding(output.values).xp
    weights = output.weights
    if not (weights.min() >= 0 and weights.max() < math.inf):
        sound = (weights >= 0) & (weights < math.inf)
        where, value = checks.first_element("weights", weights, ~sound)
        raise ValueError(f"{where} is {value}, but a weight must be finite and not negative")
    values = as_columns(output.values).astype(float, copy=False)
    weights = as_columns(weights).astype(float, copy=False)
    if values.shape == weights.shape:
        return values, weights
    shape = np.broadcast_shapes(values.shape, weights.shape)
    return xp.broadcast_to(values, shape), xp.broadcast_to(weights, shape)


def _reduce(output: Any) -> Tables:
    device = devices.holding(output.values)
    values, weights = (_by_column(device.to_host(x)) for x in _terms(output))
    finite = np.isfinite(values)
    if finite.all():
        pair = values * weights, np.broadcast_to(1.0, values.shape)
        not_finite = np.zeros(len(values), np.int64)
    else:
        pair = np.where(finite, values, 0.0) * weights, np.where(finite, 1.0, 1.0 - weights)
        not_finite = (~finite).sum(axis=1)
    moments = comoments.reduce([x.T for x in pair], slopes_of)
    return moments | weighted_histogram.reduce(values, weights) | {"not_finite": not_finite}


def _by_column(table: np.ndarray) -> np.ndarray:
    # For a read-only array, Numba would compile the kernels again.
    return table.T.astype(float, "C", copy=not table.flags.writeable)


def _merge(first: Tables, second: Tables) -> Tables:
    tables = comoments.merge(first, second) | weighted_histogram.merge(first, second)
    return tables | {"not_finite": first["not_finite"] + second["not_finite"]}


def _restored(tables: Tables) -> Tables:
    return comoments.restored(tables) | weighted_histogram.restored(tables)


def _less(a: Any, b: Any) -> Array:
    """Only the mean is that of a difference."""
    (x, v), (y, w) = _terms(a), _terms(b)
    return (x * v - y * w).reshape(len(x), *kinds.shape_of(a))


kinds.register(kinds.Kind("weighted", Weighted, _reduce, _merge, _restored, _less, WeightedSummary))
