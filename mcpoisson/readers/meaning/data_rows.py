"""The rows of data below a header: without empty rows, comments or the header's repeats."""

import bisect
import functools
import itertools
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import AnyArray, IntArray
from mcpoisson.readers.formats.table_source import (
    Block,
    Header,
    Search,
    Source,
    in_threads,
    is_comment,
)
from mcpoisson.readers.meaning import dates, wording
from mcpoisson.readers.meaning.headings import normal

if TYPE_CHECKING:
    from mcpoisson.readers.formats.text_cells import Cells

EDGE_ROWS = 20
"""How many rows at each end are looked at whole."""
_MOST_LISTED = 8
_COMMENT = Search(r'^[\s"]*# ', (b"#",))


class _Part(NamedTuple):
    """The rows of data in one block."""

    block: Block
    kept: IntArray | None
    """Their indices in the block, or None if every row is data."""

    @property
    def indices(self) -> Sequence[int] | IntArray:
        return range(len(self.block.lines)) if self.kept is None else self.kept

    def column(self, place: int) -> "Cells":
        cells = self.block.column(place)
        return cells if self.kept is None else cells.take(self.kept)

    def rows_matching(self, search: Search) -> IntArray:
        matches = self.block.rows_matching(search)
        return matches if self.kept is None else np.flatnonzero(np.isin(self.kept, matches))


class DataRows:
    """Rows are counted from 0, or back from -1. Errors name the line that a row is on."""

    def __init__(self, source: Source, header: Header, may_be_empty: Collection[str] = ()) -> None:
        """An empty cell in the column of a role is an error, unless it `may_be_empty`."""
        self.source = source
        self.header = header
        self._may_be_empty = may_be_empty
        parts = in_threads(self._data_in, source.blocks(header))
        self._parts = [part for part in parts if len(part.indices)]
        self.starts = [0, *itertools.accumulate(len(part.indices) for part in self._parts)]
        """The number of rows before each block, and in all."""
        if not self._parts:
            raise ValueError(f"{source.name} has no rows below its header")
        if source.hides_errors and len(header.headings) == 1:
            self._warn_of_skipped_cells(sum(len(part.block.lines) for part in parts) - len(self))

    def __len__(self) -> int:
        return self.starts[-1]

    def _warn_of_skipped_cells(self, count: int) -> None:
        if count:
            self.warn(
                f"{wording.counted(count, 'cell')} with no value left out; in an .xls file an "
                "error such as #N/A looks the same, so save it as .xlsx to tell them apart"
            )

    def _data_in(self, block: Block) -> _Part:
        doubtful = self._doubtful_rows(block)
        if not doubtful:
            return _Part(block, None)
        names = list(map(normal, self.header.headings))
        is_data = np.ones(len(block.lines), bool)
        for index, cells in zip(doubtful, block.rows(doubtful), strict=True):
            if not any(cells) or is_comment(cells) or _repeats(cells, names):
                is_data[index] = False
            else:
                self._require_filled(cells, block.lines[index])
        return _Part(block, np.flatnonzero(is_data))

    def _doubtful_rows(self, block: Block) -> list[int]:
        """Those that may be no data. Only these are looked at one by one."""
        doubtful = np.zeros(len(block.lines), bool)
        doubtful[block.rows_matching(_COMMENT)] = True
        for place in self.header.places.values():
            cells = block.column(place)
            doubtful |= cells.blank()
            heading = self.header.headings[place]
            if heading and (not cells.is_plain() or heading.isdigit()):
                doubtful |= cells.mentioning(heading)
        return np.flatnonzero(doubtful).tolist()

    def _require_filled(self, cells: list[str], line: int) -> None:
        for role, place in self.header.places.items():
            if not cells[place] and role not in self._may_be_empty:
                row = checks.brief(", ".join(filter(None, cells)))
                advice = "fill it in, or remove a row that is no data, such as totals or units"
                raise self.source.error(line, f"{role} is empty in the row {row}; {advice}")

    def has(self, role: str) -> bool:
        return role in self.header.places

    def heading(self, role: str) -> str:
        return self.header.headings[self.header.places[role]]

    @property
    def other_places(self) -> list[int]:
        """The columns that have no role."""
        used = self.header.places.values()
        return [place for place in range(len(self.header.headings)) if place not in used]

    def weekday_place(self) -> int | None:
        """A column with no role that holds the names of weekdays."""
        for place in self.other_places:
            cells = [row[place] for row in self.first_rows]
            if cells[0] and all(map(dates.is_weekday, filter(None, cells))):
                return place
        return None

    def blocks(self, role: str) -> list["Cells"]:
        """The cells of a role, a block at a time."""
        return [part.column(self.header.places[role]) for part in self._parts]

    def column(self, place: int) -> "Cells":
        first, *others = in_threads(lambda part: part.column(place), self._parts)
        return first.followed_by(others)

    def texts(self, role: str) -> list[str]:
        return self.column(self.header.places[role]).texts()

    def rows_matching(self, search: Search) -> IntArray:
        matches = in_threads(lambda part: part.rows_matching(search), self._parts)
        pairs = zip(self.starts, matches, strict=False)
        return np.concatenate([start + indices for start, indices in pairs])

    def whole_rows(self, rows: Sequence[int]) -> list[list[str]]:
        """All the cells of these rows."""
        cells = []
        located = map(self._located, rows)
        for number, group in itertools.groupby(located, key=lambda pair: pair[0]):
            cells += self._parts[number].block.rows([index for _, index in group])
        return cells

    @functools.cached_property
    def first_rows(self) -> list[list[str]]:
        return self.whole_rows(range(len(self))[:EDGE_ROWS])

    @functools.cached_property
    def last_rows(self) -> list[list[str]]:
        return self.whole_rows(range(len(self))[-EDGE_ROWS:])

    def _located(self, row: int) -> tuple[int, int]:
        """The number of a row's block, and its index there."""
        row %= len(self)
        number = bisect.bisect(self.starts, row) - 1
        return number, int(self._parts[number].indices[row - self.starts[number]])

    def line(self, row: int) -> int:
        number, index = self._located(row)
        return self._parts[number].block.lines[index]

    def error(self, row: int, problem: str) -> ValueError:
        return self.source.error(self.line(row), problem)

    def require(self, name: str, values: AnyArray, holds: AnyArray, rule: str) -> None:
        """Refuse the first row for which the mask `holds` does not."""
        if not holds.all():
            row = int(holds.argmin())
            raise self.error(row, f"{name} is {values[row]:g}, but it must {rule}")

    def warn(self, doubt: str) -> None:
        wording.warn(f"{self.source.name}: {doubt}")

    def remarks(self, also_used: Collection[int] = ()) -> str:
        """The end of a note: the sheet, and the columns or lines that were passed over."""
        remarks = [f"from the sheet {self.source.sheet}"] if self.source.sheet else []
        unused = [self.header.headings[i] for i in self.other_places if i not in also_used]
        unused = [heading for heading in unused if heading]
        if len(unused) > _MOST_LISTED:
            unused[_MOST_LISTED:] = ["..."]
        if unused:
            remarks.append(f"not used: {', '.join(unused)}")
        skipped = self.line(-1) - self.line(0) + 1 - len(self)
        if skipped and len(self.header.headings) == 1:
            remarks.append(f"lines with no value: {skipped:,}")
        return "".join(f"; {remark}" for remark in remarks)


def _repeats(cells: list[str], names: list[str]) -> bool:
    """Whether a row is the header again, as where files were joined."""
    return any(names) and normal(cells[0]) == names[0] and list(map(normal, cells)) == names
