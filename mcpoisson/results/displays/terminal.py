"""Printing a result or a sweep in a terminal."""

import os
import shutil
import sys
import textwrap

from mcpoisson.results.displays import (
    cautions,
    conditions,
    layout,
    model_arguments,
    outputs,
    overview,
    solutions,
    text_histogram,
)
from mcpoisson.results.displays.estimate_text import SPARKS, is_constant
from mcpoisson.results.displays.tables import Table, printable, text_columns
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.statistics.estimates.distribution_estimate import has_distribution

_PROSE_WIDTH = 100
_USUAL_SIZE = os.terminal_size((120, 24))
_NEVER_WRAP = 10_000
_WITHOUT_UNICODE = str.maketrans(SPARKS + "Δ–░", "_.-:=+*#d-.")


def present(outcome: Outcome) -> None:
    if title := overview.title(outcome):
        print(printable(title))
    _print_model(overview.model_name(outcome), overview.arguments(outcome))
    print(overview.ending(outcome))
    if outcome.is_sweep:
        print(_encodable(overview.sweep_key(outcome)))
    for finding in overview.findings(outcome):
        _print_wrapped(finding, indent=4)
    tables = overview.tables(outcome, _table_width())
    for table in tables:
        print()
        print_table(table)
    for footnote in overview.footnotes(tables):
        print()
        _print_wrapped(footnote, indent=4)
    for caution in cautions.grouped(outcome):
        print()
        _print_wrapped(f"(!) Caution, {caution}", indent=4)
    if not outcome.is_sweep:
        _print_leading_histogram(outcome.first)


def present_solution(shown: solutions.Shown) -> None:
    _print_wrapped(solutions.headline(shown), indent=4)
    for caution in shown.answer.cautions:
        _print_wrapped(f"(!) Caution: {caution}", indent=4)
    print()


def print_table(rows: Table) -> None:
    """Aligned columns, never wrapped or cut: a number with missing digits would mislead."""
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    table = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    on_the_left = text_columns(rows)
    for heading in rows[0]:
        text = Text(printable(heading))
        table.add_column(text, justify="left" if heading in on_the_left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row.values()))
    console = rich.console.Console(width=_NEVER_WRAP)
    with console.capture() as drawn:
        console.print(table)
    print(_encodable(drawn.get()), end="")


def _print_model(name: str, arguments: dict[str, str]) -> None:
    """On one line if it fits, and otherwise with a line for each argument."""
    settings = [f"{key} = {text}" for key, text in arguments.items()]
    line = f"{name}: {', '.join(settings)}" if settings else name
    if len(line) <= _PROSE_WIDTH:
        print(printable(line))
        return
    print(printable(name))
    for key, text in arguments.items():
        first, *others = model_arguments.lines_of(text)
        start = f"  {key} = "
        _print_wrapped(start + first, indent=len(start) + 4 if others else 6)
        for item in others:
            _print_wrapped(" " * len(start) + item, indent=len(start) + 4)


def _print_wrapped(text: str, indent: int) -> None:
    print(textwrap.fill(printable(text), _PROSE_WIDTH, subsequent_indent=" " * indent))


def _print_leading_histogram(record: Record) -> None:
    """Of the first output that is no lone boolean or constant, unless its table has said all."""
    for _, name, entry in outputs.shown(record):
        is_lone_boolean = has_distribution(entry) and not (entry.shape or layout.has_tails(entry))
        if is_lone_boolean or is_constant(entry):
            continue
        if layout.has_tails(entry) and layout.series_axis(entry) is None:
            label, column = next(layout.columns_of(name, entry))
            if column.count:
                remark = conditions.remark(column, record.replications)
                print()
                print(printable(f"{label}: {remark}" if remark else label))
                print(_encodable("\n".join(text_histogram.lines(column, _table_width()))))
        break


def _encodable(text: str) -> str:
    has_unicode = "utf" in (sys.stdout.encoding or "").lower()
    return text if has_unicode else text.translate(_WITHOUT_UNICODE)


def _table_width() -> int:
    if sys.stdout.isatty() or "COLUMNS" in os.environ:
        return shutil.get_terminal_size(_USUAL_SIZE).columns
    return _USUAL_SIZE.columns
