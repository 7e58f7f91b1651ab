"""`sweep`: one model over a grid of parameters."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, overload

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

if TYPE_CHECKING:
    from distributed import Client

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
    model: Callable[..., Any],
    grid: Grid,
    replications: int | float,
    *,
    common: bool = True,
    baseline: int | None = None,
    seed: Seed = None,
    chunk_size: int | None = None,
    reducers: Mapping[str, Reducer] | None = None,
    client: Client | None = None,
    workers: int | None = None,
    device: str = "cpu",
    checkpoint: files.PathLike | None = None,
    rtol: Tolerance = None,
    atol: Tolerance = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Sweep:
    """Run a model at several values of its parameters, to compare scenarios.

    All the points share the workers. By default they also share their random numbers (common random
    numbers), so that the differences between points are much less noisy than the points themselves.

    Parameters
    ----------
    model : callable
        One of three things: a ready-made model, whose arguments the parameters replace; a class or
        function that builds a model from the parameters; or a function `(rng, n, **parameters)`,
        such as a `compiled` one.
    grid : dict of lists, or list of dicts
        The points, up to 100,000. A dict of lists gives every combination of its values. In a list
        of dicts, each point may name different parameters, and `{}` is the model as it is. A dotted
        name reaches into an argument, as in "severity.sigma" or "layers.0.limit".
    replications : int or float
        How many replications to simulate at each point: a whole number of at least 1.
    common : bool, default True
        Whether all the points use the same seed. If False, each point has an independent seed,
        derived from `seed` and its parameters.
    baseline : int, optional
        The index of the point to compare the others with. `differences[j]` of the sweep is then
        point j less the baseline, replication by replication, with the error bar of that paired
        difference. It needs `common=True`. By default no differences are gathered.
    seed : int or numpy.random.SeedSequence, optional
        Fixes every random number. By default it is the checkpoint's seed, or else a fresh one,
        which is kept as `sweep.seed`.
    chunk_size : int, optional
        The replications in each call of the model, at every point. By default it is the
        checkpoint's, or else the smallest that `run` would choose for any point.
    reducers : dict of str to Reducer, optional
        Further statistics to gather at each point, such as a `Histogram`. By default there are
        none.
    client : distributed.Client, optional
        The Dask cluster to run on. By default it is the current client if there is one, and
        otherwise the work is done by threads of this process.
    workers : int, optional
        The number of threads when there is no client. By default there is one for each CPU.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.
    checkpoint : str or path, optional
        A folder in which each point is saved every few seconds. The same call resumes from it, and
        points may be added between calls. By default nothing is saved.
    rtol : float or dict of str to float, optional
        Stop each point once the 95% confidence interval of the mean is within this share of the
        mean on either side. A number applies to every output, and a dict to the outputs that it
        names. Differences are not looked at. By default no point stops early.
    atol : float or dict of str to float, optional
        As `rtol`, but in the unit of the output. With both, the half-width of the interval must be
        at most `atol + rtol * abs(mean)`.
    time_limit : float, optional
        Stop the whole sweep after about this many seconds. Points that have not begun are then left
        out. By default there is no limit.
    progress : bool or callable, optional
        By default a bar appears in a terminal or a notebook after half a second. True also writes
        progress to a log, and False hides it. A callable is given a `Progress` about ten times a
        second.

    Returns
    -------
    Sweep
        A sequence with a `Result` for each point. For a dict of lists, the last parameter varies
        fastest.

    Raises
    ------
    ValueError
        If the grid has a point twice, or the checkpoint is from another sweep.
    Interrupted, Terminated
        On Ctrl-C and on SIGTERM. The exception's `result` has the points that had begun.

    See Also
    --------
    mcpoisson.run : One run.
    mcpoisson.solve : Find the value of a parameter that meets a target.
    mcpoisson.models.Difference : The paired difference of any two models.

    Examples
    --------
    The mean aggregate loss as it is, with a deductible of 20, and with claims that are 1% larger:

    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> points = [{}, {"deductible": 20}, {"severity.scale": 101}]
    >>> scenarios = mc.sweep(year, points, 10_000, seed=1, baseline=0)
    >>> [round(result["total"].mean) for result in scenarios]
    [1006, 824, 1016]

    The effect of the larger claims is known far better than either mean:

    >>> scenarios[2]["total"]
    <Summary: mean 1,015.8 ± 4.5, count 10,000>
    >>> scenarios.differences[2]["total"]
    <Summary: mean 10.058 ± 0.045, count 10,000>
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
