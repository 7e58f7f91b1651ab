"""Which statistics the tables and exports of a result show, of which outputs, and in what words."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks

MOST = 100
"""Of each kind."""


class Asked(NamedTuple):
    """One statistic, by its method of `DistributionEstimate`."""

    group: str
    at: float
    method: str
    argument: float

    @property
    def key(self) -> str:
        """Its column in a frame."""
        if self.group == "return_periods":
            return f"{'tvar' if self.method == 'tail_mean' else 'var'}_1_in_{self.at:.15g}"
        return f"{'q' if self.method == 'quantile' else self.method}{self.at:.15g}"


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that are None. Outputs that are chosen lead too, unless a headline is."""
    chosen: dict[str, Any] = {}
    for key, value in given.items():
        if value is None:
            continue
        if key == "labels":
            chosen[key] = _checked_labels(value)
        elif key in ("headline", "outputs", "scenarios"):
            chosen[key] = _checked_names(key, value)
        else:
            chosen[key] = _checked_numbers(key, value)
    if chosen.get("outputs"):
        chosen.setdefault("headline", [])
    return chosen


def _checked_names(key: str, value: Any) -> list[str]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
        wanted = "the name of an output" if key == "headline" else "a list of names"
        raise TypeError(f"{key} must be {wanted}, not {checks.brief(value)}")
    if key != "headline" and len(set(names)) < len(names):
        raise ValueError(f"{key} has a name twice: {checks.brief(value)}")
    return list(names)


def _checked_labels(value: Any) -> dict[str, str]:
    is_texts = isinstance(value, Mapping) and all(
        isinstance(text, str) and text for pair in value.items() for text in pair
    )
    if not is_texts:
        raise TypeError(f"labels must map outputs' names to texts, not {checks.brief(value)}")
    return dict(value)


def _checked_numbers(name: str, value: Any) -> list[float]:
    limits = {"return_periods": (1.0, 1e15), "exceedances": ()}.get(name, (0.0, 1.0))
    numbers = np.ravel(checks.reals(name, value, *limits)).tolist()
    if len(numbers) > MOST:
        raise ValueError(f"{name} may have up to {MOST} values, not {len(numbers)}")
    return list(dict.fromkeys(numbers))


def require_outputs(chosen: Mapping[str, Any], outputs: Collection[str]) -> None:
    """Every name must be one of the `outputs`, and no two of those shown may read the same."""
    for name in chosen.get("headline", ()):
        checks.choice("headline", name, outputs)
    for name in chosen.get("outputs", ()):
        checks.choice("each of outputs", name, outputs)
    labels = chosen.get("labels", {})
    for name in labels:
        checks.choice("each key of labels", name, outputs)
    names_by_text: dict[str, str] = {}
    for name in chosen.get("outputs") or outputs:
        text = labels.get(name, name)
        if names_by_text.setdefault(text, name) != name:
            raise ValueError(
                f"labels gives {names_by_text[text]} and {name} the same text, {text!r}"
            )


def require_scenarios(chosen: Mapping[str, Any], points: int, may_have_more: bool = False) -> None:
    """If there are any, there must be one for each point of a sweep. A lone result has 0 points.

    A sweep that was cut short `may_have_more` points than those that have begun.
    """
    scenarios = chosen.get("scenarios")
    if not scenarios or len(scenarios) == points or (may_have_more and len(scenarios) > points):
        return
    count = f"this one has {points:,}" if points else "this is no sweep"
    raise ValueError(
        f"scenarios must have a name for each point of a sweep, and {count}; "
        f"got {checks.brief(scenarios)}"
    )


def asked(chosen: Mapping[str, Any], quantiles: Collection[float] = ()) -> Iterator[Asked]:
    """`quantiles` come as well."""
    for q in dict.fromkeys([*quantiles, *chosen.get("quantiles", ())]):
        yield Asked("quantiles", q, "quantile", q)
    for q in chosen.get("tail_means", ()):
        yield Asked("tail_means", q, "tail_mean", q)
    for period in chosen.get("return_periods", ()):
        yield Asked("return_periods", period, "quantile", 1 - 1 / period)
        yield Asked("return_periods", period, "tail_mean", 1 - 1 / period)
    for x in chosen.get("exceedances", ()):
        yield Asked("exceedances", x, "exceedance", x)


def read(entry: Any, one: Asked) -> tuple[Any, Any, Any]:
    """Its value, and the ends of its 95% interval."""
    estimate = getattr(entry, one.method)(one.argument)
    low, high = getattr(entry, f"{one.method}_ci")(one.argument)
    return estimate, low, high
