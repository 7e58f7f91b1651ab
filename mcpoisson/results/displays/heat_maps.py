"""An output's mean over the two parameters of a sweep, as colours."""

import math
import numbers
from typing import Any

import numpy as np

from mcpoisson.results.displays import amounts, cautions, figures, lettering, outputs, points, ticks
from mcpoisson.results.displays.figures import Words
from mcpoisson.results.records.record import Outcome

_COLOURS = "viridis"
_CELL_SIZE = 8
"""Of the numbers in the cells, in points."""
_CELL_SHARE = 0.95
"""Of the width of a cell, which its number may take."""
_MAP_SHARE = 0.72
"""Of the width, beside the colour bar and the labels."""
_LABEL_SHARE = 0.2
_FEWEST_DIGITS = 2
_USUAL_DIGITS = 3
_MOST_DIGITS = 8
_FIXED_POINT = (0.01, 1000)
"""If the largest mean lies between these, all are given to the same decimal place."""


def draw(ax: Any, sweep: Outcome, output: str, x: str, remark: str) -> None:
    """`x` runs along the bottom. A combination that has no point, or no estimate, is blank."""
    (y,) = set(points.parameter_names(sweep)) - {x}
    texts = points.texts(sweep)
    columns, rows = _places(sweep, texts, x), _places(sweep, texts, y)
    chosen = [outputs.chosen(record, output) for _, record in sweep.parts]
    cells = {
        (rows[own[y]], columns[own[x]]): one.entry for own, one in zip(texts, chosen, strict=True)
    }
    means = np.full((len(rows), len(columns)), np.nan)
    for place, entry in cells.items():
        means[place] = entry.mean

    width, height = figures.room(ax)
    image = ax.imshow(means, _COLOURS, origin="lower", aspect="auto", interpolation="none")
    _label(ax.xaxis, list(columns), _MAP_SHARE * width, _LABEL_SHARE * width)
    _label(ax.yaxis, list(rows), 0.9 * height, _LABEL_SHARE * width)
    _write_means(ax, image, cells, _MAP_SHARE * width / len(columns), 0.7 * height / len(rows))
    bar = ax.figure.colorbar(image, ax=ax)
    bar.set_label(lettering.fitted(f"mean of {chosen[0].label}", 0.7 * height, ticks.SIZE, 2))
    ticks.arrange(bar.ax.yaxis, 0.7 * height)

    doubts = [text for entry in cells.values() if entry.count for text in cautions.of_entry(entry)]
    figures.finish(ax, Words(x, y, doubts, figures.remarks(_precision(cells), remark)))


def _places(sweep: Outcome, texts: list[dict[str, str]], name: str) -> dict[str, int]:
    """The place of each of a parameter's values, by its text. Numbers are put in order."""
    values = {own[name]: point[name] for own, (point, _) in zip(texts, sweep.parts, strict=True)}
    ordered = list(values)
    if all(isinstance(value, numbers.Real) for value in values.values()):
        ordered.sort(key=values.__getitem__)
    return {text: place for place, text in enumerate(ordered)}


def _label(axis: Any, texts: list[str], length: float, widest: float) -> None:
    labels = [lettering.shortened_to(text, widest, ticks.SIZE) for text in texts]
    ticks.thinned(axis, range(len(labels)), labels, length)


def _write_means(
    ax: Any, image: Any, cells: dict[tuple[int, int], Any], width: float, height: float
) -> None:
    """In every cell, if they all have room."""
    means = {place: entry.mean for place, entry in cells.items() if np.isfinite(entry.mean)}
    if not means or lettering.height_of(1, _CELL_SIZE) > height:
        return
    texts = _texts_that_fit(list(means.values()), _CELL_SHARE * width)
    if texts is None:
        return
    for (row, column), text in zip(means, texts, strict=True):
        is_dark = image.norm(cells[row, column].mean) < 0.6
        colour = "white" if is_dark else "black"
        ax.text(column, row, text, size=_CELL_SIZE, color=colour, ha="center", va="center")


def _texts_that_fit(means: list[float], width: float) -> list[str] | None:
    """With as many of the wanted digits as fit in `width`; None if even the fewest do not."""
    for significant in range(_digits_wanted(means), _FEWEST_DIGITS - 1, -1):
        texts = _alike(means, significant)
        if max(lettering.width_of(text, _CELL_SIZE) for text in texts) <= width:
            return texts
    return None


def _digits_wanted(means: list[float]) -> int:
    """More than usual for means that lie close together, as availabilities do."""
    spread = max(means) - min(means)
    if not spread:
        return _USUAL_DIGITS
    shared = math.floor(math.log10(max(map(abs, means)) / spread))
    return min(max(_USUAL_DIGITS, shared + _FEWEST_DIGITS), _MOST_DIGITS)


def _alike(means: list[float], significant: int) -> list[str]:
    """To the decimal place that gives the largest that many digits.

    A mean that would round to 0, or a share that would round to 1, is written as a bound.
    """
    largest = max(map(abs, means))
    if not _FIXED_POINT[0] <= largest < _FIXED_POINT[1]:
        return [amounts.plain(mean, significant) for mean in means]
    decimals = max(0, significant - 1 - math.floor(math.log10(largest)))
    least = 10.0**-decimals
    texts = []
    for mean in means:
        if 0 < abs(mean) <= least / 2:
            texts.append(f"<{least:.{decimals}f}" if mean > 0 else f">-{least:.{decimals}f}")
        elif largest <= 1 and 0 < 1 - mean <= least / 2:
            texts.append(f">{1 - least:.{decimals}f}")
        else:
            texts.append(f"{mean:,.{decimals}f}")
    return texts


def _precision(cells: dict[tuple[int, int], Any]) -> str:
    """Colours have no error bars, so this gives the widest."""
    _, error_bars = figures.means_and_error_bars(list(cells.values()))
    known = error_bars[np.isfinite(error_bars)]
    return f"95% intervals within ± {amounts.plain(known.max(), 2)}" if len(known) else ""
