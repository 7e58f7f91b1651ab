"""`mcpoisson show`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mcpoisson.cli import statistic_options
from mcpoisson.cli.errors import say
from mcpoisson.common import text
from mcpoisson.results.displays import terminal
from mcpoisson.results.exports import outcome_of
from mcpoisson.results.loading import load
from mcpoisson.results.result import Result
from mcpoisson.results.solution import Solution, result_of, shown_of
from mcpoisson.results.sweep import Sweep

StoredFile = Annotated[
    Path, typer.Argument(metavar="RESULT", help="A result, sweep, solution or checkpoint.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print strict JSON, and nothing else.")]
CsvFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")]
ExcelFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a workbook.")]
Tidy = Annotated[bool, typer.Option("--tidy", help="In the CSV, give each coordinate a column.")]


def show(
    path: StoredFile,
    csv: CsvFile = None,
    tidy: Tidy = False,
    excel: ExcelFile = None,
    as_json: AsJson = False,
    quantiles: statistic_options.Quantiles = None,
    tail_means: statistic_options.TailMeans = None,
    return_periods: statistic_options.ReturnPeriods = None,
    exceedances: statistic_options.Exceedances = None,
    headline: statistic_options.Headline = None,
    outputs: statistic_options.Outputs = None,
) -> None:
    """Print a stored result, or how far a checkpoint has come."""
    chosen = statistic_options.chosen(quantiles, tail_means, return_periods, exceedances, headline)
    outcome = load(path).showing(**chosen, outputs=statistic_options.names(outputs))
    for notice in outcome_of(result_of(outcome)).notices():
        say(f"warning: {notice}")
    if csv:
        text.require_not_input(csv)
        result_of(outcome).to_csv(csv, tidy=tidy)
    if excel:
        text.require_not_input(excel)
        outcome.to_excel(excel)
    present(outcome, as_json)


def present(outcome: Result | Sweep | Solution, as_json: bool) -> None:
    if as_json:
        print(json.dumps(outcome.to_dict(), allow_nan=False))
        return
    if isinstance(outcome, Solution):
        terminal.present_solution(shown_of(outcome))
    terminal.present(outcome_of(result_of(outcome)))
