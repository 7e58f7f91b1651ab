"""`Summary`: the statistics of one output."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mcpoisson import checks, digits
from mcpoisson.estimates import cautions, intervals
from mcpoisson.estimates.cells import bins_of, cells_of
from mcpoisson.estimates.column import Column, columns_of
from mcpoisson.estimates.distribution import Distribution
from mcpoisson.hints import ArrayLike, Count, Estimate
from mcpoisson.reducers.bins import Bins
from mcpoisson.reducers.covariance import column_name
from mcpoisson.reducers.outputs import Output
from mcpoisson.storage import encoding

REPORTED_QUANTILES = (0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999)
_PLAIN = ("count", "mean", "stderr", "variance", "std", "skewness", "kurtosis", "min", "max")
_NOT_FINITE = ("nan_count", "posinf_count", "neginf_count")


def _statistic(read: Callable[[Column], Any], doc: str) -> Any:
    return property(lambda self: self._each([read(c) for c in self._columns]), doc=doc)


class Summary:
    """The statistics of one output's finite values.

    For an output of shape (n, d) each statistic is an array with one item for each column, and
    `summary[j]` is the summary of column j. Levels `q` and thresholds `x` may be arrays too; their
    axes come first.
    """

    def __init__(self, output: Output, doubts: tuple[str, ...] = ()) -> None:
        self._output, self._doubts = output, doubts

    count: Count = _statistic(lambda c: c.n, "The number of finite values.")
    mean: Estimate = _statistic(lambda c: c.mean, "The sample mean.")
    variance: Estimate = _statistic(lambda c: c.variance, "The sample variance, over n - 1.")
    std: Estimate = _statistic(lambda c: c.std, "The square root of the variance.")
    stderr: Estimate = _statistic(lambda c: c.stderr, "The standard error of the mean.")
    skewness: Estimate = _statistic(lambda c: c.skewness, "m3 / m2^1.5; NaN for a constant.")
    kurtosis: Estimate = _statistic(lambda c: c.kurtosis, "The excess, m4 / m2^2 - 3.")
    min: Estimate = _statistic(lambda c: c.low, "The least finite value.")
    max: Estimate = _statistic(lambda c: c.high, "The greatest finite value.")
    nan_count: Count = _statistic(lambda c: c.nan, "How many values were NaN.")
    posinf_count: Count = _statistic(lambda c: c.posinf, "How many values were +inf.")
    neginf_count: Count = _statistic(lambda c: c.neginf, "How many values were -inf.")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one replication's value."""
        return self._output.shape

    @functools.cached_property
    def cautions(self) -> tuple[str, ...]:
        """Plain sentences, if there is any reason to doubt the error bar."""
        columns: dict[str, list[int]] = {}
        for j, column in enumerate(self._columns):
            lazily = functools.partial(lambda j: self._distributions[j], j)
            if text := cautions.of_column(self._output.kind, column, lazily):
                columns.setdefault(text, []).append(j)
        return (*self._doubts, *(self._where(found) + text for text, found in columns.items()))

    def _where(self, columns: list[int]) -> str:
        if not self.shape:
            return ""
        if len(columns) == len(self._columns):
            return "In every column: "
        named = (column_name("", np.unravel_index(j, self.shape)) for j in columns[:3])
        more = f" and {len(columns) - 3} more" * (len(columns) > 3)
        return f"In column{'s' * (len(columns) > 1)} {', '.join(named)}{more}: "

    def ci(self, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """An interval for the mean: Student's, or Clopper and Pearson's for a boolean output."""
        level, kind = checks.probability("level", level), self._output.kind
        found = [intervals.mean(kind, column, level) for column in self._columns]
        return self._each([low for low, _ in found]), self._each([high for _, high in found])

    def quantile(self, q: ArrayLike) -> Estimate:
        """The least value with at least the share `q` of the sample at or below it."""
        return self._over(_levels(q), Distribution.quantile)

    def quantile_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """An interval that holds for any law. An end is infinite where the sample is too small."""
        return self._interval(_levels(q), Distribution.quantile_ci, level)

    def quantile_resolution(self, q: ArrayLike) -> Estimate:
        """How far `quantile(q)` may be from the sample's own quantile; 0 where it is exact."""
        return self._over(_levels(q), Distribution.quantile_resolution)

    def tail_mean(self, q: ArrayLike) -> Estimate:
        """The mean of the highest share 1 - q of the values: the expected shortfall, or TVaR."""
        return self._over(_levels(q), Distribution.tail_mean)

    def tail_mean_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """A large-sample interval for `tail_mean(q)`; infinite if the tail has under two values."""
        return self._interval(_levels(q), Distribution.tail_mean_ci, level)

    def tail_mean_resolution(self, q: ArrayLike) -> Estimate:
        """How far `tail_mean(q)` may be from the sample's own tail mean."""
        return self._over(_levels(q), Distribution.tail_mean_resolution)

    def exceedance(self, x: ArrayLike) -> Estimate:
        """The share of values strictly above `x`."""
        return self._over(_thresholds(x), Distribution.exceedance)

    def exceedance_ci(self, x: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """Clopper and Pearson's interval, widened by the bucket that `x` falls in."""
        return self._interval(_thresholds(x), Distribution.exceedance_ci, level)

    @property
    def histogram(self) -> Bins | Any:
        """The automatic histogram, with `.edges` and `.counts`; a tuple of them for columns."""
        if self.shape:
            return tuple(self[j].histogram for j in range(self.shape[0]))
        return bins_of(self._output, self._columns[0])

    def to_dict(self) -> dict[str, Any]:
        """The statistics as strict JSON data, with None for what is undefined or infinite."""
        quantiles = {
            str(q): {
                "value": self.quantile(q),
                "resolution": self.quantile_resolution(q),
                "beyond_sample": self._each([intervals.is_beyond(q, c.n) for c in self._columns]),
            }
            for q in REPORTED_QUANTILES
        }
        plain = {name: getattr(self, name) for name in _PLAIN + _NOT_FINITE}
        return encoding.strict(
            {**plain, "ci95": self.ci(), "quantiles": quantiles, "cautions": self.cautions}
        )

    def __getitem__(self, index: Any) -> "Summary":
        if not self.shape:
            raise TypeError("this output has no columns")
        return Summary(self._output.picked(np.asarray(self._indices[index])), self._doubts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Summary):
            return NotImplemented
        return encoding.identical(self._output.compared(), other._output.compared())

    def __repr__(self) -> str:
        doubts = "".join(f". Caution: {text.removesuffix('.')}" for text in self.cautions)
        if self.shape:
            return f"<Summary of shape {self.shape}: mean {checks.brief(self.mean, 60)}{doubts}>"
        mean = digits.with_error(self.mean, self.stderr)
        return f"<Summary: mean {mean}, count {self.count:,}{doubts}>"

    @functools.cached_property
    def _indices(self) -> np.ndarray:
        return np.arange(len(self._output.table)).reshape(self.shape)

    @functools.cached_property
    def _columns(self) -> list[Column]:
        return columns_of(self._output)

    @functools.cached_property
    def _distributions(self) -> list[Distribution]:
        kind, cells = self._output.kind, cells_of(self._output)
        return [Distribution(kind, column, cells, j) for j, column in enumerate(self._columns)]

    def _each(self, values: list[Any], leading: tuple[int, ...] = ()) -> Any:
        shape = leading + self.shape
        return np.array(values).reshape(shape) if shape else values[0]

    def _over(self, points: np.ndarray, read: Any) -> Any:
        values = [read(d, x) for x in points.ravel().tolist() for d in self._distributions]
        return self._each(values, points.shape)

    def _interval(self, points: np.ndarray, read: Any, level: float) -> tuple[Any, Any]:
        level = checks.probability("level", level)
        found = [read(d, x, level) for x in points.ravel().tolist() for d in self._distributions]
        low, high = (self._each([pair[end] for pair in found], points.shape) for end in (0, 1))
        return low, high


def _levels(q: Any) -> np.ndarray:
    return checks.reals("q", q, 0.0, 1.0)


def _thresholds(x: Any) -> np.ndarray:
    points = checks.floats("x", x)
    if np.isnan(points).any():
        raise ValueError(f"x must not be NaN, got {checks.brief(x)}")
    return np.asarray(x) if np.asarray(x).dtype.kind == "i" else points


def kind_of(summary: Summary) -> str:
    """boolean, integer or float."""
    return summary._output.kind


def distribution_of(summary: Summary) -> Distribution:
    """Of a summary with no columns."""
    return summary._distributions[0]


def by_column(summary: Summary) -> Iterator[tuple[tuple[int, ...], Summary]]:
    for index in np.ndindex(summary.shape):
        yield index, summary[index] if index else summary
