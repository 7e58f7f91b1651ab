"""Excel workbooks, which python-calamine reads."""

import contextlib
import datetime
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import python_calamine

from mcpoisson.common import checks, text
from mcpoisson.readers.formats.grids import Grid, clock_text
from mcpoisson.readers.formats.text_cells import Cells
from mcpoisson.readers.formats.xlsx_archives import Address, Archive, unreadable

MAX_CELLS = 20_000_000
"""In the rectangle from A1 to a sheet's last row and column. Each takes about 40 bytes."""

_DAY_ZERO = datetime.datetime(1899, 12, 31)
_FIRST_REAL_DATE = datetime.datetime(1900, 3, 1)
"""Excel shows 24:00 as a time on 1 January 1900, so earlier dates are times past a midnight."""
_MICROSECOND = datetime.timedelta(microseconds=1)
_MINUTE = datetime.timedelta(minutes=1)
_DRIFT = datetime.timedelta(milliseconds=20)
"""A column of times that was filled by adding a step strays this far from whole minutes."""
_TALLEST_HEADING = 3


class Workbook:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        self._archive = Archive(path, data) if data.startswith(text.ZIP_SIGNATURE) else None
        with self._reading():
            file = self._archive.repacked() if self._archive else io.BytesIO(data)
            self._book = python_calamine.CalamineWorkbook.from_filelike(file)
        self.visible: list[str] = []
        self.hidden: list[str] = []
        for sheet in self._book.sheets_metadata:
            if sheet.typ == python_calamine.SheetTypeEnum.WorkSheet:
                is_visible = sheet.visible == python_calamine.SheetVisibleEnum.Visible
                (self.visible if is_visible else self.hidden).append(sheet.name)

    def name_of(self, sheet: Any) -> str:
        """The sheet's own name, for one given in any letter case. A year may be a number."""
        names = self.visible + self.hidden
        if str(sheet) in names:
            return str(sheet)
        for name in names:
            if name.strip().casefold() == str(sheet).strip().casefold():
                return name
        raise ValueError(
            f"{self.path} has no sheet {checks.brief(sheet)}; sheet is one of the names "
            f"{', '.join(map(repr, names))}"
        )

    def sheet(self, name: str) -> "Worksheet":
        height, width = self._archive.extent(name) if self._archive else (0, 0)
        if height * width > MAX_CELLS:
            raise ValueError(
                f"{self.path}, sheet {name!r} reaches row {height:,} and column {width:,}, which "
                f"is over the limit of {MAX_CELLS:,} cells; delete stray cells far from the table"
            )
        with self._reading():
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        if self._archive:
            _write_into(rows, self._archive.cells_without_values(name))
        worksheet = Worksheet(self.path, name, rows, merged)
        worksheet.hides_errors = self._archive is None
        return worksheet

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except python_calamine.PasswordError:
            raise ValueError(f"{self.path} has a password; save a copy without one") from None
        except BaseException as error:
            # A panic in the library's Rust code is no Exception, and its class has no module.
            is_panic = type(error).__name__ == "PanicException"
            if is_panic or isinstance(error, python_calamine.CalamineError | OSError):
                raise unreadable(self.path, error) from None
            raise


class Worksheet(Grid):
    """A sheet without its empty columns. Its rows keep their numbers."""

    def __init__(
        self, path: Path, name: str, rows: list[list[Any]], merged: list[tuple[Address, Address]]
    ) -> None:
        self.sheet = name
        self._rows = rows
        self._merged = merged
        columns = range(len(rows[0]) if rows else 0)
        self._filled = [column for column in columns if any(row[column] != "" for row in rows)]
        super().__init__(f"{path}, sheet {name!r}", [], len(rows), len(self._filled))

    def cells(self, place: int, rows: slice) -> Cells:
        column = self._filled[place]
        values = [row[column] for row in self._rows[rows]]
        stored_numbers = np.fromiter(map(_is_number, values), bool, len(values))
        return Cells.of(list(map(_as_text, values)), stored_numbers)

    def early_rows(self) -> list[list[str]]:
        """A heading that is merged down over several rows stands in the lowest of them.

        That is the row of the headings beside it, which have the name of their group above them.
        """
        rows = super().early_rows()
        for (top, column), (bottom, _) in self._merged:
            is_short = top < bottom < min(top + _TALLEST_HEADING, len(rows))
            if not is_short or column not in self._filled:
                continue
            if all(isinstance(value, str) for value in self._rows[bottom]):
                place = self._filled.index(column)
                rows[bottom][place] = rows[top][place]
                rows[top][place] = ""
        return rows

    def place(self, line: int) -> str:
        return f"row {line}"


def _write_into(rows: list[list[Any]], texts: dict[Address, str]) -> None:
    """Set these cells, and grow the rectangle of `rows` to hold them."""
    if not texts:
        return
    height = max(row for row, _ in texts) + 1
    width = max(max(column for _, column in texts) + 1, len(rows[0]) if rows else 0)
    rows.extend([] for _ in range(height - len(rows)))
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for (row, column), content in texts.items():
        rows[row][column] = content


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _as_text(value: Any) -> str:
    """A cell as a CSV file would best have it: every digit, ISO dates and a 24-hour clock."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        return clock_text(_without_drift(value) // _MICROSECOND)
    if isinstance(value, datetime.time):
        return _as_text(datetime.datetime.combine(_DAY_ZERO, value) - _DAY_ZERO)
    if isinstance(value, datetime.datetime):
        if _DAY_ZERO <= value < _FIRST_REAL_DATE:
            return _as_text(value - _DAY_ZERO)
        return str(_DAY_ZERO + _without_drift(value - _DAY_ZERO))
    if isinstance(value, datetime.date):
        midnight = datetime.datetime.combine(value, datetime.time())
        return _as_text(midnight).removesuffix(" 00:00:00")
    return str(value)


def _without_drift(length: datetime.timedelta) -> datetime.timedelta:
    whole_minutes = round(length / _MINUTE) * _MINUTE
    return whole_minutes if abs(length - whole_minutes) <= _DRIFT else length
