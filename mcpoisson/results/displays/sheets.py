"""The tables of a workbook, with numbers where those for people have text."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.results.displays import (
    cautions,
    estimate_text,
    exported,
    layout,
    names,
    outputs,
    overview,
    points,
)
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.statistics.histograms.bins import Bins
from mcpoisson.statistics.reducers.covariance import CovarianceMatrix

_HEADINGS = {
    "mean": "mean",
    "stderr": "stderr",
    "ci_low": "95% low",
    "ci_high": "95% high",
    "met": "condition met in",
    "share_met": "share met",
    "difference_mean": "Δ mean",
    "difference_stderr": "Δ stderr",
    "difference_ci_low": "Δ 95% low",
    "difference_ci_high": "Δ 95% high",
}
"""The statistics that every sheet of estimates has where they apply, by their names in a frame."""
_OF_SPREAD = ("std", "min", "max", "count")
_USUAL_QUANTILES = (0.01, 0.5, 0.99, 0.999)


class Sheet(NamedTuple):
    name: str
    rows: list[dict[str, Any]]
    """A row may leave out a heading that others have."""
    key_columns: int = 1
    """The first few, which say what a row is about and so stay in view."""


def of_outcome(outcome: Outcome) -> list[Sheet]:
    """Those that have any rows."""
    rows: dict[str, list[dict[str, Any]]] = {}
    all_keys = _point_keys(outcome)
    for position, keys in enumerate(all_keys):
        for name, own, _ in _at_point(outcome, position):
            rows.setdefault(name, []).extend(_led_by(keys, row) for row in own)
    doubts = [*outcome.notices(), *cautions.grouped(outcome)]
    entries = (one.entry for _, record in outcome.parts for one in outputs.shown(record))
    if any(map(cautions.has_a_constant, entries)):
        doubts.append(f"Where stderr is 0: {cautions.OF_A_CONSTANT}")
    every = [
        *(Sheet(name, own, len(all_keys[0]) + 1) for name, own in rows.items()),
        Sheet("Cautions", [{"caution": text} for text in doubts], key_columns=0),
        Sheet("About", [{"item": name, "value": value} for name, value in _about(outcome)]),
    ]
    return [sheet for sheet in every if sheet.rows]


def _point_keys(outcome: Outcome) -> list[dict[str, Any]]:
    """For each point, the cells that say which it is. A lone result has none."""
    parameters = points.parameter_names(outcome)
    scenarios = points.scenarios(outcome)
    all_keys = []
    for position, texts in enumerate(points.texts(outcome)):
        point, _ = outcome.parts[position]
        keys: dict[str, Any] = {"scenario": scenarios[position]} if scenarios else {}
        for name in parameters:
            is_plain = not isinstance(point.get(name), list | dict)
            keys[names.unused(name, keys)] = point.get(name) if is_plain else texts[name]
        all_keys.append(keys)
    return all_keys


def _led_by(keys: dict[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    renamed = names.renaming(keys, row)
    return {renamed[name]: value for name, value in keys.items()} | row


def _at_point(outcome: Outcome, position: int) -> Iterator[Sheet]:
    _, record = outcome.parts[position]
    numbers = {}
    single = []
    by_axes: dict[str, list[list[Output]]] = {}
    for output in outputs.shown(record):
        difference = exported.difference_at(outcome, position, output.name)
        numbers[output.name] = exported.statistics(output.entry, record, difference)
        if output.entry.shape:
            _file_by_axes(by_axes, output)
        else:
            single.append(output)

    yield Sheet("Estimates", [_estimate_row(output, numbers[output.name]) for output in single])
    for axes, groups in by_axes.items():
        for i, group in enumerate(groups):
            name = f"{group[0].label} by {axes}" if i else f"By {axes}"
            yield Sheet(name, _side_by_side(group, numbers))
    yield Sheet("Tails", list(_tail_rows(record)))
    for name, value in record.values.items():
        yield Sheet(f"Reducer {name}", _reducer_rows(value))


def _file_by_axes(by_axes: dict[str, list[list[Output]]], output: Output) -> None:
    """Outputs whose axes have the same names and labels are one group."""
    axes = exported.coordinates(output.name, output.entry)
    groups = by_axes.setdefault(", ".join(axes), [])
    for group in groups:
        others = exported.coordinates(group[0].name, group[0].entry)
        if all(np.array_equal(axes[name], others.get(name, ())) for name in axes):
            group.append(output)
            return
    groups.append([output])


def _estimate_row(output: Output, numbers: dict[str, Any]) -> dict[str, Any]:
    row = {"output": output.label}
    row |= {heading: numbers[key] for key, heading in _HEADINGS.items() if key in numbers}
    row |= {key: numbers[key] for key in _OF_SPREAD}
    if doubts := output.entry.cautions:
        row["cautions"] = " ".join(doubts)
    return row


def _side_by_side(group: list[Output], numbers: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for each label, or combination of labels, and columns for each output."""
    axes = exported.coordinates(group[0].name, group[0].entry)
    rows = []
    for index in np.ndindex(group[0].entry.shape):
        keys = {name: axes[name][place] for name, place in zip(axes, index, strict=True)}
        row = {
            f"{output.label}: {heading}": numbers[output.name][key][index]
            for output in group
            for key, heading in _HEADINGS.items()
            if key in numbers[output.name]
        }
        rows.append(_led_by(keys, row))
    return rows


def _tail_rows(record: Record) -> Iterator[dict[str, Any]]:
    """The statistics that were asked for, or else the usual quantiles. A series has a few."""
    statistics = list(selection.asked(record.shown)) or list(selection.asked({}, _USUAL_QUANTILES))
    for _, label, entry in outputs.shown(record):
        if not layout.has_tails(entry):
            continue
        axis = layout.series_axis(entry)
        if axis is None:
            columns = list(layout.columns_of(label, entry))
        else:
            all_series = layout.series_of(label, entry, axis)
            columns = [pair for series in all_series for pair in layout.landmarks(series).items()]
        for (name, column), asked in itertools.product(columns, statistics):
            value, low, high = exported.within_sample(column, asked)
            statistic = estimate_text.name_of(asked)
            cells = {"level": asked.at, "value": value, "95% low": low, "95% high": high}
            yield {"output": name, "statistic": statistic, **cells}


def _reducer_rows(value: Any) -> list[dict[str, Any]]:
    if isinstance(value, Bins) and value.counts.ndim == 1:
        spans = itertools.pairwise([-math.inf, *value.edges, math.inf])
        counts = [value.underflow, *value.counts, value.overflow]
        return [
            {"from": low, "to": high, "count": count}
            for (low, high), count in zip(spans, counts, strict=True)
        ]
    if isinstance(value, CovarianceMatrix):
        return [
            {
                "output": row,
                "with": column,
                "covariance": value.matrix[i, j],
                "stderr": value.stderr[i, j],
            }
            for (i, row), (j, column) in itertools.product(enumerate(value.names), repeat=2)
        ]
    is_plain = isinstance(value, int | float | str)
    return [{"value": value if is_plain else checks.brief(value, 1000)}]


def _about(outcome: Outcome) -> Iterator[tuple[str, Any]]:
    if title := overview.title(outcome):
        yield "title", title
    yield "model", overview.model_name(outcome)
    yield from overview.arguments(outcome).items()
    yield "run", overview.ending(outcome)
    # A seed has more digits than Excel keeps, so all of these are text.
    yield from ((name, str(value)) for name, value in overview.settings(outcome).items())
