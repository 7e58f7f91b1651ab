"""What every format of table offers: its first rows, and then its cells in blocks of rows."""

import itertools
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from mcpoisson.common.hints import IntArray

if TYPE_CHECKING:
    from mcpoisson.readers.formats.text_cells import Cells

MAX_MIB = 256
"""The limit on a file, and on what a packed file unpacks to."""
HEAD_LINES = 100
"""How far down the headings may be."""
MAX_THREADS = 8

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class NoHeaderError(ValueError):
    """No row has the headings that a reader needs, so another sheet may be the one."""


class Header(NamedTuple):
    """A row that is taken for the headings."""

    line: int
    """The number of lines down to the data."""
    separator: str | None
    """What parts the cells in a text file of several columns."""
    headings: list[str]
    places: dict[str, int]
    """The column of each role."""


class Search(NamedTuple):
    """Something to look for in every cell."""

    pattern: str
    """In RE2's syntax. It may be tried on a cell or on a whole line."""
    stems: tuple[bytes, ...]
    """Every match holds one of these, in some letter case. They are far quicker to rule out."""


class Block(ABC):
    """Consecutive rows of a table."""

    lines: Sequence[int]
    """The line that each row ends on, counted from 1."""

    @abstractmethod
    def column(self, place: int) -> "Cells": ...

    @abstractmethod
    def rows(self, indices: Sequence[int]) -> list[list[str]]:
        """All the cells of these rows, without the spaces around them."""

    @abstractmethod
    def rows_matching(self, search: Search) -> IntArray: ...


class Source(ABC):
    """A table whose headings have yet to be found."""

    name: str
    """What messages call it."""
    sheet: str | None = None
    """Its name in a workbook."""
    decimal: str | None = None
    """The decimal mark of numbers that are written as text, if the user gave it."""
    hides_errors = False
    """Whether a cell with an error, such as #N/A, cannot be told from an empty one."""

    @abstractmethod
    def possible_headers(self, spaces: bool = False) -> Iterator[Header]:
        """Each way to read each early line as headings. With `spaces`, those may part cells."""

    @abstractmethod
    def head(self, header: Header) -> list[list[str]]:
        """The cells of the early lines, parted as those of `header` are."""

    @abstractmethod
    def as_one_column(self) -> list[str]:
        """The early lines, each as one cell; or none, if the table surely has more columns."""

    @abstractmethod
    def blocks(self, header: Header) -> list[Block]:
        """The rows below `header`."""

    def titles(self, header: Header) -> list[str]:
        """The lines above `header`, each as one text."""
        above = self.head(header)[: header.line - 1]
        return [" ".join(filter(None, cells)) for cells in above]

    def may_part_cells(self, line: str) -> bool:
        """Whether one of the lines of `as_one_column` could be several cells."""
        return False

    def point_is_decimal(self, header: Header) -> bool:
        """Whether text such as 1.200 is a little over one, if no other cell says."""
        return False

    def place(self, line: int) -> str:
        return f"line {line}"

    def error(self, line: int, problem: object) -> ValueError:
        return ValueError(f"{self.name}, {self.place(line)}: {problem}")


def stripped(cell: str) -> str:
    """Without the spaces around it, nor those of no width."""
    return cell.strip().strip("\u200b\ufeff")


def is_comment(cells: list[str]) -> bool:
    """Whether a row begins with "# ". If it holds a number, that is an id such as "# 12"."""
    if cells[0] == "#" and not any(cells[1:]):
        return True
    if not cells[0].startswith("# ") or re.fullmatch(r"[#\d., ]+", cells[0]):
        return False
    return not any(re.match(r"[-+(]?[€$£¥₹]? ?\d", cell) for cell in cells[1:])


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`work` on each item, in order. pyarrow releases the GIL, so blocks share the cores."""
    threads = min(len(items), os.cpu_count() or 1, MAX_THREADS)

    def do_share(number: int) -> list[Outcome]:
        start = len(items) * number // threads
        stop = len(items) * (number + 1) // threads
        return [work(item) for item in items[start:stop]]

    if threads < 2:
        return [work(item) for item in items]
    # One share for each thread, this one included: a task for each item wakes threads too often.
    with ThreadPoolExecutor(threads - 1) as pool:
        later_shares = pool.map(do_share, range(1, threads))
        return [*do_share(0), *itertools.chain.from_iterable(later_shares)]
