"""Fitting text into the room that a picture has for it. Lengths are in inches."""

import functools
import re

from mcpoisson.results.displays.tables import printable

POINTS_PER_INCH = 72
_LINE_SPACING = 1.35
_LONGEST = 300
_SHRINK = 0.95
_FIRST_OTHER_SCRIPT = 0x0590
"""Where Hebrew begins in Unicode."""
_WORD = re.compile(r"[^ _]+[ _]*|[ _]+")
"""A line may break after a space or an underscore."""


def width_of(text: str, size: float) -> float:
    """Of the widest line, at a font size in points."""
    return max(map(_width_at_one_point, text.split("\n"))) * size


def needs_other_fonts(text: str) -> bool:
    """Whether it has letters other than Latin, Greek, Cyrillic or Armenian ones."""
    return any(letter.isalpha() and ord(letter) >= _FIRST_OTHER_SCRIPT for letter in text)


def height_of(lines: float, size: float) -> float:
    return lines * _LINE_SPACING * size / POINTS_PER_INCH


def fitted(text: str, width: float, size: float, lines: int = 1) -> str:
    """`text` as Matplotlib must be given it, wrapped, and without its middle if it is too long.

    Its ends are kept, since names that begin alike mostly end differently.
    """
    text = printable(text)
    length = min(len(text), _LONGEST)
    while True:
        wrapped = _wrapped(_shortened(text, length), width / size)
        if len(wrapped) <= lines or length <= 1:
            return "\n".join(map(literal, wrapped))
        length = int(_SHRINK * length)


def shortened_to(text: str, width: float, size: float) -> str:
    """As `fitted` for one line, but not yet made `literal`."""
    return fitted(text, width, size).replace(r"\$", "$")


def literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def _wrapped(text: str, width: float) -> list[str]:
    """`width` is for a font of one point. A word that is wider by itself is cut into letters."""
    lines = [""]
    for word in _WORD.findall(text):
        pieces = [word] if _width_at_one_point(word.rstrip()) <= width else list(word)
        for piece in pieces:
            if lines[-1] and _width_at_one_point((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _shortened(text: str, length: int) -> str:
    if len(text) <= length:
        return text
    tail = (length - 1) // 2
    return f"{text[: length - 1 - tail]}…{text[len(text) - tail :]}"


def _width_at_one_point(line: str) -> float:
    return sum(map(_letter_width, line))


@functools.cache
def _letter_width(letter: str) -> float:
    """How far the letter advances the pen, in Matplotlib's usual font."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    size = 100
    font.set_size(size, POINTS_PER_INCH)
    if not font.get_char_index(ord(letter)):
        return 1 / POINTS_PER_INCH
    advance = font.load_char(ord(letter)).linearHoriAdvance / 2**16  # a 16.16 fixed-point number
    return advance / size / POINTS_PER_INCH
