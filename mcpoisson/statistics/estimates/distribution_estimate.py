"""The statistics of an output's distribution: quantiles, tail means and exceedances."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, Estimate
from mcpoisson.statistics.estimates.entries import Estimated, labels_of
from mcpoisson.statistics.histograms.bins import Bins

REPORTED_QUANTILES = (0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999)


class DistributionEstimate(Estimated):
    def quantile(self, q: ArrayLike) -> Estimate:
        """The least value with at least the share `q` of the sample at or below it."""
        return self._over(_levels(q), "quantile")

    def quantile_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """An interval for `quantile(q)`. An end is infinite where the sample is too small."""
        return self._interval(_levels(q), "quantile_ci", level)

    def quantile_resolution(self, q: ArrayLike) -> Estimate:
        """How far `quantile(q)` may be from the sample's own quantile; 0 where it is exact."""
        return self._over(_levels(q), "quantile_resolution")

    def tail_mean(self, q: ArrayLike) -> Estimate:
        """The mean of the highest share 1 - q of the values: the expected shortfall, or TVaR."""
        return self._over(_levels(q), "tail_mean")

    def tail_mean_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """A large-sample interval for `tail_mean(q)`; infinite if the tail has under two values."""
        return self._interval(_levels(q), "tail_mean_ci", level)

    def tail_mean_resolution(self, q: ArrayLike) -> Estimate:
        """How far `tail_mean(q)` may be from the sample's own tail mean."""
        return self._over(_levels(q), "tail_mean_resolution")

    def exceedance(self, x: ArrayLike) -> Estimate:
        """The share of values strictly above `x`."""
        return self._over(_thresholds(x), "exceedance")

    def exceedance_ci(self, x: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """An interval for `exceedance(x)`, widened by the bucket that `x` falls in."""
        return self._interval(_thresholds(x), "exceedance_ci", level)

    @property
    def histogram(self) -> Bins | Any:
        """The automatic histogram, with `.edges` and `.counts`; a tuple of them for columns."""
        if self.shape:
            return tuple(self[j].histogram for j in range(self.shape[0]))
        return self._bins()

    @abc.abstractmethod
    def _bins(self) -> Bins: ...

    @functools.cached_property
    def _distributions(self) -> Sequence[Any]:
        return self._read_distributions()

    @abc.abstractmethod
    def _read_distributions(self) -> Sequence[Any]:
        """For each column, an object with the methods of a `Distribution`."""

    def _quantiles(self) -> dict[str, Any]:
        return {
            str(q): {
                "value": self.quantile(q),
                "resolution": self.quantile_resolution(q),
                "beyond_sample": is_beyond(self, q),
            }
            for q in REPORTED_QUANTILES
        }

    def _over(self, points: np.ndarray, method: str) -> Any:
        """A method of each column's distribution at each point."""
        return self._each(self._listed(points, method), points.shape)

    def _interval(self, points: np.ndarray, method: str, level: float) -> tuple[Any, Any]:
        ends = self._listed(points, method, checks.probability("level", level))
        lows = self._each([low for low, _ in ends], points.shape)
        return lows, self._each([high for _, high in ends], points.shape)

    def _listed(self, points: np.ndarray, method: str, *arguments: float) -> list[Any]:
        return [
            getattr(distribution, method)(point, *arguments)
            for point in points.ravel().tolist()
            for distribution in self._distributions
        ]


def _levels(q: Any) -> np.ndarray:
    return checks.reals("q", q, 0.0, 1.0)


def _thresholds(x: Any) -> np.ndarray:
    points = checks.floats("x", x)
    if np.isnan(points).any():
        raise ValueError(f"x must not be NaN, got {checks.brief(x)}")
    return np.asarray(x) if np.asarray(x).dtype.kind == "i" else points


def has_distribution(entry: Estimated) -> bool:
    """Whether displays should show more than its mean."""
    return isinstance(entry, DistributionEstimate) and not labels_of(entry).mean_only


def is_beyond(entry: DistributionEstimate, q: float) -> Any:
    """Whether the sample is too small to hold the q-quantile."""
    return entry._over(np.array(q), "is_beyond")


def distribution_of(entry: DistributionEstimate) -> Any:
    """Of an entry with no columns."""
    return entry._distributions[0]
