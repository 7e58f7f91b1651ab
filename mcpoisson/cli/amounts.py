"""An empirical law's amounts, from a CSV file."""

import math

from mcpoisson.cli import cells, sheets
from mcpoisson.cli.spec import Spec, Table

KEYS = ("column", "decimal")
_NAMES = ("amount", "amounts")


def resolved(arguments: Table, spec: Spec) -> Table:
    """The arguments of `Empirical`, with a file's name replaced by the numbers in it."""
    if not isinstance(name := arguments.get("values"), str):
        return arguments
    column = arguments.get("column")
    try:
        names = _NAMES if column is None else (str(column),)
        sheet = sheets.read(spec.beside(name), {names[0]: names}, any_name=column is None)
    except sheets.NoHeaderError as error:
        raise ValueError(f'{error}. Name the column with column = "..."') from None
    (values,) = cells.numbers(sheet, [names[0]], arguments.get("decimal"))
    bare = len(values) > 3 and sheet.filled[-1] == 1  # no other cell says what the last row is
    if bare and values[-1] and math.isclose(values[-1], math.fsum(values[:-1])):
        raise sheet.error(
            -1, "this is the total of the rows above; remove it, or if it is an amount, move it up"
        )
    return {"values": values}
