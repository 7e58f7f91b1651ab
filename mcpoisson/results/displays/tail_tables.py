"""Tables of quantiles, tail means, return periods and chances of exceeding."""

import itertools
from typing import Any

from mcpoisson.common import digits
from mcpoisson.results.displays import estimate_text, layout, outputs
from mcpoisson.results.displays.tables import Section, Table
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Record
from mcpoisson.results.records.selection import Asked

_USUAL_QUANTILES = (0.01, 0.5, 0.99, 0.999)
_TITLES = {
    "quantiles": "Quantiles",
    "tail_means": "Means beyond the quantiles",
    "return_periods": "Value at risk (VaR), and the mean beyond it (TVaR)",
    "exceedances": "Chances of exceeding",
}


def of_columns(record: Record, columns: dict[str, Any]) -> list[Section]:
    """The statistics that were asked for, or else the usual quantiles, of those that have any."""
    statistics = list(selection.asked(record.shown))
    if not statistics:
        statistics = list(selection.asked({}, _USUAL_QUANTILES))
    columns = {
        name: entry
        for name, entry in columns.items()
        if layout.has_tails(entry) and not estimate_text.is_constant(entry)
    }
    leading = [output.label for output in outputs.headline(record) if output.label in columns]

    sections = []
    for group, members in itertools.groupby(statistics, lambda asked: asked.group):
        title = _TITLES[group]
        if group != "return_periods":
            sections.append(Section(title, _by_level(columns, group, list(members))))
        elif len(leading) < 2:
            sections.append(Section(title, _by_return_period(columns, list(members))))
        else:
            measures = list(members)
            first = {name: columns[name] for name in leading}
            others = {name: entry for name, entry in columns.items() if name not in leading}
            sections.append(Section(title, _side_by_side(first, measures)))
            sections.append(Section("", _by_return_period(others, measures)))
    return sections


def _pairs(measures: list[Asked]) -> list[tuple[Asked, Asked]]:
    """The VaR and the TVaR of each period, which come in that order."""
    return list(zip(measures[::2], measures[1::2], strict=True))


def _side_by_side(columns: dict[str, Any], measures: list[Asked]) -> Table:
    """A row for each period and measure, and a column for each output."""
    table = []
    for asked in [*measures[::2], *measures[1::2]]:
        row = {"return period [95% interval]": estimate_text.name_of(asked)}
        for name, entry in columns.items():
            row[name] = estimate_text.statistic(entry, asked)
        table.append(row)
    return table


def _by_return_period(columns: dict[str, Any], measures: list[Asked]) -> Table:
    return [
        {
            "return period": f"{name}, 1 in {digits.plain(var.at)}",
            "VaR [95% interval]": estimate_text.statistic(entry, var),
            "TVaR [95% interval]": estimate_text.statistic(entry, tvar),
        }
        for name, entry in columns.items()
        for var, tvar in _pairs(measures)
    ]


def _by_level(columns: dict[str, Any], group: str, statistics: list[Asked]) -> Table:
    singular = group.removesuffix("s").replace("_", " ")
    table = []
    for name, entry in columns.items():
        row = {f"{singular} [95% interval]": name}
        for asked in statistics:
            row[estimate_text.level_of(asked)] = estimate_text.statistic(entry, asked)
        table.append(row)
    return table
