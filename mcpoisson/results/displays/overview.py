"""What the terminal, a notebook and the report all say: the model, the ending and the tables."""

from collections.abc import Iterable
from typing import Any

from mcpoisson.common import digits
from mcpoisson.results.displays import (
    cautions,
    conditions,
    model_arguments,
    points,
    result_tables,
    shares,
    sweep_tables,
)
from mcpoisson.results.displays.tables import Section, Table, fitted
from mcpoisson.results.records.record import Outcome

_PAGE_WIDTH = 120


def title(outcome: Outcome) -> str | None:
    """The one that its spec gave it, if any."""
    spec = outcome.first.spec or {}
    return spec.get("title")


def model_name(outcome: Outcome) -> str:
    """Such as "Portfolio", or "Portfolio (in Uncertain, in Sensitivity)" if others wrap it."""
    *wrappers, innermost = model_arguments.types_in(outcome.first.model)
    remarks = [f"in {wrapper}" for wrapper in reversed(wrappers)]
    if any(record.approximate for _, record in outcome.parts):
        remarks.append("approximate")
    return f"{innermost} ({', '.join(remarks)})" if remarks else innermost


def arguments(outcome: Outcome) -> dict[str, str]:
    """The model's arguments. Of a sweep, what the points that leave each one alone share of it."""
    parts = [(point, model_arguments.of_record(record)) for point, record in outcome.parts]
    unchanged = [texts for point, texts in parts if not point]
    if unchanged:
        return unchanged[0]
    shared = {}
    for name in dict.fromkeys(name for _, texts in parts for name in texts):
        unswept = [texts for point, texts in parts if name not in point]
        if not all(name in texts for texts in unswept):
            continue
        text = model_arguments.in_common(list({texts[name] for texts in unswept}))
        if text is not None:
            shared[name] = text
    return shared


def ending(outcome: Outcome) -> str:
    """How much was run, and how it ended."""
    records = [record for _, record in outcome.parts]
    counts = [record.replications for record in records]
    if not outcome.is_sweep:
        work = f"{counts[0]:,} replications"
    elif len(counts) == 1:
        work = f"{counts[0]:,} replications at 1 point"
    elif len(set(counts)) == 1:
        work = f"{counts[0]:,} replications at each of {len(counts):,} points"
    else:
        work = f"{sum(counts):,} replications, spread over {len(counts):,} points,"
    duration = digits.duration(max(record.elapsed for record in records))
    reason = outcome.stop_reason.replace("_", " ")
    if outcome.seed is None:
        seeds = outcome.first.seeds
        seed = f"{len(seeds)} seeds, the first {seeds[0]}"
    else:
        seed = f"seed {outcome.seed}"
    return f"{work} in {duration}, {reason}; {seed}"


def settings(outcome: Outcome) -> dict[str, Any]:
    """What it takes, beside the model, to get the same numbers again."""
    record = outcome.first
    facts: dict[str, Any] = {}
    if outcome.is_sweep:
        facts["seed"] = outcome.seed
        facts["common random numbers"] = outcome.common
    else:
        facts["seed"] = ", ".join(map(str, record.seeds))
        facts["replications"] = record.replications
    facts["chunk size"] = record.chunk_size or "various"
    facts["stream version"] = ", ".join(map(str, record.stream_versions))
    facts["device"] = record.device
    return facts | record.versions


def findings(outcome: Outcome) -> list[str]:
    """Sentences that say what its tables of indices mean."""
    return [] if outcome.is_sweep else list(map(shares.advice, shares.of_record(outcome.first)))


def sweep_key(sweep: Outcome) -> str:
    """What a sweep's cells are, since its headings are the outputs' names."""
    return "; ".join(["Estimates are mean ± stderr", *sweep_terms(sweep)]) + "."


def sweep_terms(sweep: Outcome) -> list[str]:
    """A clause for each term in a sweep's headings that needs one."""
    clauses = []
    if sweep.differences:
        clauses.append(f"Δ is the difference from the baseline{_baseline_name(sweep)}")
    if any(map(conditions.is_given, sweep.first.summaries.values())):
        clauses.append('"met in" counts the replications that met a condition')
    return clauses


def _baseline_name(sweep: Outcome) -> str:
    """Such as " (rate = 3)"; empty if that point has not begun."""
    for (point, _), label in zip(sweep.parts, points.labels(sweep), strict=True):
        if point == sweep.baseline:
            return f" ({label})"
    return ""


def sections(outcome: Outcome) -> list[Section]:
    """The estimates."""
    if outcome.is_sweep:
        return sweep_tables.of_sweep(outcome)
    return result_tables.of_result(outcome.first)


def tables(outcome: Outcome, width: int = _PAGE_WIDTH) -> list[Table]:
    """What a sweep's points are, and the estimates. One wider than `width` characters is cut."""
    every = [*sweep_tables.of_points(outcome), *sections(outcome)]
    return [table for section in every for table in fitted(section, width)]


def footnotes(tables: Iterable[Table]) -> list[str]:
    """What must be said of the cells of these tables, other than their cautions."""
    cells = (cell for table in tables for row in table for cell in row.values())
    if any(f" {cautions.EACH_TIME}" in cell for cell in cells):
        return [f'"{cautions.EACH_TIME}": {cautions.OF_A_CONSTANT}']
    return []
