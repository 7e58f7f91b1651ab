"""What a heading in a table of rates says: its column's role, and its unit."""

import re
from typing import NamedTuple

from mcpoisson.readers import times

_PER = re.compile(rf"(?:\b(?:per|each|every|an?)[ -]|1? ?/ ?){times.LENGTH}")
_INVERSE = re.compile(rf"\b{times.LENGTH} ?(?:\^ ?-1|-1|⁻¹)")
_BARE = re.compile(rf"(?<![a-z])(?:in )?{times.LENGTH}")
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


class Heading(NamedTuple):
    role: str | None
    unit: float | None
    """In seconds: what a rate is per, or what a time is in."""
    doubt: str = ""
    """The part of a unit that was not understood."""


def parsed(heading: str) -> Heading:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower().replace("_", " ")
    text = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", text).strip("#*: '\"")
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
    if re.search(r"\bper\b|/", rest):
        doubt = heading
    return Heading(role, times.length_of(found) if found else None, doubt)
