"""Results and sweeps as rows: of numbers for data frames and CSV, and of text for people."""

import itertools
import math
from typing import Any

from mcpoisson import checks
from mcpoisson.reducers.bins import Bins
from mcpoisson.reducers.covariance import CovarianceMatrix
from mcpoisson.results import descriptions, digits
from mcpoisson.results.summary import Summary

QUANTILES = {"median": 0.5, "99%": 0.99, "99.9%": 0.999}
MAX_ROWS = 60
"""Of one output or reducer, in a table for people."""

Words = list[dict[str, str]]


def for_machines(outcome: Any) -> list[dict[str, Any]]:
    return [
        _beside(point, {"output": name, **_numbers(summary), "replications": result.replications})
        for point, result in outcome._parts()
        for name, summary in result._columns()
    ]


def _numbers(summary: Summary) -> dict[str, Any]:
    row = {"count": summary.count, "mean": summary.mean, "stderr": summary.stderr}
    row["ci_low"], row["ci_high"] = summary.ci()
    for name in ("variance", "std", "skewness", "kurtosis", "min", "max"):
        row[name] = getattr(summary, name)
    for q in QUANTILES.values():
        row[f"q{q}"] = summary.quantile(q)
        row[f"q{q}_low"], row[f"q{q}_high"] = summary.quantile_ci(q)
    return row | {"non_finite": summary.nan_count + summary.posinf_count + summary.neginf_count}


def _beside(point: dict[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    """A parameter that has a statistic's name gains an underscore."""
    return {
        f"{name}_" if name in row else name: descriptions.text(x)
        if isinstance(x, list | dict)
        else x
        for name, x in point.items()
    } | row


def heading(outcome: Any) -> list[str]:
    """What was run, and how it ended."""
    parts = outcome._parts()
    point, record = parts[0][0], parts[0][1]._record
    total = sum(result.replications for _, result in parts)
    what = (
        f"{record.model['type']}; points with results: {len(parts)}"
        if point
        else descriptions.text(record.model)
    )
    if any(descriptions.is_approximate(result._record.model) for _, result in parts):
        what += " (approximate)"
    seeds = "seed" if outcome.seed is not None else f"{len(record.seeds)} seeds, the first"
    elapsed = digits.duration(max(result.elapsed for _, result in parts))
    title = (record.spec or {}).get("title")
    return [
        *([title] if title else []),
        what if len(what) < 200 else f"{what[:197]}...",
        f"{total:,} replications in {elapsed}, {outcome.stop_reason.replace('_', ' ')}; "
        f"{seeds} {record.seeds[0] if outcome.seed is None else outcome.seed}",
    ]


def for_people(outcome: Any) -> list[Words]:
    """The means; then for a lone result its quantiles, and a table for each reducer."""
    parts = outcome._parts()
    if parts[0][0]:
        rows = [
            _beside(point, {"output": name, **_means(summary)})
            for point, result in parts
            for name, summary in _shown(result)
        ]
        return [[{key: str(cell) for key, cell in row.items()} for row in rows]]
    shown = _shown(outcome)
    tails = [(name, s) for name, s in shown if s._output.kind != "boolean" and name in outcome]
    found = [
        [{"output": name, **_means(summary)} for name, summary in shown],
        [{"quantile [95% interval]": name, **_quantiles(summary)} for name, summary in tails],
        *(_reducer(name, value) for name, value in outcome._record.values.items()),
    ]
    hidden = sum(1 for _ in outcome._columns()) - len(shown)
    if hidden:
        found[0].append(dict.fromkeys(found[0][0], "") | {"output": f"and {hidden} more columns"})
    return [table for table in found if table]


def _shown(result: Any) -> list[tuple[str, Summary]]:
    return list(result._columns(MAX_ROWS))


def _means(summary: Summary) -> dict[str, str]:
    boolean = summary._output.kind == "boolean"
    return {
        "mean ± stderr": digits.with_error(summary.mean, summary.stderr),
        "95% interval": digits.interval(summary.ci()),
        "std": digits.plain(summary.std, 4),
        "min": "" if boolean else digits.plain(summary.min, 4),
        "max": "" if boolean else digits.plain(summary.max, 4),
    }


def _quantiles(summary: Summary) -> dict[str, str]:
    cells = {}
    for label, q in QUANTILES.items():
        value, (low, high) = summary.quantile(q), summary.quantile_ci(q)
        vague = isinstance(value, float) and math.isfinite(high - low)
        text = digits.rounded(value, (high - low) / 4) if vague else digits.plain(value)
        cells[label] = text if low == high else f"{text} {digits.interval((low, high))}"
    return cells


def _reducer(name: str, value: Any) -> Words:
    if isinstance(value, Bins) and value.counts.ndim == 1 and len(value.counts) <= MAX_ROWS:
        spans = [f"{a:.10g} to {b:.10g}" for a, b in itertools.pairwise(value.edges)]
        counts = [value.underflow, *value.counts, value.overflow]
        pairs = zip(["below", *spans, "above"], counts, strict=True)
        return [{f"{name}: bin": span, "count": f"{count:,}"} for span, count in pairs]
    if isinstance(value, CovarianceMatrix) and len(value.names) <= 8:
        return [
            {f"{name}: covariance": row}
            | {
                b: digits.with_error(value.matrix[i, j], value.stderr[i, j])
                for j, b in enumerate(value.names)
            }
            for i, row in enumerate(value.names)
        ]
    return [{"reducer": name, "value": checks.brief(value)}]


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
