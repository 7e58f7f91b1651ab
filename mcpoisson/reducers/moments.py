"""The first four moments, merged pairwise (Chan, Golub and LeVeque, 1979; Pébay, 2008)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcpoisson.bits.device import Device
from mcpoisson.bits.lanes import Array
from mcpoisson.reducers import sums

_WIDEST = 1000  # 2^e and 2^-e are both normal floats


class Moments(NamedTuple):
    """The mean is origin + offset, and the sums of central powers are in units of 2^exponent.

    The two-part mean keeps its digits when it dwarfs the spread, and the unit keeps fourth powers
    from overflowing or underflowing.
    """

    n: int = 0
    origin: float = 0.0
    offset: float = 0.0
    exponent: int = -_WIDEST
    m2: float = 0.0
    m3: float = 0.0
    m4: float = 0.0

    @property
    def mean(self) -> float:
        return self.origin + self.offset if self.n else math.nan

    @property
    def variance(self) -> float:
        unit = math.ldexp(1.0, self.exponent)
        return self.m2 / (self.n - 1) * unit * unit if self.n > 1 else math.nan

    @property
    def std(self) -> float:
        unit = math.ldexp(1.0, self.exponent)
        return math.sqrt(self.m2 / (self.n - 1)) * unit if self.n > 1 else math.nan

    @property
    def stderr(self) -> float:
        return self.std / math.sqrt(max(self.n, 1))

    @property
    def skewness(self) -> float:
        return self.m3 / self.m2 * math.sqrt(self.n / self.m2) if self.m2 else math.nan

    @property
    def kurtosis(self) -> float:
        return self.m4 / self.m2 * (self.n / self.m2) - 3 if self.m2 else math.nan

    def merge(self, other: "Moments") -> "Moments":
        if not self.n or not other.n:
            return self if self.n else other
        # Halved, so that means of opposite sign near the largest float do not overflow.
        half = (other.origin / 2 - self.origin / 2) + (other.offset - self.offset) / 2
        exponent = max(self.exponent, other.exponent, _exponent(half))
        (a2, a3, a4), (b2, b3, b4) = self._in_unit(exponent), other._in_unit(exponent)
        n = self.n + other.n
        p, q, d = self.n / n, other.n / n, math.ldexp(half, 1 - exponent)
        between = d * d * self.n * q
        m2 = a2 + b2 + between
        m3 = a3 + b3 + between * d * (p - q) + 3 * d * (p * b2 - q * a2)
        m4 = a4 + b4 + between * d * d * (p * p - p * q + q * q)
        m4 += 6 * d * d * (p * p * b2 + q * q * a2) + 4 * d * (p * b3 - q * a3)
        origin, offset = _two_sum(self.origin, self.offset + half * q)
        return Moments(n, *_two_sum(origin, offset + half * q), exponent, m2, m3, m4)

    def _in_unit(self, exponent: int) -> tuple[float, float, float]:
        e = self.exponent - exponent
        return math.ldexp(self.m2, 2 * e), math.ldexp(self.m3, 3 * e), math.ldexp(self.m4, 4 * e)


def of_floats(device: Device, values: Array, low: float, high: float) -> Moments:
    """The moments of finite float64 values that range from `low` to `high`."""

    def power_sums(centre: float, scale: float) -> list[float]:
        out = device.empty(4)
        device.launch(sums.power_sums, values, centre, scale, out)
        return out.tolist()

    return _two_passes(len(values), low, high, power_sums)


def of_integers(device: Device, values: Array, low: int, high: int) -> Moments:
    """The moments of int64 values, exact in their low bits even above 2^53."""
    base = _base(low, high)
    shifted = (values - base).astype(np.float64)
    return _moved(of_floats(device, shifted, float(low - base), float(high - base)), base)


def of_counts(values: np.ndarray, counts: np.ndarray) -> Moments:
    """The moments of sorted int64 `values` that occur `counts` times."""
    base = _base(int(values[0]), int(values[-1]))
    shifted, out = (values - base).astype(np.float64), np.empty(4)

    def power_sums(centre: float, scale: float) -> list[float]:
        sums.weighted_sums(shifted, counts, centre, scale, out)
        return out.tolist()

    low, high = float(shifted[0]), float(shifted[-1])
    return _moved(_two_passes(int(counts.sum()), low, high, power_sums), base)


def _two_passes(
    n: int, low: float, high: float, power_sums: Callable[[float, float], list[float]]
) -> Moments:
    if low == high:
        return Moments(n, low)
    exponent = _exponent(high / 2 - low / 2)
    unit, near = math.ldexp(1.0, exponent), min(max(0.0, low), high)
    centre = near + power_sums(near, 1 / unit)[0] / n * unit
    s1, s2, s3, s4 = power_sums(centre, 1 / unit)
    e = s1 / n  # what rounding left of the mean
    m3 = s3 - 3 * e * s2 + 2 * e * e * s1
    m4 = s4 - 4 * e * s3 + 6 * e * e * s2 - 3 * e * e * e * s1
    # Deviations from the centre were rounded too, so a correction below that noise is dropped.
    offset = e * unit if abs(centre) > math.sqrt(s2 / n) * unit else 0.0
    return Moments(n, centre, offset, exponent, max(0.0, s2 - e * s1), m3, m4)


def _base(low: int, high: int) -> int:
    """An integer that a float holds exactly, and that leaves small numbers when subtracted."""
    return 0 if low <= 0 <= high or max(-low, high) < 2**53 else low >> 11 << 11


def _moved(moments: Moments, base: int) -> Moments:
    origin, rest = _two_sum(float(base), moments.origin)
    return moments._replace(origin=origin, offset=moments.offset + rest)


def _exponent(x: float) -> int:
    return max(-_WIDEST, min(_WIDEST, math.frexp(x)[1])) if x else -_WIDEST


def _two_sum(a: float, b: float) -> tuple[float, float]:
    """a + b, and exactly what rounding took from it."""
    total = a + b
    kept = total - a
    return total, (a - (total - kept)) + (b - kept)
