"""`Sweep`: the results of one model over a grid of parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self, overload

from mcpoisson.results.displays import sweep_plots
from mcpoisson.results.exports import Exports
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.results.result import Entry, Result, record_of
from mcpoisson.statistics.reducers import encoding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sweep(Exports, Sequence[Result[Entry]]):
    """The results of `sweep`: a read-only sequence with a `Result` for each point of the grid.

    `sweep[j]` is the result at `sweep.points[j]`. If the sweep stopped early, it holds only the
    points that had begun, and `stop_reason` says so. It can be saved, plotted and exported as a
    `Result` can, and in a notebook it shows itself as a table.

    See Also
    --------
    mcpoisson.sweep : Makes one.
    mcpoisson.Result : The estimates at one point.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [20, 45]}, 10_000, seed=1)
    >>> for point, result in zip(sweep.points, sweep):
    ...     print(point, result["count"].quantile(0.99))
    ...
    {'lam': 20} 31
    {'lam': 45} 61
    """

    def __init__(
        self,
        points: list[dict[str, Any]],
        results: list[Result],
        seed: int,
        common: bool,
        stop_reason: str,
        baseline: dict[str, Any] | None = None,
        differences: Sequence[Result] = (),
    ) -> None:
        self._points = points
        self._results = results
        self._seed = seed
        self._common = common
        self._stop_reason = stop_reason
        self._baseline = baseline
        self._differences = list(differences)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result[Entry]: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result[Entry]]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            raise TypeError(
                f"a sweep holds a result for each point, so write sweep[0][{index!r}], or "
                f"[result[{index!r}] for result in sweep]"
            )
        return self._results[index]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sweep):
            return NotImplemented
        return (
            self._points == other._points
            and self._results == other._results
            and self._differences == other._differences
        )

    def __repr__(self) -> str:
        named = dict.fromkeys(name for point in self._points for name in point)
        names = ", ".join(named) or "no parameter"
        return f"<Sweep over {names}: {len(self)} points ({self.stop_reason})>"

    @property
    def points(self) -> list[dict[str, Any]]:
        """The parameters of each point, as a list of dicts in the order of the results.

        They are plain data: a law or another object is given by its description.
        """
        return copy.deepcopy(self._points)

    @property
    def differences(self) -> list[Result]:
        """For each point, a `Result` of its outputs less the baseline's in the same replication.

        Only a sweep that was run with `baseline=` has them. A quantile of a difference is not the
        difference of two quantiles.
        """
        if self._baseline is None:
            raise AttributeError(
                "this sweep has no differences; run it with baseline=0, or another index"
            )
        return list(self._differences)

    @property
    def seed(self) -> int:
        """The seed of every point; with `common=False`, the seed that the points' derive from."""
        return self._seed

    @property
    def stop_reason(self) -> str:
        """Why the sweep ended: "complete" if every point completed or converged.

        Otherwise it is what cut the sweep short, as in `Result.stop_reason`.
        """
        return self._stop_reason

    def plot(
        self,
        output: str | None = None,
        *,
        kind: str = "mean",
        x: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the mean of an output at each point, with its 95% confidence interval.

        An output over time is drawn as a line for each point.

        Parameters
        ----------
        output : str, optional
            The output or column to draw, such as "total" or "ceded[0]". By default it is the
            model's headline output.
        kind : {"mean", "heatmap", "return_period"}, default "mean"
            "heatmap" shows the means as colours, for a sweep of two parameters. "return_period"
            draws, for each point, the amount that is exceeded once in so many replications.
        x : str, optional
            The parameter along the horizontal axis, by default the first. Each value of the other
            parameters gets a line. If the points name different parameters, the default is a row
            for each point, and `x` picks out the points that name it.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from matplotlib.figure import Figure
        >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [1, 2, 4]}, 1000, seed=1)
        >>> sweep.plot(ax=Figure().subplots()).get_xlabel()
        'lam'
        """
        return sweep_plots.of_sweep(self._outcome, output, x, ax, kind)

    def to_dict(self) -> dict[str, Any]:
        """Get the parameters and statistics of every point, as data that `json.dumps` takes.

        Returns
        -------
        dict
            It has "seed", "common", "stop_reason" and "points". Each point has its "parameters" and
            the keys of `Result.to_dict`. With a baseline, each point also has "differences", and
            "baseline" holds the baseline's parameters.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [20, 45]}, 1000, seed=1)
        >>> last = sweep.to_dict()["points"][-1]
        >>> last["parameters"], round(last["outputs"]["count"]["mean"])
        ({'lam': 45}, 45)
        """
        points = [
            {"parameters": encoding.strict(point), **result.to_dict()}
            for point, result in zip(self._points, self._results, strict=True)
        ]
        for point, difference in zip(points, self._differences, strict=False):
            point["differences"] = difference.to_dict()["outputs"]
        data = {
            "seed": str(self.seed),
            "common": self._common,
            "stop_reason": self.stop_reason,
            "points": points,
        }
        if self._baseline is not None:
            data["baseline"] = encoding.strict(self._baseline)
        return data

    @property
    def _outcome(self) -> Outcome:
        records = [record_of(result) for result in self._results]
        return Outcome(
            parts=list(zip(self._points, records, strict=True)),
            seed=self.seed,
            stop_reason=self.stop_reason,
            common=self._common,
            baseline=self._baseline,
            differences=[record_of(result) for result in self._differences],
            is_sweep=True,
        )

    def _changed(self, change: Callable[[Record], Record]) -> Self:
        changed = copy.copy(self)
        changed._results = [Result(change(record_of(result))) for result in self._results]
        changed._differences = [Result(change(record_of(result))) for result in self._differences]
        return changed

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "sweep", {
            "points": self._points,
            "records": _trees(self._results),
            "baseline": self._baseline,
            "differences": _trees(self._differences),
            "spec": record_of(self._results[0]).spec,
            "seed": str(self.seed),
            "common": self._common,
            "stop_reason": self.stop_reason,
        }


def _trees(results: list[Result]) -> list[dict[str, Any]]:
    """Without their spec, which a sweep stores once."""
    return [record_of(result).to_tree(with_spec=False) for result in results]


def assembled(
    parts: list[tuple[dict[str, Any], Record]],
    seed: int,
    common: bool,
    stop_reason: str,
    baseline: Any,
) -> Sweep:
    """From each point's parameters, and the record of its run."""
    points = [point for point, _ in parts]
    results: list[Result] = []
    differences: list[Result] = []
    for _, record in parts:
        own, difference = record.parted()
        results.append(Result(own))
        if difference:
            differences.append(Result(difference))
    return Sweep(points, results, seed, common, stop_reason, baseline, differences)
