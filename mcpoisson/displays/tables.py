"""Results and sweeps as rows: of numbers for data frames and CSV, and of text for people."""

import itertools
import math
from typing import Any

from mcpoisson import checks, digits
from mcpoisson.estimates import descriptions
from mcpoisson.estimates.intervals import is_beyond
from mcpoisson.estimates.record import Outcome, Record
from mcpoisson.estimates.summary import Summary, kind_of
from mcpoisson.reducers.bins import Bins
from mcpoisson.reducers.covariance import CovarianceMatrix

QUANTILES = {"median": 0.5, "99%": 0.99, "99.9%": 0.999}
MAX_ROWS = 60
"""Of one output or reducer, in a table for people."""

Words = list[dict[str, str]]


def for_machines(outcome: Outcome) -> list[dict[str, Any]]:
    """The last column, `cautions`, is there only if there are any."""
    doubted = bool(outcome.cautions())
    return [
        _beside(point, {"output": name, **_numbers(summary), "replications": record.replications})
        | ({"cautions": " ".join(summary.cautions)} if doubted else {})
        for point, record in outcome.parts
        for name, summary in record.columns()
    ]


def _numbers(summary: Summary) -> dict[str, Any]:
    row = {"count": summary.count, "mean": summary.mean, "stderr": summary.stderr}
    row["ci_low"], row["ci_high"] = summary.ci()
    for name in ("variance", "std", "skewness", "kurtosis", "min", "max"):
        row[name] = getattr(summary, name)
    for q in QUANTILES.values():
        row[f"q{q}"] = math.nan if is_beyond(q, summary.count) else summary.quantile(q)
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


def heading(outcome: Outcome) -> list[str]:
    """What was run, and how it ended."""
    parts = outcome.parts
    point, record = parts[0][0], outcome.first
    total = sum(record.replications for _, record in parts)
    what = (
        f"{record.model['type']}; points with results: {len(parts)}"
        if point
        else descriptions.text(record.model)
    )
    if any(descriptions.is_approximate(record.model) for _, record in parts):
        what += " (approximate)"
    seeds = "seed" if outcome.seed is not None else f"{len(record.seeds)} seeds, the first"
    elapsed = digits.duration(max(record.elapsed for _, record in parts))
    title = (record.spec or {}).get("title")
    return [
        *([title] if title else []),
        what if len(what) < 200 else f"{what[:197]}...",
        f"{total:,} replications in {elapsed}, {outcome.stop_reason.replace('_', ' ')}; "
        f"{seeds} {record.seeds[0] if outcome.seed is None else outcome.seed}",
    ]


def for_people(outcome: Outcome) -> list[Words]:
    """The means; then for a lone result its quantiles, and a table for each reducer."""
    parts = outcome.parts
    if outcome.is_sweep:
        rows = [
            _beside(point, {"output": name, **_means(summary)})
            for point, record in parts
            for name, summary in _shown(record)
        ]
        return [[{key: str(cell) for key, cell in row.items()} for row in rows]]
    shown = _shown(outcome.first)
    tails = [
        (name, s)
        for name, s in shown
        if kind_of(s) != "boolean" and name in outcome.first.summaries
    ]
    found = [
        [{"output": name, **_means(summary)} for name, summary in shown],
        [{"quantile [95% interval]": name, **_quantiles(summary)} for name, summary in tails],
        *(_reducer(name, value) for name, value in outcome.first.values.items()),
    ]
    hidden = sum(math.prod(s.shape) for s in outcome.first.summaries.values()) - len(shown)
    if hidden:
        found[0].append(dict.fromkeys(found[0][0], "") | {"output": f"and {hidden} more columns"})
    return [table for table in found if table]


def _shown(record: Record) -> list[tuple[str, Summary]]:
    return list(record.columns(MAX_ROWS))


def _means(summary: Summary) -> dict[str, str]:
    boolean = kind_of(summary) == "boolean"
    return {
        "mean ± stderr": digits.with_error(summary.mean, summary.stderr)
        + " (!)" * bool(summary.cautions),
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
        if is_beyond(q, summary.count):
            text = "beyond the sample"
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
