"""The cards at the top of a report: each headline estimate, with what was asked of it."""

import itertools
import re
from typing import Any, NamedTuple

from mcpoisson.results.displays import (
    cautions,
    conditions,
    estimate_text,
    layout,
    outputs,
    page_tables,
    periods,
    shares,
    solutions,
    wording,
)
from mcpoisson.results.displays.markup import element
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Record
from mcpoisson.statistics.estimates.entries import kind_of

MOST_CARDS = 6
MOST_LINES = 8
"""Of one card, below its estimate."""
_ESTIMATE = "estimate"
_COORDINATE = re.compile(r"^(\w+)=")
"""How a label such as "time=40" begins. With spaces, it can wrap without cutting the number."""


class Line(NamedTuple):
    label: str
    estimate: str
    """With its error bar or its interval, as in a table."""
    note: str = ""
    """It goes under the label."""


class Card(NamedTuple):
    label: str
    value: str
    """Empty if its lines say it all."""
    notes: list[str]
    lines: list[Line]


def of_result(record: Record, solution: solutions.Shown | None) -> list[Card]:
    cards = [_of_solution(solution)] if solution else []
    headline = outputs.headline(record)
    leading = {output.name for output in headline}
    cards += [_of_shares(one) for one in shares.of_record(record) if leading & set(one.names)]
    for output in headline:
        if not shares.is_shares(output.entry):
            cards.append(_of_output(record, output))
    return cards[:MOST_CARDS]


def _of_solution(solution: solutions.Shown) -> Card:
    goal = solution.goal
    claim = f"This just makes {goal.statistic} {solutions.requirement(solution)}"
    # The search stops within the error bar of the target, which may be on either side of it.
    notes = [
        f"95% interval {solutions.interval_text(solution)}",
        f"{claim}, to within the error of the simulation.",
    ]
    return Card("The answer", solutions.value_text(solution), notes, [])


def _of_shares(group: shares.Shares) -> Card:
    place = shares.leading_input(group)
    source = "none" if place is None else group.sources[place]
    return Card(f"To measure better, for {group.quantity}", source, [shares.advice(group)], [])


def _of_output(record: Record, output: Output) -> Card:
    _, label, entry = output
    if not entry.shape:
        card = _of_column(record, label, entry)
        return card._replace(lines=card.lines + _extremes(periods.breakdown(record, output)))
    axis = layout.series_axis(entry)
    if axis is None:
        return _of_columns(record, output)
    series = next(layout.series_of(label, entry, axis))
    if layout.is_periods(entry):
        return Card(label, "", [], _extremes(series))
    if series.rises_and_falls:
        label = f"{series.name}: highest mean, at {series.over} {series.place(series.peak)}"
        return _of_column(record, label, series.entry[series.peak])
    return _of_column(
        record, f"{series.name}, at {series.over} {series.place(-1)}", series.entry[-1]
    )


def _of_column(record: Record, label: str, entry: Any) -> Card:
    notes = []
    if estimate_text.is_constant(entry):
        notes.append(cautions.OF_A_CONSTANT)
    elif interval := estimate_text.interval(entry):
        measure = measure_of(entry)
        lead = "" if measure == _ESTIMATE else f"{measure}, with "
        notes.append(f"{lead}95% interval {interval}")
    if conditions.is_given(entry):
        notes.append(conditions.remark(entry, record.replications))
    return Card(label, estimate_text.mean_alone(entry), notes, _asked_lines(record, entry))


def _of_columns(record: Record, output: Output) -> Card:
    _, label, entry = output
    columns = layout.first_columns(entry, MOST_LINES)
    notes = [f"{measure_of(entry)} ± standard error"]
    if len(columns) < layout.width_of(entry):
        notes.append(f"the first {len(columns)} of {layout.width_of(entry):,}")
    if conditions.is_given(entry):
        notes.append(conditions.remark(entry, record.replications))
    lines = []
    for name, column in columns:
        asked = [f"{line.label} {line.estimate}" for line in _asked_lines(record, column)[:1]]
        lines.append(Line(_COORDINATE.sub(r"\1 = ", name), estimate_text.mean(column), *asked))
    return Card(label, "", notes, lines)


def measure_of(entry: Any) -> str:
    """What its mean is called."""
    if kind_of(entry) == "boolean":
        return "chance"
    return "mean" if layout.has_tails(entry) else _ESTIMATE


def _asked_lines(record: Record, entry: Any) -> list[Line]:
    """Of many return periods, the VaRs come before any TVaR."""
    if not layout.has_tails(entry) or not entry.count:
        return []
    statistics = list(selection.asked(record.shown))
    if len(statistics) > MOST_LINES:
        statistics.sort(key=lambda one: (one.group != "return_periods", one.method != "quantile"))
    return [
        Line(estimate_text.name_of(asked), estimate_text.statistic(entry, asked))
        for asked in itertools.islice(statistics, MOST_LINES)
    ]


def _extremes(series: layout.Series | None) -> list[Line]:
    """The periods in which an output is lowest and highest."""
    if series is None:
        return []
    return [
        Line(end, estimate_text.mean(series.entry[places[0]]), series.place(places[0]))
        for end, places in periods.extremes(series).items()
        if places
    ]


def as_html(card: Card) -> str:
    parts = [element("h3", wording.capitalised(wording.unbracketed(card.label)))]
    if card.value:
        parts.append(element("strong", card.value))
    parts += [element("p", note) for note in card.notes]
    if card.lines:
        parts.append(f"<section>{''.join(map(_line_as_html, card.lines))}</section>")
    return f"<div>{''.join(parts)}</div>"


def _line_as_html(line: Line) -> str:
    value, error, rest = page_tables.parts_of(line.estimate)
    parts = [element("span", line.label), element("b", value), element("small", error + rest)]
    if line.note:
        parts.append(element("p", line.note))
    return "".join(parts)
