"""A list of amounts, from a CSV file."""

import math
from pathlib import Path
from typing import Any

from mcpoisson.readers import cells, sheets

_NAMES = ("amount", "amounts")


def read(path: Path, column: Any, decimal: Any) -> list[float]:
    try:
        names = _NAMES if column is None else (str(column),)
        sheet = sheets.read(path, {names[0]: names}, any_name=column is None)
    except sheets.NoHeaderError as error:
        raise ValueError(f'{error}. Name the column with column = "..."') from None
    (values,) = cells.numbers(sheet, [names[0]], decimal)
    bare = len(values) > 3 and sheet.filled[-1] == 1  # no other cell says what the last row is
    if bare and values[-1] and math.isclose(values[-1], math.fsum(values[:-1])):
        raise sheet.error(
            -1, "this is the total of the rows above; remove it, or if it is an amount, move it up"
        )
    return values
