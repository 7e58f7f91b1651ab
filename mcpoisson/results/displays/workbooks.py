"""A result or a sweep as an Excel workbook, in which numbers are numbers and text stays text."""

import io
import itertools
import math
import numbers
import re
from typing import Any

import numpy as np

from mcpoisson.common.extras import optional
from mcpoisson.results.displays import sheets
from mcpoisson.results.displays.sheets import Sheet
from mcpoisson.results.records.record import Outcome

_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
"""These four are Excel's limits."""
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_NARROWEST = 12
_WIDEST = 60
"""Of a column, in characters."""
_WIDEST_FROZEN = 70
"""Of the columns that stay in view, together."""
_ROWS_MEASURED = 100
_LARGE = 1e4
_TOO_LARGE = 1e15
_MOST_DECIMALS = 4
"""A number with no more than these is shown as it is."""
_NUMBER_FORMATS = {_LARGE: "#,##0", 100: "#,##0.00", 1: "0.0000", 1e-4: "0.000000", 0: "0.000E+00"}
"""By the least size for each."""


def as_xlsx(outcome: Outcome, first: list[Sheet] | None = None) -> bytes:
    """`first` are sheets that come before the outcome's own."""
    xlsxwriter = optional("xlsxwriter", "excel")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        heading = {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#F3F6F9"}
        styles = {
            "heading": heading,
            "heading of numbers": heading | {"align": "right"},
            "long": {"text_wrap": True},
            "date": {"num_format": "yyyy-mm-dd hh:mm"},
            **{pattern: {"num_format": pattern} for pattern in _NUMBER_FORMATS.values()},
        }
        formats = {name: workbook.add_format(style) for name, style in styles.items()}
        taken = {"history"}  # which Excel keeps for itself
        for sheet in [*(first or ()), *sheets.of_outcome(outcome)]:
            name = _sheet_name(sheet.name, taken)
            taken.add(name.lower())
            _write_sheet(workbook.add_worksheet(name), sheet, formats)
    return content.getvalue()


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """One that Excel allows, and that differs from those `taken` in more than case."""
    stem = _NOT_IN_NAMES.sub("_", wanted) or "_"
    name = stem[:_LONGEST_NAME]
    copies = 1
    while name.lower() in taken:
        copies += 1
        suffix = f" ({copies})"
        name = stem[: _LONGEST_NAME - len(suffix)] + suffix
    return name


def _write_sheet(worksheet: Any, sheet: Sheet, formats: dict[str, Any]) -> None:
    headings = list(dict.fromkeys(heading for row in sheet.rows for heading in row))
    if len(sheet.rows) >= _MOST_ROWS or len(headings) > _MOST_COLUMNS:
        raise ValueError(
            f"the sheet {sheet.name!r} would have {len(sheet.rows):,} rows and {len(headings):,} "
            "columns, more than Excel allows; choose outputs with showing(), or write CSV"
        )
    widths = []
    for column, heading in enumerate(headings):
        values = [row.get(heading) for row in sheet.rows]
        texts = [value for value in values[:_ROWS_MEASURED] if isinstance(value, str)]
        style = formats["heading" if texts else "heading of numbers"]
        _write_text(worksheet, 0, column, heading, style)
        for row, value in enumerate(values, start=1):
            _write_cell(worksheet, row, column, value, formats, column < sheet.key_columns)
        width = max(_NARROWEST, len(heading) // 2, *map(len, texts))
        widths.append(min(width, _WIDEST) + 4)
        worksheet.set_column(column, column, widths[-1])
    frozen = sum(total <= _WIDEST_FROZEN for total in itertools.accumulate(widths))
    worksheet.freeze_panes(1, min(frozen, sheet.key_columns))
    worksheet.repeat_rows(0)
    worksheet.set_landscape()


def _write_cell(
    worksheet: Any, row: int, column: int, value: Any, formats: dict[str, Any], is_key: bool
) -> None:
    """A key, such as a parameter's value, is shown with all its digits."""
    if isinstance(value, np.datetime64) and not np.isnat(value):
        worksheet.write_datetime(row, column, value.astype("M8[us]").item(), formats["date"])
    elif isinstance(value, bool | np.bool_):
        worksheet.write_boolean(row, column, bool(value))
    elif isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64):
        number = float(value)
        if math.isfinite(number):
            is_as_given = is_key and not (number.is_integer() and abs(number) >= _LARGE)
            style = None if is_as_given else formats.get(_number_format(number))
            worksheet.write_number(row, column, number, style)
        elif math.isinf(number):  # which Excel has no number for
            _write_text(worksheet, row, column, str(number), None)
    elif value is not None and value != "":
        text = str(value)
        _write_text(worksheet, row, column, text, formats["long"] if len(text) > _WIDEST else None)


def _number_format(number: float) -> str:
    """Empty for Excel's own. Only the look is rounded, and the cell holds every digit."""
    size = abs(number)
    if size >= _TOO_LARGE or (size < _LARGE and number == round(number, _MOST_DECIMALS)):
        return ""
    return next(pattern for least, pattern in _NUMBER_FORMATS.items() if size >= least)


def _write_text(worksheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never as a formula or a link."""
    text = text.encode(errors="replace").decode()[:_LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it in as markup
        text += " "
    worksheet.write_string(row, column, text, style)
