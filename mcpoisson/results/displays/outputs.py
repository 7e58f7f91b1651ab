"""Which of a result's outputs are shown, in what order, and under what words."""

from typing import Any, NamedTuple

import numpy as np

from mcpoisson.results.displays import layout
from mcpoisson.results.records.record import Record
from mcpoisson.statistics.estimates.entries import label_of
from mcpoisson.statistics.reducers.covariance import column_name

_MOST_LEADING = 4


class Output(NamedTuple):
    name: str
    label: str
    """Its name for people."""
    entry: Any


def exported(record: Record) -> dict[str, Any]:
    """The entries that were chosen, or else all, under their own names."""
    chosen = [name for name in record.shown.get("outputs", ()) if name in record.summaries]
    return {name: record.summaries[name] for name in chosen or record.summaries}


def shown(record: Record) -> list[Output]:
    """In the order that was chosen; or else the headline outputs, and then the rest."""
    names = list(exported(record))
    if not record.shown.get("outputs"):
        names = list(dict.fromkeys([*_headline_names(record), *names]))
    return [named(record, name) for name in names]


def headline(record: Record) -> list[Output]:
    """The outputs that answer the question. There is at least one."""
    return [named(record, name) for name in _headline_names(record)]


def named(record: Record, name: str) -> Output:
    return Output(name, record.shown.get("labels", {}).get(name, name), record.summaries[name])


def chosen(record: Record, wanted: Any) -> Output:
    """A whole output, or one column by its place or its label; for None, the first headline."""
    if wanted is None:
        return headline(record)[0]
    if isinstance(wanted, str) and wanted in record.summaries:
        return named(record, wanted)
    for name, entry in record.summaries.items():
        if not str(wanted).startswith(f"{name}["):
            continue
        in_tables = (f"{name}[{text}]" for text in layout.column_labels(entry))
        for index, in_table in zip(np.ndindex(entry.shape), in_tables, strict=True):
            if wanted in (column_name(name, index), name + label_of(entry, index), in_table):
                label = named(record, name).label + wanted.removeprefix(name)
                return Output(wanted, label, entry[index])
    first_columns = [name for name, _ in record.columns(1)]
    examples = ", ".join(dict.fromkeys([*record.summaries, *first_columns]))
    raise ValueError(f"output must be a name such as {examples}; got {wanted!r}")


def _headline_names(record: Record) -> list[str]:
    entries = exported(record)
    if stated := [name for name in record.shown.get("headline", ()) if name in entries]:
        return stated
    if record.shown.get("outputs"):
        return list(entries)[:_MOST_LEADING]
    usual = record.headline[0]
    if layout.series_axis(entries[usual]) is None:
        return [usual]
    # The first series is often what the rest is drawn from, such as those not yet infected.
    single = [name for name, entry in entries.items() if not entry.shape]
    peaked = [name for name, entry in entries.items() if _rises_and_falls(name, entry)]
    return [*single[:1], *peaked][:_MOST_LEADING] or [usual]


def _rises_and_falls(name: str, entry: Any) -> bool:
    axis = layout.series_axis(entry)
    return axis is not None and next(layout.series_of(name, entry, axis)).rises_and_falls
