"""A result or a sweep as plain text, and printing that in a terminal."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterator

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
    print(_encodable(text_of(outcome, _table_width())))


def present_solution(shown: solutions.Shown) -> None:
    print(_encodable(text_of_solution(shown)))


def print_table(rows: Table) -> None:
    print(_encodable(_table(rows)))


def text_of(outcome: Outcome, width: int = _USUAL_SIZE.columns) -> str:
    """The model, the tables, the cautions and a histogram. Tables aim to fit in `width`."""
    head = []
    if title := overview.title(outcome):
        head.append(printable(title))
    head += _model_lines(overview.model_name(outcome), overview.arguments(outcome))
    head.append(overview.ending(outcome))
    if outcome.is_sweep:
        head.append(overview.sweep_key(outcome))
    head += map(_wrapped, overview.findings(outcome))
    tables = overview.tables(outcome, width)
    blocks = ["\n".join(head), *map(_table, tables), *map(_wrapped, overview.footnotes(tables))]
    blocks += [_wrapped(f"(!) Caution, {caution}") for caution in cautions.grouped(outcome)]
    histogram = [] if outcome.is_sweep else _leading_histogram(outcome.first, width)
    if histogram:
        blocks.append("\n".join(histogram))
    return "\n\n".join(blocks)


def text_of_solution(shown: solutions.Shown) -> str:
    doubts = [f"(!) Caution: {caution}" for caution in shown.answer.cautions]
    return "".join(f"{_wrapped(text)}\n" for text in [solutions.headline(shown), *doubts])


def _table(rows: Table) -> str:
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
    console = rich.console.Console(width=_NEVER_WRAP, color_system=None, force_jupyter=False)
    with console.capture() as drawn:
        console.print(table)
    return drawn.get().removesuffix("\n")


def _model_lines(name: str, arguments: dict[str, str]) -> Iterator[str]:
    """One line if it fits, and otherwise a line for each argument."""
    settings = [f"{key} = {text}" for key, text in arguments.items()]
    line = f"{name}: {', '.join(settings)}" if settings else name
    if len(line) <= _PROSE_WIDTH:
        yield printable(line)
        return
    yield printable(name)
    for key, text in arguments.items():
        first, *others = model_arguments.lines_of(text)
        start = f"  {key} = "
        yield _wrapped(start + first, indent=len(start) + 4 if others else 6)
        for item in others:
            yield _wrapped(" " * len(start) + item, indent=len(start) + 4)


def _wrapped(text: str, indent: int = 4) -> str:
    return textwrap.fill(printable(text), _PROSE_WIDTH, subsequent_indent=" " * indent)


def _leading_histogram(record: Record, width: int) -> list[str]:
    """Of the first output that is no lone boolean or constant, unless its table has said all."""
    for _, name, entry in outputs.shown(record):
        is_lone_boolean = has_distribution(entry) and not (entry.shape or layout.has_tails(entry))
        if is_lone_boolean or is_constant(entry):
            continue
        if layout.has_tails(entry) and layout.series_axis(entry) is None:
            label, column = next(layout.columns_of(name, entry))
            if column.count:
                remark = conditions.remark(column, record.replications)
                heading = printable(f"{label}: {remark}" if remark else label)
                return [heading, *text_histogram.lines(column, width)]
        break
    return []


def _encodable(text: str) -> str:
    has_unicode = "utf" in (sys.stdout.encoding or "").lower()
    return text if has_unicode else text.translate(_WITHOUT_UNICODE)


def _table_width() -> int:
    if sys.stdout.isatty() or "COLUMNS" in os.environ:
        return shutil.get_terminal_size(_USUAL_SIZE).columns
    return _USUAL_SIZE.columns
