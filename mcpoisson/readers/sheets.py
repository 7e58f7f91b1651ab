"""Columns of a CSV file, as spreadsheets export them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mcpoisson import checks
from mcpoisson.readers.text import read_text

MAX_MIB = 256
_HEADER_LINES = 100
_SEPARATORS = (",", ";", "\t", "|", " ")
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totale|sum|summe|gesamt|average|mean)\s*:?", re.I)


class NoHeaderError(ValueError):
    """No row names the wanted columns."""


class Sheet(NamedTuple):
    path: Path
    separator: str | None
    """None if the file has one column."""
    lines: list[int]
    columns: dict[str, list[str]]
    headings: dict[str, str]
    """As written, with any unit."""
    filled: list[int]
    """How many cells of each row are not empty."""

    def error(self, row: int, problem: str) -> ValueError:
        return ValueError(f"{self.path}, line {self.lines[row]}: {problem}")


def read(path: Path, wanted: dict[str, tuple[str, ...]], any_name: bool = False) -> Sheet:
    """The columns in `wanted`, each by the names that it may go by, best first.

    With `any_name`, a file with one column will do whatever its header, or with none.
    """
    text = read_text(path, MAX_MIB)
    head = text.split("\n", _HEADER_LINES)[:_HEADER_LINES]
    header = _header(path, head, wanted) or (any_name and _lone_column(head, wanted))
    if not header:
        first = next((line for line in head if line.strip()), None)
        listed = ", ".join(names[0] for names in wanted.values())
        seen = f"it begins {checks.brief(first)}" if first else "it is empty"
        raise NoHeaderError(f"{path} has no header row that names {listed}; {seen}")
    number, separator, written, places = header
    names = list(map(_normal, written))
    sheet = Sheet(
        path,
        separator,
        [],
        {name: [] for name in wanted},
        {name: written[i] for name, i in places.items()},
        [],
    )
    for line, cells in _rows(path, text, number, separator):
        if not any(cells) or cells[0].startswith("# ") or list(map(_normal, cells)) == names:
            continue
        sheet.lines.append(line)
        sheet.filled.append(sum(map(bool, cells)))
        if any(cells[len(names) :]):
            raise sheet.error(
                -1,
                f"{len(cells)} cells under {len(names)} headings; quote any with {separator!r}",
            )
        if any(map(_TOTAL.fullmatch, cells)):
            raise sheet.error(-1, "this looks like a row of totals; remove it")
        for name, place in places.items():
            if place >= len(cells) or not cells[place]:
                raise sheet.error(-1, f"{name} is empty; fill it in, or remove the row")
            sheet.columns[name].append(cells[place])
    if not sheet.lines:
        raise ValueError(f"{path} has no rows below its header")
    return sheet


Header = tuple[int, str | None, list[str], dict[str, int]]
"""Its line number, the separator, its cells, and where each wanted column is."""


def _normal(name: str) -> str:
    """Without case, extra spaces, or a unit in brackets."""
    return " ".join(
        re.sub(r"[(\[].*[)\]]\s*$", "", name).replace("_", " ").strip("#*: '\"").casefold().split()
    )


def _header(path: Path, head: list[str], wanted: dict[str, tuple[str, ...]]) -> Header | None:
    # Spaces come last, or a title that mentions a column would pass for the header.
    tries = [*itertools.product(range(len(head)), _SEPARATORS[:-1])]
    tries += [(i, " ") for i in range(len(head)) if len(wanted) > 1]
    for i, separator in tries:
        cells = next(
            csv.reader([head[i][:100_000].strip(" ")], delimiter=separator, skipinitialspace=True),
            [],
        )
        names = list(map(_normal, cells))
        found = {
            key: next((n for n in map(_normal, options) if n in names), None)
            for key, options in wanted.items()
        }
        if None in found.values():
            continue
        for name in found.values():
            if names.count(str(name)) > 1:
                raise ValueError(f"{path}, line {i + 1}: two columns are called {name!r}")
        places = {key: names.index(str(name)) for key, name in found.items()}
        return i + 1, separator if len(names) > 1 else None, cells, places
    return None


def _lone_column(head: list[str], wanted: dict[str, tuple[str, ...]]) -> Header | None:
    lines = [line.strip().strip('"') for line in head]
    number = r"[-+]?[€$£¥]?\s*\d[\d.,'\s]*([eE][-+]?\d+)?\s*[€$£¥]?"
    first = next((i for i, line in enumerate(lines) if re.fullmatch(number, line)), None)
    above = [line for line in lines[: first or 0] if line]
    if first is None or (above and (re.search("[,;\t|]", above[-1]) or above[-1][0].isdigit())):
        return None
    return first, None, above[-1:] or [""], dict.fromkeys(wanted, 0)


def _rows(
    path: Path, text: str, skip: int, separator: str | None
) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip(" \n") + "\n" for line in itertools.islice(io.StringIO(text), skip, None))
    # In a file with one column, an unquoted comma is part of the number.
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and _swallows(cells, separator):
                raise csv.Error("a quote that is never closed swallows the rows below")
            last = reader.line_num
            yield skip + last, [cell.strip().strip("\u200b\ufeff") for cell in cells]
    except csv.Error as error:
        raise ValueError(f"{path}, line {skip + last + 1}: {error}") from None


def _swallows(cells: list[str], separator: str | None) -> bool:
    """Whether a row that spans lines runs to the end of the file, or holds what look like rows."""
    row_like = re.compile(rf"\n[^\n]*\d *{re.escape(separator or ',')} *\d")
    return cells[-1].endswith("\n") or any(map(row_like.search, cells))
