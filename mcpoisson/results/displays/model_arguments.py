"""A model's arguments, as text for people."""

import dataclasses
import functools
import inspect
import itertools
import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import amounts, names
from mcpoisson.results.records import descriptions
from mcpoisson.results.records.record import Record

_MOST_NUMBERS = 12
"""A longer list of numbers is given by its size and range."""
_MOST_ITEMS = 24
_MOST_KEYS = 48
_LONGEST_TEXT = 2000
_DEEPEST = 16
"""Each mixture of laws within another takes two levels."""
_MOST_STEPS = 8
_LONGEST_LINE = 60
_SHORTEST_LINE = 12
"""A list of shorter items than this stays on one line."""
_WRAPPED = "model"
_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_VARIED = "varied"
_CALL = re.compile(r"^\w+\(\w+=.*\)$")


def of_model(model: Any) -> dict[str, str] | None:
    """None for an object of the user's, whose description serves."""
    given: dict[str, Any] = {}
    if isinstance(model, functools.partial):
        given = model.keywords
        model = model.func
    if _is_ours(model):
        if wrapped := _wrapped_field(model):
            return _of_wrapper(model, wrapped)
        arguments = _fields(model)
    elif inspect.isfunction(getattr(model, "py_func", model)):
        arguments = _numeric_defaults(model) | given
    else:
        return None
    return {name: _text(value, 0)[:_LONGEST_TEXT] for name, value in arguments.items()}


def _wrapped_field(model: Any) -> str | None:
    """The field that holds the model within: `model`, or one whose value has that field."""
    for name, value in _fields(model).items():
        if name == _WRAPPED or (_is_ours(value) and _WRAPPED in _fields(value)):
            return name
    return None


def _of_wrapper(wrapper: Any, field: str) -> dict[str, str]:
    """The arguments of the model within, and then its own, with a line for each of a mapping."""
    own = _fields(wrapper)
    inner = own.pop(field)
    texts = of_model(inner) or {}
    for name, value in own.items():
        if isinstance(value, Mapping) and len(value) <= _MOST_KEYS:
            # What it gives for an argument of the model within, such as a law, takes its place.
            texts |= {str(key): _text(item, 1)[:_LONGEST_TEXT] for key, item in value.items()}
        else:
            texts[names.unused(name, texts)] = _text(value, 0)[:_LONGEST_TEXT]
    return texts


def types_in(description: dict[str, Any]) -> list[str]:
    """The type of a described model, and then of each that it wraps, outermost first."""
    types = [str(description.get("type", ""))]
    for name, value in description.items():
        is_model = isinstance(value, dict) and "type" in value
        if is_model and (name == _WRAPPED or isinstance(value.get(_WRAPPED), dict)):
            return types + types_in(value)
    return types


def of_record(record: Record) -> dict[str, str]:
    if record.arguments is None:
        return descriptions.arguments(record.model)
    return record.arguments


def of_point(point: Mapping[str, Any], record: Record, significant: int = 6) -> dict[str, str]:
    """A sweep's parameters. The model's own words serve for those that are not plain values."""
    known = record.arguments or {}
    texts = {}
    for name, value in point.items():
        if isinstance(value, list | dict):
            texts[name] = amounts.within(known.get(name) or _described(value))
        elif isinstance(value, float):
            texts[name] = _number(value, significant)
        else:
            texts[name] = _text(value, 0)
    return texts


def _described(description: Any) -> str:
    """A value of which only the description is left."""
    is_plain = isinstance(description, dict) and all(
        isinstance(item, str | numbers.Real) or (isinstance(item, list) and _are_numbers(item))
        for item in description.values()
    )
    if not is_plain or "type" not in description:
        return descriptions.text(description)
    fields = {name: description[name] for name in descriptions.arguments(description)}
    return _of_fields(description["type"], fields, 0)


def in_common(texts: list[str]) -> str | None:
    """One text for several that differ only in some of their numbers, which it calls "varied".

    It is None if they differ in more than that, or share no number.
    """
    if len(texts) <= 1:
        return texts[0] if texts else None
    pieces = [_NUMBER.split(text) for text in texts]
    if len({tuple(own[::2]) for own in pieces}) > 1:
        return None
    merged = [same[0] if len(set(same)) == 1 else _VARIED for same in zip(*pieces, strict=True)]
    return None if set(merged[1::2]) == {_VARIED} else "".join(merged)


def lines_of(text: str) -> list[str]:
    """An argument's text with its millions in short. A long list has a line for each item."""
    text = amounts.within(text)
    if len(text) > _LONGEST_LINE and text.startswith("[") and text.endswith("]"):
        for separator in (" | ", "; "):
            items = _split_outside_brackets(text[1:-1], separator)
            if len(items) > 1 and len(text) / len(items) > _SHORTEST_LINE:
                return items
    return [text]


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    items: list[str] = []
    for piece in text.split(separator):
        is_open = items and sum(map(items[-1].count, "([{")) > sum(map(items[-1].count, ")]}"))
        if is_open:
            items[-1] += separator + piece
        else:
            items.append(piece)
    return items


def _numeric_defaults(function: Any) -> dict[str, Any]:
    """Only numbers, since a text that the user did not pass may be a password."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if isinstance(parameter.default, numbers.Real)
    }


def _is_ours(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and type(value).__module__.startswith("mcpoisson.")


def _fields(instance: Any) -> dict[str, Any]:
    """A dataclass's fields, without the options that were left as they are by default."""
    fields = {}
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        is_option = field.kw_only or value is False
        is_default = isinstance(value, str | numbers.Real) and value == field.default
        if value is not None and not (is_option and is_default):
            fields[field.name] = value
    return fields


def _text(value: Any, depth: int) -> str:
    """`depth` is how many lists, mappings and calls the value lies in."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool | None):
        return str(value)
    if isinstance(value, int | float):
        return _number(value)
    if isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return os.path.basename(value)
    if depth > _DEEPEST:
        return "..."
    if _is_ours(value):
        if "__str__" in vars(type(value)):
            return str(value)
        return _of_fields(type(value).__name__, _fields(value), depth)
    if hasattr(value, "rvs") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return _call(str(getattr(value.dist, "name", "")), value.args, value.kwds, depth)
    if isinstance(value, functools.partial):
        return _call(_text(value.func, depth), value.args, value.keywords, depth)
    if isinstance(value, Mapping):
        return _mapping(value, depth)
    if isinstance(value, list | tuple | range | np.ndarray):
        return _sequence(value, depth)
    return getattr(value, "__name__", type(value).__name__)


def _number(value: float, significant: int = 6) -> str:
    """One that was worked out, such as 1 / 3, is rounded. One that was typed keeps its digits."""
    if not math.isfinite(value):
        return str(value)
    return digits.plain(value, amounts.significant_in(value, significant))


def _of_fields(name: str, fields: Mapping[str, Any], depth: int) -> str:
    """A table of steps is put in words, and anything else as the call that makes it."""
    if not {"edges", "rates"} <= fields.keys() <= {"edges", "rates", "periodic"}:
        return _call(name, (), fields, depth)
    if not isinstance(fields["rates"], list | np.ndarray):
        return _call(name, (), fields, depth)
    edges, levels = fields["edges"], fields["rates"]
    start, end = _text(edges[0], depth), _text(edges[-1], depth)
    if len(levels) > _MOST_STEPS:
        least, greatest = _text(np.min(levels), depth), _text(np.max(levels), depth)
        text = f"{len(levels):,} steps between {least} and {greatest}, from time {start} to {end}"
    else:
        steps = zip(levels, edges[1:], strict=True)
        spans = [f"{_text(level, depth)} until {_text(edge, depth)}" for level, edge in steps]
        text = ", then ".join(spans)
        if edges[0]:
            text = f"from time {start}, {text}"
    return f"{text}, repeating" if fields.get("periodic") else text


def _call(name: str, positional: Sequence[Any], named: Mapping[str, Any], depth: int) -> str:
    arguments = [_text(value, depth + 1) for value in positional]
    arguments += [f"{key}={_text(value, depth + 1)}" for key, value in named.items()]
    return f"{name}({', '.join(arguments)})"


def _mapping(values: Mapping[Any, Any], depth: int) -> str:
    first = itertools.islice(values.items(), _MOST_KEYS)
    items = [f"{key}: {_text(value, depth + 1)}" for key, value in first]
    return "{" + ", ".join(items) + _and_more(len(values) - len(items)) + "}"


def _sequence(values: Any, depth: int) -> str:
    if _are_numbers(values) and np.size(values) > _MOST_NUMBERS:
        size = " × ".join(f"{length:,}" for length in np.shape(values))
        least, greatest = _text(np.min(values), depth), _text(np.max(values), depth)
        return f"{size} values from {least} to {greatest}"
    items = [_text(value, depth + 1) for value in values[:_MOST_ITEMS]]
    return "[" + _separator(items).join(items) + _and_more(len(values) - len(items)) + "]"


def _are_numbers(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "iuf"
    return all(isinstance(value, numbers.Real) for value in values)


def _separator(items: list[str]) -> str:
    """One that is stronger than any within the items. Those in a call's brackets do not count."""
    items = [_CALL.sub("", item) for item in items]
    if any(";" in item for item in items):
        return " | "
    if any("," in item for item in items):
        return "; "
    return ", "


def _and_more(left_out: int) -> str:
    return f" and {left_out:,} more" if left_out else ""
