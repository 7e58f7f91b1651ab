"""Giving a model other values of its parameters, as a sweep does."""

import dataclasses
import functools
import inspect
import warnings
from typing import Any

from mcpoisson.common import checks
from mcpoisson.models import protocols
from mcpoisson.models.layers import Layer, implied_terms
from mcpoisson.models.protocols import Model
from mcpoisson.processes.nonhomogeneous.piecewise import Piecewise, window_of


def configured(maker: Any, parameters: dict[str, Any]) -> Model:
    """The model that `maker` gives for `parameters`.

    `maker` is a class or function that builds a model, a function `(rng, n, **parameters)`, or a
    dataclass instance, such as a ready-made model, whose fields the parameters replace. There a
    dotted name reaches further in: "severity.sigma", or "layers.0.limit".
    """
    if not callable(maker):
        raise TypeError(f"model must be callable, not {checks.brief(maker)}")
    if isinstance(maker, type):
        return maker(**parameters)
    adjusted = protocols.adjusted(maker, parameters)
    if adjusted is not None:
        return adjusted
    if hasattr(maker, "__dataclass_fields__"):
        return _with_fields(maker, parameters)
    signature = inspect.signature(maker)
    takes_rng = next(iter(signature.parameters), None) == "rng"
    if not takes_rng and accepts(maker, **parameters):
        return maker(**parameters)
    if any("." in name for name in parameters):
        given = signature.parameters.values()
        defaults = {p.name: p.default for p in given if p.default is not p.empty}
        parameters = _changed_parts(defaults, parameters)
    # A model's first two arguments are its stream and its size, so a function is a builder if a
    # parameter names one of those. `n` is left out: a sweep over it is a mistake about a model.
    leading = set(list(signature.parameters)[:2]) - {"n"}
    is_builder = not takes_rng and not leading.isdisjoint(parameters)
    try:
        signature.bind(*(() if is_builder else (None, 1)), **parameters)
    except TypeError as error:
        raise TypeError(f"the model takes {signature}: {error}") from None
    return functools.partial(maker, **parameters) if parameters else maker


def _with_fields(instance: Any, parameters: dict[str, Any]) -> Any:
    """A copy of a dataclass with some of its fields replaced."""
    names = (field.name for field in dataclasses.fields(instance) if field.init)
    fields = {name: getattr(instance, name) for name in names}
    changes = _changed_parts(fields, parameters)
    unknown = [name for name in changes if name not in fields]
    if unknown and accepts(type(instance), **(fields | changes)) is False:
        raise TypeError(
            f"{type(instance).__name__} has no parameter {unknown[0]!r}"
            f"{checks.suggestion(unknown[0], fields)}; it has {', '.join(fields)}"
        )
    changed = dataclasses.replace(instance, **changes)
    keeps_its_window = {"start", "horizon"} <= fields.keys() - changes.keys()
    if keeps_its_window and "intensity" in changes and protocols.is_ours(instance):
        _warn_of_a_kept_window(instance, changes["intensity"])
    return changed


def _warn_of_a_kept_window(model: Any, table: Any) -> None:
    """A model keeps the start and horizon that it took from its first table of rates."""
    if not (isinstance(table, Piecewise) and isinstance(model.intensity, Piecewise)):
        return
    kept = model.start, model.horizon
    first, last = window_of(table, None, None)
    if kept == window_of(model.intensity, None, None) and kept != (first, last):
        warnings.warn(
            f"a table of rates runs from {first:g} to {last:g}, but the model keeps "
            f"start={model.start:g} and horizon={model.horizon:g}; give start and horizon with "
            "each table",
            stacklevel=2,
        )


def _with_items(items: list[Any] | tuple[Any, ...], parameters: dict[str, Any]) -> list[Any]:
    by_place = {str(place): item for place, item in enumerate(items)}
    for name in parameters:
        checks.choice("a place in the list", name.partition(".")[0], by_place)
    return list((by_place | _changed_parts(by_place, parameters)).values())


def _changed_parts(parts: dict[str, Any], parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, with each group of dotted names turned into the part that it changes."""
    changes = {name: value for name, value in parameters.items() if "." not in name}
    deeper: dict[str, dict[str, Any]] = {}
    for name, value in parameters.items():
        first, dot, rest = name.partition(".")
        if dot:
            deeper.setdefault(first, {})[rest] = value
    for name, inner in deeper.items():
        checks.choice("the first part of a dotted name", name, parts | changes)
        with checks.within(name):
            changes[name] = _with_inner((parts | changes)[name], inner)
    return changes


def _with_inner(part: Any, parameters: dict[str, Any]) -> Any:
    if isinstance(part, list | tuple):
        return _with_items(part, parameters)
    if callable(part):
        return configured(part, parameters)
    if isinstance(part, Layer):
        return _with_fields(part, dict.fromkeys(implied_terms(part)) | parameters)
    if dataclasses.is_dataclass(part):
        return _with_fields(part, parameters)
    raise ValueError(f"{checks.brief(part)} has no part {next(iter(parameters))!r} to vary")


def require_model(model: Any, name: str = "model") -> None:
    """Refuse what cannot be called as `model(rng, n)`."""
    if isinstance(model, type):
        raise TypeError(f"{name} is the class {model.__name__}; pass {model.__name__}(...) instead")
    if not callable(model):
        raise TypeError(f"{name} must be a callable (rng, n), not {checks.brief(model)}")
    if accepts(model, None, 1) is False:
        raise TypeError(f"{name} must take (rng, n), but it takes {inspect.signature(model)}")


def accepts(function: Any, *args: Any, **keywords: Any) -> bool | None:
    """Whether `function` can be called with these arguments; None if it does not say."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True
