"""Numbers and clock times in a sheet's cells."""

import math
import re

from mcpoisson import checks
from mcpoisson.readers.sheets import Sheet

_CURRENCY = re.compile("[€$£¥₹]")
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    point: re.compile(
        rf"[-+]?((\d+|[1-9]\d?(\{group}\d{{2,3}})*\{group}\d{{3}}|[1-9]\d{{2}}(\{group}\d{{3}})+)(\{point}\d*)?|\{point}\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_CLOCK = re.compile(
    r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I | re.ASCII
)


def numbers(sheet: Sheet, names: list[str], decimal: str | None) -> list[list[float]]:
    """Columns as floats. The file has one decimal mark: `decimal`, or the one its cells show."""
    columns = [_cleaned(sheet, name) for name in names]
    point = checks.choice("decimal", decimal, ".,") if decimal else _decimal_mark(sheet, columns)
    form, group, found = _FORMS[point], "," if point == "." else ".", []
    for name, cells in zip(names, columns, strict=True):
        values = [
            float(c.replace(group, "").replace(point, ".")) if form.fullmatch(c) else math.nan
            for c in cells
        ]
        for row in (row for row, value in enumerate(values) if not math.isfinite(value)):
            other = _FORMS[group].fullmatch(cells[row])
            cause = f"but the decimal mark elsewhere is {point!r}" if other else "not a number"
            raise sheet.error(row, f"{name} is {checks.brief(sheet.columns[name][row])}, {cause}")
        found.append(values)
    return found


def _cleaned(sheet: Sheet, name: str) -> list[str]:
    text = "\0".join(sheet.columns[name])
    if len(signs := sorted(set(_CURRENCY.findall(text)))) > 1:
        raise ValueError(f"{sheet.path}: {name} mixes the currencies {' and '.join(signs)}")
    text = _SPACED.sub("", _CURRENCY.sub("", text.replace("−", "-")))
    return [cell.strip().removeprefix("'") for cell in text.split("\0")]


def _decimal_mark(sheet: Sheet, columns: list[list[str]]) -> str:
    unclear = None
    for cells in columns:
        for row, cell in enumerate(cells):
            fits = [point for point, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
            if _EITHER.fullmatch(cell) and not ("." in cell and sheet.separator == ","):
                unclear = unclear or (row, cell)
    if unclear:
        row, cell = unclear
        readings = f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}"
        raise sheet.error(row, f'{cell} could be {readings}; say which with decimal = "." or ","')
    return "."


def clock_seconds(text: str) -> float | None:
    """Seconds after midnight for "08:30", "8:30:15" or "8:30 pm"; None for anything else."""
    found = _CLOCK.fullmatch(text.strip())
    if not found or (found[4] and not 1 <= int(found[1]) <= 12):
        return None
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))
