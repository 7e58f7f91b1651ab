"""A table of rates, from a CSV file."""

import itertools
import re
from pathlib import Path
from typing import Any

from mcpoisson import checks
from mcpoisson.readers import cells, sheets
from mcpoisson.readers.sheets import Sheet

STATE_UNIT = 'add time_unit = "minute" (or second, hour or day): the unit that rates are per'
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_COLUMNS = {
    "start": ("start", "start time", "begin", "from"),
    "end": ("end", "end time", "stop", "to"),
    "rate": ("rate", "rates", "intensity"),
}


def seconds_in(unit: Any) -> int | None:
    if unit is None:
        return None
    name = str(unit).strip().lower()
    return _UNITS[checks.choice("time_unit", _SHORT.get(name, name.removesuffix("s")), _UNITS)]


def read(path: Path, unit: int | None, decimal: Any) -> tuple[list[float], list[float]]:
    """The edges and the rates."""
    sheet = sheets.read(path, _COLUMNS)
    _require_clear_units(sheet, unit)
    if ":" in sheet.columns["start"][0]:
        starts, ends = _clock_times(sheet, unit)
        (rates,) = cells.numbers(sheet, ["rate"], decimal)
    else:
        starts, ends, rates = cells.numbers(sheet, list(_COLUMNS), decimal)
    start, end = sheet.columns["start"], sheet.columns["end"]
    for row, rate in enumerate(rates):
        if rate < 0:
            raise sheet.error(row, f"rate is {rate:g}, but it must not be negative")
        if ends[row] <= starts[row]:
            after_midnight = "; write 02:00 on the next day as 26:00" * (":" in end[row])
            raise sheet.error(
                row, f"end {end[row]} is not after start {start[row]}{after_midnight}"
            )
    order = sorted(range(len(rates)), key=starts.__getitem__)
    for a, b in itertools.pairwise(order):
        # A spreadsheet's arithmetic may differ in the last digits.
        if abs(starts[b] - ends[a]) > 1e-9 * (ends[a] - starts[a]):
            fault = (
                "a gap (give it rate 0; 01:00 on the next day is 25:00)"
                if starts[b] > ends[a]
                else "an overlap"
            )
            raise sheet.error(
                b,
                f"{fault}: it starts at {start[b]}, and line {sheet.lines[a]} ends at {end[a]}",
            )
    return [*(starts[i] for i in order), ends[order[-1]]], [rates[i] for i in order]


def _require_clear_units(sheet: Sheet, unit: int | None) -> None:
    heading = sheet.headings["rate"]
    per = re.search(r"(?:per |/ ?)([a-z]+)", heading.lower())
    stated = _UNITS.get(_SHORT.get(per[1], per[1])) if per else None
    if unit and stated and stated != unit:
        raise ValueError(
            f"{sheet.path}: the heading {heading!r} disagrees with time_unit, which rates are per"
        )
    times = sheet.columns["start"] + sheet.columns["end"]
    dotted = unit and all(re.fullmatch(r"[012]?\d\.[0-5][05]", time) for time in times)
    if dotted and (time := next((t for t in times if t.endswith(("15", "30", "45"))), None)):
        raise ValueError(
            f"{sheet.path}: {time} could be a number or a clock time; write "
            f"{time.replace('.', ':')} for a clock time, or drop time_unit"
        )


def _clock_times(sheet: Sheet, unit: int | None) -> tuple[list[float], list[float]]:
    if unit is None:
        raise sheet.error(0, f"start is a clock time; in the spec, {STATE_UNIT}")
    found: dict[str, list[float]] = {"start": [], "end": []}
    for name, times in found.items():
        for row, cell in enumerate(sheet.columns[name]):
            if (seconds := cells.clock_seconds(cell)) is None:
                raise sheet.error(
                    row, f"{name} is {checks.brief(cell)}, not a clock time like 08:30"
                )
            times.append(
                (seconds if seconds or name == "start" else 86400) / unit
            )  # ends at midnight
    return found["start"], found["end"]
