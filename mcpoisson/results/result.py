"""`Result`: what a run found."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from mcpoisson import checks
from mcpoisson.reducers.covariance import column_name
from mcpoisson.results import digits, encoding, plots
from mcpoisson.results.exports import Exports
from mcpoisson.results.record import Record
from mcpoisson.results.summary import Summary


class Result(Exports, Mapping[str, Any]):
    """An immutable mapping from outputs' names to their `Summary`, and reducers' to their values.

    `==` compares the statistics bit for bit, and ignores timings and hosts.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._summaries = {name: Summary(output) for name, output in record.state.outputs.items()}

    def __getitem__(self, name: str) -> Any:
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
        mine, theirs = self._record, other._record
        return encoding.identical(mine.state.outputs, theirs.state.outputs) and encoding.identical(
            mine.values, theirs.values
        )

    def __repr__(self) -> str:
        means = [
            f"{name} {summary.shape}"
            if summary.shape
            else f"{name} {digits.with_error(summary.mean, summary.stderr)}"
            for name, summary in self._summaries.items()
        ]
        listed = ", ".join([*means, *self._record.values])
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
        self, output: str | None = None, *, kind: str = "histogram", law: Any = None, ax: Any = None
    ) -> Any:
        """Draw one output with Matplotlib, by default the first, and return the axes.

        `kind` is "histogram", "tail" or "convergence". `law` adds an exact law to compare with: a
        Poisson rate, or a frozen SciPy distribution. A column is named like "count_at[2]".
        """
        return plots.of_result(self, output, kind, law, ax)

    def to_dict(self) -> dict[str, Any]:
        """The statistics and their origin as strict JSON data. Seeds are strings."""
        record = self._record
        return {
            "replications": self.replications,
            "seed": None if self.seed is None else str(self.seed),
            "chunk_size": self.chunk_size,
            "stop_reason": self.stop_reason,
            "outputs": {name: summary.to_dict() for name, summary in self._summaries.items()},
            "reducers": encoding.strict(record.values),
            "model": encoding.strict(record.model),
            "seeds": [str(seed) for seed in record.seeds],
            "stream_version": self.stream_version,
            "reproducible": len(record.stream_versions) == 1,
            "device": record.device,
            "elapsed": self.elapsed,
            "versions": dict(record.versions),
        }

    def _columns(self, most: int | None = None) -> Iterator[tuple[str, Summary]]:
        """The first `most` columns of every output, each with a name such as `count_at[2]`."""
        for name, summary in self._summaries.items():
            for index, column in itertools.islice(summary._by_column(), most):
                yield column_name(name, index), column

    def _parts(self) -> list[tuple[dict[str, Any], "Result"]]:
        return [({}, self)]

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "result", {"record": self._record.to_tree()}

    def _notices(self) -> list[str]:
        notices = []
        for name, output in self._record.state.outputs.items():
            nan = sum(column.nan for column in output.columns)
            infinite = sum(column.posinf + column.neginf for column in output.columns)
            if nan or infinite:
                notices.append(
                    f"output {name!r} had {nan:,} NaN and {infinite:,} infinite values; its "
                    "statistics cover the finite ones"
                )
        if len(versions := self._record.stream_versions) > 1:
            notices.append(
                f"the draws come from stream versions {' and '.join(map(str, versions))}: the "
                "statistics are valid, but no longer bit-identical to an undisturbed run"
            )
        return notices
