"""What a `Result` and a `Sweep` can both be turned into."""

import abc
import csv
import io
import math
from typing import Any

from mcpoisson.extras import optional
from mcpoisson.results import files, markup, tables
from mcpoisson.results.files import PathLike


class Exports(abc.ABC):
    def save(self, path: PathLike) -> None:
        """Write a file for `mcpoisson.load`. Only an earlier result is ever overwritten."""
        destination = files.as_path("path", path)
        files.require_replaceable(destination)
        files.write(destination, *self._stored())

    def to_pandas(self) -> Any:
        """A data frame with a row for each column of each output.

        A result's is indexed by output. A sweep's is tidy, with a column for each parameter.
        """
        frame = optional("pandas", "pandas").DataFrame(tables.for_machines(self))
        return frame if self._parts()[0][0] else frame.set_index("output")

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_pandas`, in UTF-8 with the mark that spreadsheets look for."""
        rows = tables.for_machines(self)
        text = io.StringIO()
        csv.writer(text).writerows(map(cell, row) for row in [rows[0], *(r.values() for r in rows)])
        files.export(files.as_path("path", path), text.getvalue().encode("utf-8-sig", "replace"))

    def _repr_html_(self) -> str:
        return markup.estimates(self)

    @abc.abstractmethod
    def _parts(self) -> list[tuple[dict[str, Any], Any]]:
        """(parameters, result) pairs. A lone result has no parameters."""

    @abc.abstractmethod
    def _stored(self) -> tuple[str, dict[str, Any]]:
        """The kind and content of its file."""

    @abc.abstractmethod
    def _notices(self) -> list[str]:
        """What a reader of the statistics must be told."""


def cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    ):
        return f"'{value}"  # or a spreadsheet would take it for a formula
    return "" if isinstance(value, float) and math.isnan(value) else value
