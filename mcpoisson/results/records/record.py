"""Everything that a result knows, as it is stored."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.results.records import descriptions, migrations
from mcpoisson.statistics.estimates import cautions
from mcpoisson.statistics.estimates.entries import by_column
from mcpoisson.statistics.estimates.summary import entry_of
from mcpoisson.statistics.outputs.returned import DIFFERENCE
from mcpoisson.statistics.reducers import state
from mcpoisson.statistics.reducers.covariance import column_name
from mcpoisson.statistics.reducers.state import State

FINISHED = ("complete", "converged")
"""The stop reasons that leave nothing to resume."""

Estimates = dict[str, tuple[float, float]]
"""The mean and standard error of each output that has no columns."""

_UNCHANGED = "in the model as it is"
"""The point of a sweep that names no parameter."""

_OF_DIFFERENCE = "in the difference from the baseline"

_FINGERPRINT_KEY = "witness"
"""Its name in stored files."""


@dataclass(frozen=True)
class Record:
    model: dict[str, Any]
    reducers: dict[str, Any]
    """Both are descriptions, from which a later run can tell if its own differ."""
    seeds: tuple[int, ...]
    """One, unless results were pooled."""
    chunk_size: int | None
    stream_versions: tuple[int, ...]
    """One, unless a run was resumed after the draws changed."""
    replications: int
    stop_reason: str
    state: State
    values: dict[str, Any]
    """What each reducer finished with."""
    history: tuple[tuple[int, Estimates], ...]
    elapsed: float
    device: str
    versions: dict[str, str]
    spec: dict[str, Any] | None = None
    """The file name, text and overrides of the spec, if the run came from one."""
    fingerprint: dict[str, Any] | None = None
    """What the model gave on a fixed stream, unless its description says all there is to know."""
    describer: int = 1
    """2 if the descriptions have what release 0.1 left out."""
    baseline: dict[str, Any] | None = None
    """In a checkpoint of a sweep, the model that `state` also has differences from."""
    arguments: dict[str, str] | None = None
    """The model's, as text for people."""
    shown: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The `selection` for its displays."""
    approximate: bool = False
    """Whether the model was asked for a method that does not sample the exact law."""

    @property
    def headline(self) -> list[str]:
        """The outputs that lead. Of a compound sum, the total matters more than the count."""
        chosen = [name for name in self.shown.get("headline", ()) if name in self.state.outputs]
        return chosen or [min(self.state.outputs, key=lambda name: name != "total")]

    @functools.cached_property
    def summaries(self) -> dict[str, Any]:
        own_code = self.fingerprint is not None
        return {
            name: entry_of(output, self.state.cautions + self._doubts(name), own_code=own_code)
            for name, output in self.state.outputs.items()
        }

    def _doubts(self, name: str) -> tuple[str, ...]:
        """What the fingerprint shows of an output."""
        doubts = []
        for key, text in (("stray", cautions.STRAY), ("repeated", cautions.REPEATED)):
            arrays = (self.fingerprint or {}).get(key, ())
            if name in map(self._owner, arrays):
                doubts.append(text)
        return tuple(doubts)

    def _owner(self, array: str) -> str:
        """The output that has the array with a name such as "loss.weights"."""
        name = array
        while name and name not in self.state.outputs:
            name = name.rpartition(".")[0]
        return name

    def parted(self) -> tuple["Record", "Record | None"]:
        """The model's own record, and that of its difference from the `baseline`.

        Both have the fingerprint, because draws that are not independent spoil both error bars.
        """
        if not self.baseline:
            return self, None
        outputs, reducers, notes, stated = self.state
        own = State(
            {name: x for name, x in outputs.items() if not name.startswith(DIFFERENCE)},
            reducers,
            tuple(x for x in notes if not x.startswith(DIFFERENCE)),
            tuple(x for x in stated if not x.startswith(DIFFERENCE)),
        )
        rest = State(
            {name[1:]: x for name, x in outputs.items() if name not in own.outputs},
            {},
            tuple(x[1:] for x in notes if x not in own.notes),
            tuple(x[1:] for x in stated if x not in own.cautions),
        )
        model = {"type": "Difference", "a": self.model, "b": self.baseline}
        first = dataclasses.replace(self, state=own, baseline=None)
        return first, dataclasses.replace(
            first,
            model=model,
            state=rest,
            reducers={},
            values={},
            history=(),
            arguments=None,
        )

    def columns(self, most: int | None = None) -> Iterator[tuple[str, Any]]:
        """The first `most` columns of every output, each with a name such as `count_at[2]`."""
        for name, summary in self.summaries.items():
            for index, column in itertools.islice(by_column(summary), most):
                yield column_name(name, index), column

    def notices(self) -> list[str]:
        """What a reader of the statistics must be told."""
        notices = list(self.state.notes)
        for name, output in self.state.outputs.items():
            left_out = output.left_out()
            if left_out:
                notices.append(
                    f"output {name!r} had {left_out}; its statistics cover the finite ones"
                )
            notices += [f"output {name!r}: {text.removesuffix('.')}" for text in self._doubts(name)]
        versions = self.stream_versions
        if len(versions) > 1:
            notices.append(
                f"the draws come from stream versions {' and '.join(map(str, versions))}: the "
                "statistics are valid, but no longer bit-identical to an undisturbed run"
            )
        return notices

    def to_tree(self, with_spec: bool = True) -> dict[str, Any]:
        tree = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        tree["spec"] = self.spec if with_spec else None
        tree[_FINGERPRINT_KEY] = tree.pop("fingerprint")
        return {**tree, "seeds": [str(seed) for seed in self.seeds], "state": self.state.to_tree()}

    @classmethod
    def from_tree(cls, tree: dict[str, Any], spec: Any = None) -> "Record":
        """`spec` is the one that all the points of a sweep share."""
        tree = {**migrations.upgraded(tree), "spec": tree["spec"] or spec}
        tree["fingerprint"] = tree.pop(_FINGERPRINT_KEY, None)
        seeds = tuple(int(seed) for seed in tree["seeds"])
        return cls(**{**tree, "seeds": seeds, "state": state.restored(tree["state"])})


class Outcome(NamedTuple):
    """A lone result or a sweep, as the displays take it."""

    parts: list[tuple[dict[str, Any], Record]]
    """Each point's parameters and record. A lone result has no parameters."""
    seed: int | None
    stop_reason: str
    common: bool = True
    baseline: dict[str, Any] | None = None
    differences: Sequence[Record] = ()
    """Of each point from the `baseline`, if a sweep has one."""
    is_sweep: bool = False

    @property
    def first(self) -> Record:
        return self.parts[0][1]

    def compared(self) -> "Outcome":
        """The differences from the baseline, without its own."""
        pairs = zip(self.parts, self.differences, strict=False)
        parts = [(point, record) for (point, _), record in pairs if point != self.baseline]
        return Outcome(parts, self.seed, self.stop_reason, is_sweep=self.is_sweep)

    def cautions(self) -> list[str]:
        """Each once, with the output and the points that it is about."""
        doubted: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for point, record in self.parts:
            for name, summary in record.summaries.items():
                for text in summary.cautions:
                    doubted.setdefault((name, text), []).append(point)
        # What a model states of itself holds for its differences too, and need not be said again.
        any_stated = any(record.state.cautions for _, record in self.parts)
        for point, record in self.compared().parts:
            for name, summary in record.summaries.items():
                if any_stated or not np.any(summary.stderr):
                    continue
                for text in summary.cautions:
                    doubted.setdefault((f"Δ {name}", text), []).append(point)
        return [f"{name}{self._at(points)}: {text}" for (name, text), points in doubted.items()]

    def _at(self, points: list[dict[str, Any]]) -> str:
        if len(points) == len(self.parts):
            return ""
        known = next(record.arguments or {} for point, record in self.parts if point is points[0])
        settings = []
        for name, value in points[0].items():
            wording = known.get(name) if isinstance(value, list | dict) else None
            settings.append(f"{name} = {wording or descriptions.text(value)}")
        others = f" and {len(points) - 1} more" if len(points) > 1 else ""
        where = f"at {', '.join(settings)}" if settings else _UNCHANGED
        return f" {where}{others}"

    def notices(self) -> list[str]:
        if not self.is_sweep:
            return self.first.notices()
        notices = [text for point, record in self.parts for text in _notices_at(point, record)]
        of_points = set(notices)
        for point, difference in self.compared().parts:
            texts = _notices_at(point, difference)
            notices += [f"{text} ({_OF_DIFFERENCE})" for text in texts if text not in of_points]
        return notices


def _notices_at(point: dict[str, Any], record: Record) -> list[str]:
    where = f"at {point}" if point else _UNCHANGED
    return [f"{where}, {text}" for text in record.notices()]
