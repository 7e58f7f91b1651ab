"""`mcpoisson show`."""

from pathlib import Path
from typing import Annotated

import typer

from mcpoisson.cli import terminal, text
from mcpoisson.cli.errors import say
from mcpoisson.results.sweep import load

StoredFile = Annotated[
    Path, typer.Argument(metavar="RESULT", help="A result, sweep or checkpoint.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print strict JSON, and nothing else.")]
CsvFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")]


def show(path: StoredFile, csv: CsvFile = None, as_json: AsJson = False) -> None:
    """Print a stored result, or how far a checkpoint has come."""
    outcome = load(path)
    for notice in outcome._notices():
        say(f"warning: {notice}")
    if csv:
        text.require_not_input(csv)
        outcome.to_csv(csv)
    terminal.present(outcome, as_json)
