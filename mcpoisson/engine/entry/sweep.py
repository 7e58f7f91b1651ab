"""`sweep`: one model over a grid of parameters."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack, overload

import numpy as np

from mcpoisson.common import checks
from mcpoisson.engine import plan
from mcpoisson.engine.baseline import Baseline
from mcpoisson.engine.entry import dry_runs
from mcpoisson.engine.entry.dry_runs import DryRun
from mcpoisson.engine.entry.run import Options, current_spec, drive
from mcpoisson.engine.job import Job, checked_job
from mcpoisson.engine.resuming import identity, index
from mcpoisson.engine.resuming.bytecode import digest
from mcpoisson.engine.resuming.checkpoint import Checkpoint
from mcpoisson.engine.resuming.describing import label
from mcpoisson.engine.run_state import RunState
from mcpoisson.engine.stopping import Tolerance, checked_precision
from mcpoisson.models import protocols
from mcpoisson.models.parameters import configured
from mcpoisson.results import files
from mcpoisson.results.displays.progress import Progress
from mcpoisson.results.records.descriptions import difference
from mcpoisson.results.records.record import FINISHED, Record
from mcpoisson.results.sweep import Sweep, assembled
from mcpoisson.sampling.seeding import Seed, as_seed
from mcpoisson.statistics.reducers.protocol import Reducer

MAX_POINTS = 100_000
Grid: TypeAlias = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


@overload
def sweep(
    model: Callable[..., Any],
    grid: Grid,
    replications: float,
    *,
    common: bool = ...,
    baseline: int | None = ...,
    reducers: None = None,
    **options: Unpack[Options],
) -> Sweep: ...
@overload
def sweep(
    model: Callable[..., Any],
    grid: Grid,
    replications: float,
    *,
    common: bool = ...,
    baseline: int | None = ...,
    reducers: Mapping[str, Reducer] | None,
    **options: Unpack[Options],
) -> Sweep[Any]: ...
def sweep(
    model: Any,
    grid: Grid,
    replications: int | float,
    *,
    common: bool = True,
    baseline: int | None = None,
    seed: Seed = None,
    chunk_size: int | None = None,
    reducers: Mapping[str, Reducer] | None = None,
    client: Any = None,
    workers: int | None = None,
    device: str = "cpu",
    checkpoint: files.PathLike | None = None,
    rtol: Tolerance = None,
    atol: Tolerance = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Sweep:
    """`run` at every point of `grid`, with all the points sharing the workers.

    Parameters
    ----------
    model : callable
        A class or function that builds a model from a point's parameters; a function
        `(rng, n, **parameters)`; or a ready-made model, whose arguments the parameters replace.
        A dotted name reaches into an argument of a ready-made model: "severity.sigma".
    grid : mapping of lists, or list of mappings
        A dict of lists gives all their combinations. In a list of points each may name other
        parameters, to vary one at a time, and `{}` is the model as it is.
    replications : int
        At each point.
    common : bool, default True
        Whether all points share one seed and chunk size: common random numbers. Otherwise each has
        a seed derived from `seed` and its parameters.
    baseline : int, optional
        The index of a point. `differences[j]` is then point j less that one, paired.
    checkpoint : path, optional
        A folder, with a file for each point. Points may be added between calls.
    seed, chunk_size, reducers, client, workers, device, rtol, atol, time_limit, progress
        As for `run`. `time_limit` is for the whole sweep.

    Returns
    -------
    Sweep
        A result for each point.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(2, mc.laws.Exponential(10))
    >>> points = [{}, {"lam": 3}, {"severity.scale": 20}]
    >>> [round(result["total"].mean) for result in mc.sweep(year, points, 100_000, seed=1)]
    [20, 30, 40]
    """
    points = points_of(grid)
    built = [configured(model, point) for point in protocols.with_common_types(model, points)]
    labels, names = _labelled(points)
    if not isinstance(common, bool):
        raise TypeError(f"common must be True or False, not {common!r}")
    if baseline is not None:
        baseline = checks.whole("baseline", baseline, -len(points), len(points) - 1)
        if not common:
            raise ValueError(
                "baseline pairs the points by their random numbers; it needs common=True"
            )
    precision = checked_precision(rtol, atol)
    total = checks.whole("replications", replications, 1)
    with contextlib.ExitStack() as stack:
        folder = None if checkpoint is None else files.as_path("checkpoint", checkpoint)
        stored = stack.enter_context(index.opened(folder)) if folder else {}
        root = as_seed(int(stored["seed"]) if stored and seed is None else seed)
        if chunk_size is None:
            chunk_size = stored.get("chunk_size") or min(
                plan.default_chunk_size(m, total) for m in built
            )
        seeds = [root if common else _own_seed(root, name) for name in names]
        jobs = [
            checked_job(m, total, s, chunk_size, reducers, device)
            for m, s in zip(built, seeds, strict=True)
        ]
        baseline_label = None if baseline is None else labels[baseline]
        given = {
            "seed": str(root),
            "common": common,
            "chunk_size": jobs[0].chunk_size,
            "baseline": baseline_label,
        }
        if baseline is not None:
            shared = Baseline(built[baseline])
            jobs = [dataclasses.replace(job, baseline=shared) for job in jobs]
        spec = current_spec.get()
        run_states = []
        trials = []
        if folder:
            index.require_same(folder, stored, given)
        for job, name in zip(jobs, names, strict=True):
            store = Checkpoint(folder / f"{name}.mcp", keeps_spec=False) if folder else None
            run_state = RunState(job, precision, store, spec)
            run_states.append(run_state)
            saved = store.load() if store else None
            if store and saved:
                run_state.resume(saved)
                refusal = f"checkpoint {store.path} is from another run"
                trials += dry_runs.against(saved.record, job, run_state.description, refusal)
        settings = given | {
            "points": dict(zip(names, labels, strict=True)),
            "spec": spec,
            "maker": _maker(model, {name for point in points for name in point}),
        }
        if folder and not any(run_state.resumed for run_state in run_states):
            trials = _against_earlier_points(model, jobs[0], folder, stored, settings)
        return drive(
            run_states,
            trials,
            lambda: _gathered(labels, run_states, root, common, baseline_label),
            client,
            workers,
            time_limit,
            progress,
            lambda: index.update(folder, stored, settings) if folder else None,
        )


def _labelled(points: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], list[str]]:
    """Each point as data, and the name of its file. The second way tells more values apart."""
    for describe in (label, identity.describe):
        labels = [{name: describe(x) for name, x in point.items()} for point in points]
        names = [digest(point).partition(":")[2] for point in labels]
        ((name, times),) = collections.Counter(names).most_common(1)
        if times == 1:
            return labels, names
    raise ValueError(f"grid has the point {labels[names.index(name)]} twice")


def _against_earlier_points(
    model: Any, job: Job, folder: Path, stored: dict[str, Any], settings: dict[str, Any]
) -> list[DryRun]:
    """Every point is new. The model must still give one of the earlier ones, if it can be built."""
    earlier = _first_saved(folder, stored)
    if earlier is None:
        return []
    point, record = earlier
    refusal = f"checkpoint {folder} is from another sweep"
    lenient = record.describer != identity.DESCRIBER
    can_be_built = _is_plain(point)
    if can_be_built:
        try:
            job = dataclasses.replace(job, model=configured(model, point))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{refusal}: the model does not take its point {point} ({error})"
            ) from None
    described = identity.describe_job(job)
    change = None
    if can_be_built:
        change = difference("model", record.model, described.model, lenient)
    elif "maker" in stored:
        change = difference("model", stored["maker"], settings["maker"])
    change = change or difference("reducers", record.reducers, described.reducers, lenient)
    if change:
        raise ValueError(f"{refusal}: {change}")
    return dry_runs.against(record, job, described, refusal) if can_be_built else []


def _first_saved(folder: Path, stored: dict[str, Any]) -> tuple[dict[str, Any], Record] | None:
    for name, point in stored.get("points", {}).items():
        saved = Checkpoint(folder / f"{name}.mcp").load()
        if saved:
            return point, saved.record
    return None


def _maker(model: Any, varied: set[str]) -> Any:
    """What the points have in common."""
    described = model.identity if identity.is_stated(model) else identity.describe(model)
    if not isinstance(described, dict):
        return described
    return {key: value for key, value in described.items() if key not in varied}


def _is_plain(point: dict[str, Any]) -> bool:
    """Whether the labels are surely the values. A list may have been an array, and text a path."""
    return all(
        x is None
        or isinstance(x, int | float)
        or (isinstance(x, str) and x.isidentifier() and x not in ("inf", "nan"))
        for x in point.values()
    )


def points_of(grid: Any) -> list[dict[str, Any]]:
    """The points of a grid, each with its parameters in one order."""
    if isinstance(grid, Mapping):
        for name, axis in grid.items():
            if isinstance(axis, str | Mapping) or not np.iterable(axis):
                raise TypeError(
                    f"grid[{name!r}] must be a list of values, not {checks.brief(axis)}"
                )
        axes = [list(itertools.islice(axis, MAX_POINTS + 1)) for axis in grid.values()]
        if math.prod(map(len, axes)) > MAX_POINTS:
            raise ValueError(f"grid has more than the limit of {MAX_POINTS} points")
        grid = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    points = list(itertools.islice(grid, MAX_POINTS + 1)) if np.iterable(grid) else [grid]
    if not all(
        isinstance(point, Mapping) and all(isinstance(k, str) for k in point) for point in points
    ):
        raise TypeError(
            f"grid must be a dict of lists or a list of dicts, not {checks.brief(grid)}"
        )
    if not 0 < len(points) <= MAX_POINTS or not any(points):
        raise ValueError(f"grid must have 1 to {MAX_POINTS} points, got {checks.brief(grid)}")
    order = {name: None for point in points for name in point}
    places = {name: place for place, name in enumerate(order)}
    return [
        {name: point[name] for name in sorted(point, key=places.__getitem__)} for point in points
    ]


def _own_seed(root: int, name: str) -> int:
    return as_seed(np.random.SeedSequence(root, spawn_key=(int(name, 16), 0, 1)))


def _gathered(
    labels: list[dict[str, Any]], run_states: list[RunState], seed: int, common: bool, baseline: Any
) -> Sweep | None:
    begun = [(point, t.final) for point, t in zip(labels, run_states, strict=True) if t.final]
    early = (t.stop_reason for t in run_states if t.stop_reason not in FINISHED)
    if not begun:
        return None
    return assembled(begun, seed, common, next(early, None) or "complete", baseline)
