"""The API reference: a page for each public function and class, grouped by topic."""

from typing import Any, NamedTuple

import mcpoisson as mc
from mcpoisson.laws.base import Law
from mcpoisson.specs.docstrings import summary_of
from scripts.manual import returned
from scripts.manual.markdown import table, toctree


class Public(NamedTuple):
    module: str
    name: str
    value: Any

    @property
    def path(self) -> str:
        """The name under which Sphinx knows it."""
        return f"{self.module}.{self.name}"

    @property
    def title(self) -> str:
        """The name as users write it."""
        return self.name if self.module == returned.__name__ else self.path


PUBLIC = [
    Public(module.__name__, name, getattr(module, name))
    for module in (mc, mc.models, mc.laws, mc.poisson, returned)
    for name in module.__all__
    if callable(getattr(module, name))
]
_TOPICS = {
    "Running": "run sweep solve samples delayed replay last_result Progress Interrupted Terminated",
    "Results": (
        "Result Sweep Solution Summary RatioSummary ControlledSummary WeightedSummary load pool"
    ),
    "Ready-made models": "mcpoisson.models Layer Trajectory",
    "Models of your own": "Stream compiled Compiled Labelled Given Ratio Controlled Weighted",
    "Probability laws": "mcpoisson.laws mcpoisson.poisson",
    "Processes": (
        "hpp hpp_arrivals hpp_blocks nhpp PiecewiseConstant PiecewiseLinear Paths marks split "
        "superpose compound queue_waits ctmc ChainPaths spatial Box Disc Points"
    ),
    "Reading files": (
        "read_rates read_staffing rates_from_events read_amounts read_event_losses EventLosses"
    ),
    "Reducers": "Histogram Bins Covariance CovarianceMatrix Reducer",
}
"""Each word is a name, or a module for all its names."""
_CALLED_BY_USERS = (Law, mc.PiecewiseConstant, mc.PiecewiseLinear)
_FOREIGN_BASES = "Mapping, Sequence, Collection, tuple, Protocol"


def pages() -> dict[str, str]:
    by_topic = {topic: _named(words) for topic, words in _TOPICS.items()}
    placed = {public.path for group in by_topic.values() for public in group}
    unplaced = [public.path for public in PUBLIC if public.path not in placed]
    if unplaced:
        raise ValueError(f"give {', '.join(unplaced)} a topic in {__file__}")
    texts = {f"api/{public.title}.rst": _page_of(public) for public in PUBLIC}
    overview = ["# Python API", "Examples begin with `import mcpoisson as mc`."]
    for topic, group in by_topic.items():
        overview += [f"## {topic}", _listing(group)]
        entries = [f"{_short_title(public)} <{public.title}>" for public in group]
        texts[f"api/{_slug(topic)}.md"] = "\n\n".join(
            [f"# {topic}", _listing(group), toctree(entries)]
        )
    texts["api/index.md"] = "\n\n".join([*overview, toctree(map(_slug, by_topic))])
    return texts


def _named(words: str) -> list[Public]:
    return [
        public
        for word in words.split()
        for public in PUBLIC
        if word in (public.name, public.module)
    ]


def _slug(topic: str) -> str:
    return topic.lower().replace(" ", "-")


def _short_title(public: Public) -> str:
    return public.title.removeprefix("mcpoisson.")


def _listing(group: list[Public]) -> str:
    rows = [
        [f"[`{_short_title(public)}`]({public.title}.rst)", summary_of(public.value)]
        for public in group
    ]
    return table(["Name", "Summary"], rows)


def _page_of(public: Public) -> str:
    lines = [public.title, "=" * len(public.title), "", f".. currentmodule:: {public.module}", ""]
    if public.module == returned.__name__:
        lines += ["Functions give you objects of this class. There is no need to import it.", ""]
    if isinstance(public.value, type) and issubclass(public.value, BaseException):
        lines.append(f".. autoexception:: {public.name}")
    elif isinstance(public.value, type):
        lines.append(f".. autoclass:: {public.name}")
        lines.append("   :members:")
        if issubclass(public.value, _CALLED_BY_USERS):
            lines.append("   :special-members: __call__")
        lines.append(f"   :inherited-members: {_FOREIGN_BASES}")
    else:
        lines.append(f".. autofunction:: {public.name}")
    return "\n".join(lines) + "\n"
