"""Probabilities and quantiles of the Poisson distribution, for any mean up to 1e18.

`pmf`, `logpmf`, `cdf`, `sf` and `ppf` are named as in `scipy.stats.poisson`, and their arguments
broadcast. They simulate nothing: to draw counts, use `mcpoisson.Stream.poisson`.

The time for a value does not grow with the mean, and both tails have a relative error near 1e-12.
Pass counts above 2^53 as integers, since a float cannot hold them exactly.

Examples
--------
With 30 claims expected, the probability of more than 40, and the count that is exceeded in at most
one year in 200:

>>> import mcpoisson as mc
>>> print(mc.poisson.sf(40, 30).round(4), mc.poisson.ppf(0.995, 30))
0.0323 45
"""

from __future__ import annotations

from typing import Any, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray, Real
from mcpoisson.sampling.poisson import distribution
from mcpoisson.sampling.poisson.method import MAX_RATE

__all__ = ["cdf", "logpmf", "pmf", "ppf", "sf"]


@overload
def logpmf(k: Real, lam: Real) -> np.float64: ...
@overload
def logpmf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def logpmf(k: Any, lam: Any) -> Any:
    """The natural logarithm of the probability that a Poisson count equals `k`.

    It stays accurate where `pmf` underflows to 0, so use it for a log-likelihood.

    Parameters
    ----------
    k : int or array
        The count. One that is negative or not whole gives minus infinity.
    lam : float or array
        The mean, from 0 to 1e18. It is SciPy's `mu`.

    Returns
    -------
    float or array of float64
        ln P(X = k), with the shape of the arguments broadcast together.

    Examples
    --------
    The log-likelihood of three years' counts, if 4 are expected in each:

    >>> import mcpoisson as mc
    >>> print(mc.poisson.logpmf([3, 5, 4], 4).sum().round(3))
    -5.122
    """
    return _evaluate(distribution.LOG_PMF, k, lam)


@overload
def pmf(k: Real, lam: Real) -> np.float64: ...
@overload
def pmf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def pmf(k: Any, lam: Any) -> Any:
    """The probability that a Poisson count equals `k` (the probability mass function).

    Parameters
    ----------
    k : int or array
        The count. One that is negative or not whole gives 0.
    lam : float or array
        The mean, from 0 to 1e18. It is SciPy's `mu`.

    Returns
    -------
    float or array of float64
        P(X = k), with the shape of the arguments broadcast together.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> mc.poisson.pmf([0, 1, 2], 0.5).round(4)
    array([0.6065, 0.3033, 0.0758])
    """
    return _evaluate(distribution.PMF, k, lam)


@overload
def cdf(k: Real, lam: Real) -> np.float64: ...
@overload
def cdf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def cdf(k: Any, lam: Any) -> Any:
    """The probability that a Poisson count is at most `k` (the distribution function).

    Parameters
    ----------
    k : int or array
        The count. One that is not whole is rounded down.
    lam : float or array
        The mean, from 0 to 1e18. It is SciPy's `mu`.

    Returns
    -------
    float or array of float64
        P(X <= k), with the shape of the arguments broadcast together.

    Examples
    --------
    The probability that 5 spares are enough, if 3 failures are expected:

    >>> import mcpoisson as mc
    >>> print(mc.poisson.cdf(5, 3).round(4))
    0.9161
    """
    return _evaluate(distribution.CDF, k, lam)


@overload
def sf(k: Real, lam: Real) -> np.float64: ...
@overload
def sf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def sf(k: Any, lam: Any) -> Any:
    """The probability that a Poisson count is more than `k` (the survival function).

    It stays accurate far into the tail, where `1 - cdf(k, lam)` rounds to 0. For the probability of
    at least `k`, pass `k - 1`.

    Parameters
    ----------
    k : int or array
        The count. One that is not whole is rounded down.
    lam : float or array
        The mean, from 0 to 1e18. It is SciPy's `mu`.

    Returns
    -------
    float or array of float64
        P(X > k), with the shape of the arguments broadcast together.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> print(f"{mc.poisson.sf(100, 30):.3g}")
    2.17e-24
    """
    return _evaluate(distribution.SF, k, lam)


@overload
def ppf(u: Real, lam: Real) -> np.int64: ...
@overload
def ppf(u: ArrayLike, lam: ArrayLike) -> IntArray | Any: ...
def ppf(u: Any, lam: Any) -> Any:
    """The quantile of a Poisson count: the least k with P(X <= k) >= u.

    Parameters
    ----------
    u : float or array
        The probability, from 0 up to but not including 1. A probability of 0 gives 0, where SciPy
        gives -1.
    lam : float or array
        The mean, from 0 to 1e18. It is SciPy's `mu`.

    Returns
    -------
    int or array of int64
        The quantile, with the shape of the arguments broadcast together.

    Examples
    --------
    The spares that are enough with a probability of 99%, if 3 failures are expected:

    >>> import mcpoisson as mc
    >>> print(mc.poisson.ppf(0.99, 3))
    8
    """
    levels = checks.reals("u", u, 0.0, 1.0)
    if (levels == 1).any():
        where, value = checks.first_element("u", levels, levels == 1)
        raise ValueError(f"{where} must be below 1, where the quantile is infinite; got {value}")
    shape, levels, rates = _flat("u", levels, lam)
    out = np.empty(len(rates), np.int64)
    distribution.quantiles(levels, rates, out)
    return out.reshape(shape)[()]


def _evaluate(function: int, k: Any, lam: Any) -> Any:
    counts = checks.floats("k", k)
    if np.isnan(counts).any():
        where, value = checks.first_element("k", counts, np.isnan(counts))
        raise ValueError(f"{where} must be a number, got {value}")
    exact = np.asarray(k)
    if exact.dtype.kind in "iu" and not (counts >= 2.0**63).any():
        shape, whole, rates = _flat("k", np.maximum(exact.astype(np.int64), -1), lam)
        counts = whole.astype(float)
        differences = (whole - rates.astype(np.int64)) - rates % 1  # exact, even beyond 2^53
    else:
        shape, given, rates = _flat("k", counts, lam)
        counts = np.floor(given)
        if function in (distribution.LOG_PMF, distribution.PMF):
            counts[counts != given] = -1.0  # as impossible as a negative count
        differences = counts - rates
    out = np.empty(len(rates))
    distribution.evaluate(function, counts, differences, rates, out)
    return out.reshape(shape)[()]


def _flat(name: str, values: np.ndarray, lam: Any) -> tuple[tuple[int, ...], Any, Any]:
    rates = checks.reals("lam", lam, 0.0, MAX_RATE)
    try:
        values, rates = np.broadcast_arrays(values, rates)
    except ValueError:
        raise ValueError(
            f"cannot broadcast {name} of shape {values.shape} with lam of shape {rates.shape}"
        ) from None
    return values.shape, values.flatten(), rates.flatten()
