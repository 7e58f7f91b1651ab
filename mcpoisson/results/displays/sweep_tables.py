"""The tables of a sweep: a row for each point, and a column for each output."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.results.displays import (
    cautions,
    conditions,
    estimate_text,
    layout,
    names,
    outputs,
    points,
)
from mcpoisson.results.displays.layout import Series
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.displays.tables import Row, Section, Table
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.statistics.estimates.entries import labels_of
from mcpoisson.statistics.outputs.labels import NUMBERED, PERIODS

_MOST_COLUMNS = 12
"""An output with more is left out, unless it is one series."""
_MOST_ACROSS = 8
"""Up to this many points may have a column each, in place of a row."""
_DIFFERENCE = "Δ "


class _Form(NamedTuple):
    """How an output is given, which must be the same at every point."""

    has_peak: bool = False
    """Whether it is a series that rises and falls at some point. Its end then says little."""
    is_uneven: bool = False
    """Whether its columns differ in how many met their condition."""
    terms: tuple[str, ...] = ()
    """Short names for columns that spell out terms, if the terms are the same at every point."""


def of_points(sweep: Outcome) -> list[Section]:
    """What each point's name or number stands for, if the points go by those."""
    short_labels = _short_labels(sweep) if sweep.is_sweep else []
    if not short_labels:
        return []
    return [Section("", _table(list(zip(short_labels, _labels(sweep), strict=True))))]


def of_sweep(sweep: Outcome) -> list[Section]:
    labels = _short_labels(sweep) or _labels(sweep)
    forms = _forms(sweep)
    estimates = {}
    differences = {}
    for position, (point, record) in enumerate(sweep.parts):
        shown = [outputs.named(record, name) for name in forms if name in record.summaries]
        estimates[position] = _estimate_cells(record, shown, forms)
        if sweep.differences and point != sweep.baseline:
            differences[position] = _difference_cells(sweep.differences[position], forms)

    sections = []
    for title, cells in (("", estimates), ("Differences from the baseline", differences)):
        rows = _table([(labels[position], row) for position, row in cells.items()])
        transposed = _transposed(sweep, cells) if len(sweep.parts) <= _MOST_ACROSS else None
        sections.append(Section(title, rows, len(labels[0]), transposed=transposed))
    return sections


def _transposed(sweep: Outcome, cells: dict[int, Row]) -> Table:
    """A row for each estimate, and a column for each of the points at these positions."""
    labels = points.labels(sweep)
    table = []
    for heading in dict.fromkeys(heading for row in cells.values() for heading in row):
        row = {"output": heading}
        names.add_all(row, ((labels[at], own.get(heading, "")) for at, own in cells.items()))
        table.append(row)
    return table


def _labels(sweep: Outcome) -> list[Row]:
    """A column for each parameter; or, if the points name different ones, one for them all."""
    texts = points.texts(sweep)
    if points.name_the_same(sweep):
        return texts
    return [{"model": points.label(own)} for own in texts]


def _short_labels(sweep: Outcome) -> list[Row]:
    """The points' names or numbers, if they go by those; a table then says what each stands for."""
    if points.go_by_number(sweep):
        return [{"point": str(i)} for i in range(len(sweep.parts))]
    return [{"scenario": name} for name in points.scenarios(sweep)]


def _table(rows: list[tuple[Row, Row]]) -> Table:
    """From each row's label and its cells. A label with a cell's heading gains an underscore."""
    keys = [name for label, _ in rows for name in label]
    renamed = names.renaming(keys, taken=(heading for _, cells in rows for heading in cells))
    return [{renamed[name]: label[name] for name in label} | cells for label, cells in rows]


def _forms(sweep: Outcome) -> dict[str, _Form]:
    """Of each output that is shown, in their order."""
    forms: dict[str, _Form] = {}
    for _, record in sweep.parts:
        for name, label, entry in outputs.shown(record):
            series = lone_series(label, entry)
            so_far = forms.get(name, _Form())
            forms[name] = _Form(
                has_peak=so_far.has_peak or (series is not None and series.rises_and_falls),
                is_uneven=so_far.is_uneven or conditions.differs_by_column(entry),
                terms=so_far.terms if name in forms else points.shared_terms(sweep, name),
            )
    return forms


def _estimate_cells(record: Record, shown: list[Output], forms: dict[str, _Form]) -> Row:
    """The mean of each output, and then the other statistics that were asked for."""
    cells = []
    columns = []
    for name, label, entry in shown:
        series = lone_series(label, entry)
        if series is None:
            own = _few_columns(label, entry, forms[name])
            cells += [(heading, estimate_text.mean(column)) for heading, column in own]
        elif forms[name].has_peak:
            own = [(f"{label}, highest", series.entry[series.peak])]
            cells.append((f"{label}, highest", estimate_text.mean_at(series, series.peak)))
        else:
            own = [(f"{label}, last", series.entry[-1])]
            cells.append((f"{label}, last", estimate_text.mean(series.entry[-1])))
        columns += own
        if own and conditions.is_given(entry):
            counted = own if forms[name].is_uneven else [(label, entry)]
            cells += [conditions.cell(*pair, record.replications) for pair in counted]

    for heading, column in columns:
        if layout.has_tails(column):
            for asked in selection.asked(record.shown):
                statistic = estimate_text.name_of(asked)
                cells.append((f"{heading}: {statistic}", estimate_text.statistic(column, asked)))
    row: Row = {}
    names.add_all(row, cells)
    return row


def _difference_cells(record: Record, forms: dict[str, _Form]) -> Row:
    """`record` holds the point's outputs less the baseline's."""
    cells = []
    for name in (name for name in forms if name in record.summaries):
        _, label, entry = outputs.named(record, name)
        series = lone_series(label, entry)
        if series is None:
            for heading, column in _few_columns(label, entry, forms[name]):
                cells.append((_DIFFERENCE + heading, difference_cell(column)))
        elif forms[name].has_peak:
            widest = int(np.abs(np.nan_to_num(series.entry.mean)).argmax())
            text = difference_cell(series.entry[widest])
            if np.nan_to_num(series.entry.mean[widest]):
                text += f" at {series.place(widest)}"
            cells.append((f"{_DIFFERENCE}{label}, widest", text))
        else:
            cells.append((f"{_DIFFERENCE}{label}, last", difference_cell(series.entry[-1])))
    row: Row = {}
    names.add_all(row, cells)
    return row


def difference_cell(entry: Any) -> str:
    if math.isnan(entry.mean):
        return "no estimate"
    is_unchanged = entry.mean == 0 and entry.stderr == 0
    text = "0" if is_unchanged else estimate_text.unmarked_mean(entry)
    return f"{text} {cautions.MARK}" if cautions.of_difference(entry) else text


def lone_series(label: str, entry: Any) -> Series | None:
    """None unless the entry is one series, and not one of periods."""
    if len(entry.shape) != 1 or layout.series_axis(entry) is None or layout.is_periods(entry):
        return None
    return next(layout.series_of(label, entry, 0))


def _few_columns(name: str, entry: Any, form: _Form) -> list[tuple[str, Any]]:
    """The entry's columns under their headings, or none if they would crowd the table."""
    role = labels_of(entry).role
    if math.prod(entry.shape) > _MOST_COLUMNS or role == PERIODS:
        return []
    if role == NUMBERED:
        labels = form.terms or range(entry.shape[0])
        return [(f"{name}[{label}]", entry[i]) for i, label in enumerate(labels)]
    return list(layout.columns_of(name, entry))
