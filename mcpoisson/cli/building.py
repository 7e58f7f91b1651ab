"""From a spec's tables to models and reducers."""

import inspect
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcpoisson import checks, models
from mcpoisson.cli import importing
from mcpoisson.cli.errors import within
from mcpoisson.cli.spec import Keys, Spec, Table, unknown_key
from mcpoisson.engine.job import Model, configured
from mcpoisson.reducers.covariance import Covariance
from mcpoisson.reducers.histogram import Histogram

MODELS = {
    re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower(): getattr(models, name)
    for name in models.__all__
}


def model(spec: Spec, table: Table) -> Model:
    with within(f"{spec.path}: [model]"):
        arguments = dict(table)
        maker = _maker(arguments.pop("type", None), MODELS, spec)
        _require_keys(maker, arguments)
        return configured(maker, _with_paths(maker, arguments, spec))


def reducers(spec: Spec) -> dict[str, Any]:
    built = {}
    for name, table in spec.keys.reducers.items():
        with within(f"{spec.path}: [reducers.{name}]"):
            arguments = dict(table)
            maker = _maker(arguments.pop("type", None), _REDUCERS, spec)
            _require_keys(maker, arguments)
            built[name] = maker(**arguments) if callable(maker) else maker
    return built


def _histogram(output: str, edges: Any) -> Histogram:
    if isinstance(edges, dict):
        if edges.keys() != {"start", "stop", "bins"}:
            raise ValueError(f"edges must be a list or {{start, stop, bins}}, got {edges}")
        ends = (checks.real(f"edges.{key}", edges[key]) for key in ("start", "stop"))
        edges = np.linspace(*ends, checks.whole("edges.bins", edges["bins"], 1, 10**7) + 1)
    return Histogram(output, edges)


_REDUCERS = {"histogram": _histogram, "covariance": lambda outputs=(): Covariance(outputs)}


def _maker(kind: Any, known: dict[str, Any], spec: Spec) -> Any:
    if isinstance(kind, str) and ":" in kind:
        return importing.load(kind, spec)
    name = kind.strip().lower().replace("-", "_") if isinstance(kind, str) else kind
    if not isinstance(name, str) or name not in known:
        found = (
            "is missing" if kind is None else f"{kind!r} is unknown{checks.suggestion(kind, known)}"
        )
        raise ValueError(f'type {found}; use one of {", ".join(known)}, or "file.py:function"')
    return known[name]


def _parameters(maker: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(maker).parameters.values()) if callable(maker) else []


def _require_keys(maker: Any, arguments: Table) -> None:
    parameters = _parameters(maker)
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return
    known = [p.name for p in parameters if p.name not in ("rng", "n")]
    for key in arguments.keys() - known:
        if key in Keys.model_fields:
            raise ValueError(f"{key} is a top-level key; move it above the first [table]")
        raise ValueError(unknown_key(key, known))
    if maker in (*MODELS.values(), *_REDUCERS.values()):
        for p in parameters:
            if p.default is p.empty and p.name not in arguments:
                raise ValueError(f"the key {p.name} is missing; add {p.name} = ...")


def _with_paths(maker: Any, arguments: Table, spec: Spec) -> Table:
    """Arguments that the user's function annotates as `Path` are relative to the spec."""
    paths = {p.name for p in _parameters(maker) if p.annotation in (Path, "Path", "pathlib.Path")}
    return {
        key: spec.beside(value).resolve() if key in paths and isinstance(value, str) else value
        for key, value in arguments.items()
    }
