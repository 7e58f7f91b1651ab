"""Results and sweeps as rows: of numbers for data frames and CSV, and of text for people."""

import itertools
import math
from typing import Any

from mcpoisson import checks, digits
from mcpoisson.estimates import descriptions
from mcpoisson.estimates.entries import extras_of, kind_of, remarks_of
from mcpoisson.estimates.record import Outcome, Record
from mcpoisson.estimates.spread import has_spread, is_beyond
from mcpoisson.estimates.summary import MOMENTS, NOT_FINITE, Summary
from mcpoisson.reducers.bins import Bins
from mcpoisson.reducers.covariance import CovarianceMatrix

QUANTILES = {"median": 0.5, "99%": 0.99, "99.9%": 0.999}
MAX_ROWS = 60
"""Of one output or reducer, in a table for people."""

Words = list[dict[str, str]]


def for_machines(outcome: Outcome) -> list[dict[str, Any]]:
    """Columns for kinds of output, differences and cautions come only if some row needs them."""
    rows, doubted = [], bool(outcome.cautions())
    for i, (point, record) in enumerate(outcome.parts):
        apart = dict(outcome.differences[i].columns()) if outcome.differences else {}
        for name, summary in record.columns():
            row = {"output": name, **_numbers(summary), "replications": record.replications}
            row |= extras_of(summary)
            if name in apart:
                row |= {f"difference_{key}": x for key, x in _estimate(apart[name]).items()}
            rows.append(
                _beside(point, row) | ({"cautions": " ".join(summary.cautions)} if doubted else {})
            )
    keys = sorted(
        dict.fromkeys(key for row in rows for key in row), key=lambda key: key == "cautions"
    )
    return [dict.fromkeys(keys, math.nan) | row for row in rows]


def _estimate(summary: Summary) -> dict[str, Any]:
    low, high = summary.ci()
    return {"mean": summary.mean, "stderr": summary.stderr, "ci_low": low, "ci_high": high}


def _numbers(summary: Summary) -> dict[str, Any]:
    row = {"count": summary.count, **_estimate(summary)}
    plain, spread = isinstance(summary, Summary) and has_spread(summary), has_spread(summary)
    row |= {name: getattr(summary, name) if plain else math.nan for name in MOMENTS}
    for q in QUANTILES.values():
        row[f"q{q}"] = summary.quantile(q) if spread and not is_beyond(summary, q) else math.nan
        row[f"q{q}_low"], row[f"q{q}_high"] = summary.quantile_ci(q) if spread else (math.nan,) * 2
    return row | {"non_finite": sum(getattr(summary, name, 0) for name in NOT_FINITE)}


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
        return [
            [
                {
                    key: str(cell)
                    for key, cell in _beside(point, {heading: name, **_means(summary)}).items()
                }
                for point, record in shown
                for name, summary in _shown(record)
            ]
            for heading, shown in (
                ("output", parts),
                ("less the baseline", outcome.compared().parts),
            )
            if shown
        ]
    shown = _shown(outcome.first)
    tails = [
        (name, s)
        for name, s in shown
        if has_spread(s) and kind_of(s) != "boolean" and name in outcome.first.summaries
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
    plain = isinstance(summary, Summary) and has_spread(summary)
    boolean = kind_of(summary) == "boolean" or not plain
    return {
        "mean ± stderr": digits.with_error(summary.mean, summary.stderr)
        + " (!)" * bool(summary.cautions),
        "95% interval": digits.interval(summary.ci()),
        "std": digits.plain(summary.std, 4) if plain else "; ".join(remarks_of(summary)),
        "min": "" if boolean else digits.plain(summary.min, 4),
        "max": "" if boolean else digits.plain(summary.max, 4),
    }


def _quantiles(summary: Summary) -> dict[str, str]:
    cells = {}
    for label, q in QUANTILES.items():
        value, (low, high) = summary.quantile(q), summary.quantile_ci(q)
        vague = isinstance(value, float) and math.isfinite(high - low)
        text = digits.rounded(value, (high - low) / 4) if vague else digits.plain(value)
        if is_beyond(summary, q):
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
