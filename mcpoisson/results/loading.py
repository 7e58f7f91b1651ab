"""`load`: a result, a sweep or a checkpoint from its file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mcpoisson.results import files, solution
from mcpoisson.results.records.record import FINISHED, Record
from mcpoisson.results.result import Result
from mcpoisson.results.solution import Solution
from mcpoisson.results.sweep import Sweep, assembled

SETTINGS = "sweep.mcp"


def load(path: files.PathLike) -> Result[Any] | Sweep[Any] | Solution:
    """Read a saved result, sweep or solution, or the progress in a checkpoint.

    Files hold no pickle, so opening one runs no code. Files from earlier releases open too.

    Parameters
    ----------
    path : str or path
        A file that `save` wrote, the checkpoint file of a run, or the checkpoint folder of a sweep.
        A checkpoint may be read while its run goes on.

    Returns
    -------
    Result, Sweep or Solution
        What was saved. A checkpoint gives the statistics so far, and their `stop_reason` says
        whether the run had ended.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is damaged, is not one of mcpoisson's, or is of a newer format.

    See Also
    --------
    mcpoisson.Result.save : Write such a file.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> result = mc.run(mc.models.Poisson(4), 1000, seed=1)
    >>> result.save("counts.mcp")
    >>> mc.load("counts.mcp") == result
    True
    """
    place = files.as_path("path", path)
    if (place / SETTINGS).is_file():
        return _sweep_so_far(place)
    if place.is_dir():
        raise IsADirectoryError(
            f"{place} is a folder, and not the checkpoint of a sweep. If it is that of a search, "
            "repeat the call of solve to get its solution"
        )
    return files.read(place, _from_tree)


def read_settings(folder: Path) -> dict[str, Any]:
    """What a sweep's checkpoint folder says of the sweep."""
    path = folder / SETTINGS
    kind, settings = files.read(path, lambda kind, tree: (kind, tree))
    if kind != "sweep settings":
        raise files.FileFormatError(f"{path} is a saved {kind}, not a sweep's settings")
    return settings


def _sweep_so_far(folder: Path) -> Sweep:
    """From a sweep's checkpoint folder: the points that have begun."""
    settings = read_settings(folder)

    def record_in(kind: str, tree: dict[str, Any]) -> Record:
        return Record.from_tree(tree["record"], settings.get("spec"))

    parts = []
    for name, point in settings["points"].items():
        path = folder / f"{name}.mcp"
        if path.exists():
            parts.append((point, files.read(path, record_in)))
    if not parts:
        raise ValueError(f"the sweep in {folder} has saved no point yet")

    finished = sum(record.stop_reason in FINISHED for _, record in parts)
    return assembled(
        parts,
        seed=int(settings["seed"]),
        common=settings["common"],
        stop_reason="complete" if finished == len(settings["points"]) else "running",
        baseline=settings.get("baseline"),
    )


def _from_tree(kind: str, tree: dict[str, Any]) -> Result | Sweep | Solution:
    if kind == "solution":
        return solution.restored(tree)
    if kind in ("result", "checkpoint"):
        own, _ = Record.from_tree(tree["record"]).parted()
        return Result(own)
    if kind != "sweep":
        raise files.FileFormatError(f"this is a {kind} file, which holds no results")

    def result_of(record: dict[str, Any]) -> Result:
        return Result(Record.from_tree(record, tree.get("spec")))

    return Sweep(
        tree["points"],
        [result_of(record) for record in tree["records"]],
        seed=int(tree["seed"]),
        common=tree["common"],
        stop_reason=tree["stop_reason"],
        baseline=tree.get("baseline"),
        differences=[result_of(record) for record in tree.get("differences", ())],
    )
