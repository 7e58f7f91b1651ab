"""One estimate as text: a mean, a statistic of the tail, or a series as a sparkline."""

import math
from typing import Any

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import amounts, cautions, conditions
from mcpoisson.results.displays.layout import Series
from mcpoisson.results.records import selection
from mcpoisson.results.records.selection import Asked
from mcpoisson.statistics.estimates.distribution_estimate import is_beyond
from mcpoisson.statistics.estimates.entries import kind_of

SPARKS = "▁▂▃▄▅▆▇█"


def mean(entry: Any) -> str:
    """Such as "3.872 ± 0.020 (!)" or "0 each time", for an entry with no columns."""
    if is_constant(entry):
        value = amounts.plain(entry.mean, amounts.significant_in(entry.mean))
        return cautions.marked(f"{value} {cautions.EACH_TIME}", entry)
    return cautions.marked(unmarked_mean(entry), entry)


def is_constant(entry: Any) -> bool:
    """Whether it has no columns, and had the same value in every replication."""
    if entry.shape or not cautions.may_be_constant(entry):
        return False
    return bool(entry.stderr == 0) or cautions.has_a_constant(entry)


def mean_alone(entry: Any) -> str:
    """To the first digit that is in doubt, for where its interval stands beside it."""
    if conditions.is_never_met(entry) or is_constant(entry):
        return mean(entry)
    return cautions.marked(amounts.rounded(entry.mean, entry.stderr, error_digits=1), entry)


def unmarked_mean(entry: Any) -> str:
    """A boolean that never or always happened has its interval, as "± 0" would claim too much."""
    if _is_all_or_nothing(entry):
        return f"{entry.mean:g} [{interval(entry)}]"
    if conditions.is_never_met(entry):
        return conditions.NEVER_MET
    return amounts.with_error(entry.mean, entry.stderr)


def mean_at(series: Series, place: int) -> str:
    """Such as "560.1 ± 2.1 at 44"."""
    column = series.entry[place]
    text = mean(column)
    return f"{text} at {series.place(place)}" if column.count else text


def mean_beside_interval(entry: Any) -> str:
    """As `mean`, for where the interval is shown anyway."""
    return cautions.marked(f"{entry.mean:g}", entry) if _is_all_or_nothing(entry) else mean(entry)


def interval(entry: Any) -> str:
    """The 95% interval of the mean; empty if there are no values, or they never varied."""
    return _interval(*entry.ci()) if entry.count and not is_constant(entry) else ""


def _interval(low: float, high: float, error: float = math.nan) -> str:
    """Few values may bound one end only. It is then given to the digits of `error`."""
    if math.isfinite(low) and math.isfinite(high):
        return amounts.interval((low, high))
    if math.isfinite(low):
        return f"at least {_rounded(low, error)}"
    return f"at most {_rounded(high, error)}" if math.isfinite(high) else ""


def _rounded(value: float, error: float) -> str:
    if not isinstance(value, float):
        return digits.plain(value)
    return amounts.rounded(value, error) if 0 < error < math.inf else amounts.plain(value)


def _is_all_or_nothing(entry: Any) -> bool:
    return kind_of(entry) == "boolean" and entry.mean in (0, 1)


def statistic(entry: Any, asked: Asked) -> str:
    """Such as "5,850 [5,710 to 6,020]", with its 95% interval; empty if there are no values."""
    if not entry.count:
        return ""
    value, low, high = selection.read(entry, asked)
    error = (high - low) / amounts.STDERRS_IN_INTERVAL
    if not math.isfinite(error):
        error = min(value - low, high - value)
    is_unknown = asked.method != "exceedance" and is_beyond(entry, asked.argument)
    text = "beyond the sample" if is_unknown else _rounded(value, error)
    ends = "" if low == high else _interval(low, high, error)
    return f"{text} [{ends}]" if ends else text


def level_of(asked: Asked) -> str:
    """Such as "99%", "median" or "above 1,000"."""
    if asked.method == "exceedance":
        return f"above {digits.plain(asked.at, 15)}"
    if asked.method == "quantile" and asked.at == 0.5:
        return "median"
    return f"{asked.at * 100:.13g}%"


def name_of(asked: Asked) -> str:
    """Such as "1-in-200 VaR" or "tail mean from 99%"."""
    if asked.group == "return_periods":
        measure = "VaR" if asked.method == "quantile" else "TVaR"
        return f"1-in-{digits.plain(asked.at)} {measure}"
    if asked.method == "tail_mean":
        return f"tail mean from {level_of(asked)}"
    if asked.method == "exceedance":
        return f"chance {level_of(asked)}"
    level = level_of(asked)
    return level if level == "median" else f"{level} quantile"


def sparkline(values: np.ndarray, width: int) -> str:
    """From the least value to the greatest. A character shows the mean of its stretch."""
    stretches = np.array_split(values, min(width, len(values)))
    with np.errstate(all="ignore"):
        heights = np.array([stretch.mean() for stretch in stretches])
        finite = heights[np.isfinite(heights)]
        if not len(finite):
            return " " * len(heights)
        shares = (heights - finite.min()) / (np.ptp(finite) or 1.0)
    return "".join(map(_spark, shares))


def _spark(share: float) -> str:
    return SPARKS[round(share * (len(SPARKS) - 1))] if math.isfinite(share) else " "
