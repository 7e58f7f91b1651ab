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
    terminal,
    workbooks,
)
from mcpoisson.results.files import PathLike
from mcpoisson.results.records import selection
from mcpoisson.results.records.record import FINISHED, Outcome, Record

if TYPE_CHECKING:
    import pandas
    import xarray


class Exports(abc.ABC):
    """The methods for saving, showing and exporting that a `Result` and a `Sweep` share."""

    def save(self, path: PathLike) -> None:
        """Store everything in one file, which `mcpoisson.load` reads back.

        The file holds the moments and histograms, so any quantile can be read from it later. It
        holds no pickle and no code that runs on loading.

        Parameters
        ----------
        path : str or path-like
            The file, by convention with the suffix .mcp. A stored result there is replaced.

        Raises
        ------
        FileExistsError
            If the file is a checkpoint.
        FileFormatError
            If the file holds anything else that is not a stored result. It is left as it is.

        See Also
        --------
        mcpoisson.load

        Examples
        --------
        >>> import mcpoisson as mc
        >>> result = mc.run(mc.models.Poisson(4), 1000, seed=1)
        >>> result.save("counts.mcp")
        >>> mc.load("counts.mcp") == result
        True
        """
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
        """Choose the statistics, outputs and words that the displays and exports have.

        Nothing is simulated again, and nothing is lost: indexing still gives every output. The
        choice is saved with the result. An argument that is left out keeps its earlier choice,
        and an empty list or mapping undoes it. Each statistic takes up to 100 values, and comes
        with its 95% confidence interval.

        Parameters
        ----------
        quantiles : array_like, optional
            Levels between 0 and 1, such as 0.995. With no statistic chosen, tables have the
            median and the 1%, 99% and 99.9% quantiles.
        tail_means : array_like, optional
            Levels between 0 and 1. Each gives the mean beyond that quantile: the expected
            shortfall.
        return_periods : array_like, optional
            Numbers of replications above 1, which are years if a replication is a year. A period T
            gives the value at risk (VaR) and the mean beyond it (TVaR) at the level 1 - 1 / T.
        exceedances : array_like, optional
            Thresholds, in the outputs' own units. Each gives the chance of a greater value.
        headline : str or sequence of str, optional
            The outputs that come first, and have the cards and leading pictures of a report.
            At first they are those that the model names in its attribute `headline`.
        outputs : sequence of str, optional
            The only outputs to show and export, in this order. The first four become the headline,
            unless `headline` is given too.
        labels : mapping of str to str, optional
            Words to show for outputs, by their names. Frames, CSV, JSON and datasets keep the
            names.
        scenarios : sequence of str, optional
            For a sweep, a name for each point, in order. Without them, and in a sweep that was
            cut short before all its points began, points go by their parameters.

        Returns
        -------
        Result or Sweep
            A copy with the choice. It compares equal to the original.

        Raises
        ------
        ValueError
            If a name is not that of an output, or two outputs would have the same label.

        Notes
        -----
        Chances, ratios and other estimates of a mean alone have no quantiles, so the statistics
        leave them out. Frames and CSV files always keep the median, 99% and 99.9% as well.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> result = mc.run(mc.models.HPP(2.0, 5.0), 1000, seed=1)
        >>> chosen = result.showing(outputs=["count"], labels={"count": "calls"}, quantiles=0.9)
        >>> frame = chosen.to_pandas()
        >>> list(frame.index), int(frame.loc["count", "q0.9"])
        (['count'], 14)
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
        points = len(outcome.parts) if outcome.is_sweep else 0
        is_cut_short = outcome.is_sweep and outcome.stop_reason not in FINISHED
        selection.require_scenarios(chosen, points, may_have_more=is_cut_short)

        def with_choice(record: Record) -> Record:
            return dataclasses.replace(record, shown=record.shown | chosen)

        return self._changed(with_choice)

    def to_string(self) -> str:
        """Give the tables and the cautions as plain text, as `mcpoisson show` prints them.

        Returns
        -------
        str
            Lines for a terminal or a log, with the outputs and statistics that `showing` chose.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [3, 4]}, 2000, seed=7)
        >>> print(sweep.to_string())
        Poisson
        2,000 replications at each of 2 points in ...
        lam          count
        ──────────────────
          3  2.982 ± 0.038
          4  3.948 ± 0.044
        """
        return terminal.text_of(self._outcome)

    def to_pandas(self, *, tidy: bool = False) -> pandas.DataFrame:
        """Give the statistics as a data frame, with a row for each column of each output.

        This needs the extra `pandas`.

        Parameters
        ----------
        tidy : bool, default False
            If true, `output` holds the bare name, and each coordinate, such as `time`, has a
            column. Otherwise a name says which column it is, as in "I[17]".

        Returns
        -------
        pandas.DataFrame
            Its columns are `count`, `mean`, `stderr`, the 95% confidence interval in `ci_low` and
            `ci_high`, the moments, quantiles such as `q0.99`, and what `showing` has chosen. A
            statistic that an output does not have, or that lies beyond the sample, is NaN. There
            is a column `cautions` if any estimate has one. A sweep's frame begins with its
            parameters, and with a baseline has `difference_mean` and its kin. The frame of a
            result is indexed by `output`, unless it is tidy.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> sweep = mc.sweep(mc.models.Poisson, {"lam": [1, 2, 4]}, 10_000, seed=1)
        >>> frame = sweep.to_pandas()
        >>> frame["lam"].tolist(), frame["mean"].round(1).tolist()
        ([1, 2, 4], [1.0, 2.0, 4.0])
        """
        pandas = optional("pandas", "pandas")
        frame = pandas.DataFrame(frames.rows(self._outcome, tidy))
        if tidy or self._outcome.is_sweep:
            return frame
        return frame.set_index("output")

    def to_csv(self, path: PathLike, *, tidy: bool = False) -> None:
        """Write the table of `to_pandas` as a CSV file. This does not need pandas.

        The file is UTF-8, with the byte order mark that Excel looks for. NaN is an empty cell. A
        text that a spreadsheet would run as a formula, such as "=1+1", gains an apostrophe.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced, unless it is a stored result.
        tidy : bool, default False
            If true, `output` holds the bare name, and each coordinate, such as `time`, has a
            column. Otherwise a name says which column it is, as in "I[17]".

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from pathlib import Path
        >>> mc.run(mc.models.Poisson(4), 1000, seed=1).to_csv("counts.csv")
        >>> Path("counts.csv").read_text("utf-8-sig").split(",")[:4]
        ['output', 'count', 'mean', 'stderr']
        """
        text = spreadsheets.as_csv(frames.rows(self._outcome, tidy))
        files.export(files.as_path("path", path), text.encode("utf-8-sig", "replace"))

    def to_excel(self, path: PathLike) -> None:
        """Write an Excel workbook with a sheet for each table.

        This needs the extra `excel`. Cells hold numbers at full precision, and text is never
        taken for a formula or a link.

        Parameters
        ----------
        path : str or path-like
            The file, which should end in .xlsx. One that exists is replaced, unless it is a stored
            result.

        Raises
        ------
        ValueError
            If a sheet would have more rows or columns than Excel allows.

        Notes
        -----
        "Estimates" has a row for each output without columns. "By layer", "By time" and so on have
        a row for each label of that axis. "Tails" has the quantiles, or the statistics chosen with
        `showing`. Each reducer has a sheet. "Cautions" and "About" have the doubts, the model's
        arguments and the seed. A sweep's sheets begin with its parameters, and have its
        differences from the baseline.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from pathlib import Path
        >>> mc.run(mc.models.Poisson(4), 1000, seed=1).to_excel("counts.xlsx")
        >>> Path("counts.xlsx").exists()
        True
        """
        write_workbook(path, self._outcome)

    def report(self, path: PathLike, *, title: str | None = None) -> None:
        """Write one self-contained HTML page, with the answer, plots, cautions and tables.

        The page runs no script and fetches nothing. It fits a phone and prints on A4. Its plots
        need the extra `plot`; without that, the page has none and a warning says so. Use `showing`
        first to choose its outputs, their labels and the statistics.

        Parameters
        ----------
        path : str or path-like
            The file, which should end in .html. One that exists is replaced, unless it is a stored
            result.
        title : str, optional
            The page's heading. By default it is the spec's title, or else is made from the
            model's name.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from pathlib import Path
        >>> result = mc.run(mc.models.Poisson(4), 1000, seed=1)
        >>> result.showing(labels={"count": "claims"}).report("claims.html", title="Next year")
        >>> "<h1>Next year</h1>" in Path("claims.html").read_text("utf-8")
        True
        """
        write_report(path, self._outcome, title)

    def to_xarray(self) -> xarray.Dataset:
        """Give the statistics as an xarray dataset, with a variable for each output.

        This needs the extra `xarray`.

        Returns
        -------
        xarray.Dataset
            Each variable runs along `statistic`, whose labels are the columns of `to_pandas`, and
            along the output's own coordinates, such as `time`. A sweep's parameters are dimensions
            too. If its points are not a full grid, they lie along one dimension, `point`. Outputs
            keep their names, and a dimension whose name is taken gains an underscore.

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
