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
    """An immutable mapping from outputs' names to their `Summary`, and reducers' to their values.

    `==` compares the statistics bit for bit, and ignores timings and hosts.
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
        """How many replications the statistics cover."""
        return self._record.replications

    @property
    def seed(self) -> int | None:
        """The seed, drawn afresh if none was given; None for pooled results."""
        return self._record.seeds[0] if len(self._record.seeds) == 1 else None

    @property
    def chunk_size(self) -> int | None:
        """None for pooled results of different chunk sizes."""
        return self._record.chunk_size

    @property
    def stop_reason(self) -> str:
        """One of complete, converged, time_limit, interrupted, terminated, failed and running."""
        return self._record.stop_reason

    @property
    def stream_version(self) -> int:
        """The version of the draws: the latest, if the run was resumed under another."""
        return max(self._record.stream_versions)

    @property
    def elapsed(self) -> float:
        """Seconds of wall time, summed over resumptions."""
        return self._record.elapsed

    def plot(
        self,
        output: str | Sequence[str] | None = None,
        *,
        kind: str = "histogram",
        law: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw an output with Matplotlib, or several on one axis.

        A series is drawn as its mean with quantile bands, and named columns as bars.

        Parameters
        ----------
        output : str or list of str, optional
            Names such as "net" or "count_at[2]". By default it is the headline.
        kind : {"histogram", "tail", "convergence", "return_period"}
            For one column. "return_period" is the amount that is passed once in so many
            replications, with its 95% band.
        law : float or frozen SciPy distribution, optional
            An exact law to compare one output with. A number is a Poisson rate.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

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
        """The statistics and their origin as strict JSON data. Seeds are strings."""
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
