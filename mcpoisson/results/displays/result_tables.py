"""The tables of one result: its means, its series, and outputs that share an axis."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mcpoisson.results.displays import (
    amounts,
    cautions,
    conditions,
    estimate_text,
    layout,
    names,
    outputs,
    periods,
    reducer_tables,
    shares,
    tail_tables,
    wording,
)
from mcpoisson.results.displays.layout import FEW_LABELLED, MAX_ROWS, Series
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.displays.tables import Row, Section, Table
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Record
from mcpoisson.statistics.estimates.entries import kind_of, labels_of, remarks_of
from mcpoisson.statistics.estimates.summary import Summary

_SPARKLINE_WIDTH = 24
_MET = "condition met in"
_SPARE_COLUMNS = ("min", "std", "max")
"""Those of the table of means that give way, in this order, where it would be too wide."""


class _Axis(NamedTuple):
    name: str
    labels: tuple[Any, ...]


@dataclass
class _Arrangement:
    """A result's outputs, by the table that each goes in."""

    columns: dict[str, Any] = field(default_factory=dict)
    """Entries with no columns of their own, which take a row each."""
    series: list[Series] = field(default_factory=list)
    side_by_side: dict[_Axis, list[Output]] = field(default_factory=dict)
    """Outputs along one axis, which share a table with a row for each label."""
    long_periods: dict[_Axis, list[Output]] = field(default_factory=dict)
    """The same, but with so many periods that only the extremes have rows."""
    hidden_columns: int = 0


def of_result(record: Record) -> list[Section]:
    arranged = _arranged(record)
    replications = record.replications
    means = [_mean_row(name, entry, replications) for name, entry in arranged.columns.items()]
    sections = [Section("Means and spreads", means, spare=_SPARE_COLUMNS)]
    for indices in shares.of_record(record):
        sections.append(Section(f"Sobol indices of {indices.quantity}", shares.table(indices)))
    series = [_series_row(one, replications) for one in arranged.series]
    sections.append(Section("Series", series))
    for axis, group in arranged.side_by_side.items():
        rows = _side_by_side(record, axis, group, range(len(axis.labels)))
        sections.append(Section(f"By {axis.name}", rows))
    for axis, group in arranged.long_periods.items():
        sections += _extreme_periods(record, axis, group)
    sections += tail_tables.of_columns(record, _columns_for_tails(arranged, record))
    for name, value in record.values.items():
        sections.append(Section(name, reducer_tables.of_value(name, value)))
    if hidden := arranged.hidden_columns:
        sections.append(Section("", [{"not shown": f"{hidden:,} more columns, which the CSV has"}]))
    return sections


def of_every_period(record: Record) -> list[Section]:
    """The whole of the tables of which `of_result` has only the extremes."""
    return [
        Section("", _side_by_side(record, axis, group, range(len(axis.labels))))
        for axis, group in _arranged(record).long_periods.items()
    ]


def _arranged(record: Record) -> _Arrangement:
    arranged = _Arrangement()
    shown = [output for output in outputs.shown(record) if not shares.is_shares(output.entry)]
    axes = [_shared_axis(output.entry) for output in shown]
    for output, axis in zip(shown, axes, strict=True):
        _, label, entry = output
        along = layout.series_axis(entry)
        if along is not None:
            arranged.series += itertools.islice(layout.series_of(label, entry, along), MAX_ROWS)
            unlisted = layout.width_of(entry) - MAX_ROWS * entry.shape[along]
            arranged.hidden_columns += max(0, unlisted)
            if axis:
                arranged.long_periods.setdefault(axis, []).append(output)
        elif axis and axes.count(axis) > 1:  # with nothing beside it, it can have the fuller rows
            arranged.side_by_side.setdefault(axis, []).append(output)
        else:
            columns = itertools.islice(layout.columns_of(label, entry), MAX_ROWS)
            names.add_all(arranged.columns, columns)
            arranged.hidden_columns += max(0, layout.width_of(entry) - MAX_ROWS)
    return arranged


def _shared_axis(entry: Any) -> _Axis | None:
    """The entry's one axis, if it may stand beside the other outputs that have it."""
    labels = labels_of(entry)
    if len(labels.coords) != 1 or labels.mean_only:
        return None
    name, coordinate = labels.coords[0]
    is_named = not layout.is_ordered(coordinate) and len(coordinate) <= MAX_ROWS
    return _Axis(name, tuple(coordinate)) if is_named or layout.is_periods(entry) else None


def _columns_for_tails(arranged: _Arrangement, record: Record) -> dict[str, Any]:
    """Statistics that were asked for are given of every output, and the usual ones of fewer."""
    any_asked = any(selection.asked(record.shown))
    columns = dict(arranged.columns)
    if any_asked:
        for series in arranged.series:
            names.add_all(columns, layout.landmarks(series).items())
    for axis, group in arranged.side_by_side.items():
        for _, label, entry in group:
            if any_asked or (len(axis.labels) <= FEW_LABELLED and not layout.is_periods(entry)):
                names.add_all(columns, layout.columns_of(label, entry))
    return columns


def _mean_row(name: str, entry: Any, replications: int) -> Row:
    row = {
        "output": name,
        "mean ± stderr": estimate_text.mean_beside_interval(entry),
        "95% interval": estimate_text.interval(entry),
        _MET: conditions.how_many(entry, replications),
    }
    has_values = isinstance(entry, Summary) and layout.has_tails(entry) and entry.count
    has_spread = has_values and not estimate_text.is_constant(entry)
    for statistic in ("std", "min", "max"):
        row[statistic] = amounts.plain(getattr(entry, statistic), 4) if has_spread else ""
    row["note"] = "; ".join(remarks_of(entry))
    return row


def _series_row(series: Series, replications: int) -> Row:
    entry = series.entry
    row = {
        "series": cautions.marked(series.name, entry),
        "over": f"{series.over} {series.place(0)} to {series.place(-1)}",
        "mean": estimate_text.sparkline(entry.mean, _SPARKLINE_WIDTH),
        "highest": estimate_text.mean_at(series, series.peak),
        "last": estimate_text.mean(entry[-1]),
        _MET: conditions.how_many(entry, replications),
    }
    if layout.is_periods(entry):
        row |= {"over": f"{len(series.places):,} periods", "last": ""}
    return row


def _side_by_side(record: Record, axis: _Axis, group: list[Output], places: Iterable[int]) -> Table:
    group = periods.leading_first(record, group)
    headings = _headings(axis, group)
    corner = names.unused(axis.name, headings)
    terms = layout.short_terms(group[0].entry)

    table = []
    for place in places:
        row = {corner: terms[place] if terms else layout.place_text(axis.labels[place])}
        for heading, output in zip(headings, group, strict=True):
            column = output.entry[place]
            names.add_all(row, [(heading, estimate_text.mean(column))])
            if conditions.is_given(column):
                names.add_all(row, [conditions.cell(heading, column, record.replications)])
        table.append(row)
    return table


def _headings(axis: _Axis, group: list[Output]) -> list[str]:
    """Where chances stand beside amounts, each says which it is, unless the user has named it."""
    labels = [output.label for output in group]
    has_chances = any(kind_of(output.entry) == "boolean" for output in group)
    headings = []
    for name, label, entry in group:
        short = wording.without_suffix(label, f"_by_{axis.name}")
        heading = label if short in labels else short
        if has_chances and label in (name, wording.spaced(name)):
            if kind_of(entry) == "boolean":
                heading = f"chance {heading}"
            elif layout.has_tails(entry) and not heading.startswith("mean"):
                heading = f"mean {heading}"
        headings.append(heading)
    return headings


def _extreme_periods(record: Record, axis: _Axis, group: list[Output]) -> list[Section]:
    """The periods in which the headline output is lowest, and those in which it is highest."""
    leader = periods.leading_first(record, group)[0]
    ranked = next(layout.series_of(leader.label, leader.entry, 0))
    sections = []
    for end, places in periods.extremes(ranked).items():
        table = _side_by_side(record, axis, group, places)
        if table:
            _, ranked_heading, *others = table[0]
            table = [_with_corner(row, f"{end} {ranked_heading}") for row in table]
            title = f"The periods with the {end} {ranked_heading}"
            sections.append(Section(title, table, spare=tuple(reversed(others))))
    return sections


def _with_corner(row: Row, heading: str) -> Row:
    """The row with another heading for its first cell."""
    (_, first), *others = row.items()
    return {heading: first, **dict(others)}
