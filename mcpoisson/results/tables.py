"""Results as rows: of numbers for data frames and CSV, and of text for people."""

import math
from typing import Any

from mcpoisson.results import digits
from mcpoisson.results.summary import Summary

Row = dict[str, Any]

QUANTILES = (0.5, 0.99, 0.999)


def numbers(summary: Summary) -> Row:
    """The statistics of one column."""
    low, high = summary.ci()
    row = {"count": summary.count, "mean": summary.mean, "stderr": summary.stderr}
    row |= {"ci_low": low, "ci_high": high}
    for name in ("variance", "std", "skewness", "kurtosis", "min", "max"):
        row[name] = getattr(summary, name)
    row |= {f"q{q}": summary.quantile(q) for q in QUANTILES}
    return row | {"non_finite": summary.nan_count + summary.posinf_count + summary.neginf_count}


def words(summary: Summary) -> dict[str, str]:
    """One column's mean and spread, to the digits that their errors justify."""
    boolean = summary._output.kind == "boolean"
    return {
        "mean ± stderr": digits.with_error(summary.mean, summary.stderr),
        "95% interval": digits.interval(summary.ci()),
        "std": digits.plain(summary.std, 4),
        "min": "" if boolean else digits.plain(summary.min, 4),
        "max": "" if boolean else digits.plain(summary.max, 4),
    }


def tail_words(summary: Summary) -> dict[str, str]:
    """One column's quantiles with their 95% intervals; nothing for a boolean."""
    if summary._output.kind == "boolean":
        return {}
    return {f"{q:.1%} quantile".replace(".0%", "%"): quantile_words(summary, q) for q in QUANTILES}


def quantile_words(summary: Summary, q: float) -> str:
    value, (low, high) = summary.quantile(q), summary.quantile_ci(q)
    if low == high:
        return digits.plain(value)
    if isinstance(value, int) or not math.isfinite(high - low):
        return f"{digits.plain(value)} {digits.interval((low, high))}"
    return f"{digits.rounded(value, (high - low) / 4)} {digits.interval((low, high))}"


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
