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
        """Estimate a quantile, which for a loss is the value at risk (VaR).

        It is the least value that has at least the share `q` of the sample at or below it, as in
        NumPy's method "inverted_cdf". If the sample is too small to reach the level, it is the
        sample's extreme, and `quantile_ci` has an infinite end.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.

        Returns
        -------
        float or numpy.ndarray
            The quantile, in the unit of the output. An array has the axes of `q` first, and then
            the output's columns. A plain output of integers gives integers.

        See Also
        --------
        mcpoisson.Summary.quantile_ci : Its confidence interval.
        mcpoisson.Summary.tail_mean : The mean of the values beyond it.

        Examples
        --------
        The loss of one year in 200, and then those of one in 2, 10 and 100:

        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> round(total.quantile(0.995))
        2419
        >>> total.quantile([0.5, 0.9, 0.99]).round().tolist()
        [950.0, 1595.0, 2246.0]
        """
        return self._over(_levels(q), "quantile")

    def quantile_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """Get a confidence interval for a quantile, or value at risk.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float or numpy.ndarray
            The ends of the interval, each shaped as `quantile(q)` is. An end is infinite if the
            sample is too small to bound the quantile on that side.

        Notes
        -----
        The ends are order statistics, so the interval holds for any distribution, however heavy
        its tail. For a `Weighted` output it is a large-sample interval.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> [round(end) for end in total.quantile_ci(0.995)]
        [2403, 2444]
        >>> total.quantile_ci(0.999999)[1]
        inf
        """
        return self._interval(_levels(q), "quantile_ci", level)

    def quantile_resolution(self, q: ArrayLike) -> Estimate:
        """Get the most by which the histogram's buckets may have moved a quantile.

        This is the rounding of `quantile(q)`, and not its sampling error. `quantile_ci` includes
        both.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.

        Returns
        -------
        float or numpy.ndarray
            A bound on the distance to the exact quantile of the sample, in the unit of the output.
            It is 0 where the quantile is exact.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> round(total.quantile_resolution(0.995), 2)
        0.5
        """
        return self._over(_levels(q), "quantile_resolution")

    def tail_mean(self, q: ArrayLike) -> Estimate:
        """Estimate the expected shortfall (TVaR, CVaR): the mean of the highest values.

        It is the mean of the highest share 1 - q of the sample. If several values equal the
        quantile, only as many of them count as make up that share.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.

        Returns
        -------
        float or numpy.ndarray
            The tail mean, in the unit of the output. An array has the axes of `q` first, and then
            the output's columns.

        See Also
        --------
        mcpoisson.Summary.tail_mean_ci : Its confidence interval.
        mcpoisson.Summary.quantile : The value at which the tail begins.

        Examples
        --------
        The mean loss in the worst 1% of years:

        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> round(total.tail_mean(0.99))
        2490
        """
        return self._over(_levels(q), "tail_mean")

    def tail_mean_ci(self, q: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """Get a confidence interval for a tail mean, or expected shortfall.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float or numpy.ndarray
            The ends of the interval, each shaped as `tail_mean(q)` is. The interval is unbounded if
            the tail holds fewer than two values.

        Notes
        -----
        It is a large-sample interval, which allows for the skewness of the tail and for the error
        in the quantile. It needs a finite variance, so read `cautions` if the tail is heavy.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> [round(end) for end in total.tail_mean_ci(0.99)]
        [2469, 2511]
        """
        return self._interval(_levels(q), "tail_mean_ci", level)

    def tail_mean_resolution(self, q: ArrayLike) -> Estimate:
        """Get the most by which the histogram's buckets may have moved a tail mean.

        This is the rounding of `tail_mean(q)`, and not its sampling error. `tail_mean_ci` includes
        both.

        Parameters
        ----------
        q : float or array_like
            The level, from 0 to 1. The level of a return period of T replications is 1 - 1 / T.

        Returns
        -------
        float or numpy.ndarray
            A bound on the distance to the exact tail mean of the sample, in the unit of the output.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> round(total.tail_mean_resolution(0.99), 2)
        0.25
        """
        return self._over(_levels(q), "tail_mean_resolution")

    def exceedance(self, x: ArrayLike) -> Estimate:
        """Estimate the probability that the output is strictly greater than a threshold.

        Parameters
        ----------
        x : float or array_like
            The threshold, in the unit of the output.

        Returns
        -------
        float or numpy.ndarray
            The share of the values that are above `x`. An array has the axes of `x` first, and then
            the output's columns.

        See Also
        --------
        mcpoisson.Summary.exceedance_ci : Its confidence interval.

        Notes
        -----
        Floats are compared as they are. Three payments of 1.1 add up to just over 3.3, so ask for
        3.3001 to leave them out.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> total.exceedance([1000, 2000]).round(3).tolist()
        [0.454, 0.026]
        """
        return self._over(_thresholds(x), "exceedance")

    def exceedance_ci(self, x: ArrayLike, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """Get a confidence interval for the probability of exceeding a threshold.

        Parameters
        ----------
        x : float or array_like
            The threshold, in the unit of the output.
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float or numpy.ndarray
            The ends of the interval, from 0 to 1, each shaped as `exceedance(x)` is.

        Notes
        -----
        It is the Clopper–Pearson interval, widened by the values in the bucket that `x` falls in.
        It holds even if no value exceeded `x`. For a `Weighted` output it is a large-sample
        interval.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> [round(end, 4) for end in total.exceedance_ci(2000)]
        [0.0247, 0.0267]

        No year lost more than 10,000, which still bounds the chance of that:

        >>> [f"{end:.1e}" for end in total.exceedance_ci(10_000)]
        ['0.0e+00', '3.7e-05']
        """
        return self._interval(_thresholds(x), "exceedance_ci", level)

    @property
    def histogram(self) -> Bins | Any:
        """The automatic histogram as `Bins`, or a tuple of them if the output has columns.

        The bins differ in width, so plot their `density` and not their `counts`.
        """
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
