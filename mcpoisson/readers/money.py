"""What a table says of the unit of its money: a multiple such as thousands, and a currency.

Money is never converted, so a reader that finds such a unit can only point it out.
"""

import re

import numpy as np

from mcpoisson.readers.meaning import headings
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.numerals import CURRENCY

_SIGN = CURRENCY.lower()
MULTIPLE = (
    r"(?i)\bin (thousands|millions|billions)\b"
    rf"|({_SIGN}) ?(['’]?000s?|k|m|mm|mn|bn|thousands?|millions?|billions?)(?![a-z\d])"
    rf"|(?<![a-z\d])[km]({_SIGN})(?![a-z])|(?<![\d,.])['’]000s?\b|(?<![\d,.])\b000s\b"
)
"""Such as "in thousands", "£000", "$MM" or "kEUR", in brackets or not."""
_CURRENCY_HEADING = r"((loss|claim|policy|original|orig) )?(currency|ccy|curr)( code)?"


def names_multiple(heading: str) -> bool:
    return bool(headings.scale_of(heading) or re.search(MULTIPLE, heading.replace("_", " ")))


def warn_of_multiple_in_title(rows: DataRows) -> None:
    """A line above the headings may say "All amounts in £000"."""
    if rows.header.line < 2:
        return
    for title in rows.source.titles(rows.header):
        if len(title) < headings.LONGEST_HEADING and re.search(MULTIPLE, title):
            rows.warn(f"the amounts stay in the unit of the title, {title!r}")
            return


def warn_of_several_currencies(rows: DataRows) -> None:
    """It is no error, since the amounts may have been converted from the currencies listed."""
    for place in rows.other_places:
        heading = rows.header.headings[place]
        if not re.fullmatch(_CURRENCY_HEADING, headings.normal(headings.spaced(heading))):
            continue
        cells = rows.column(place)
        _, first_rows = np.unique(cells.codes(), return_index=True)
        currencies = sorted({text.upper() for text in cells.take(first_rows).texts() if text})
        if len(currencies) > 1:
            rows.warn(
                f"{heading!r} lists both {currencies[0]} and {currencies[1]}, but all the amounts "
                "are taken to be in one currency; if they are not, convert them"
            )
            return
