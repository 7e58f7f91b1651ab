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

_KINDS = bytes(
    _SIGNS.find("9" if chr(c) in "012345678" else chr(c)) % len(_SIGNS) for c in range(256)
)
_POWERS = np.array([float(10**k) for k in range(_LONGEST)])


def short_decimals(block: str, point: str, form: re.Pattern[str]) -> np.ndarray | None:
    """The cells of a block, or None unless all are short, with no exponent, and fit `form`."""
    data = np.frombuffer(f"\0{block}\0".encode(errors="replace"), np.uint8)
    bounds = np.flatnonzero(data == 0)
    befores, ends = bounds[:-1], bounds[1:]
    if (longest := int((ends - befores).max()) - 1) > _LONGEST:
        return None
    characters = np.empty((-(-max(longest, 1) // 4) * 4, len(ends)), np.uint8)
    for back, row in enumerate(characters[::-1], 1):
        data.take(np.maximum(ends - back, befores), out=row, mode="clip")
    kinds = np.frombuffer(characters.tobytes().translate(_KINDS), np.uint8).reshape(
        characters.shape
    )
    is_digit = (kinds == 1).view(np.uint8)
    shapes, wholes = (
        _number(kinds, np.full_like(kinds, 8)),
        _number((characters & 15) * is_digit, is_digit * 9 + 1),
    )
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


def _number(digits: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Horner's rule down the rows. Pairs of them, and pairs of those, fit narrow integers."""
    for wider in (np.uint16, np.int64):
        digits, bases = (
            x.astype(wider)
            for x in (digits[::2] * bases[1::2] + digits[1::2], bases[::2] * bases[1::2])
        )
    found = digits[0]
    for digit, base in zip(digits[1:], bases[1:], strict=True):
        found = found * base + digit
    return found
