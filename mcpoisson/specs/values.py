"""Counts, durations and settings as people type them."""

import contextlib
import copy
import datetime
import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.results.records import selection

_MOST_DIGITS = 200
_MOST_STEPS = 10**6
_GROUPED = re.compile(r"\d{1,3}([,'’ \u00a0\u202f])\d{3}(\1\d{3})*|\d{1,3}(\.\d{3}){2,}", re.ASCII)
_MOST_PARTS = 64
_DEEP = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_PARTS}}}")
_QUOTED = re.compile(r""" "(?:[^"\\]++|\\.)*+"? | '[^']*+'? """, re.VERBOSE)
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
FILE_KEYS = {
    "columns": 'The heading of each role, as in `{ amount = "Paid" }`.',
    "decimal": 'The decimal mark, `"."` or `","`, where the file leaves it in doubt.',
    "sheet": "The name of the sheet, in a workbook.",
    "date_order": '`"dmy"`, `"mdy"` or `"ymd"`, where the dates of rates or a log leave it open.',
}


def count(name: str, value: Any, low: int = 1, high: int = 2**63 - 1) -> int:
    """A whole number, also from text such as "1e9", "1_000_000" or "1,000,000"."""
    if isinstance(value, str):
        text = value.strip()
        if _GROUPED.fullmatch(text):
            text = re.sub(r"\D", "", text)
        try:
            number = Decimal(text)
        except InvalidOperation:
            number = Decimal("NaN")
        is_ambiguous = re.fullmatch(r"\d{1,3}\.000", text)
        is_in_range = number.is_finite() and number.adjusted() <= _MOST_DIGITS
        if is_ambiguous or not is_in_range or number != int(number):
            raise ValueError(f"{name} must be a whole number such as 1000000 or 1e6, got {value!r}")
        value = int(number)
    return checks.whole(name, value, low, high)


def numbers(name: str, value: Any) -> list[float]:
    """Also from text such as "0.5,99.5%" or "1e6 2_000_000". They are checked as a `selection`."""
    items = value if isinstance(value, list) else [value]
    listed = []
    for item in items:
        if isinstance(item, str):
            listed += _numbers_in_text(name, item)
        else:
            listed.append(checks.real(name, item))
    return selection.checked({name: listed})[name]


def _numbers_in_text(name: str, text: str) -> list[float]:
    if re.search(r"\d,0\d\d(?![\d.])", text):
        raise ValueError(
            f"{name} takes commas between numbers, so write {text} as in 1e6 or 1_000_000"
        )
    try:
        return [_number_or_percent(word) for word in re.split(r"[\s,;]+", text.strip())]
    except InvalidOperation:
        raise ValueError(f"{name} must be numbers such as 0.5,0.995, got {text!r}") from None


def _number_or_percent(word: str) -> float:
    """In decimal arithmetic, so that 99.5% is the same float as 0.995."""
    divisor = 100 if word.endswith("%") else 1
    return float(Decimal(word.removesuffix("%")) / divisor)


def seed(name: str, value: Any) -> int:
    if isinstance(value, float) and abs(value) > 2**53:
        raise ValueError(f"{name} is too large for a float; write {value} with all its digits")
    return count(name, value, 0, 2**512)


def seconds(name: str, value: Any) -> float:
    """Seconds, also from text such as "90s", "30m", "1.5h" or "01:30:00"."""
    if isinstance(value, str):
        clock = re.fullmatch(r"(\d+):(\d\d):(\d\d)", value.strip())
        length = re.fullmatch(r"(\d*\.?\d+) *(s|m|min|h|d)?", value.strip())
        if clock:
            value = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        elif length:
            value = float(length[1]) * _SECONDS[length[2] or "s"]
        else:
            raise ValueError(f"{name} must be a time such as 90, 30m or 01:30:00, got {value!r}")
    elif isinstance(value, datetime.time):  # TOML's own 01:30:00
        value = 3600 * value.hour + 60 * value.minute + value.second
    return checks.positive(name, value)


def evenly(name: str, value: Any) -> Any:
    """The times that { start, stop, step } stands for, with both ends. Anything else as it is."""
    if not isinstance(value, dict):
        return value
    if value.keys() != {"start", "stop", "step"}:
        raise ValueError(f"{name} must be a list or {{start, stop, step}}, got {value}")
    start, stop = (checks.real(f"{name}.{key}", value[key]) for key in ("start", "stop"))
    steps = (stop - start) / checks.positive(f"{name}.step", value["step"])
    if not (0 <= steps <= _MOST_STEPS and abs(steps - round(steps)) < 1e-6):
        raise ValueError(
            f"{name}.step must go from start to stop in a whole number of steps, up to a million; "
            f"got {value}"
        )
    return np.linspace(start, stop, round(steps) + 1)


def require_shallow(text: str) -> None:
    """The TOML parser takes time and memory that grow with the square of a key's parts."""
    for line in text.split("\n"):
        if line.count(".") >= _MOST_PARTS and _DEEP.search(_QUOTED.sub("_", line)):
            raise ValueError(
                f"a key has more than {_MOST_PARTS} dotted parts: {checks.brief(line)}"
            )


def apply_setting(table: dict[str, Any], setting: str) -> None:
    """Apply `a.b=value`. The value is read as TOML, or failing that as plain text."""
    require_shallow(setting)
    key, equals, text = setting.partition("=")
    path = path_of(key)
    if not equals or not all(path):
        raise ValueError(f"--set takes KEY=VALUE, such as model.rate=5; got {setting!r}")
    value = text.strip()
    with contextlib.suppress(tomllib.TOMLDecodeError):
        value = tomllib.loads(f"value = {text}")["value"]
    with checks.within(f"--set {key}"):
        assign(table, path, value)


def path_of(key: str) -> list[str]:
    """The parts of a dotted key, in which `layers[0]` is the same as `layers.0`."""
    return [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]


def assign(holder: Any, path: list[str], value: Any) -> None:
    """Set what a dotted name stands for. A number in it is a place in a list."""
    first, *rest = path
    key: str | int = first
    if isinstance(holder, list):
        key = int(checks.choice("a place in the list", first, map(str, range(len(holder)))))
    elif not isinstance(holder, dict):
        raise ValueError(f"{checks.brief(holder)} is not a table, and has no part {first!r}")
    elif rest:
        holder.setdefault(key, {})
    if rest:
        assign(holder[key], rest, value)
    else:
        holder[key] = copy.deepcopy(value)
