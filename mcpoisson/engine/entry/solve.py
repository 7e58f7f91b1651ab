"""`solve`: the value of a parameter at which an output just meets a target."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import numbers
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcpoisson.common import checks, formulas
from mcpoisson.engine import plan
from mcpoisson.engine.entry.sweep import sweep
from mcpoisson.engine.executors import choosing
from mcpoisson.engine.stopping import Tolerance
from mcpoisson.models.parameters import configured
from mcpoisson.results import files
from mcpoisson.results.displays.progress import Progress, reporter
from mcpoisson.results.exports import outcome_of
from mcpoisson.results.records.record import FINISHED
from mcpoisson.results.result import Result
from mcpoisson.results.solution import Solution
from mcpoisson.sampling.seeding import Seed
from mcpoisson.statistics.estimates.distribution_estimate import has_distribution
from mcpoisson.statistics.inversion import search
from mcpoisson.statistics.inversion.trials import SURE_LEVEL, Goal, Trial
from mcpoisson.statistics.reducers.protocol import Reducer

if TYPE_CHECKING:
    from distributed import Client

_USUAL_COST = 5
"""In runs of the full size. Progress is shown against this, until a search goes past it."""


class OutOfTime(TimeoutError):
    """A search has no answer until it ends, so its time limit is an error."""


def solve(
    model: Callable[..., Any],
    name: str,
    bounds: tuple[float, float],
    output: str,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    quantile: float | None = None,
    replications: int | float,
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
) -> Solution:
    """Find the value of a parameter at which an output just meets a target.

    It answers questions such as how many agents give a service level of 80%, or what retention
    keeps the value at risk within the capital. All its runs share one seed (common random numbers).
    Small runs find the neighbourhood, and a few of the full size settle the answer, so the search
    usually costs less than five runs.

    Parameters
    ----------
    model : callable
        One of three things: a ready-made model, whose argument the parameter replaces; a class or
        function that builds a model from the parameter; or a function `(rng, n, **parameters)`,
        such as a `compiled` one.
    name : str
        The parameter to vary, such as "servers". A dotted name reaches into an argument, as in
        "layers.0.deductible".
    bounds : (low, high)
        The range to search, in the unit of the parameter. The output must only rise or only fall
        across it. If both bounds are ints, the answer is the whole number that just meets the
        target. Write 5.0 to search all real numbers.
    output : str
        The output that the target is for. It must have no columns; `models.Derived` can pick or
        combine columns.
    at_least : float, optional
        The least that the output's mean or quantile may be, in the unit of the output. Give either
        this or `at_most`.
    at_most : float, optional
        The most that the output's mean or quantile may be.
    quantile : float, optional
        A level strictly between 0 and 1, such as 0.995: the target is then for that quantile of the
        output. By default it is for the mean.
    replications : int or float
        The size of each full run, at least 2. The answer and its interval rest on these runs alone.
    seed : int or numpy.random.SeedSequence, optional
        Fixes every random number. By default it is the checkpoint's seed, or else a fresh one.
    chunk_size : int, optional
        The replications in each call of the model. By default it is the smaller of those that `run`
        would choose at the two bounds.
    reducers : dict of str to Reducer, optional
        Further statistics for the result at the answer. By default there are none.
    client : distributed.Client, optional
        The Dask cluster to run on. By default it is the current client if there is one, and
        otherwise the work is done by threads of this process.
    workers : int, optional
        The number of threads when there is no client. By default there is one for each CPU.
    device : {"cpu", "gpu"}, default "cpu"
        Where the model runs. "gpu" needs CuPy and a model that has a GPU form. Those forms have not
        been run on a GPU.
    checkpoint : str or path, optional
        A folder that keeps every run, and from which the same call resumes. By default nothing is
        saved.
    rtol : float or dict of str to float, optional
        Stop each run once the 95% confidence interval of the mean is within this share of the mean
        on either side. It is a tolerance for outputs, and not for the parameter. A number applies
        to every output, and a dict to the outputs that it names. By default no run stops early.
    atol : float or dict of str to float, optional
        As `rtol`, but in the unit of the output.
    time_limit : float, optional
        Seconds for the whole search. By default there is no limit.
    progress : bool or callable, optional
        By default a bar appears in a terminal or a notebook after half a second. True also writes
        progress to a log, and False hides it. A callable is given a `Progress` about ten times a
        second.

    Returns
    -------
    Solution
        It has the parameter's `value`, a 95% confidence `interval` for that value, and the `result`
        of the run there.

    Raises
    ------
    ValueError
        If no value within the bounds meets the target, or every value does, or the output both
        rises and falls. The message gives the estimates that were seen.
    TimeoutError
        At the time limit, because a search has no answer until it ends.

    See Also
    --------
    mcpoisson.sweep : See how the output depends on the parameter.

    Examples
    --------
    How many spares cover a year's failures in 99 years of 100?

    >>> import mcpoisson as mc
    >>> def year(rng, n, spares):
    ...     return {"covered": rng.poisson(4.2, n) <= spares}
    ...
    >>> spares = mc.solve(
    ...     year, "spares", (0, 50), "covered", at_least=0.99, replications=1e6, seed=1
    ... )
    >>> spares.value, spares.interval
    (10, (10, 10))
    """
    goal = checked_goal(name, bounds, output, at_least, at_most, quantile)
    total = checks.whole("replications", replications, 2)
    at_bounds = [configured(model, {name: bound}) for bound in goal.bounds]
    if chunk_size is None:
        chunk_size = min(plan.default_chunk_size(built, total) for built in at_bounds)
    limit = math.inf if time_limit is None else checks.positive("time_limit", time_limit)
    folder = None if checkpoint is None else _opened_folder(checkpoint)
    with reporter(progress) as report, choosing.lasting_client(client, workers, device) as client:
        settings = {
            "seed": seed,
            "chunk_size": chunk_size,
            "reducers": reducers,
            "client": client,
            "workers": workers,
            "device": device,
            "rtol": rtol,
            "atol": atol,
        }
        runs = _Runs(model, goal, total, settings, folder, limit, report)
        answer = search.answer(goal, total, runs.measure)
    result = runs.full_results[answer.value]
    for notice in outcome_of(result).notices():
        warnings.warn(notice, RuntimeWarning, stacklevel=2)
    return Solution(goal, answer, result)


def checked_goal(
    name: Any,
    bounds: Any,
    output: Any,
    at_least: Any = None,
    at_most: Any = None,
    quantile: Any = None,
) -> Goal:
    for argument, text in (("name", name), ("output", output)):
        if not isinstance(text, str):
            raise TypeError(f"{argument} must be text, not {checks.brief(text)}")
    if (at_least is None) == (at_most is None):
        raise ValueError(f"give one of at_least and at_most, got {at_least} and {at_most}")
    if at_most is None:
        target = checks.real("at_least", at_least)
    else:
        target = checks.real("at_most", at_most)
    if quantile is not None:
        quantile = checks.probability("quantile", quantile)
    return Goal(name, _checked_bounds(bounds), output, quantile, target, at_most is None)


def _checked_bounds(bounds: Any) -> tuple[float, float]:
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be (low, high), not {checks.brief(bounds)}") from None
    if isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral):
        low, high = (checks.whole("each bound", x, -(2**52), 2**52) for x in (low, high))
    else:
        low, high = (checks.real("each bound", x, -1e300, 1e300) for x in (low, high))
    if not low < high:
        raise ValueError(f"bounds must be (low, high) with low < high, got {(low, high)}")
    return low, high


def _opened_folder(checkpoint: files.PathLike) -> Path:
    folder = files.as_path("checkpoint", checkpoint)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"a search's checkpoint is a folder, but {folder} is a file")
    folder.mkdir(exist_ok=True)
    return folder


@dataclasses.dataclass
class _Runs:
    """Does the runs that the search asks for. Those of each size are the points of one sweep."""

    model: Any
    goal: Goal
    full_size: int
    settings: dict[str, Any]
    folder: Path | None
    time_limit: float
    report: Callable[[Progress], None]
    full_results: dict[float, Result] = dataclasses.field(default_factory=dict)
    began: float = dataclasses.field(default_factory=time.monotonic)
    done: int = 0

    def measure(self, values: list[float], size: int) -> list[Trial]:
        with _without_notices(is_small=size < self.full_size):
            swept = sweep(
                self.model,
                {self.goal.parameter: values},
                size,
                checkpoint=self.folder / f"{size}-replications" if self.folder else None,
                time_limit=self._time_left(),
                progress=self._tell,
                **self.settings,
            )
        if swept.stop_reason not in FINISHED:
            raise self._out_of_time()
        self.settings["seed"] = swept.seed  # which the first sweep may have drawn, or read
        self.done += sum(result.replications for result in swept)
        if size == self.full_size:
            self.full_results.update(zip(values, swept, strict=True))
        return [
            self._trial(value, size, result) for value, result in zip(values, swept, strict=True)
        ]

    def _trial(self, value: float, size: int, result: Result) -> Trial:
        entry = self._entry(result)
        q = self.goal.quantile
        if q is None:
            return Trial(value, size, entry.mean, entry.ci(), entry.ci(SURE_LEVEL))
        intervals = entry.quantile_ci(q), entry.quantile_ci(q, SURE_LEVEL)
        return Trial(value, size, entry.quantile(q), *intervals)

    def _entry(self, result: Result) -> Any:
        output = self.goal.output
        outputs = outcome_of(result).first.summaries
        if output not in outputs:
            raise ValueError(
                f"there is no output {output!r}{formulas.hint(output, outputs)}; the outputs are "
                f"{', '.join(outputs)}"
            )
        entry = outputs[output]
        if entry.shape:
            raise ValueError(
                f"output {output!r} has columns; derive one value from them, by a formula such as "
                f'"{output}[0]" or "sum({output})"'
            )
        if self.goal.quantile is not None and not has_distribution(entry):
            raise ValueError(f"output {output!r} has only a mean, and no quantile")
        return entry

    def _time_left(self) -> float | None:
        if self.time_limit == math.inf:
            return None
        # A run that a checkpoint holds takes no time, and any other does at least one task.
        return max(1e-9, self.began + self.time_limit - time.monotonic())

    def _out_of_time(self) -> OutOfTime:
        advice = "the same call resumes it" if self.folder else "with a checkpoint it could resume"
        return OutOfTime(f"the search did not end in time_limit={self.time_limit:g} s; {advice}")

    def _tell(self, progress: Progress) -> None:
        self.report(
            dataclasses.replace(
                progress,
                replications=self.done + progress.replications,
                total=max(_USUAL_COST * self.full_size, self.done + progress.total),
                elapsed=time.monotonic() - self.began,
            )
        )


@contextlib.contextmanager
def _without_notices(is_small: bool) -> Iterator[None]:
    """Those of the run at the answer come once, at the end. A small run need not meet `rtol`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning, module=__name__)
        if is_small:
            warnings.filterwarnings("ignore", r"replications=\d+ ran out", RuntimeWarning)
        yield
