"""What a `Result` and a `Sweep` can both be turned into."""

import abc
from typing import TYPE_CHECKING, Any

from mcpoisson.displays import markup, spreadsheets, tables
from mcpoisson.estimates.record import Outcome
from mcpoisson.extras import optional
from mcpoisson.storage import files
from mcpoisson.storage.files import PathLike

if TYPE_CHECKING:
    import pandas


class Exports(abc.ABC):
    def save(self, path: PathLike) -> None:
        """Write a file for `mcpoisson.load`. Only an earlier result is ever overwritten."""
        destination = files.as_path("path", path)
        files.require_replaceable(destination)
        files.write(destination, *self._stored())

    def to_pandas(self) -> "pandas.DataFrame":
        """A data frame with a row for each column of each output.

        A result's is indexed by output. A sweep's is tidy, with a column for each parameter.
        """
        frame = optional("pandas", "pandas").DataFrame(tables.for_machines(self._outcome))
        return frame if self._outcome.is_sweep else frame.set_index("output")

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_pandas`, in UTF-8 with the mark that spreadsheets look for."""
        text = spreadsheets.as_csv(tables.for_machines(self._outcome))
        files.export(files.as_path("path", path), text.encode("utf-8-sig", "replace"))

    def _repr_html_(self) -> str:
        return markup.estimates(self._outcome)

    @property
    @abc.abstractmethod
    def _outcome(self) -> Outcome: ...

    @abc.abstractmethod
    def _stored(self) -> tuple[str, dict[str, Any]]:
        """The kind and content of its file."""


def outcome_of(shown: Exports) -> Outcome:
    return shown._outcome
