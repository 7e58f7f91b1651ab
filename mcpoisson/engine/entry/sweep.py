"""`sweep`: one model over a grid of parameters."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack, overload

import numpy as np

from mcpoisson import checks
from mcpoisson.bits.keys import Seed, as_seed
from mcpoisson.displays.progress import Progress
from mcpoisson.engine import plan
from mcpoisson.engine.entry.run import Options, current_spec, drive
from mcpoisson.engine.job import checked_job, configured
from mcpoisson.engine.resuming import identity
from mcpoisson.engine.resuming.bytecode import digest
from mcpoisson.engine.resuming.checkpoint import Checkpoint, locked
from mcpoisson.engine.stopping import Tolerance, checked_precision
from mcpoisson.engine.tally import Tally
from mcpoisson.estimates import descriptions
from mcpoisson.estimates.record import FINISHED
from mcpoisson.reducers.protocol import Reducer
from mcpoisson.results.loading import SETTINGS, read_settings
from mcpoisson.results.result import Result
from mcpoisson.results.sweep import Sweep
from mcpoisson.storage import files

MAX_POINTS = 100_000
Grid: TypeAlias = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


@overload
def sweep(
    model: Callable[..., Any],
    grid: Grid,
    replications: float,
    *,
    common: bool = ...,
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
    reducers: Mapping[str, Reducer] | None,
    **options: Unpack[Options],
) -> Sweep[Any]: ...
def sweep(
    model: Any,
    grid: Grid,
    replications: int | float,
    *,
    common: bool = True,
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

    model: a class or function that builds a model from a point's parameters; a function
        `(rng, n, **parameters)`; or a ready-made model, whose arguments the parameters replace.
    grid: a dict of lists, for all their combinations, or a list of dicts.
    common: whether all points share one seed and chunk size: common random numbers. Otherwise
        each has a seed derived from `seed` and its parameters.
    checkpoint: a folder, with a file for each point. Points may be added between calls.

    The other arguments are those of `run`. `time_limit` is for the whole sweep.
    """
    points = points_of(grid)
    built = [configured(model, point) for point in points]
    labels = [{name: identity.describe(x) for name, x in point.items()} for point in points]
    names = [digest(label).partition(":")[2] for label in labels]
    if len(set(names)) < len(names):
        twice = next(
            label for label, name in zip(labels, names, strict=True) if names.count(name) > 1
        )
        raise ValueError(f"grid has the point {twice} twice")
    if not isinstance(common, bool):
        raise TypeError(f"common must be True or False, not {common!r}")
    precision, total = checked_precision(rtol, atol), checks.whole("replications", replications, 1)
    with contextlib.ExitStack() as stack:
        folder = None if checkpoint is None else files.as_path("checkpoint", checkpoint)
        stored = stack.enter_context(_opened(folder)) if folder else {}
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
        if folder:
            given = {"seed": str(root), "common": common, "chunk_size": jobs[0].chunk_size}
            _record_settings(folder, stored, given, dict(zip(names, labels, strict=True)))
        tallies = []
        for job, name in zip(jobs, names, strict=True):
            store = Checkpoint(folder / f"{name}.mcp") if folder else None
            tallies.append(Tally(job, precision, store, current_spec.get()))
            if store and (saved := store.load()):
                tallies[-1].resume(saved)
        return drive(
            tallies,
            lambda: _gathered(labels, tallies, root, common),
            client,
            workers,
            time_limit,
            progress,
        )


def points_of(grid: Any) -> list[dict[str, Any]]:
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
    if not 0 < len(points) <= MAX_POINTS or not points[0]:
        raise ValueError(f"grid must have 1 to {MAX_POINTS} points, got {checks.brief(grid)}")
    for point in points:
        if point.keys() != points[0].keys():
            raise ValueError(f"the points of grid name different parameters: {points[0]}, {point}")
    return [{name: point[name] for name in points[0]} for point in points]


def _own_seed(root: int, name: str) -> int:
    return as_seed(np.random.SeedSequence(root, spawn_key=(int(name, 16), 0, 1)))


@contextlib.contextmanager
def _opened(folder: Path) -> Any:
    """Lock a sweep's folder, and give the settings stored in it."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"a sweep's checkpoint is a folder, but {folder} is a file")
    folder.mkdir(exist_ok=True)
    with locked(path := folder / SETTINGS):
        yield read_settings(folder) if path.exists() else {}


def _record_settings(
    folder: Path, stored: dict[str, Any], given: dict[str, Any], points: dict[str, Any]
) -> None:
    if stored and (found := descriptions.difference("sweep", {k: stored[k] for k in given}, given)):
        raise ValueError(f"checkpoint {folder} is from another sweep: {found}")
    files.write(folder / SETTINGS, "sweep settings", {**given, "points": points})


def _gathered(
    labels: list[dict[str, Any]], tallies: list[Tally], seed: int, common: bool
) -> Sweep | None:
    begun = [(label, Result(t.final)) for label, t in zip(labels, tallies, strict=True) if t.final]
    early = (t.stop_reason for t in tallies if t.stop_reason not in FINISHED)
    if not begun:
        return None
    return Sweep(
        [p for p, _ in begun], [r for _, r in begun], seed, common, next(early, None) or "complete"
    )
