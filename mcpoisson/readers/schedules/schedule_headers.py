"""Finding the header of a schedule, and the `columns` line to offer if there is none."""

import re

from mcpoisson.readers.formats.table_source import Header, NoHeaderError, Source
from mcpoisson.readers.meaning import dates, header_rows, headings, time_units
from mcpoisson.readers.meaning.header_rows import Sample
from mcpoisson.readers.meaning.wording import UNKNOWN, columns_line, the_only
from mcpoisson.readers.schedules import period_times, weekly_grids
from mcpoisson.readers.schedules.quantities import STAFF, Request

_STAFF = r"servers|staff|staffing|agents|operators|doctors|nurses|headcount|on duty"
_PLAIN_STAFF = rf"(number of |no\.? of )?({_STAFF})( on duty| scheduled)?"
_PLANNED = r"required|req\.?|scheduled|planned|rostered|needed"
_PLANNED_STAFF = rf"({_PLANNED}) ({_STAFF})|({_STAFF}) ({_PLANNED})"
_FORECAST = r"forecast|forecasted|predicted|fcst|expected|offered"
_CONTACTS = r"contacts?|interactions?|chats?|calls?|volume"
_FORECAST_COUNT = rf"(({_FORECAST}) )*({_CONTACTS})( (volume|{_FORECAST}))?"
_KIND_OF_DATE = r"forecast|start|interval|call|business|shift|work|calendar"
_DATE = rf"(({_KIND_OF_DATE}) )?date([ /]time)?|datum|fecha"
_NOT_VALUES = r"(?i)servi|handl|aht|abandon|answer|\bend(ing)?\b|\bid\b|note|comment|%"
_DAY_AND_MONTH = r"([^\W\d]+\.?,? )?(\d{4}-)?\d\d?[-/.]\d\d?([-/.]\d{2,4})?"


def find(source: Source, request: Request) -> Header:
    """The first row that heads a schedule. That of a weekly grid has no `places`."""
    for header in source.possible_headers(spaces=True):
        if weekly_grids.is_grid(source, header):
            return header
        places = _places(source, header, request)
        if places:
            return header_rows.with_places(source, header, places)
    raise _refusal(source, request)


def _role(heading: str) -> str | None:
    if re.fullmatch(_PLAIN_STAFF, headings.normal(heading)):
        return "servers"
    if re.fullmatch(_DATE, _words(heading)):
        return "date"
    return headings.parsed(heading).role


def _role_failing_others(heading: str) -> str | None:
    """Headings of workforce tools, which count only where no column has a plainer one."""
    if re.fullmatch(_PLANNED_STAFF, _words(heading)):
        return "servers"
    return "count" if re.fullmatch(_FORECAST_COUNT, _words(heading)) else _role(heading)


def _words(heading: str) -> str:
    return headings.normal(headings.spaced(heading))


def _places(source: Source, header: Header, request: Request) -> dict[str, list[int]] | None:
    """The columns that could have each role, or None if this row lacks a time or a value."""
    places = header_rows.places_by_role(header.headings, request.given, _role)
    if not places.keys() & request.wanted:
        places = header_rows.places_by_role(header.headings, request.given, _role_failing_others)
    named = [role for role in request.wanted if request.given.get(role)]
    roles = named or [role for role in request.wanted if role in places]
    if not roles:
        return None
    role = roles[0]
    if role == "rate" and not named:
        plain_words = ("rate", "rates", "intensity")
        plain = [i for i in places[role] if headings.normal(header.headings[i]) in plain_words]
        places[role] = plain or places[role]
    chosen = _time_places(source, header, places, request) | {role: places[role]}
    return chosen if all(chosen.values()) else None


def _time_places(
    source: Source, header: Header, places: dict[str, list[int]], request: Request
) -> dict[str, list[int]]:
    """Those of the roles start, end and date."""
    loose = places.get("time", [])
    days = [i for i in loose if headings.normal(header.headings[i]) in ("day", "week")]
    unnamed_first = [] if header.headings[0] else [0]
    times = [place for place in loose if place not in days]
    if "period" in places:
        chosen = {"start": places["period"]}
    else:
        chosen = {role: places[role] for role in ("start", "end") if role in places}
    if request.given.get("date"):
        dated = places["date"]
    elif "date" in request.given:
        dated = []
    else:
        dated = places.get("date", [])[:1] or _holding_dates(source, header, days)
    if "start" not in chosen:
        # Row names and weekdays may stand beside dates, which then tell the time.
        fallback = days or unnamed_first
        holds_times = fallback and not (dated and _is_no_time(source, header, fallback[0]))
        chosen["start"] = times or (fallback if holds_times else dated)
    if (dated or request.given.get("date")) and dated != chosen["start"]:
        chosen["date"] = dated
    return chosen


def _holding_dates(source: Source, header: Header, candidates: list[int]) -> list[int]:
    if not candidates:
        return []
    places = header_rows.sample_below(source, header).places_where(dates.is_date)
    return [place for place in candidates if place in places][:1]


def _is_no_time(source: Source, header: Header, place: int) -> bool:
    """Whether a column holds weekdays, or has no heading and only numbers the rows."""
    sample = header_rows.sample_below(source, header)
    return place in sample.places_where(dates.is_weekday) or sample.has_row_numbers(place)


def _refusal(source: Source, request: Request) -> NoHeaderError:
    usual = "servers" if request.wanted == STAFF else "a rate, count or mean_gap"
    needed = header_rows.needed_names(request.given, f"a start or period, and {usual}")
    if any(map(_is_grid_of_dates, source.possible_headers())):
        return NoHeaderError(
            f"{source.name} has a column for each date or time of day, which is read only for a "
            "week with weekdays as its days; give it a row for each period, under headings such "
            "as Date, Interval and Calls or Agents (pandas.melt does this)"
        )
    sample = header_rows.likeliest(source, needed)
    given = {role: name for role, name in request.given.items() if name in sample.headings}
    times = _likely_times(sample, given)
    role, heading = _likely_value(sample, request, given, times)
    if role:
        advice = header_rows.naming(times | {role: heading})
    else:
        advice = (
            f"If the values count the arrivals in each period, add "
            f"{columns_line(times | {'count': heading})}. In place of count, write rate if they "
            "are arrivals for each time_unit, or mean_gap"
        )
    ends = list(filter(period_times.names_ends, sample.headings))
    if ends and times.get("start") in (UNKNOWN, *ends):
        advice = f"{ends[0]!r} says when the periods end; add a column start beside it"
    return header_rows.refusal(source, sample, needed, advice)


def _is_grid_of_dates(header: Header) -> bool:
    """Whether a row has a word in its corner, and then nothing but dates or times of day."""
    corner, *across = header.headings
    across = list(filter(None, across))
    if len(across) < 2 or re.search(r"\d", corner):
        return False
    if _role(corner) == "date" and all(map(time_units.is_clock, across)):
        return True
    return _role(corner) in ("start", "time") and all(
        re.fullmatch(_DAY_AND_MONTH, cell) or dates.is_date(cell) for cell in across
    )


def _likely_times(sample: Sample, given: dict[str, str]) -> dict[str, str]:
    """Headings for the roles of time, where the cells leave no doubt."""
    time_roles = ("date", "start", "end", "period")
    named = {role: heading for role, heading in given.items() if role in time_roles}
    if named.keys() & {"start", "period"}:
        return named
    dated = sample.headings_where(dates.is_date)
    ranges = sample.headings_where(lambda cell: cell[0].isdigit() and period_times.is_range(cell))
    clocks = sample.headings_where(time_units.is_clock)
    clocks = [heading for heading in clocks if not re.search(_NOT_VALUES, heading)]
    known = [heading for heading in sample.headings if _role(heading) in ("start", "time")]
    date = {"date": the_only(dated)} if dated and (ranges or clocks) else {}
    if ranges:
        return date | {"period": the_only(ranges)} | named
    if len(clocks) == 2 and _are_starts_and_ends(sample, *clocks):
        return date | {"start": clocks[0], "end": clocks[1]} | named
    rising = [heading for heading in sample.headings[:1] if _rises(sample.cells(0))]
    rising = [heading for heading in rising if not re.search(_NOT_VALUES, heading)]
    is_one_of_two = len(_value_headings(sample)) == 2
    guesses = clocks or dated or known or (rising if is_one_of_two else [])
    return date | {"start": the_only(guesses)} | named


def _are_starts_and_ends(sample: Sample, start: str, end: str) -> bool:
    starts = sample.cells(sample.headings.index(start))
    ends = sample.cells(sample.headings.index(end))
    return len(starts) > 1 and starts[1] == ends[0]


def _rises(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"[0-9]+([.,][0-9]+)?", cell) for cell in cells):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    return numbers == sorted(set(numbers))


def _value_headings(sample: Sample) -> list[str]:
    numeric = sample.headings_where(lambda cell: re.fullmatch(r"[-+]?[\d.,' ]+([eE]\S+)?", cell))
    return [heading for heading in numeric if not re.search(_NOT_VALUES, heading)]


def _likely_value(
    sample: Sample, request: Request, given: dict[str, str], times: dict[str, str]
) -> tuple[str | None, str]:
    """The role of the values, if anything tells it, and their heading."""
    for role in request.wanted:
        known = [heading for heading in sample.headings if _role_failing_others(heading) == role]
        if role in given or known:
            return role, given.get(role) or the_only(known)
    free = [heading for heading in _value_headings(sample) if heading not in times.values()]
    free = [heading for heading in free if not _role_failing_others(heading)]
    heading = UNKNOWN if UNKNOWN in times.values() else the_only(free)
    return ("servers" if request.wanted == STAFF else None), heading
