"""Naming a sweep's points, which need not all have the same parameters."""

from collections.abc import Mapping

from mcpoisson.results.displays import layout, model_arguments
from mcpoisson.results.records.record import Outcome
from mcpoisson.statistics.estimates.entries import labels_of

UNCHANGED = "as it is"
"""The point that names no parameter."""
_LONGEST_VALUES = 48
"""Points whose parameters take more characters go by their numbers."""


def parameter_names(sweep: Outcome) -> list[str]:
    """All that any point names, in the order in which they first come."""
    return list(dict.fromkeys(name for point, _ in sweep.parts for name in point))


def name_the_same(sweep: Outcome) -> bool:
    """Whether there are parameters, and every point names them all."""
    names = parameter_names(sweep)
    return bool(names) and all(len(point) == len(names) for point, _ in sweep.parts)


def texts(sweep: Outcome) -> list[dict[str, str]]:
    """Each point's parameters, for people, with as many digits as tell the points apart."""
    exact = [model_arguments.of_point(point, record, 15) for point, record in sweep.parts]
    short = [model_arguments.of_point(point, record) for point, record in sweep.parts]
    are_apart = len(set(map(worded, short))) == len(set(map(worded, exact)))
    return short if are_apart else exact


def shared_terms(sweep: Outcome, output: str) -> tuple[str, ...]:
    """The output's `layout.short_terms`, unless the sweep varies the terms."""
    first, *others = (rec.summaries[output] for _, rec in sweep.parts if output in rec.summaries)
    are_same = all(labels_of(first).matches(labels_of(other)) for other in others)
    return tuple(layout.short_terms(first)) if are_same else ()


def scenarios(sweep: Outcome) -> list[str]:
    """The names that the user gave the points; none if some points have not yet begun."""
    names = sweep.first.shown.get("scenarios", [])
    return names if len(names) == len(sweep.parts) else []


def go_by_number(sweep: Outcome) -> bool:
    too_long = any(len("".join(own.values())) > _LONGEST_VALUES for own in texts(sweep))
    return too_long and not scenarios(sweep)


def labels(sweep: Outcome) -> list[str]:
    """A short name for each point, such as "lockdown", "rate = 3" or "point 2"."""
    if go_by_number(sweep):
        return [f"point {i}" for i in range(len(sweep.parts))]
    return scenarios(sweep) or [label(own) for own in texts(sweep)]


def where(sweep: Outcome, position: int) -> str:
    """Such as "at rate = 3"."""
    name = labels(sweep)[position]
    if scenarios(sweep):
        return f"in {name}"
    return f"at {name}" if sweep.parts[position][0] else f"in the model {UNCHANGED}"


def worded(parameters: Mapping[str, str]) -> str:
    """Such as "rate = 3, horizon = 2"."""
    return ", ".join(f"{name} = {text}" for name, text in parameters.items())


def label(parameters: Mapping[str, str]) -> str:
    return worded(parameters) or UNCHANGED
