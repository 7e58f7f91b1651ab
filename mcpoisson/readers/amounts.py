"""`read_amounts`: claims or other amounts, perhaps with weights."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcpoisson import checks
from mcpoisson.laws import Empirical
from mcpoisson.readers import cells, sheets, totals
from mcpoisson.readers.cells import CURRENCY, shown
from mcpoisson.readers.sheets import Header, Source

_HEADINGS = {
    "amount": r"amounts?",
    "weight": r"weights?|probability|probabilities|prob|likelihood|chance|frequency|freq",
    "doubt": r"counts?|n|p|w|share|percent|proportion|number( of \w+)?|claims|occurrences|times",
}
_AMOUNT = re.compile(
    rf"[-+−(']? *(?:{CURRENCY})?\s*-?\.?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*(?:{CURRENCY})?\)?"
)
_SCALED = re.compile(
    r"thousand|million|billion|000|(?<![a-z])(k|m|mn|mio|bn|tsd)(?![a-z])|[kmt](eur|usd)"
)


def read_amounts(
    source: sheets.Table,
    *,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
) -> Empirical:
    """The law that picks one of the amounts in a CSV file or a data frame.

    columns: the headings of the roles `amount` and `weight`, if they are not those words.
    decimal: "." or ",", if the cells do not show it.
    """
    return described(source, columns, decimal)[0]


def described(table: Any, columns: Any, decimal: Any) -> tuple[Empirical, str]:
    """The law, and a line that says what was read."""
    source = sheets.opened(table, decimal)
    sheet = sheets.read(
        source, _header(source, sheets.checked_columns(columns, ("amount", "weight")))
    )
    found = dict(zip(sheet.blocks, cells.numbers(sheet, list(sheet.blocks)), strict=True))
    values, weights, heading = found["amount"], found.get("weight"), sheet.heading("amount")
    totals.require_none(sheet, "amount", values)
    if weights is not None:
        cells.require(sheet, "weight", weights, weights >= 0, "not be negative")
    if _SCALED.search(heading.lower().removeprefix(sheets.normal(heading))):
        message = f"{source.name}: the amounts stay in the unit of their heading, {heading!r}"
        warnings.warn(message, stacklevel=3)
    with checks.within(source.name):
        law = Empirical(values, weights)
    note = f"{len(values):,} amounts"
    if weights is not None:
        note += f" weighted by {sheet.heading('weight')}"
    note += f", mean {shown(np.average(values, weights=weights))}, largest {shown(values.max())}"
    if heading.lower() not in ("", "amount"):
        note += f"; under the heading {heading}"
    return law, note + sheet.unused()


def _role(heading: str) -> str | None:
    return next(
        (k for k, words in _HEADINGS.items() if re.fullmatch(words, sheets.normal(heading))), None
    )


def _header(source: Source, given: dict[str, str]) -> Header:
    for header in sheets.rows_of_headings(source):
        places = sheets.placed(header.headings, given, _role)
        doubts = places.pop("doubt", [])
        if "amount" in places and all(places.values()):
            header = sheets.chosen(source, header, places)
            if doubts and "weight" not in {*places, *given}:
                raise ValueError(
                    f"{source.name}: {header.headings[doubts[0]]!r} may be weights. If it is, add "
                    f"{sheets.columns_line({'weight': header.headings[doubts[0]]})}; if not, give "
                    'weight the heading ""'
                )
            return header
    if not any(given.values()) and (lone := _lone_column(source)):
        return lone
    header, below = sheets.likeliest(source)
    numeric = [
        x for x, cell in zip(header.headings, below, strict=False) if _AMOUNT.fullmatch(cell)
    ]
    numeric = [x for x in numeric if _role(x) != "weight"] or ["..."]
    money = [x for x in numeric if re.search("amount|paid|loss|claim|cost|value|size", x, re.I)]
    raise sheets.refusal(
        source,
        " and ".join(filter(None, given.values())) or "amount",
        {"amount": (money or numeric)[-1]},
    )


def _lone_column(source: Source) -> Header | None:
    """A file of one column will do whatever its heading, or with none."""
    lines = [line.strip().strip('"') for line in source.head]
    first = next((i for i, line in enumerate(lines) if _AMOUNT.fullmatch(line)), None)
    above = [(i, line) for i, line in enumerate(lines[: first or 0]) if line]
    if first is None or (above and re.search("[,;\t|]", above[-1][1])):
        return None
    for i, line in above:
        dated = re.sub(r"(?<=[^\W\d]{4})\D*(19|20)\d\d(?![\d.,])|[(\[].*[)\]]$", "", line)
        titled = len(re.findall(r"[^\W\d]{3,}", line)) > 1 and i < above[-1][0]
        if re.search(r"\d", dated) and not titled and not line.startswith("#"):
            raise ValueError(
                f"{source.name}, line {i + 1}: {checks.brief(line)} is neither a heading nor an "
                "amount"
            )
    rows = [line.strip() for line in source.head[first:] if line.strip()]
    if not above and not source.decimal and all(re.fullmatch(r"\d+,[\d.]+", row) for row in rows):
        ids = [int(row.partition(",")[0]) for row in rows]
        if any("." in row for row in rows) or (len(ids) > 1 and (np.diff(ids) == 1).all()):
            raise ValueError(
                f"{source.name}, line {first + 1}: {rows[0]} could be one number or two columns; "
                'add a header row, such as "id,amount" or "amount"'
            )
    return Header(first, None, [above[-1][1] if above else ""], {"amount": 0})
