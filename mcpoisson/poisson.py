"""The Poisson law, at any rate up to 1e18.

Arguments broadcast, each value costs O(1), and both tails have a relative error near 1e-12. Pass
counts above 2^53 as integers, which a float cannot hold exactly.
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
    """ln P(X = k)."""
    return _evaluate(distribution.LOG_PMF, k, lam)


@overload
def pmf(k: Real, lam: Real) -> np.float64: ...
@overload
def pmf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def pmf(k: Any, lam: Any) -> Any:
    """P(X = k)."""
    return _evaluate(distribution.PMF, k, lam)


@overload
def cdf(k: Real, lam: Real) -> np.float64: ...
@overload
def cdf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def cdf(k: Any, lam: Any) -> Any:
    """P(X <= k)."""
    return _evaluate(distribution.CDF, k, lam)


@overload
def sf(k: Real, lam: Real) -> np.float64: ...
@overload
def sf(k: ArrayLike, lam: ArrayLike) -> FloatArray | Any: ...
def sf(k: Any, lam: Any) -> Any:
    """P(X > k)."""
    return _evaluate(distribution.SF, k, lam)


@overload
def ppf(u: Real, lam: Real) -> np.int64: ...
@overload
def ppf(u: ArrayLike, lam: ArrayLike) -> IntArray | Any: ...
def ppf(u: Any, lam: Any) -> Any:
    """The least k with P(X <= k) >= u, as int64, for 0 <= u < 1."""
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
