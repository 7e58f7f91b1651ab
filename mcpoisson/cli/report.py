"""`mcpoisson report`."""

from pathlib import Path
from typing import Annotated

import typer

from mcpoisson.cli import statistic_options
from mcpoisson.cli.errors import say
from mcpoisson.cli.show import StoredFile
from mcpoisson.common.text import require_not_input
from mcpoisson.results.loading import load


def report(
    path: StoredFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default RESULT.html.")
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="By default the spec's.")
    ] = None,
    quantiles: statistic_options.Quantiles = None,
    tail_means: statistic_options.TailMeans = None,
    return_periods: statistic_options.ReturnPeriods = None,
    exceedances: statistic_options.Exceedances = None,
    headline: statistic_options.Headline = None,
    outputs: statistic_options.Outputs = None,
) -> None:
    """Write a stored result as one self-contained HTML page.

    It has the estimates, plots (with the plot extra), and what is needed to repeat the run.
    """
    chosen = statistic_options.chosen(quantiles, tail_means, return_periods, exceedances, headline)
    outcome = load(path).showing(**chosen, outputs=statistic_options.names(outputs))
    out = out or path.with_suffix(".html")
    require_not_input(out)
    outcome.report(out, title=title)
    say(f"wrote {out}")
    if out.suffix.lower() in (".pdf", ".docx", ".xlsx"):
        say("note: the report is an HTML page, whatever its name; a browser can print it as PDF")
