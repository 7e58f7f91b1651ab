"""What all the plots share: their axes, and the words around them. Lengths are in inches."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common.extras import optional
from mcpoisson.results.displays import lettering, ticks

MOST_LINES = 10
"""Matplotlib has this many colours."""
GREY = "0.45"
_CAUTION_COLOUR = "#b45309"
_USUAL_INCHES = (7, 4)
_OURS = "mcpoisson"
"""The id of a figure that was made here, and so may be made taller."""

_LABEL_SIZE = 10
_SMALL_SIZE = 8.5
_USUAL_TICK_LABEL = 0.3
"""The width that the margin of the axes has for the labels up their side."""
_ROW_HEIGHT = 0.36
_MOST_TALL_ROWS = 10
"""Up to this many rows have room for two lines of text each."""
_LOW_ROW_HEIGHT = 0.17
_ROW_LABELS = 0.5
"""The share of the width that the labels of rows may take."""
_AROUND_ROWS = 1.0
"""The height that the words above and below the rows may take, beyond the usual margins."""
_LEGEND_KEY = 0.5
"""The width that an entry of a legend takes beside its text."""
_MOST_LEGEND_ROWS = 5


class Words(NamedTuple):
    """All the text around a plot."""

    x: str
    y: str
    cautions: Sequence[str] = ()
    """The first goes above the plot."""
    remark: str = ""
    """It goes under the label of x, and may have several lines."""
    legend: Sequence[tuple[str, Any]] = ()
    """Each entry's label, and what was drawn for it."""


def axes(ax: Any) -> Any:
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    pyplot = optional("matplotlib.pyplot", "plot")
    return _subplot(pyplot.figure(figsize=_USUAL_INCHES, layout="constrained"))


def detached_axes(inches: tuple[float, float]) -> Any:
    """Without pyplot, which would keep the figure and might open a window."""
    return _subplot(optional("matplotlib.figure", "plot").Figure(inches, layout="constrained"))


def _subplot(figure: Any) -> Any:
    figure.set_gid(_OURS)
    return figure.subplots()


def room(ax: Any) -> tuple[float, float]:
    """About the width and height of the axes, before the words around them take their share."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def rows_that_fit(ax: Any, wanted: int) -> int:
    """How many labelled rows the axes can have. A figure of our own grows to have them all."""
    _, height = room(ax)
    row_height = _ROW_HEIGHT if wanted <= _MOST_TALL_ROWS else _LOW_ROW_HEIGHT
    needed = _AROUND_ROWS + row_height * wanted
    if ax.figure.get_gid() == _OURS and needed > height:
        ax.figure.set_figheight(ax.figure.get_figheight() + needed - height)
        return wanted
    least_height = lettering.height_of(1.2, ticks.SIZE)
    return min(wanted, max(2, int((height - _AROUND_ROWS) / least_height)))


def label_rows(ax: Any, labels: Sequence[str]) -> None:
    """Row i is drawn at the height i, and the first is at the top."""
    width, height = room(ax)
    has_room_for_two = (height - _AROUND_ROWS) / len(labels) >= lettering.height_of(2, ticks.SIZE)
    lines = 2 if has_room_for_two else 1
    texts = [lettering.fitted(label, _ROW_LABELS * width, ticks.SIZE, lines) for label in labels]
    ax.set_yticks(range(len(labels)), texts)
    ax.set_ylim(len(labels) - 0.5, -0.5)


def legend_of(ax: Any) -> list[tuple[str, Any]]:
    """All that was drawn with a label."""
    handles, labels = ax.get_legend_handles_labels()
    return list(zip(labels, handles, strict=True))


def finish(ax: Any, words: Words) -> None:
    """Put the words around the plot, and give it as many ticks as the room that is left allows."""
    width, height = room(ax)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY)
    ax.set_axisbelow(True)
    ticks.arrange(ax.yaxis, height)
    width -= max(0.0, ticks.widest_label(ax.yaxis) - _USUAL_TICK_LABEL)

    above = _add_legend(ax, words.legend, width)
    if words.cautions:
        title = lettering.fitted(f"Caution: {words.cautions[0]}", width, _SMALL_SIZE, lines=4)
        pad = 4 + above * lettering.POINTS_PER_INCH
        ax.set_title(title, size=_SMALL_SIZE, color=_CAUTION_COLOUR, pad=pad)
        above += lettering.height_of(title.count("\n") + 1, _SMALL_SIZE)
    below = [lettering.fitted(words.x, width, _LABEL_SIZE, lines=2)]
    below += [lettering.fitted(line, width, _LABEL_SIZE, 2) for line in words.remark.splitlines()]
    x_label = "\n".join(below)
    ax.set_xlabel(x_label, size=_LABEL_SIZE)

    height -= above + lettering.height_of(x_label.count("\n"), _LABEL_SIZE)
    ax.set_ylabel(lettering.fitted(words.y, max(height, 1.0), _LABEL_SIZE, 2), size=_LABEL_SIZE)
    ticks.arrange(ax.yaxis, height)
    ticks.arrange(ax.xaxis, 0.85 * width)


def _add_legend(ax: Any, entries: Sequence[tuple[str, Any]], width: float) -> float:
    """Above the axes, where it hides nothing. Returns the height that it takes."""
    if not entries:
        return 0.0
    widest = max(lettering.width_of(label, _SMALL_SIZE) for label, _ in entries)
    fewest_columns = math.ceil(len(entries) / _MOST_LEGEND_ROWS)
    columns = min(len(entries), max(fewest_columns, int(width / (widest + _LEGEND_KEY))))
    rows = math.ceil(len(entries) / columns)
    columns = math.ceil(len(entries) / rows)
    text_width = width / columns - _LEGEND_KEY
    ax.legend(
        [handle for _, handle in entries],
        [lettering.fitted(label, max(text_width, 0.3), _SMALL_SIZE) for label, _ in entries],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        fontsize=_SMALL_SIZE,
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.5,
        labelspacing=0.3,
    )
    return lettering.height_of(rows + 0.8, _SMALL_SIZE)


def say_only(ax: Any, name: str, remark: str) -> None:
    """For an output with nothing to draw."""
    width, _ = room(ax)
    lines = [f"{name} has no values:", remark]
    text = "\n".join(lettering.fitted(line, width, _LABEL_SIZE, lines=3) for line in lines)
    ax.text(0.5, 0.5, text, size=_LABEL_SIZE, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def means_and_error_bars(entries: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's mean; and how far its 95% interval reaches below and above, in two rows."""
    means, lows, highs = np.array([(entry.mean, *entry.ci()) for entry in entries]).T
    return means, np.abs([means - lows, highs - means])


def first_of(drawn: int, total: int) -> str:
    """A remark that only some are drawn; empty if all are."""
    return f"the first {drawn} of {total:,}" if drawn < total else ""


def remarks(*texts: str) -> str:
    """Those that are not empty, each on its line."""
    return "\n".join(filter(None, texts))
