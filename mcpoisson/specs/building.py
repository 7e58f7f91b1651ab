"""From a spec's tables to models and reducers."""

import inspect
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcpoisson import laws, models
from mcpoisson.common import checks
from mcpoisson.common.checks import within
from mcpoisson.engine.user_code import is_users
from mcpoisson.laws.base import Law
from mcpoisson.models.parameters import configured
from mcpoisson.models.portfolios import Layer
from mcpoisson.models.protocols import Model, prepare
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.processes.spatial.regions import Box, Disc
from mcpoisson.specs import amounts, importing, intensities, values
from mcpoisson.specs.spec import Spec, Table, require_known
from mcpoisson.statistics.reducers.covariance import Covariance
from mcpoisson.statistics.reducers.histogram import Histogram


def _by_type(module: Any) -> dict[str, Any]:
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower(): getattr(module, name)
        for name in module.__all__
    }


_WRAPPERS = (models.Derived, models.Uncertain, models.Sensitivity)
"""A spec asks for these by its keys [outputs], [uncertain] and sensitivity."""
MODELS = {name: model for name, model in _by_type(models).items() if model not in _WRAPPERS}
LAWS = _by_type(laws)
REGIONS = {"box": Box, "disc": Disc}
WITH_ARRIVAL_RATES = (models.NHPP, models.Queue, models.ServiceCentre)
SBML_KEYS = {
    "sbml": "The name of an SBML file, in place of `reactions`.",
    "scale": "With `sbml`: the count that one unit of amount stands for.",
}
_NESTED: dict[str, dict[str, Any]] = {
    "severity": LAWS,
    "service": LAWS,
    "patience": LAWS,
    "region": REGIONS,
    "intensity": {},
}


def model(spec: Spec, table: Table) -> Model:
    with within(f"{spec.path}: [model]"):
        built = _model(table, spec)
        prepare(built)
        return built


def is_name_in_network(table: Table, key: str) -> bool:
    """Whether a sweep's key can only be a parameter or a species of a network of reactions."""
    own = key == "sbml" or key in models.Reactions.__dataclass_fields__
    own = own or (key == "scale" and {"sbml", "scale"} <= table.keys())
    return str(table.get("type")).strip().lower() == "reactions" and not own


def _model(table: Table, spec: Spec) -> Model:
    arguments = dict(table)
    maker = _maker(arguments.pop("type", None), MODELS, spec)
    if maker is models.Reactions and "sbml" in arguments:
        return _from_sbml(arguments, spec)
    if maker is models.Reactions:
        if "scale" in arguments:
            raise ValueError("scale is for a model that is read from sbml")
        _require_keys(maker, arguments, also=("sbml",), partial=True)
    if maker in MODELS.values():
        arguments = _ready_made(maker, arguments, spec)
    else:
        arguments = _with_laws(maker, arguments, spec)
    _require_keys(maker, arguments)
    return configured(maker, _with_paths(maker, arguments, spec))


def _from_sbml(arguments: Table, spec: Spec) -> Model:
    if not isinstance(path := arguments.pop("sbml"), str) or "reactions" in arguments:
        raise ValueError("sbml is a file's name, and takes the place of reactions")
    scale = arguments.pop("scale", None)
    _require_keys(models.Reactions, {"reactions": [], "initial": {}, **arguments})
    return models.Reactions.from_sbml(
        spec.beside(path), scale=scale, **_ready_made(models.Reactions, arguments, spec)
    )


def _ready_made(maker: Any, arguments: Table, spec: Spec) -> Table:
    """The arguments of a ready-made model, with the objects that its keys describe."""
    if maker in WITH_ARRIVAL_RATES:
        _require_keys(maker, arguments, also=intensities.KEYS, partial=True)
        needed = {"horizon", "service"} & maker.__dataclass_fields__.keys()
        if maker is models.ServiceCentre:
            arguments = intensities.with_staffing(arguments, spec)
            needed.add("servers")
        arguments = intensities.resolved(arguments, spec)
        missing = needed - arguments.keys()
        if missing:
            raise _missing_key(min(missing))
    arguments = arguments | {
        key: values.evenly(key, arguments[key]) for key in ("grid", "intervals") if key in arguments
    }
    for key in ("a", "b"):
        if maker is models.Difference and isinstance(arguments.get(key), dict):
            with within(key):
                arguments[key] = _model(arguments[key], spec)
    if maker is models.Reactions and isinstance(arguments.get("parameters"), dict):
        arguments["parameters"] = with_tables(arguments["parameters"])
    if maker is models.Portfolio and "layers" in arguments:
        arguments["layers"] = _layers(arguments["layers"])
    arguments = amounts.with_events(arguments, spec)
    for key, known in _NESTED.items():
        value = arguments.get(key)
        with within(key):
            if isinstance(value, str) and ":" in value:
                arguments[key] = importing.load(value, spec)
            elif isinstance(value, dict) and known:
                arguments[key] = _built(value, known, spec)
            elif isinstance(value, str):
                example = f'{{ type = "{next(iter(known))}", ... }}' if known else "a number"
                raise ValueError(f'must be {example} or "file.py:name", got {value!r}')
    return arguments


def with_tables(parameters: Table) -> Table:
    """A network's parameters, of which each { edges, rates } changes with time."""
    built = dict(parameters)
    for name, value in parameters.items():
        if isinstance(value, dict):
            with within(name):
                _require_keys(PiecewiseConstant, value)
                built[name] = PiecewiseConstant(**value)
    return built


def _layers(given: Any) -> list[Layer]:
    layers = []
    for i, table in enumerate(given if isinstance(given, list) else [given]):
        with within(f"layers[{i}]"):
            if not isinstance(table, dict):
                raise ValueError(
                    f"must be a table such as {{ deductible = 5, limit = 20 }}, got {table!r}"
                )
            _require_keys(Layer, table)
            layers.append(Layer(**table))
    return layers


def _built(table: Table, known: dict[str, Any], spec: Spec) -> Any:
    arguments = dict(table)
    maker = _maker(arguments.pop("type", None), known, spec)
    if maker is laws.Empirical and isinstance(arguments.get("values"), str):
        return amounts.empirical(arguments, spec)
    if maker is laws.Mixture and isinstance(arguments.get("laws"), list):
        arguments["laws"] = [
            law(f"laws[{i}]", item, spec) for i, item in enumerate(arguments["laws"])
        ]
    _require_keys(maker, arguments)
    if maker in known.values() or isinstance(maker, type):
        return maker(**arguments)
    return configured(maker, arguments) if callable(maker) else maker


def law(name: str, given: Any, spec: Spec) -> Any:
    """From a table with a type, or from "file.py:name". A number stays as it is."""
    with within(name):
        if isinstance(given, dict):
            return _built(given, LAWS, spec)
        if isinstance(given, str) and ":" in given:
            return importing.load(given, spec)
        return given


def reducers(spec: Spec) -> dict[str, Any]:
    built = {}
    for name, table in spec.keys.reducers.items():
        with within(f"{spec.path}: [reducers.{name}]"):
            built[name] = _built(table, _REDUCERS, spec)
    return built


def _histogram(output: str, edges: Any) -> Histogram:
    if isinstance(edges, dict):
        if edges.keys() != {"start", "stop", "bins"}:
            raise ValueError(f"edges must be a list or {{start, stop, bins}}, got {edges}")
        start, stop = (checks.real(f"edges.{key}", edges[key]) for key in ("start", "stop"))
        edges = np.linspace(start, stop, checks.whole("edges.bins", edges["bins"], 1, 10**7) + 1)
    return Histogram(output, edges)


_REDUCERS = {"histogram": _histogram, "covariance": lambda outputs=(): Covariance(outputs)}


def _maker(kind: Any, known: dict[str, Any], spec: Spec) -> Any:
    if isinstance(kind, str) and ":" in kind:
        return importing.load(kind, spec)
    name = kind.strip().lower().replace("-", "_") if isinstance(kind, str) else kind
    if not isinstance(name, str) or name not in known:
        problem = (
            "is missing" if kind is None else f"{kind!r} is unknown{checks.suggestion(kind, known)}"
        )
        raise ValueError(f'type {problem}; use one of {", ".join(known)}, or "file.py:function"')
    return known[name]


def _parameters(maker: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(maker).parameters.values()) if callable(maker) else []


def _require_keys(
    maker: Any, arguments: Table, also: tuple[str, ...] = (), partial: bool = False
) -> None:
    parameters = _parameters(maker)
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return
    known = [
        *(
            p.name
            for p in parameters
            if p.name not in ("rng", "n", "size") or p.kind is p.KEYWORD_ONLY
        ),
        *also,
    ]
    require_known(arguments, known)
    if not partial and not is_users(getattr(maker, "__module__", None)):
        for p in parameters:
            if p.default is p.empty and p.name in known and p.name not in arguments:
                raise _missing_key(p.name)


def _missing_key(key: str) -> ValueError:
    return ValueError(f"the key {key} is missing; add {key} = ...")


def _with_laws(maker: Any, arguments: Table, spec: Spec) -> Table:
    """A table is a law, if that argument of the user's function is one by default."""
    names = {p.name for p in _parameters(maker) if isinstance(p.default, Law)}
    return {
        key: law(key, value, spec) if key in names and isinstance(value, dict) else value
        for key, value in arguments.items()
    }


def _with_paths(maker: Any, arguments: Table, spec: Spec) -> Table:
    """Arguments that the user's function annotates as `Path` are relative to the spec."""
    paths = {p.name for p in _parameters(maker) if p.annotation in (Path, "Path", "pathlib.Path")}
    return {
        key: spec.beside(value).resolve() if key in paths and isinstance(value, str) else value
        for key, value in arguments.items()
    }
