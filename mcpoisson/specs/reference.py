"""Every key of a spec with its meaning, for `mcpoisson keys`, `mcpoisson models` and the site."""

import inspect
from collections.abc import Iterable
from typing import Any, NamedTuple

from mcpoisson import models
from mcpoisson.common import checks
from mcpoisson.engine.entry.solve import solve
from mcpoisson.models.layers import Layer
from mcpoisson.specs import building, clusters, intensities, runs, values
from mcpoisson.specs.docstrings import Entry, entries_of, summary_of
from mcpoisson.specs.spec import Keys
from mcpoisson.statistics.reducers.histogram import Histogram

_TAKES_INTENSITY = (
    "A spec gives the intensity by one of the keys `rate`, `rates`, `events` and `intensity`. "
    "`mcpoisson keys` lists them, under arrival rates."
)


class Section(NamedTuple):
    """The keys of one table of a spec. A model's section also has its outputs."""

    title: str
    summary: str
    keys: list[Entry]
    outputs: tuple[Entry, ...] = ()


def general() -> list[Section]:
    """The sections that are not about one model or one law."""
    return [
        Section("The top level", "These stand above the first table.", _top_level()),
        Section(
            "Arrival rates",
            "In the `[model]` of an `nhpp`, a `queue` or a `service_centre`. Give one of `rate`, "
            "`rates`, `events` and `intensity`.",
            _listed(intensities.MEANINGS),
        ),
        Section("Files", "These go beside the name of a file.", _listed(values.FILE_KEYS)),
        _of_class("Each of a portfolio's `layers`", Layer),
        *(
            _of_class(f"A `region` of the type `{name}`", region)
            for name, region in building.REGIONS.items()
        ),
        Section(
            "`[reducers.NAME]`",
            'The `type` is `"histogram"`, `"covariance"`, or `"file.py:Class"` for your own.',
            _reducers(),
        ),
        Section("`[solve]`", summary_of(solve), _only(runs.SOLVE_KEYS, solve)),
        Section("`[cluster]`", "Where the chunks run.", _listed(clusters.MEANINGS)),
    ]


def of_laws() -> list[Section]:
    return [_of_class(f"The law `{name}`", law) for name, law in building.LAWS.items()]


def of_model(name: str) -> Section:
    model = building.MODELS[name]
    summary = summary_of(model)
    keys = entries_of(model, "Parameters")
    if model in building.WITH_ARRIVAL_RATES:
        summary = f"{summary} {_TAKES_INTENSITY}"
    if model is models.Reactions:
        keys += _listed(building.SBML_KEYS)
    return Section(f"The model `{name}`", summary, keys, tuple(entries_of(model, "Outputs")))


def usage_of(name: str) -> str:
    """A model's keys on one line, with the optional ones in brackets."""
    words = []
    for parameter in inspect.signature(building.MODELS[name]).parameters.values():
        is_required = parameter.default is parameter.empty or parameter.default is checks.REQUIRED
        words.append(parameter.name if is_required else f"[{parameter.name}]")
    return " ".join(words)


def _top_level() -> list[Entry]:
    entries = []
    for name, field in Keys.model_fields.items():
        if isinstance(field.default, bool):
            default = f"default {str(field.default).lower()}"
        elif isinstance(field.default, str):
            default = f'default "{field.default}"'
        else:
            default = ""
        entries.append(Entry(name, default, field.description or ""))
    return entries


def _reducers() -> list[Entry]:
    evenly = "`{ start = 0, stop = 1000, bins = 50 }` gives even bins."
    entries = []
    for entry in entries_of(Histogram, "Parameters"):
        meaning = f"For a histogram. {entry.meaning}"
        if entry.name == "edges":
            meaning = f"{meaning} {evenly}"
        entries.append(entry._replace(meaning=meaning))
    outputs = Entry(
        "outputs", "list of str, optional", "For a covariance. By default, all outputs."
    )
    return [*entries, outputs]


def _of_class(title: str, cls: type) -> Section:
    return Section(title, summary_of(cls), entries_of(cls, "Parameters"))


def _only(names: Iterable[str], documented: Any) -> list[Entry]:
    """The entries of some of a function's parameters. One entry may describe several."""
    entries = entries_of(documented, "Parameters")
    return [entry for entry in entries if set(entry.name.split(", ")) <= set(names)]


def _listed(meanings: dict[str, str]) -> list[Entry]:
    return [Entry(name, "", meaning) for name, meaning in meanings.items()]
