"""`read_event_losses`: a catastrophe model's event loss table."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, FloatArray
from mcpoisson.laws import Empirical, EventBetas, Law
from mcpoisson.readers import money
from mcpoisson.readers.formats.opening import Options, Table, opened
from mcpoisson.readers.formats.table_source import Header, NoHeaderError, Source
from mcpoisson.readers.meaning import event_ids, header_rows, headings, numerals, totals
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.event_ids import squeezed
from mcpoisson.readers.meaning.wording import columns_line, counted, quoted, shown, the_only

_DEVIATION = r"(sd|sdev|std|stddev|stdev)"
_HEADINGS = {
    "rate": r"(annual|event)?(rate|frequency|freq|lambda)",
    "mean": r"mean(loss)?|(expected|average|avg)?loss|perspvalue",
    "sd": rf"({_DEVIATION}|sigma|standarddeviation)(loss)?",
    "sdevi": rf"{_DEVIATION}(i|ind|independent)",
    "sdevc": rf"{_DEVIATION}(c|cor|corr|correlated)",
    "exposure": r"exposure(value)?|exp|expvalue|tiv|max(imum)?loss",
}
_DEVIATIONS = ("sd", "sdevi", "sdevc")
_LIKE_DEVIATION = rf"\b{_DEVIATION}|deviation|\b(sigma|cv|variance|variation)\b"
_NOT_MEANS = (
    rf"period|chance|prob|expos|max|{_LIKE_DEVIATION}|\b(id|no|number|rp|year|event|type|name)$"
)
_NOT_PER_YEAR = (
    r"%|per (?!year|annum)|/(?! ?y)|\b(1|one)[ -]in\b|return period|[(\[](in )?(years|yrs)[)\]]"
    r"|daily|weekly|monthly|quarterly"
)
_MISSING = r"(?i)^\s*(-?nan|n/?a|null)?\s*$"

_MEAN_SLACK = 0.1
"""How far a mean may pass its exposure, as a share of it, and be put down to sampling."""
_BELOW_GREATEST = 0.999
"""No beta law has the greatest deviation, so a capped one is this share of it."""


@dataclass(frozen=True)
class EventLosses:
    """The frequency and the severity in an event loss table, from `mcpoisson.read_event_losses`.

    Pass both to `mcpoisson.models.CompoundPoisson` or `mcpoisson.models.Portfolio` to simulate
    years.

    Attributes
    ----------
    rate : float
        The expected number of events a year, which is the sum of the table's rates.
    severity : law
        The loss from one event, in the currency of the table. Each draw picks an event in
        proportion to its rate, and then draws that event's loss.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> from pathlib import Path
    >>> _ = Path("elt.csv").write_text("id,rate,mean\\n1,0.5,10\\n2,0.25,300\\n")
    >>> table = mc.read_event_losses("elt.csv")
    >>> year = mc.models.CompoundPoisson(table.rate, table.severity)
    >>> round(mc.run(year, 1e4, seed=1)["total"].mean, -1)  # the average annual loss
    80.0
    """

    rate: float
    severity: Law


def read_event_losses(
    source: Table,
    *,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> EventLosses:
    """Read a catastrophe model's event loss table (ELT), or the moment table (MELT) of Oasis.

    Each row is an event with an annual rate and a mean loss. If the table has standard deviations
    and exposures too, an event's loss is its exposure times a beta variate with that mean and
    deviation (secondary uncertainty). Otherwise the loss is always the mean.

    Parameters
    ----------
    source : path or data frame
        A CSV file, an Excel workbook or a Parquet file; or a pandas or Arrow table.
    columns : dict, optional
        The heading of each role, as in `{"mean": "Gross"}`. By default the usual headings are
        recognised. The heading "" says that no column has that role. The roles are:

        - "rate", the expected occurrences a year, and "mean", the mean loss, which are required;
        - "sd", the standard deviation of the loss; or "sdevi" and "sdevc", its independent and
          correlated parts, which are added;
        - "exposure", the greatest possible loss, which a standard deviation needs;
        - "event", the event's id, which must not repeat.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. By default the cells must show it,
        which a cell such as 1.200 may not.
    sheet : str, optional
        The name of a workbook's sheet. By default the one visible sheet whose headings fit is read.

    Returns
    -------
    EventLosses
        The total annual `rate` of events, and the `severity` of one, in the table's currency.

    Raises
    ------
    ValueError
        If the table cannot be understood, or could mean two things. The message names the line or
        the heading, and the argument that settles it.

    Warns
    -----
    UserWarning
        If a mean or a deviation is a little more than the exposure allows, and is capped. Also to
        say which rows of an Oasis table are used.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> from pathlib import Path
    >>> _ = Path("elt.csv").write_text(
    ...     "id,rate,mean,sd,exposure\\n1,0.5,10,4,100\\n2,0.25,300,150,2000\\n"
    ... )
    >>> table = mc.read_event_losses("elt.csv")
    >>> table.rate
    0.75
    >>> year = mc.models.CompoundPoisson(table.rate, table.severity)
    """
    return described(source, Options(columns, decimal, sheet))[0]


def described(table: Any, options: Options) -> tuple[EventLosses, str]:
    """The table, and a line that says what was read."""
    given = header_rows.checked_columns(options.columns, [*_HEADINGS, "event"])
    source, header = opened(table, options, lambda source: _header(source, given))
    rows = DataRows(source, header, may_be_empty=["rate", "event"])
    columns = _numbers(rows)
    totals.require_none(rows, columns["rate"])
    events = event_ids.one_row_each(rows, columns["rate"], given)
    if events.choice:
        rows.warn(events.choice)
    is_used = np.zeros(len(rows), bool)
    is_used[events.rows] = True

    rates = columns["rate"][is_used]
    rate = math.fsum(rates)
    if not rate:
        raise ValueError(f"{source.name}: every rate is 0")
    means = _capped_means(rows, columns, is_used)
    severity: Law
    if _has_deviations(rows, columns):
        deviations = _capped_deviations(rows, columns, means, is_used)
        exposures = columns["exposure"]
        severity = EventBetas(rates, means[is_used], deviations[is_used], exposures[is_used])
        kind = f"beta laws up to {rows.heading('exposure')}"
    else:
        _warn_of_unused_deviation(rows, given)
        severity = Empirical(means[is_used], rates)
        kind = "fixed losses"
    note = f"{counted(len(rates), 'event')}, total rate {shown(rate)}"
    note += f", expected loss {shown(float(rates @ means[is_used]))}, {kind}"
    return EventLosses(rate, severity), note + rows.remarks(events.places_used)


def _numbers(rows: DataRows) -> dict[str, FloatArray]:
    roles = [role for role in rows.header.places if role != "event"]
    try:
        columns = dict(zip(roles, numerals.numbers(rows, roles), strict=True))
    except ValueError:
        _require_rates(rows)
        raise
    for role, values in columns.items():
        rows.require(role, values, values >= 0, "not be negative")
    _check_scale(rows, [rows.heading(role) for role in roles if role != "rate"])
    money.warn_of_several_currencies(rows)
    return columns


def _require_rates(rows: DataRows) -> None:
    """Oasis writes nan for each rate when its run was given none."""
    cells = rows.column(rows.header.places["rate"])
    missing = np.flatnonzero(cells.matching(_MISSING))
    if len(missing):
        (cell,) = cells.take(missing[:1]).texts()
        raise rows.error(
            int(missing[0]),
            f"{rows.heading('rate')} is {checks.brief(cell) if cell else 'empty'}, so this event "
            "has no rate; fill in the annual rate of each event from the model's event set",
        ) from None


def _check_scale(rows: DataRows, of_money: list[str]) -> None:
    scaled = {headings.scale_of(heading): heading for heading in of_money}
    stated = [heading for scale, heading in scaled.items() if scale]
    if len(stated) > 1:
        problem = f"{stated[0]!r} and {stated[1]!r} have different units"
        raise ValueError(f"{rows.source.name}: {problem}; use one")
    stated = stated or list(filter(money.names_multiple, of_money))
    if stated:
        rows.warn(f"all the amounts are taken to be, and stay, in the unit of {stated[0]!r}")
    else:
        money.warn_of_multiple_in_title(rows)


def _has_deviations(rows: DataRows, columns: dict[str, FloatArray]) -> bool:
    """Oasis fills SDLoss with 0 in a table of analytical means."""
    if "sd" in columns and squeezed(rows.heading("sd")).endswith("loss"):
        return bool(columns["sd"].any())
    return any(role in columns for role in _DEVIATIONS)


def _capped_means(rows: DataRows, columns: dict[str, FloatArray], is_used: AnyArray) -> FloatArray:
    means = columns["mean"]
    if "exposure" not in columns:
        return means
    exposures = columns["exposure"]
    slack = np.maximum(_MEAN_SLACK * exposures, totals.rounding_step(exposures))
    rows.require("mean", means, (means <= exposures + slack) | ~is_used, "not exceed the exposure")
    _warn_of_capping(rows, (means > exposures) & is_used, "mean", "its exposure")
    return np.minimum(means, exposures)


def _capped_deviations(
    rows: DataRows, columns: dict[str, FloatArray], means: FloatArray, is_used: AnyArray
) -> FloatArray:
    """A loss between 0 and its exposure has a variance of at most mean × (exposure − mean).

    That of a few samples may be more, but their deviation is never more than the exposure.
    """
    deviations = np.sum([columns[role] for role in _DEVIATIONS if role in columns], axis=0)
    exposures = columns["exposure"]
    is_plausible = (deviations <= exposures) | ~is_used
    rows.require("the standard deviation", deviations, is_plausible, "not exceed the exposure")
    greatest_variances = means * (exposures - means)
    is_too_large = (deviations > 0) & (deviations * deviations >= greatest_variances)
    cap = "the greatest possible, sqrt(mean × (exposure − mean))"
    _warn_of_capping(rows, is_too_large & is_used, "standard deviation", cap)
    return np.where(is_too_large, _BELOW_GREATEST * np.sqrt(greatest_variances), deviations)


def _warn_of_capping(rows: DataRows, is_capped: AnyArray, name: str, cap: str) -> None:
    if is_capped.any():
        events = counted(int(is_capped.sum()), "event")
        first = rows.source.place(rows.line(int(is_capped.argmax())))
        rows.warn(f"the {name} of {events} is capped at {cap}; the first is on {first}")


def _warn_of_unused_deviation(rows: DataRows, given: dict[str, str]) -> None:
    if given.keys() & _DEVIATIONS:
        return
    others = [rows.header.headings[place] for place in rows.other_places]
    alike = [heading for heading in others if re.search(_LIKE_DEVIATION, headings.spaced(heading))]
    if alike:
        rows.warn(
            f"each loss is fixed at its mean, and {quoted(alike)} is not used; give a standard "
            "deviation the role sd in columns"
        )


def _role(heading: str) -> str | None:
    name = squeezed(heading)
    return next((role for role, words in _HEADINGS.items() if re.fullmatch(words, name)), None)


def _header(source: Source, given: dict[str, str]) -> Header:
    for header in source.possible_headers():
        places = header_rows.places_by_role(header.headings, given, _role)
        if {"rate", "mean"} <= places.keys() and all(places.values()):
            return _checked_header(source, header, places, given)
    raise _refusal(source, given)


def _checked_header(
    source: Source, header: Header, places: dict[str, list[int]], given: dict[str, str]
) -> Header:
    deviations = [role for role in _DEVIATIONS if role in places]
    footprint = event_ids.place_of(header.headings, "footprintexposure")
    if deviations and footprint is not None and "exposure" not in places.keys() | given.keys():
        places["exposure"] = [footprint]  # the early moment tables of Oasis have no MaxLoss
    header = header_rows.with_places(source, header, places)
    rate_heading = header.headings[header.places["rate"]].lower()
    if re.search(_NOT_PER_YEAR, rate_heading):
        problem = "the unit of the rate is not understood"
        raise ValueError(f"{source.name}: {problem}; give rates per year")
    if deviations not in ([], ["sd"], ["sdevi", "sdevc"]):
        problem = "give either sd, or both sdevi and sdevc"
    elif deviations and "exposure" not in places:
        problem = "a standard deviation needs an exposure"
    else:
        return header
    raise ValueError(
        f"{source.name}: {problem}; its headings are {quoted(header.headings)}. Name the missing "
        "column's role in columns. Only if each loss is to be fixed at its mean, add "
        f"{columns_line(given | dict.fromkeys(deviations, ''))}"
    )


def _refusal(source: Source, given: dict[str, str]) -> NoHeaderError:
    """Nothing in its cells tells a rate from a probability, so no heading is guessed for it."""
    needed = header_rows.needed_names(given, "a rate and a mean")
    sample = header_rows.likeliest(source, needed)
    sample_place = event_ids.place_of(sample.headings, event_ids.SAMPLE_ID)
    if sample_place is not None:
        advice = (
            f"It lists each event once for each {sample.headings[sample_place]!r}, and with no "
            "rate. Is there a moment table (MELT) of the same run? That has a row for each event"
        )
        return header_rows.refusal(source, sample, needed, advice)
    named = {role: name for role, name in given.items() if name in sample.headings}
    rates = [heading for heading in sample.headings if _role(heading) == "rate"]
    means = [heading for heading in sample.headings if _role(heading) == "mean"]
    if not means and (rates or "rate" in named):
        means = [
            heading
            for heading in sample.headings_where(header_rows.is_value)
            if not _role(heading)
            and heading not in named.values()
            and not re.search(_NOT_MEANS, headings.spaced(heading))
        ]
    offered = {"rate": the_only(rates), "mean": the_only(means)} | named
    return header_rows.refusal(source, sample, needed, header_rows.naming(offered))
