"""`read_event_losses`: a catastrophe model's event loss table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpoisson.laws import Empirical, EventBetas, Law
from mcpoisson.readers import cells, headings, sheets, totals
from mcpoisson.readers.cells import shown

_HEADINGS = {
    "rate": r"(annual|event)?(rate|frequency|freq|lambda)",
    "mean": r"mean(loss)?|(expected|average|avg)?loss|perspvalue",
    "sd": r"sd|sdev|std|stddev|stdev|sigma|standarddeviation",
    "sdevi": r"(sd|sdev|std|stddev|stdev)(i|ind|independent)",
    "sdevc": r"(sd|sdev|std|stddev|stdev)(c|cor|corr|correlated)",
    "exposure": r"exposure(value)?|exp|expvalue|tiv|max(imum)?loss",
}
_NEITHER = re.compile(r"period|\b(id|no|number|rp|year|event|name|peril|region)$")


@dataclass(frozen=True)
class EventLosses:
    """Events come at the total `rate`, and each has a loss from `severity`."""

    rate: float
    severity: Law


def read_event_losses(
    source: sheets.Table,
    *,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
) -> EventLosses:
    """An event loss table, from a CSV file or a data frame.

    Each event has a `rate` and a `mean` loss. With an `exposure` and a standard deviation, `sd` or
    the sum of `sdevi` and `sdevc`, its loss is the exposure times a beta variate with those
    moments.

    columns: the headings of those roles, where they are not the usual ones.
    decimal: "." or ",", if the cells do not show it.
    """
    return described(source, columns, decimal)[0]


def described(table: Any, columns: Any, decimal: Any) -> tuple[EventLosses, str]:
    source = sheets.opened(table, decimal)
    sheet = sheets.read(source, _header(source, sheets.checked_columns(columns, list(_HEADINGS))))
    found = dict(zip(sheet.blocks, cells.numbers(sheet, list(sheet.blocks)), strict=True))
    for role, values in found.items():
        cells.require(sheet, role, values, values >= 0, "not be negative")
    _check_scale(sheet, [sheet.heading(role) for role in found if role != "rate"])
    rates, means = found["rate"], found["mean"]
    totals.require_none(sheet, "rate", rates)
    if not (rate := math.fsum(rates)):
        raise ValueError(f"{source.name}: every rate is 0")
    severity: Law = Empirical(means, rates)
    if "exposure" in found:
        cells.require(sheet, "mean", means, means <= found["exposure"], "not exceed the exposure")
    if parts := [found[role] for role in ("sd", "sdevi", "sdevc") if role in found]:
        sd, exposure = np.sum(parts, axis=0), found["exposure"]
        possible = (sd == 0) | (sd * sd < means * (exposure - means))
        cells.require(
            sheet, "the standard deviation", sd, possible, "be below sqrt(mean × (exposure − mean))"
        )
        severity = EventBetas(rates, means, sd, exposure)
    note = f"{cells.counted(len(rates), 'event')}, total rate {shown(rate)}"
    note += f", expected loss {shown(rates @ means)}, {'beta laws' if parts else 'fixed losses'}"
    return EventLosses(rate, severity), note + sheet.unused()


def _check_scale(sheet: sheets.Sheet, money: list[str]) -> None:
    scaled = {scale: x for x in money if (scale := headings.scale_of(x))}
    if len(scaled) > 1:
        a, b, *_ = scaled.values()
        raise ValueError(f"{sheet.source.name}: {a!r} and {b!r} have different units; use one")
    for heading in scaled.values():
        sheet.warn(f"all the amounts are taken to be, and stay, in the unit of {heading!r}")


def _role(heading: str) -> str | None:
    name = re.sub(r"[\s.]", "", sheets.normal(heading))
    return next((role for role, words in _HEADINGS.items() if re.fullmatch(words, name)), None)


def _header(source: sheets.Source, given: dict[str, str]) -> sheets.Header:
    for header in sheets.rows_of_headings(source):
        places = sheets.placed(header.headings, given, _role)
        if {"rate", "mean"} <= places.keys() and all(places.values()):
            break
    else:
        names = sheets.likeliest(source)[0].headings
        free = (x for x in names if not (_role(x) or _NEITHER.search(headings.spaced(x))))
        guess = {
            role: next((x for x in names if _role(x) == role), None) or next(free, "...")
            for role in ("rate", "mean")
        }
        if guess["mean"] == "..." != guess["rate"] and not _role(guess["rate"]):
            guess = {"rate": "...", "mean": guess["rate"]}
        raise sheets.refusal(
            source, " and ".join(filter(None, given.values())) or "a rate and a mean", guess
        )
    spread, header = {"sd", "sdevi", "sdevc"} & places.keys(), sheets.chosen(source, header, places)
    if spread not in (set(), {"sd"}, {"sdevi", "sdevc"}):
        problem = "give either sd, or both sdevi and sdevc"
    elif spread and "exposure" not in places:
        problem = "a standard deviation needs an exposure"
    elif re.search(
        r"%|per (?!year|annum)|/(?! ?y)", header.headings[header.places["rate"]].lower()
    ):
        raise ValueError(
            f"{source.name}: the unit of the rate is not understood; give rates per year"
        )
    else:
        return header
    found = ", ".join(map(repr, header.headings))
    raise ValueError(
        f"{source.name}: {problem}; its headings are {found}. Name a column's role in columns, "
        f"or leave some out, as in {sheets.columns_line(dict.fromkeys(sorted(spread), ''))}"
    )
