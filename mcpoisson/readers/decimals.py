"""Short decimal numbers, read a character of every cell at a time.

Up to 15 digits make a whole number that a float holds exactly, and so is the power of ten that it
is divided by. The quotient is therefore correctly rounded, as `float` would give it (Clinger,
1990).
"""

import re

import numpy as np

_LONGEST, _MOST_DIGITS = 20, 15
_SIGNS = "\x009.,-+?"
"""What a character may be. A cell's shape is these as octal digits, with 9 for any digit."""

_KINDS = np.full(256, _SIGNS.index("?"), np.uint8)
_KINDS[list(_SIGNS.encode())] = range(len(_SIGNS))
_KINDS[list(b"012345678")] = _SIGNS.index("9")
_POWERS = np.array([float(10**k) for k in range(_LONGEST)])


def short_decimals(block: str, point: str, form: re.Pattern[str]) -> np.ndarray | None:
    """The cells of a block, or None unless all are short, with no exponent, and fit `form`."""
    data = np.frombuffer(f"\0{block}\0".encode(errors="replace"), np.uint8)
    bounds = np.flatnonzero(data == 0)
    befores, ends = bounds[:-1], bounds[1:]
    if (longest := int((ends - befores).max()) - 1) > _LONGEST:
        return None
    characters = data.take(np.maximum(ends - np.arange(longest, 0, -1)[:, None], befores))
    kinds = _KINDS.take(characters)
    is_digit = (kinds == 1).view(np.uint8)
    wholes, shapes = np.zeros((2, len(ends)), np.int64)
    for kind, times, digit in zip(
        kinds, is_digit * 9 + 1, (characters & 15) * is_digit, strict=True
    ):
        shapes <<= 3
        shapes += kind
        wholes *= times
        wholes += digit
    ordered = np.sort(shapes)
    distinct = np.append(ordered[:-1][ordered[1:] != ordered[:-1]], ordered[-1])
    texts = ["".join(_SIGNS[int(k)] for k in f"{shape:o}") for shape in distinct]
    if not all(form.fullmatch(text) and text.count("9") <= _MOST_DIGITS for text in texts):
        return None
    group = "," if point == "." else "."
    divisors = [_POWERS[len(x.partition(point)[2])] * (-1 if "-" in x else 1) for x in texts]
    least = [_POWERS[x.count("9") - 1] * (group in x) for x in texts]  # so that 0,123 is refused
    which = distinct.searchsorted(shapes)
    return None if (wholes < np.take(least, which)).any() else wholes / np.take(divisors, which)
