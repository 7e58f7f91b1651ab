"""The run, the sweep or the search that a spec describes."""

import copy
import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcpoisson.common.checks import within
from mcpoisson.engine import stopping
from mcpoisson.engine.entry.run import run
from mcpoisson.engine.entry.solve import checked_goal, solve
from mcpoisson.engine.entry.sweep import points_of, sweep
from mcpoisson.models.parameters import configured
from mcpoisson.results.records import selection
from mcpoisson.specs import building, values, wrappers
from mcpoisson.specs.spec import Spec, flattened, require_known

_NEEDED_TO_SOLVE = ("name", "bounds", "output")
SOLVE_KEYS = [*_NEEDED_TO_SOLVE, "at_least", "at_most", "quantile"]


def prepared(spec: Spec, checkpoint: Path | None) -> Callable[..., Any]:
    """The call that does the run. All that can be checked without a cluster has been."""
    keys = spec.keys
    with within(str(spec.path)):
        if keys.replications is None:
            raise ValueError(
                "replications is missing; add replications = 1e6, or use --replications"
            )
        stopping.checked_precision(keys.rtol, keys.atol)
        if keys.sweep is None:
            selection.require_scenarios(keys.shown, 0)
    shared = keys.model_dump(include={"replications", "seed", "chunk_size", "workers", "device"})
    shared |= keys.model_dump(include={"rtol", "atol", "time_limit", "progress"})
    shared |= {"checkpoint": checkpoint, "reducers": building.reducers(spec)}
    if keys.sweep is None and keys.baseline is not None:
        raise ValueError(f"{spec.path}: baseline is a point of a [sweep], and there is none")
    if keys.solve is not None:
        return _search(spec, keys.solve, shared)
    if keys.sweep is None:
        model = wrappers.wrapped(spec, building.model(spec, keys.model))
        return functools.partial(run, model, **shared)

    model_at = _Maker(spec)
    with within(f"{spec.path}: [sweep]"):
        if isinstance(keys.sweep, list):
            points = points_of([flattened(point, whole_tables=True) for point in keys.sweep])
        else:
            points = points_of(flattened(keys.sweep))
        selection.require_scenarios(keys.shown, len(points))
        for name in points[0]:
            if name in spec.set_in_model and all(name in point for point in points):
                raise ValueError(f"{name} is swept, so set it with --set sweep.{name}=[...]")
    for point in points:  # so that every file is read, and named, before the run
        model_at(**point)
    return functools.partial(
        sweep, model_at, points, common=keys.common, baseline=keys.baseline, **shared
    )


def _search(spec: Spec, table: dict[str, Any], shared: dict[str, Any]) -> Callable[..., Any]:
    with within(f"{spec.path}: [solve]"):
        if spec.keys.sweep is not None:
            raise ValueError("a spec has either [solve] or [sweep]")
        require_known(table, SOLVE_KEYS)
        missing = [key for key in _NEEDED_TO_SOLVE if key not in table]
        if missing:
            raise ValueError(f"the key {missing[0]} is missing; add {missing[0]} = ...")
        goal = checked_goal(**table)
        if goal.parameter in spec.set_in_model:
            raise ValueError(f"{goal.parameter} is solved for, so --set would change nothing")
    model_at = _Maker(spec)
    for bound in goal.bounds:  # so that every file is read, and named, before the run
        model_at(**{goal.parameter: bound})
    return functools.partial(solve, model_at, **table, **shared)


class _Maker:
    """Builds the model at a point of the spec's sweep or search."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.identity = json.dumps(spec.keys.model, sort_keys=True, default=str)
        self.identity += wrappers.identity(spec)

    def __call__(self, /, **point: Any) -> Any:
        table = copy.deepcopy(self._spec.keys.model)
        in_network = {}
        for name, value in point.items():
            if building.is_name_in_network(table, name):
                in_network[name] = value
            else:
                with within(f"{self._spec.path}: [sweep]: {name}"):
                    values.assign(table, name.split("."), value)
        model = building.model(self._spec, table)
        if in_network:
            with within(f"{self._spec.path}: [sweep]"):
                model = configured(model, building.with_tables(in_network))
        return wrappers.wrapped(self._spec, model, varied=point)
