"""The cards at the top of a sweep's report: each headline output, point by point."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from mcpoisson.results.displays import cards, estimate_text, layout, outputs, points, sweep_tables
from mcpoisson.results.displays.cards import MOST_CARDS, MOST_LINES, Card, Line
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Outcome


class _Reading(NamedTuple):
    """An output at one point."""

    point: str
    entry: Any
    """With no columns."""
    note: str


def of_sweep(sweep: Outcome) -> list[Card]:
    """Of the outputs that are one number or one series. The tables have the others."""
    of_means = []
    of_tails: list[Card] = []
    for output in outputs.headline(sweep.first):
        label, readings = _readings(sweep, output)
        if readings:
            of_means.append(_of_means(label, readings))
            of_tails += _of_tail(sweep, label, readings)
    return [*of_means, *of_tails][:MOST_CARDS]


def _readings(sweep: Outcome, output: Output) -> tuple[str, list[_Reading]]:
    """The words for them, and one for each point; or none if the output has no one number."""
    if any(output.name not in record.summaries for _, record in sweep.parts):
        return output.label, []
    entries = [record.summaries[output.name] for _, record in sweep.parts]
    names = points.labels(sweep)
    if not any(entry.shape for entry in entries):
        notes = [_difference(sweep, position, output.name) for position in range(len(names))]
        return output.label, list(map(_Reading, names, entries, notes))

    all_series = [sweep_tables.lone_series(output.label, entry) for entry in entries]
    series = [one for one in all_series if one is not None]
    if len(series) < len(entries):
        return output.label, []
    has_peak = any(one.rises_and_falls for one in series)
    readings = []
    for name, one in zip(names, series, strict=True):
        if has_peak:
            note = f"at {one.over} {one.place(one.peak)}"
            readings.append(_Reading(name, one.entry[one.peak], note))
        else:
            readings.append(_Reading(name, one.entry[-1], ""))
    return output.label + (": highest mean" if has_peak else ", at the end"), readings


def _difference(sweep: Outcome, position: int, name: str) -> str:
    if not sweep.differences or sweep.parts[position][0] == sweep.baseline:
        return ""
    entry = sweep.differences[position].summaries.get(name)
    if entry is None or math.isnan(entry.mean):
        return ""
    sign = "+" if entry.mean > 0 else ""
    return f"{sign}{sweep_tables.difference_cell(entry)} from the baseline"


def _of_means(label: str, readings: list[_Reading]) -> Card:
    """Of many points, the lowest and the highest."""
    notes = [f"{cards.measure_of(readings[0].entry)} ± standard error"]
    if len(readings) <= MOST_LINES:
        lines = [Line(point, estimate_text.mean(entry), note) for point, entry, note in readings]
        return Card(label, "", notes, lines)
    known = [reading for reading in readings if not math.isnan(reading.entry.mean)]
    known.sort(key=lambda reading: reading.entry.mean)
    ends = {"lowest": known[0], "highest": known[-1]} if known else {}
    lines = [Line(end, estimate_text.mean(one.entry), one.point) for end, one in ends.items()]
    return Card(label, "", notes, lines)


def _of_tail(sweep: Outcome, label: str, readings: list[_Reading]) -> Iterator[Card]:
    """The highest quantile that was asked for, if any was."""
    quantiles = [one for one in selection.asked(sweep.first.shown) if one.method == "quantile"]
    have_tails = all(layout.has_tails(reading.entry) for reading in readings)
    if quantiles and have_tails and len(readings) <= MOST_LINES:
        asked = max(quantiles, key=lambda one: one.argument)
        lines = [Line(point, estimate_text.statistic(entry, asked)) for point, entry, _ in readings]
        yield Card(f"{label}: {estimate_text.name_of(asked)}", "", ["with 95% interval"], lines)
