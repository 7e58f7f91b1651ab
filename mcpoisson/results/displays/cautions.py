"""The cautions of a result or a sweep, each kind said once with all that it is about."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.results.displays import outputs, points
from mcpoisson.results.records.record import Outcome
from mcpoisson.statistics.estimates.entries import kind_of, labels_of

MARK = "(!)"
EACH_TIME = "each time"
"""It stands for the error bar of an estimate that never varied."""
OF_A_CONSTANT = (
    "Every value was the same. Either it cannot vary, or what would change it is too rare to have "
    "happened in this run."
)
_MAY_BE_CONSTANT = ("integer", "float", "ratio", "given ratio")
"""The kinds of output that are the model's own values, and not those of an estimator."""
_MOST_NAMED = 6
_OF_NO_SPREAD = "says nothing of an event too rare"
"""The words of each caution that an error bar of 0 is too good to be true."""
_COLUMNS = re.compile(r"^In (every column|columns? \[.*\]( and [\d,]+ more)?): ", re.DOTALL)
"""How an entry's caution begins if it is about some of its columns."""


@dataclass
class _Group:
    """Where one kind of caution applies."""

    labels: dict[str, None] = field(default_factory=dict)
    positions: dict[int, None] = field(default_factory=dict)
    full_texts: dict[str, None] = field(default_factory=dict)
    """With the columns that each names."""


class Caution(NamedTuple):
    subject: str
    """Such as "I, R at beta = 0.1 and 2 more"."""
    text: str


def of_entry(entry: Any) -> list[str]:
    """Its cautions, but for those about a constant, which may well be one by construction.

    Displays give a constant as "0 each time", with no error bar, and say once what that means.
    """
    return without_constants(entry) if may_be_constant(entry) else list(entry.cautions)


def may_be_constant(entry: Any) -> bool:
    """An estimator that never varied has most likely failed, and so keeps its caution."""
    return kind_of(entry) in _MAY_BE_CONSTANT and not labels_of(entry).mean_only


def has_a_constant(entry: Any) -> bool:
    """Whether `of_entry` leaves out a caution."""
    return len(of_entry(entry)) < len(entry.cautions)


def without_constants(entry: Any) -> list[str]:
    return [text for text in entry.cautions if _OF_NO_SPREAD not in text]


def marked(text: str, entry: Any) -> str:
    """`text`, with the mark that points to the entry's cautions if it has any."""
    return f"{text} {MARK}" if of_entry(entry) else text


def grouped(outcome: Outcome) -> list[str]:
    """Such as "I, R at beta = 0.1 and 2 more: A few extreme values dominate, ..."."""
    return [f"{subject}: {text}" for subject, text in by_kind(outcome)]


def by_kind(outcome: Outcome) -> list[Caution]:
    groups: dict[str, _Group] = {}

    def add(label: str, position: int, texts: list[str]) -> None:
        for text in texts:
            group = groups.setdefault(_COLUMNS.sub("", text), _Group())
            group.labels[label] = None
            group.positions[position] = None
            group.full_texts[text] = None

    for position, (_, record) in enumerate(outcome.parts):
        for output in outputs.shown(record):
            add(output.label, position, of_entry(output.entry))
    # What a model states of itself holds for its differences too, and need not be said again.
    stated = {text for _, record in outcome.parts for text in record.state.cautions}
    for position, record in enumerate(outcome.differences):
        if outcome.parts[position][0] == outcome.baseline:
            continue
        for output in outputs.shown(record):
            texts = [text for text in of_difference(output.entry) if text not in stated]
            add(f"Δ {output.label}", position, texts)
    return [_worded(outcome, text, group) for text, group in groups.items()]


def of_difference(entry: Any) -> list[str]:
    """Paired replications agree until a parameter matters, so a constant there is no doubt."""
    if not np.any(np.nan_to_num(entry.stderr)) or not np.any(entry.mean):
        return []
    return without_constants(entry)


def _worded(outcome: Outcome, text: str, group: _Group) -> Caution:
    labels = list(group.labels)
    subject = ", ".join(labels[:_MOST_NAMED])
    if len(labels) > _MOST_NAMED:
        subject += f" and {len(labels) - _MOST_NAMED:,} more,"
    if len(group.positions) < len(outcome.parts):
        first, *others = group.positions
        subject += f" {points.where(outcome, first)}"
        if others:
            subject += f" and {len(others):,} more {'points' if len(others) > 1 else 'point'}"
    if len(group.full_texts) == 1:
        (text,) = group.full_texts
    return Caution(subject.removesuffix(","), text)
