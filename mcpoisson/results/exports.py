"""What a `Result` and a `Sweep` can both be turned into."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from mcpoisson.common import checks
from mcpoisson.common.extras import optional
from mcpoisson.common.hints import ArrayLike
from mcpoisson.results import files
from mcpoisson.results.displays import (
    datasets,
    frames,
    markup,
    report,
    solutions,
    spreadsheets,
    workbooks,
)
from mcpoisson.results.files import PathLike
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import Outcome, Record

if TYPE_CHECKING:
    import pandas
    import xarray


class Exports(abc.ABC):
    def save(self, path: PathLike) -> None:
        """Write a file for `mcpoisson.load`. Only an earlier result is ever overwritten."""
        destination = files.as_path("path", path)
        files.require_replaceable(destination)
        files.write(destination, *self._stored())

    def showing(
        self,
        *,
        quantiles: ArrayLike | None = None,
        tail_means: ArrayLike | None = None,
        return_periods: ArrayLike | None = None,
        exceedances: ArrayLike | None = None,
        headline: str | Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        scenarios: Sequence[str] | None = None,
    ) -> Self:
        """The same results, shown another way in their tables, plots, report and exports.

        The choice is saved with them. Nothing is lost, so a later call can choose again.

        Parameters
        ----------
        quantiles, tail_means : array_like, optional
            Levels from 0 to 1: those quantiles, and the means beyond them.
        return_periods : array_like, optional
            Each period T gives the VaR and the TVaR at 1 - 1 / T.
        exceedances : array_like, optional
            The chances of more than each.
        headline : str or sequence of str, optional
            The outputs that lead.
        outputs : sequence of str, optional
            The outputs that appear, in this order. An empty list brings them all back.
        labels : mapping, optional
            Words for people, by outputs' names. Frames, CSV and JSON keep the names.
        scenarios : sequence of str, optional
            For a sweep, a name for each point.

        Returns
        -------
        Result or Sweep

        Examples
        --------
        >>> import mcpoisson as mc
        >>> result = mc.run(mc.models.HPP(2.0, 5.0), 1000, seed=1)
        >>> chosen = result.showing(outputs=["count"], labels={"count": "Calls"}, quantiles=0.9)
        >>> list(chosen.to_pandas().index), "Calls" in chosen._repr_html_()
        (['count'], True)
        """
        chosen = selection.checked(
            {
                "quantiles": quantiles,
                "tail_means": tail_means,
                "return_periods": return_periods,
                "exceedances": exceedances,
                "headline": headline,
                "outputs": outputs,
                "labels": labels,
                "scenarios": scenarios,
            }
        )
        outcome = self._outcome
        selection.require_outputs(outcome.first.shown | chosen, outcome.first.summaries)
        selection.require_scenarios(chosen, len(outcome.parts) if outcome.is_sweep else 0)

        def with_choice(record: Record) -> Record:
            return dataclasses.replace(record, shown=record.shown | chosen)

        return self._changed(with_choice)

    def to_pandas(self, *, tidy: bool = False) -> pandas.DataFrame:
        """A data frame with a row for each column of each output.

        A result's is indexed by names such as "I[17]", and a sweep's has a column for each
        parameter. With `tidy`, `output` is the bare name, and each coordinate has a column.
        """
        pandas = optional("pandas", "pandas")
        frame = pandas.DataFrame(frames.rows(self._outcome, tidy))
        if tidy or self._outcome.is_sweep:
            return frame
        return frame.set_index("output")

    def to_csv(self, path: PathLike, *, tidy: bool = False) -> None:
        """Write the table of `to_pandas`, in UTF-8 with the mark that spreadsheets look for."""
        text = spreadsheets.as_csv(frames.rows(self._outcome, tidy))
        files.export(files.as_path("path", path), text.encode("utf-8-sig", "replace"))

    def to_excel(self, path: PathLike) -> None:
        """Write a workbook with a sheet for each table, with the extra `excel`.

        Numbers are numbers, at full precision, and text is never taken for a formula.

        Parameters
        ----------
        path
            The file, which should end in .xlsx.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> mc.run(mc.models.Poisson(4), 1000, seed=1).to_excel("counts.xlsx")
        """
        write_workbook(path, self._outcome)

    def report(self, path: PathLike, *, title: str | None = None) -> None:
        """Write one self-contained HTML page: the answer, plots, cautions and tables.

        Parameters
        ----------
        path
            The file, which should end in .html.
        title : str, optional
            By default the spec's, or else the model's name.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> mc.run(mc.models.Poisson(4), 1000, seed=1).report("counts.html", title="Counts")
        """
        write_report(path, self._outcome, title)

    def to_xarray(self) -> xarray.Dataset:
        """A variable for each output, along `statistic` and its own coordinates.

        A sweep's parameters are dimensions too, or if the points are no full grid, lie along
        `point`. Outputs keep their names, and a dimension that would clash gains an underscore.

        Returns
        -------
        xarray.Dataset

        Examples
        --------
        >>> import mcpoisson as mc
        >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [1, 2, 4]}, 1000, seed=1)
        >>> dict(sweep.to_xarray().sel(statistic="mean").sizes)
        {'lam': 3}
        """
        return datasets.dataset(self._outcome)

    def _repr_html_(self) -> str:
        return markup.for_notebook(self._outcome)

    @property
    @abc.abstractmethod
    def _outcome(self) -> Outcome:
        """All that is stored, as the displays take it."""

    @abc.abstractmethod
    def _changed(self, change: Callable[[Record], Record]) -> Self:
        """A copy in which `change` has been made to each record."""

    @abc.abstractmethod
    def _stored(self) -> tuple[str, dict[str, Any]]:
        """The kind and content of its file."""


def write_report(
    path: PathLike, outcome: Outcome, title: Any, solution: solutions.Shown | None = None
) -> None:
    if title is not None and not isinstance(title, str):
        raise TypeError(f"title must be a text, not {checks.brief(title)}")
    destination = files.as_path("path", path)
    files.require_exportable(destination)
    files.export(destination, report.page(outcome, title, solution).encode(errors="replace"))


def write_workbook(
    path: PathLike, outcome: Outcome, solution: solutions.Shown | None = None
) -> None:
    destination = files.as_path("path", path)
    files.require_exportable(destination)
    first = solutions.as_sheets(solution) if solution else None
    files.export(destination, workbooks.as_xlsx(outcome, first))


def outcome_of(shown: Exports) -> Outcome:
    return shown._outcome
