"""Pictures of sweeps: an output's mean against a parameter, or a row or a line for each point."""

import itertools
import numbers
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.results.displays import (
    cautions,
    column_plots,
    conditions,
    figures,
    heat_maps,
    layout,
    lettering,
    outputs,
    plots,
    points,
    return_period_plots,
    ticks,
)
from mcpoisson.results.displays.figures import GREY, MOST_LINES, Words
from mcpoisson.results.records.record import Outcome
from mcpoisson.statistics.estimates.entries import kind_of, labels_of
from mcpoisson.statistics.outputs.labels import NUMBERED

_KINDS = ("mean", "heatmap", "return_period")
_MOST_ROWS = 60
_MOST_CATEGORIES = 4
"""A parameter that is no number runs along the bottom if it has up to this many values."""
_ROW_SPREAD = 0.5
"""The part of a row's height over which the columns of an output are spread."""


class _Point(NamedTuple):
    """One point of a sweep, with its entry for the output that is drawn."""

    parameters: dict[str, Any]
    texts: dict[str, str]
    """The parameters, for people."""
    label: str
    entry: Any
    replications: int
    columns: list[tuple[str, Any]]
    """The first few of the entry's, under their labels."""


class _Mark(NamedTuple):
    """An estimate, and where it stands along an axis."""

    place: Any
    entry: Any


def of_sweep(sweep: Outcome, wanted: Any, x: str | None, ax: Any, kind: str = "mean") -> Any:
    checks.choice("kind", kind, _KINDS)
    names = points.parameter_names(sweep)
    if x is not None:
        checks.choice("x", x, names)
    output = outputs.chosen(sweep.first, wanted)
    drawn = _points(sweep, output.name, x)
    if kind == "heatmap":
        _require_map(sweep, output)
    elif kind == "return_period":
        plots.with_tails([output], kind)

    ax = figures.axes(ax)
    remark = _remark(drawn)
    if all(conditions.is_never_met(point.entry) for point in drawn):
        figures.say_only(ax, output.label, "condition never met at any point")
    elif kind == "heatmap":
        heat_maps.draw(ax, sweep, output.name, x or names[0], remark)
    elif kind == "return_period":
        return_period_plots.curves(ax, _each_column(drawn), output.label, sweep.first.shown, remark)
    elif series := _series(drawn):
        column_plots.lines(ax, f"mean of {output.label}", series, remark)
    elif along := _parameter_along_the_bottom(sweep, drawn, x):
        _against_parameter(ax, output.label, drawn, along, remark)
    else:
        _point_by_point(ax, output.label, drawn, remark)
    return ax


def _points(sweep: Outcome, output: str, x: str | None) -> list[_Point]:
    """Those that name `x`, and the model as it is; or for None, all."""
    drawn = []
    terms = points.shared_terms(sweep, output) if output in sweep.first.summaries else ()
    described = zip(sweep.parts, points.texts(sweep), points.labels(sweep), strict=True)
    for (parameters, record), texts, label in described:
        if x is None or x in parameters or not parameters:
            entry = outputs.chosen(record, output).entry
            columns = _columns(entry, terms)
            drawn.append(_Point(parameters, texts, label, entry, record.replications, columns))
    return drawn


def _require_map(sweep: Outcome, output: outputs.Output) -> None:
    names = points.parameter_names(sweep)
    if len(names) != 2 or not points.name_the_same(sweep):
        raise ValueError(
            "kind='heatmap' is for a sweep whose points all name the same two parameters, and "
            f"these name {', '.join(names) or 'none'}"
        )
    if output.entry.shape:
        first = ", ".join("0" for _ in output.entry.shape)
        raise ValueError(f"kind='heatmap' is for one column, such as '{output.name}[{first}]'")


def _parameter_along_the_bottom(sweep: Outcome, drawn: list[_Point], x: str | None) -> str | None:
    """None if the points should have a row each."""
    if x is None:
        if points.scenarios(sweep) or not points.name_the_same(sweep):
            return None
        x = points.parameter_names(sweep)[0]
    placed = [point for point in drawn if point.parameters]
    if _is_numeric(placed, x):
        return x
    has_few_values = len({point.texts[x] for point in placed}) <= _MOST_CATEGORIES
    return x if has_few_values and not points.go_by_number(sweep) else None


def _is_numeric(placed: list[_Point], x: str) -> bool:
    return all(isinstance(point.parameters[x], numbers.Real) for point in placed)


def _remark(drawn: list[_Point]) -> str:
    """How often the condition of a `Given` was met; empty for another output."""
    given = [point for point in drawn if conditions.is_given(point.entry)]
    met = [point for point in given if not conditions.is_never_met(point.entry)]
    if not met:
        return ""
    shares = np.concatenate([conditions.shares(point.entry, point.replications) for point in met])
    remark = f"condition met in {conditions.shares_between(shares.min(), shares.max())}"
    if missing := len(given) - len(met):
        remark += f"\nnever at {missing} of {len(given)} points"
    return remark


def _series(drawn: list[_Point]) -> list[layout.Series]:
    """Those of all the points; none unless the output is a series."""
    series: list[layout.Series] = []
    for point in drawn:
        axis = 0 if layout.is_periods(point.entry) else layout.series_axis(point.entry)
        if axis is not None:
            label = point.label
            if conditions.is_never_met(point.entry):
                label += f" ({conditions.NEVER_MET})"
            series += itertools.islice(layout.series_of(label, point.entry, axis), MOST_LINES)
    return series


def _each_column(drawn: list[_Point]) -> list[tuple[str, Any]]:
    return [
        (_joined(point.label, label), column) for point in drawn for label, column in point.columns
    ]


def _point_by_point(ax: Any, output: str, drawn: list[_Point], remark: str) -> None:
    """A row for each point, and a line down from the model as it is."""
    rows = drawn[: figures.rows_that_fit(ax, min(len(drawn), _MOST_ROWS))]
    lines: dict[str, list[_Mark]] = {}
    for row, point in enumerate(rows):
        for label, column in point.columns:
            lines.setdefault(label, []).append(_Mark(row, column))

    legend = []
    for i, (label, marks) in enumerate(lines.items()):
        offset = _ROW_SPREAD * ((i + 0.5) / len(lines) - 0.5)
        heights = [mark.place + offset for mark in marks]
        means, error_bars = figures.means_and_error_bars([mark.entry for mark in marks])
        dots = ax.errorbar(means, heights, xerr=error_bars, fmt="o", ms=4, capsize=3)
        legend.append((label, dots))
        for mark in marks:
            if not rows[mark.place].parameters and mark.entry.count:
                ax.axvline(mark.entry.mean, color=dots[0].get_color(), ls=":", lw=1)
    for row, point in enumerate(rows):
        if conditions.is_never_met(point.entry):
            across = ax.get_yaxis_transform()
            ax.text(0.02, row, conditions.NEVER_MET, va="center", size=ticks.SIZE, transform=across)

    figures.label_rows(ax, [point.label for point in rows])
    ax.grid(axis="y", color="0.92")
    remark = figures.remarks(figures.first_of(len(rows), len(drawn)), remark)
    x_label = _mean_with_interval(output, drawn)
    legend = legend if len(legend) > 1 else []
    figures.finish(ax, Words(x_label, "", _cautions(lines), remark, legend))


def _against_parameter(ax: Any, output: str, drawn: list[_Point], x: str, remark: str) -> None:
    """A line for each column of the output, and each combination of the other parameters.

    The model as it is has no place along the axis, so it is a level across it.
    """
    placed = [point for point in drawn if point.parameters]
    is_numeric = _is_numeric(placed, x)
    categories = [] if is_numeric else list(dict.fromkeys(point.texts[x] for point in placed))
    all_lines: dict[str, list[_Mark]] = {}
    for point in placed:
        place = point.parameters[x] if is_numeric else categories.index(point.texts[x])
        others = points.worded({name: text for name, text in point.texts.items() if name != x})
        for label, column in point.columns:
            all_lines.setdefault(_joined(others, label), []).append(_Mark(place, column))

    lines = dict(itertools.islice(all_lines.items(), MOST_LINES))
    handles = {name: _draw_line(ax, marks, is_numeric) for name, marks in lines.items()}
    for point in drawn:
        if not point.parameters:
            handles |= _draw_levels(ax, point, handles)
    if categories:
        _label_categories(ax, categories)
    legend = [(name or f"{x} changed", handle) for name, handle in handles.items()]
    legend = legend if len(legend) > 1 else []
    remark = figures.remarks(figures.first_of(len(lines), len(all_lines)), remark)
    y_label = _mean_with_interval(output, drawn)
    figures.finish(ax, Words(x, y_label, _cautions(lines), remark, legend))


def _mean_with_interval(output: str, drawn: list[_Point]) -> str:
    is_chance = kind_of(drawn[0].entry) == "boolean"
    return f"{output}: chance and 95% interval" if is_chance else f"{output}: mean and 95% interval"


def _label_categories(ax: Any, categories: list[str]) -> None:
    width, _ = figures.room(ax)
    each = 0.8 * width / len(categories)
    labels = [lettering.fitted(text, each, ticks.SIZE, lines=2) for text in categories]
    ax.set_xticks(range(len(categories)), labels)
    ax.set_xlim(-0.5, len(categories) - 0.5)


def _draw_line(ax: Any, marks: list[_Mark], is_numeric: bool) -> Any:
    marks = sorted(marks, key=lambda mark: mark.place)
    places = [mark.place for mark in marks]
    means, error_bars = figures.means_and_error_bars([mark.entry for mark in marks])
    # The axis spans the places that have no estimate too.
    ax.update_datalim([(place, 0) for place in places], updatey=False)
    return ax.errorbar(places, means, error_bars, fmt="o-" if is_numeric else "o", ms=3, capsize=3)


def _draw_levels(ax: Any, point: _Point, lines: dict[str, Any]) -> dict[str, Any]:
    """Each column's mean and interval across the axes, in the colour of its line if it has one.

    Returns what the legend gains.
    """
    legend: dict[str, Any] = {}
    for label, column in point.columns:
        if column.count:
            colour = lines[label][0].get_color() if label in lines else GREY
            ax.axhspan(*column.ci(), color=colour, alpha=0.2, lw=0)
            level = ax.axhline(column.mean, color=colour, ls=":", lw=1)
            legend.setdefault(points.UNCHANGED, level)
    return legend


def _columns(entry: Any, shared_terms: tuple[str, ...]) -> list[tuple[str, Any]]:
    """The first few under their labels. Those whose terms a sweep varies go by their numbers."""
    columns = layout.first_columns(entry, MOST_LINES)
    labels = labels_of(entry)
    if labels.role != NUMBERED or shared_terms:
        return columns
    axis_name, _ = labels.coords[0]
    return [(f"{axis_name} {i}", column) for i, (_, column) in enumerate(columns)]


def _cautions(lines: dict[str, list[_Mark]]) -> list[str]:
    """Of the estimates that are drawn. The remark tells of those that are missing."""
    entries = [mark.entry for marks in lines.values() for mark in marks]
    return [text for entry in entries if entry.count for text in cautions.of_entry(entry)]


def _joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))
