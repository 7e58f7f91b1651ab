"""`Result`: the statistics of one run."""

from __future__ import annotations

import copy
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from mcpoisson.common import checks
from mcpoisson.results.displays import conditions, estimate_text, exported, plots
from mcpoisson.results.exports import Exports
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.statistics.estimates.summary import Summary
from mcpoisson.statistics.reducers import encoding

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import TypeVar

    Entry = TypeVar("Entry", default=Summary, covariant=True)
    """Any, if the run had reducers: their values may be of any type."""
else:
    Entry = typing.TypeVar("Entry", covariant=True)


class Result(Exports, Mapping[str, Entry]):
    """The estimates of one run: a read-only mapping from each output's name to its `Summary`.

    `run`, `load` and `pool` return one. A `Ratio`, `Controlled` or `Weighted` output has an entry
    of its own kind in place of a `Summary`, and each reducer's value is an entry under the
    reducer's name. In a notebook, a result shows itself as tables, and `to_string` gives them
    as text.

    Two results are equal if their statistics are the same bit for bit. Timings and hosts do not
    count.

    See Also
    --------
    mcpoisson.Summary : The mean, confidence intervals and quantiles of one output.
    mcpoisson.Result.showing : Choose the quantiles, return periods and outputs that are shown.
    mcpoisson.Result.plot : Draw an output.
    mcpoisson.Result.report : Write an HTML page.
    mcpoisson.Result.to_pandas : Get a data frame.
    mcpoisson.Result.save : Write a file that `load` reads.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> result = mc.run(year, 100_000, seed=1)
    >>> list(result)
    ['count', 'total']
    >>> result["total"]
    <Summary: mean 999.6 ± 1.4, count 100,000>
    >>> result.replications, result.seed, result.stop_reason
    (100000, 1, 'complete')
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._summaries: dict[str, Any] = record.summaries

    def __getitem__(self, name: str) -> Entry:
        if name in self._summaries:
            return self._summaries[name]
        if name in self._record.values:
            return copy.deepcopy(self._record.values[name])
        raise KeyError(f"no output {name!r} among {', '.join(self)}{checks.suggestion(name, self)}")

    def __iter__(self) -> Iterator[str]:
        return iter([*self._summaries, *self._record.values])

    def __len__(self) -> int:
        return len(self._summaries) + len(self._record.values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        return self._summaries == other._summaries and encoding.identical(
            self._record.values, other._record.values
        )

    def __repr__(self) -> str:
        outputs = [
            _in_brief(name, entry, self.replications) for name, entry in self._summaries.items()
        ]
        listed = ", ".join([*outputs, *self._record.values])
        return f"<Result of {self.replications:,} replications ({self.stop_reason}): {listed}>"

    @property
    def replications(self) -> int:
        """How many replications the statistics cover, which is fewer than asked after a stop."""
        return self._record.replications

    @property
    def seed(self) -> int | None:
        """The seed of the run, even if it was drawn afresh; None for a pool of several runs."""
        return self._record.seeds[0] if len(self._record.seeds) == 1 else None

    @property
    def chunk_size(self) -> int | None:
        """The replications in each call of the model; None for a pool of different sizes."""
        return self._record.chunk_size

    @property
    def stop_reason(self) -> str:
        """Why the run ended.

        It is "complete" if all the replications were done, and "converged" if `rtol` or `atol` was
        met. A run that was cut short has "time_limit", "interrupted" (Ctrl-C), "terminated"
        (SIGTERM) or "failed" (an error). The checkpoint of a run that has not ended has "running".
        """
        return self._record.stop_reason

    @property
    def stream_version(self) -> int:
        """The version of the random streams; the newest, if the run was resumed under another."""
        return max(self._record.stream_versions)

    @property
    def elapsed(self) -> float:
        """The seconds of wall time that the run took, summed over its resumptions."""
        return self._record.elapsed

    def plot(
        self,
        output: str | Sequence[str] | None = None,
        *,
        kind: str = "histogram",
        law: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the distribution of an output with Matplotlib, or of several on one axis.

        An output over time is drawn as its mean with bands of quantiles, and an output with named
        columns as bars.

        Parameters
        ----------
        output : str or list of str, optional
            The outputs or columns to draw, such as "net" or "count_at[2]". By default it is the
            model's headline output.
        kind : {"histogram", "tail", "convergence", "return_period"}, default "histogram"
            The picture of a single column. "tail" is the chance of exceeding each value.
            "convergence" is the mean as the run went on. "return_period" is the amount that is
            exceeded once in so many replications, with its 95% confidence band.
        law : float or frozen SciPy distribution, optional
            An exact distribution to draw beside one output. A number is the mean of a Poisson
            distribution. By default none is drawn.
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
        >>> book = mc.models.Portfolio(5, mc.laws.Lognormal(0, 1), [mc.Layer(3, 10)])
        >>> year = mc.run(book, 10_000, seed=1)
        >>> ax = year.plot(["gross", "net"], kind="return_period", ax=Figure().subplots())
        >>> len(ax.lines)
        2
        """
        return plots.of_result(self._record, output, kind, law, ax)

    def to_dict(self) -> dict[str, Any]:
        """Get the statistics, and how they were made, as data that `json.dumps` takes.

        Returns
        -------
        dict
            "outputs" has the statistics of each output, and "reducers" the value of each reducer.
            The other keys describe the run, such as "model", "replications", "seed" and
            "stop_reason". Seeds are strings, because JSON readers may round long integers. A
            statistic that is NaN or infinite is None.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> data = mc.run(mc.models.Poisson(4), 10_000, seed=1).to_dict()
        >>> data["seed"], round(data["outputs"]["count"]["mean"], 1)
        ('1', 4.0)
        """
        record = self._record
        return {
            "replications": self.replications,
            "seed": None if self.seed is None else str(self.seed),
            "chunk_size": self.chunk_size,
            "stop_reason": self.stop_reason,
            "outputs": exported.as_json(record),
            "reducers": encoding.strict(record.values),
            "model": encoding.strict(record.model),
            "seeds": [str(seed) for seed in record.seeds],
            "stream_version": self.stream_version,
            "reproducible": len(record.stream_versions) == 1,
            "device": record.device,
            "elapsed": self.elapsed,
            "versions": dict(record.versions),
        }

    @property
    def _outcome(self) -> Outcome:
        return Outcome([({}, self._record)], self.seed, self.stop_reason)

    def _changed(self, change: Callable[[Record], Record]) -> Self:
        return type(self)(change(self._record))

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "result", {"record": self._record.to_tree()}


def _in_brief(name: str, entry: Any, replications: int) -> str:
    """An output's mean, or its shape if it has columns."""
    if conditions.is_never_met(entry):
        return f"{name} empty (condition never met)"
    text = f"{name} {entry.shape or estimate_text.unmarked_mean(entry)}"
    if conditions.is_given(entry):
        text += f" where met in {conditions.how_many(entry, replications)}"
    return f"{text} (see .cautions)" if entry.cautions else text


def record_of(result: Result[Any]) -> Record:
    return result._record
