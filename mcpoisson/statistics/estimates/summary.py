"""`Summary`: the statistics of a plain output."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpoisson.common.hints import Count, Estimate
from mcpoisson.statistics.estimates import cautions, intervals
from mcpoisson.statistics.estimates.column import Column, columns_of
from mcpoisson.statistics.estimates.distribution import Distribution
from mcpoisson.statistics.estimates.distribution_estimate import DistributionEstimate
from mcpoisson.statistics.estimates.entries import Estimated, statistic
from mcpoisson.statistics.estimates.ranges import bins_of, cells_of
from mcpoisson.statistics.histograms.bins import Bins
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.kinds import KindState
from mcpoisson.statistics.outputs.labels import BOUNDED, EXACT, LUMPY
from mcpoisson.statistics.reducers.output_state import Output

MOMENTS = ("variance", "std", "skewness", "kurtosis", "min", "max")
NOT_FINITE = ("nan_count", "posinf_count", "neginf_count")
_LEAST_HITS = 10
"""Until this many values differ from the commonest one, the spread is too uncertain to stop on."""


class Summary(DistributionEstimate):
    """The estimates of one output, each with its error bar.

    A `Result` has one for each output. It gives:

    - the `mean`, its standard error `stderr`, and its confidence interval `ci`. The mean of a
      boolean output is the probability of the event;
    - `quantile` (the value at risk), `tail_mean` (the expected shortfall, or TVaR) and `exceedance`
      (the probability of exceeding a threshold), with the confidence intervals `quantile_ci`,
      `tail_mean_ci` and `exceedance_ci`;
    - `count`, `std`, `variance`, `skewness`, `kurtosis`, `min`, `max` and `histogram`;
    - `cautions`, a sentence for each reason that the sample gives to doubt the error bars.

    For an output with columns, such as one of shape (n, d), each statistic is an array with an item
    for each column. `summary[j]` is the summary of column j, and a label picks a column too, as in
    `summary["motor"]` or `summary["time=40"]`.

    See Also
    --------
    mcpoisson.Result : Holds the summaries of a run.
    mcpoisson.Given : A summary of only the replications that meet a condition.

    Notes
    -----
    The statistics cover the finite values. The others are counted in `nan_count`, `posinf_count`
    and `neginf_count`, and the run warns of them.

    The values themselves are not kept. The moments and extremes are computed from every value.
    Quantiles, tail means and exceedances are read from a histogram of up to 16,384 buckets for each
    column, and their intervals allow for the width of a bucket.

    The error bars measure the noise of the simulation alone. They say nothing of whether the model
    and its parameters are right.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> total = mc.run(year, 100_000, seed=1)["total"]
    >>> total
    <Summary: mean 999.6 ± 1.4, count 100,000>
    >>> round(total.mean), round(total.stderr, 1), round(total.std)
    (1000, 1.4, 446)

    The value at risk and the expected shortfall at 99.5%, and the chance of a loss above 2,000:

    >>> round(total.quantile(0.995)), round(total.tail_mean(0.995))
    (2419, 2656)
    >>> round(total.exceedance(2000), 3)
    0.026
    >>> total.cautions
    ()
    """

    variance: Estimate = statistic(lambda c: c.variance, "The sample variance, with divisor n - 1.")
    std: Estimate = statistic(lambda c: c.std, "The standard deviation of the values.")
    skewness: Estimate = statistic(lambda c: c.skewness, "The sample skewness; NaN for a constant.")
    kurtosis: Estimate = statistic(lambda c: c.kurtosis, "The excess kurtosis; 0 for a normal law.")
    min: Estimate = statistic(lambda c: c.low, "The least finite value.")
    max: Estimate = statistic(lambda c: c.high, "The greatest finite value.")
    nan_count: Count = statistic(lambda c: c.nan, "How many values were NaN.")
    posinf_count: Count = statistic(lambda c: c.posinf, "How many values were +inf.")
    neginf_count: Count = statistic(lambda c: c.neginf, "How many values were -inf.")

    if TYPE_CHECKING:  # only the run shows an entry's kind, so those of other kinds pass for this
        variance_saved: Estimate
        coefficient: Estimate
        effective_count: Estimate

    def _read(self) -> list[Column]:
        return columns_of(self._output)

    def _read_distributions(self) -> list[Distribution]:
        kind, cells = self._output.kind, cells_of(self._output)
        return [Distribution(kind, column, cells, j) for j, column in enumerate(self._columns)]

    def _bins(self) -> Bins:
        return bins_of(self._output, self._columns[0])

    def _met(self) -> list[int] | None:
        if not self._output.conditional:
            return None
        return [c.n + c.nan + c.posinf + c.neginf for c in self._columns]

    def _kind(self, j: int) -> str:
        return "boolean" if j in self._output.labels.booleans else self._output.kind

    def _cautions_of(self, j: int) -> Sequence[str]:
        column = self._columns[j]
        if self._output.conditional and column.n < cautions.FEWEST:
            text = cautions.of_few_met(column.n)
        else:
            text = cautions.of_column(self._kind(j), column, lambda: self._distributions[j])
        if text == cautions.CONSTANT and j in self._starting:
            return []
        if self._output.labels.mean_only and not self._output.conditional:
            text = cautions.of_estimator(text, column, self._output.labels.scatter)
        return [text] if text else []

    def _interval_of_mean(self, j: int, level: float) -> intervals.Interval:
        column = self._columns[j]
        if self._output.labels.scatter in (BOUNDED, LUMPY) and cautions.is_suspect(column):
            return intervals.skewed_bounded_mean(column, level)
        return intervals.mean(self._kind(j), column, level)

    def _steady(self) -> Any:
        histogram = self._output.buckets
        if not histogram or self._output.labels.scatter == EXACT:
            return True
        if self._output.labels.mean_only:
            return np.ravel(self.mean) != 0
        commonest = np.maximum.reduceat(histogram.counts, histogram.offsets[:-1])
        return self._output.table["n"] - commonest >= _LEAST_HITS

    def _more(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in MOMENTS + NOT_FINITE}
        return plain | {"quantiles": self._quantiles()}


def entry_of(
    output: Output | KindState, doubts: tuple[str, ...] = (), *, own_code: bool = False
) -> Estimated:
    """`own_code` says that the model has code of the user's, which may share a draw in a chunk."""
    entry = Summary if isinstance(output, Output) else kinds.named(output.kind).entry
    return entry(output, doubts, math.prod(output.shape) if own_code else 0)
