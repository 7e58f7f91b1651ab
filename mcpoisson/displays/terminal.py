"""Results as tables and histograms in a terminal."""

import itertools
import shutil
import sys
import textwrap

from mcpoisson import digits
from mcpoisson.displays import tables
from mcpoisson.displays.tables import printable
from mcpoisson.estimates.entries import kind_of
from mcpoisson.estimates.record import Outcome
from mcpoisson.estimates.spread import distribution_of, has_spread
from mcpoisson.estimates.summary import Summary

_BINS, _BAR = 20, 40


def present(outcome: Outcome) -> None:
    for line in tables.heading(outcome):
        print(printable(line))
    for table in tables.for_people(outcome):
        print()
        print_table(table)
    for text in outcome.cautions():
        print()
        print(textwrap.fill(printable(f"(!) Caution, {text}"), 100, subsequent_indent="    "))
    if not outcome.is_sweep:
        drawable = (
            (n, s)
            for n, s in outcome.first.columns()
            if s.count and has_spread(s) and kind_of(s) != "boolean"
        )
        # Of a compound sum, the total matters more than the count that comes before it.
        if first := min(drawable, key=lambda pair: pair[0] != "total", default=None):
            print()
            _print_histogram(*first)


def print_table(rows: list[dict[str, str]]) -> None:
    """Aligned columns, never wrapped or cut: a number with missing digits would mislead."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(rows[0]):
        table.add_column(Text(printable(name)), justify="right" if i else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row.values()))
    with (console := Console(width=10_000)).capture() as drawn:
        console.print(table)
    lines = drawn.get()
    names = list(rows[0])
    too_wide = console.measure(table).maximum > shutil.get_terminal_size().columns
    if too_wide and sys.stdout.isatty() and len(names) > 2 and "output" not in names[1:]:
        half = (len(names) + 2) // 2  # two tables that each repeat the first column
        print_table([{name: row[name] for name in names[:half]} for row in rows])
        print()
        print_table([{name: row[name] for name in names[:1] + names[half:]} for row in rows])
    else:
        print(lines, end="")


def _print_histogram(name: str, summary: Summary) -> None:
    distribution = distribution_of(summary)
    bins = distribution.rebinned(_BINS)
    edges, counts = bins.edges.tolist(), bins.counts.tolist()
    step = edges[1] - edges[0]
    labels = [
        (str(a) if step == 1 else f"{a} to {b - 1}")
        if distribution.whole
        else f"{digits.rounded(a, step)} to {digits.rounded(b, step)}"
        for a, b in itertools.pairwise(edges)
    ]
    rows = [("below", bins.underflow), *zip(labels, counts, strict=True), ("above", bins.overflow)]
    width = max(len(label) for label, _ in rows)
    room = max(10, min(_BAR, shutil.get_terminal_size().columns - width - 14))
    block = "█" if "utf" in (sys.stdout.encoding or "").lower() else "#"
    print(printable(name))
    for label, count in rows:
        if count or label not in ("below", "above"):
            bar = block * round(room * count / max(count for _, count in rows))
            print(f"{label:>{width}} {count / summary.count:9.4%} {bar}".rstrip())
