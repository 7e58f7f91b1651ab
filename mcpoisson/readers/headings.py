"""What a heading says: its column's role, and its unit."""

import re
from typing import NamedTuple

from mcpoisson.readers import times

_PER = re.compile(rf"(?:\b(?:per|each|every|an?)[ -]|1? ?/ ?){times.LENGTH}")
_INVERSE = re.compile(rf"\b{times.LENGTH} ?(?:\^ ?-1|-1|⁻¹)")
_BARE = re.compile(rf"(?<![a-z])(?:in )?{times.LENGTH}")
_LASTING = re.compile(rf"(?:^|[(\[]|(?<!per) ){times.LENGTH}(?: per \w+)?[)\]]?$")
_ADVERBS = {"half hourly": "per 30 min", "quarter hourly": "per 15 min", "hourly": "per hour"}
_ADVERBS |= {"daily": "per day", "weekly": "per week", "hz": "per s"}
_FILLER = re.compile(
    r"mean|average|avg|expected|forecast|of|the|num|no|total|new|incoming|inbound|offered|poisson|"
    r"(arrival|call|caller|patient|customer|event|visit|visitor|order|request|job|ticket)s?"
)
_WORDS = {
    "start": r"(interval |period )?(start|begin|from)( time)?",
    "end": r"(interval |period )?(end|stop|to|until)( time)?",
    "time": r"t|time|timestamp|datetime|time of day|clock|(time ?)?(period|interval|slot|window)",
    "rate": r"rates?|intensity|lambda|λ",
    "count": r"counts?|number|n|volume|demand",
    "mean_gap": r"gaps?|iat|inter ?(arrival)?( time)?|time between",
}
_SCALES = {
    1e9: r"billion|(?<![a-z])bn(?![a-z])",
    1e6: r"million|(?<![a-z])(m|mn|mio)(eur|usd)?(?![a-z])",
    1e3: r"thousand|000|(?<![a-z])(k|tsd)(?![a-z])|[kt](eur|usd)",
}


class Heading(NamedTuple):
    role: str | None
    unit: float | None
    """In seconds: what a rate is per, or what a time is in."""
    doubt: str = ""
    """The part of a unit that was not understood."""


def spaced(heading: str) -> str:
    """In lower case, with spaces between its words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", " ", heading).lower().replace("_", " ")


def scale_of(heading: str) -> float | None:
    """The multiple that money is in, from a note such as "(EUR m)"."""
    note = "".join(re.findall(r"[(\[].*", heading.lower()))
    return next((scale for scale, words in _SCALES.items() if re.search(words, note)), None)


def unit_of_durations(heading: str) -> float | None:
    """From its end, as in "handle time (s)" or "minutes per call", and not from "second call"."""
    found = _LASTING.search(spaced(heading[:200]).strip())
    return times.length_of(found) if found else None


def parsed(heading: str) -> Heading:
    text = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", spaced(heading)).strip("#*: '\"")
    for adverb, meaning in _ADVERBS.items():
        text = re.sub(rf"\b{adverb}\b", meaning, text)
    per = _PER.search(text) or _INVERSE.search(text)
    found = per or _BARE.search(text)
    if found and not per and re.fullmatch(r"(hours?|minutes?|seconds?) of( the)? day", text):
        return Heading("time", times.length_of(found))
    rest = text.replace(found[0], " ", 1) if found else text
    name, _, note = (part.strip(" )]") for part in re.sub(r"[(\[]", "(", rest).partition("("))
    words = [word for word in re.findall(r"[^\s.,]+", name) if not _FILLER.fullmatch(word)]
    role = next(
        (role for role, known in _WORDS.items() if re.fullmatch(known, " ".join(words))), None
    )
    if not words and (name or found):
        alone = not name or name == "arrival"
        role = "rate" if per else "time" if found and alone else "count"
    if per and role == "count":
        role = "rate"
    notes = [word for word in re.findall(r"[^\s.,()]+", note) if not _FILLER.fullmatch(word)]
    doubt = (
        note
        if notes and not re.fullmatch(r"hh?:?mm(:ss)?|24|local|utc|count", " ".join(notes))
        else ""
    )
    if re.search(r"\bper\b|/", rest) or (found and not times.length_of(found)):  # as in (000s)
        doubt = heading
    return Heading(role, times.length_of(found) if found else None, doubt)


def unit_of_rates(titles: list[str]) -> float | None:
    """What the first title such as "Calls per hour" says that rates are per."""
    said = (parsed(title.strip(",;\t| ")) for title in titles if len(title) < 200)
    return next((x.unit for x in said if x.role == "rate" and x.unit), None)
