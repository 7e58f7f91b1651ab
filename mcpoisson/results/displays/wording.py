"""Names from code as words, for the readers of a report, who need not know the code."""

import dataclasses
import re

from mcpoisson.results.records.record import Outcome, Record

_LOWER_CASE_NAME = re.compile(r"[a-z][a-z\d]+(_[a-z\d]+)+")
"""One such as I_child or x_1 is a symbol with a subscript, and stays as it is."""
_PLAIN_FIRST_WORD = re.compile(r"[a-z]{3,}($|[ ,:\[])")
_COLUMN = re.compile(r"(?<=\w)\[([^\[\]]+)\]")
_WORD_OF_CLASS = re.compile(r"(?<=[a-z])[A-Z](?=[a-z])")


def spaced(name: str) -> str:
    """Such as "service level" for service_level."""
    return name.replace("_", " ") if _LOWER_CASE_NAME.fullmatch(name) else name


def capitalised(text: str) -> str:
    """For a heading. A text that begins with a symbol keeps its case."""
    return text[0].upper() + text[1:] if _PLAIN_FIRST_WORD.match(text) else text


def unbracketed(text: str) -> str:
    """Such as "ceded (motor)" for the column ceded[motor]."""
    return _COLUMN.sub(r" (\1)", text)


def without_suffix(label: str, suffix: str) -> str:
    """The suffix, such as "_by_interval", may be in the label as it is or as words."""
    return label.removesuffix(suffix).removesuffix(suffix.replace("_", " "))


def title_for(model_type: str) -> str:
    """Such as "Service centre results" for a ServiceCentre."""
    if not model_type.isidentifier():
        return "Simulation results"
    words = _WORD_OF_CLASS.sub(lambda letter: f" {letter[0].lower()}", spaced(model_type))
    return capitalised(f"{words} results")


def in_words(outcome: Outcome) -> Outcome:
    """The same outcome, with a label for each output to which the user gave none."""
    return outcome._replace(
        parts=[(point, _labelled(record)) for point, record in outcome.parts],
        differences=[_labelled(record) for record in outcome.differences],
    )


def _labelled(record: Record) -> Record:
    labels = dict(record.shown.get("labels", {}))
    taken = {*labels.values(), *record.state.outputs}
    for name in record.state.outputs:
        if name not in labels and spaced(name) not in taken:
            labels[name] = spaced(name)
    return dataclasses.replace(record, shown=record.shown | {"labels": labels})
