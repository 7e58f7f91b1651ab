"""Noticing a row of totals among rows of data, by its sum and so in any language."""

import re

import numpy as np

from mcpoisson.readers.sheets import Sheet

_ADVICE = "remove it, or if it is data, move it into the middle"


def require_none(sheet: Sheet, role: str, values: np.ndarray) -> None:
    for row, others, rows, side in (
        (-1, values[:-1], sheet.last[::-1], "above"),
        (0, values[1:], sheet.first, "below"),
    ):
        summed = len(others) and _agrees(values[row], others.sum(), len(others))
        if summed and _stands_out(sheet, rows, len(others), row % len(values) in sheet.worded):
            raise sheet.error(row, f"this is the total of the rows {side}; {_ADVICE}")
    if 2 * len(sheet.worded) <= len(values):  # else the word is a kind of claim
        _require_no_subtotal(sheet, values)


def _agrees(value: float, total: np.ndarray | float, count: np.ndarray | int) -> np.ndarray:
    """Rows that are shown in cents may have been summed before they were rounded."""
    slack = np.minimum(0.01 * np.sqrt(count), 1e-5 * abs(value)) + 1e-12 * abs(value)
    return (np.abs(total - value) <= slack) & (value != 0)


def _stands_out(sheet: Sheet, rows: list[list[str]], count: int, worded: bool) -> bool:
    """Whether the first of `rows` is more than a coincidence, to judge by its other cells."""
    labels = [i for i in range(len(rows[0])) if i not in sheet.header.places.values()]
    if not labels:
        return count >= 3
    if any(_shape(rows[0][i]) not in {_shape(row[i]) for row in rows[1:]} for i in labels):
        return True
    numbered = any(re.search(r"\d", rows[0][i]) for i in labels)
    familiar = all(rows[0][i] in {row[i] for row in rows[1:]} for i in labels)
    return not (numbered or familiar) and (count >= 2 or worded)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def _require_no_subtotal(sheet: Sheet, values: np.ndarray) -> None:
    """A row with such a word that has the sum or the mean of the rows since the last of them."""
    since = 0
    for row in sorted(set(sheet.worded)):
        run, since = values[since:row], row + 1
        sums, counts = run[::-1].cumsum()[1:], np.arange(2, len(run) + 1)
        mean = (
            len(run) > 2
            and abs(run.mean() - values[row]) <= min(0.005, 1e-3 * run.std())
            and run.std()
        )
        if mean or _agrees(values[row], sums, counts).any():
            raise sheet.error(row, "this looks like a row of totals; remove it")
