"""`Sweep`: the results of one model over a grid of parameters."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mcpoisson.results import encoding, files, plots
from mcpoisson.results.exports import Exports
from mcpoisson.results.record import FINISHED, Record
from mcpoisson.results.result import Result

SETTINGS = "sweep.mcp"


class Sweep(Exports, Sequence[Result]):
    """A sequence of results, in the order of `points`.

    After an early stop it holds the points that have begun, and `stop_reason` says so.
    """

    def __init__(
        self,
        points: list[dict[str, Any]],
        results: list[Result],
        seed: int,
        common: bool,
        stop_reason: str,
    ) -> None:
        self._points, self._results = points, results
        self._seed, self._common, self._stop_reason = seed, common, stop_reason

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, index: Any) -> Any:
        return self._results[index]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sweep):
            return NotImplemented
        return self._points == other._points and self._results == other._results

    def __repr__(self) -> str:
        names = ", ".join(self._points[0])
        return f"<Sweep over {names}: {len(self)} points ({self.stop_reason})>"

    @property
    def points(self) -> list[dict[str, Any]]:
        """The parameters of each result, as plain data."""
        return copy.deepcopy(self._points)

    @property
    def seed(self) -> int:
        """The seed of every point, or with `common=False` the one that theirs derive from."""
        return self._seed

    @property
    def stop_reason(self) -> str:
        """complete once every point has completed or converged; else as for a `Result`."""
        return self._stop_reason

    def plot(self, output: str | None = None, *, x: str | None = None, ax: Any = None) -> Any:
        """Draw an output's mean and 95% interval against the parameter `x`, and return the axes.

        The other parameters give one line each. Both default to the first.
        """
        return plots.of_sweep(self, output, x, ax)

    def to_dict(self) -> dict[str, Any]:
        """Each point's parameters and `Result.to_dict()`, as strict JSON data."""
        points = [
            {"parameters": encoding.strict(point), **result.to_dict()}
            for point, result in self._parts()
        ]
        return {
            "seed": str(self.seed),
            "common": self._common,
            "stop_reason": self.stop_reason,
            "points": points,
        }

    def _parts(self) -> list[tuple[dict[str, Any], Result]]:
        return list(zip(self._points, self._results, strict=True))

    def _notices(self) -> list[str]:
        return [f"at {point}, {text}" for point, r in self._parts() for text in r._notices()]

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "sweep", {
            "points": self._points,
            "records": [result._record.to_tree() for result in self._results],
            "seed": str(self.seed),
            "common": self._common,
            "stop_reason": self.stop_reason,
        }


def load(path: files.PathLike) -> Any:
    """The `Result` or `Sweep` in a saved file. A checkpoint gives the result so far."""
    place = files.as_path("path", path)
    if not (place / SETTINGS).is_file():
        return files.read(place, _built)
    settings = read_settings(place)
    begun = {
        name: point
        for name, point in settings["points"].items()
        if (place / f"{name}.mcp").exists()
    }
    if not begun:
        raise ValueError(f"the sweep in {place} has saved no point yet")
    results = [load(place / f"{name}.mcp") for name in begun]
    done = len(begun) == len(settings["points"]) and all(r.stop_reason in FINISHED for r in results)
    seed, reason = int(settings["seed"]), "complete" if done else "running"
    return Sweep(list(begun.values()), results, seed, settings["common"], reason)


def read_settings(folder: Path) -> dict[str, Any]:
    """What a sweep's checkpoint folder says of the sweep."""
    kind, tree = files.read(folder / SETTINGS, lambda *found: found)
    if kind != "sweep settings":
        raise files.FileFormatError(
            f"{folder / SETTINGS} is a saved {kind}, not a sweep's settings"
        )
    return tree


def _built(kind: str, tree: dict[str, Any]) -> Result | Sweep:
    if kind in ("result", "checkpoint"):
        return Result(Record.from_tree(tree["record"]))
    if kind != "sweep":
        raise files.FileFormatError(f"this is a {kind} file, which holds no results")
    results = [Result(Record.from_tree(record)) for record in tree["records"]]
    return Sweep(tree["points"], results, int(tree["seed"]), tree["common"], tree["stop_reason"])
