"""An amount against its return period: the value that is passed once in so many replications."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import cautions, figures
from mcpoisson.results.displays.figures import MOST_LINES, Words
from mcpoisson.results.records import selection
from mcpoisson.statistics.estimates.distribution_estimate import is_beyond

_SHORTEST = 2.0
_POINTS = 40
_LEAST_BEYOND = 10
"""A curve ends where about this many values lie beyond it."""
_PAST_THE_ASKED = 5
"""It ends sooner, at this multiple of the longest period that was asked for."""


def curves(
    ax: Any, columns: Sequence[tuple[str, Any]], y_label: str, shown: dict[str, Any], remark: str
) -> None:
    """A curve with its 95% band for each label and entry, and a dot at each period in `shown`."""
    asked = sorted({one.at for one in selection.asked(shown) if one.group == "return_periods"})
    drawn = [(label, entry) for label, entry in columns if entry.count][:MOST_LINES]
    legend = [(label, _curve(ax, entry, asked)) for label, entry in drawn]
    ax.set_xscale("log")
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    x_label = "return period"
    if len(asked) == 1:
        ax.axvline(asked[0], color=figures.GREY, ls=":", lw=1)
        x_label += f" (dots at 1 in {digits.plain(asked[0])})"
    doubts = [text for _, entry in drawn for text in cautions.of_entry(entry)]
    remark = figures.remarks(figures.first_of(len(drawn), len(columns)), remark)
    y_label = f"{y_label}, with 95% interval"
    legend = legend if len(columns) > 1 else []
    figures.finish(ax, Words(x_label, y_label, doubts, remark, legend))


def _curve(ax: Any, entry: Any, asked: list[float]) -> Any:
    held = [period for period in asked if not is_beyond(entry, 1 - 1 / period)]
    longest = entry.count / _LEAST_BEYOND
    if held:
        longest = max(held[-1], min(longest, _PAST_THE_ASKED * held[-1]))
    evenly = np.geomspace(_SHORTEST, max(longest, 2 * _SHORTEST), _POINTS)
    periods = np.union1d(evenly, held)
    levels = 1 - 1 / periods
    dots = np.flatnonzero(np.isin(periods, held)).tolist()
    (line,) = ax.plot(periods, entry.quantile(levels), "o-", markevery=dots, ms=4, lw=1.5)
    lows, highs = (np.where(np.isfinite(end), end, np.nan) for end in entry.quantile_ci(levels))
    ax.fill_between(periods, lows, highs, color=line.get_color(), alpha=0.25, lw=0)
    return line
