"""Pictures of outputs with columns: a series with its bands, or an estimate for each name."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.results.displays import cautions, figures, layout, ticks, wording
from mcpoisson.results.displays.figures import MOST_LINES, Words
from mcpoisson.results.displays.layout import Series
from mcpoisson.results.displays.shares import Shares
from mcpoisson.statistics.estimates.entries import kind_of, labels_of


class _Band(NamedTuple):
    """The stretch between two quantiles."""

    low: float
    high: float
    opacity: float


_BANDS = (_Band(0.05, 0.95, opacity=0.18), _Band(0.25, 0.75, opacity=0.3))
_MOST_DOTS = 24
"""A series of more columns is a line without dots."""
_MOST_BARS = 24


def of_columns(ax: Any, name: str, entry: Any, remark: str) -> None:
    axis = layout.line_axis(entry)
    if axis is None:
        _bars(ax, name, entry, remark)
    elif len(entry.shape) == 1:
        _bands(ax, next(layout.series_of(name, entry, axis)), remark)
    else:
        all_series = layout.series_of("", entry, axis)
        unbracketed = [series._replace(name=series.name[1:-1]) for series in all_series]
        lines(ax, f"mean of {name}", unbracketed, remark)


def _bands(ax: Any, series: Series, remark: str) -> None:
    """The mean within the quantiles of its values, or failing those within its interval."""
    entry = series.entry
    places = _places(ax, series)
    style = ".-" if len(places) <= _MOST_DOTS else "-"
    if layout.has_tails(entry):
        for band in _BANDS:
            lows, highs = entry.quantile([band.low, band.high])
            label = f"{band.low:.0%} to {band.high:.0%}"
            ax.fill_between(places, lows, highs, color="C0", alpha=band.opacity, lw=0, label=label)
        ax.plot(places, entry.mean, style, color="C0", lw=1.3, label="mean")
        ax.plot(places, entry.quantile(0.5), "--", color="C0", lw=0.9, label="median")
    else:
        ax.fill_between(places, *entry.ci(), color="C0", alpha=0.3, lw=0, label="95% interval")
        ax.plot(places, entry.mean, style, color="C0", lw=1.3, label="mean")
    if labels_of(entry).mean_only and (entry.mean > 0).all():
        ax.set_yscale("log")
    ax.margins(x=0.01)
    legend = figures.legend_of(ax)
    y_label = wording.without_suffix(series.name, f"_by_{series.over}")
    figures.finish(ax, Words(series.over, y_label, cautions.of_entry(entry), remark, legend))


def lines(ax: Any, y_label: str, all_series: Sequence[Series], remark: str) -> None:
    """The means of several series, each with its interval."""
    drawn = all_series[:MOST_LINES]
    legend = []
    for series in drawn:
        places = _places(ax, series)
        (line,) = ax.plot(places, series.entry.mean, lw=1.3)
        ax.fill_between(places, *series.entry.ci(), color=line.get_color(), alpha=0.3, lw=0)
        legend.append((series.name, line))
    ax.margins(x=0.01)
    doubts = [text for series in drawn for text in cautions.of_entry(series.entry)]
    remark = figures.remarks(figures.first_of(len(drawn), len(all_series)), remark)
    figures.finish(ax, Words(drawn[0].over, y_label, doubts, remark, legend))


def _places(ax: Any, series: Series) -> np.ndarray:
    """Where its columns stand. Periods that have names stand between the ticks of their starts."""
    if series.places.dtype.kind == "m":
        return series.places.astype(float)
    if layout.is_ordered(series.places):
        return series.places
    width, _ = figures.room(ax)
    ticks.of_periods(ax.xaxis, series.places.tolist(), 0.9 * width)
    ax.set_xlim(0, len(series.places))
    return np.arange(len(series.places)) + 0.5


def _bars(ax: Any, name: str, entry: Any, remark: str) -> None:
    """A bar for each column; or if they are too many, for those furthest from 0."""
    labels = layout.column_labels(entry)
    count = figures.rows_that_fit(ax, min(len(labels), _MOST_BARS))
    places = np.arange(len(labels))
    if count < len(labels):
        places = np.argsort(-np.abs(np.nan_to_num(entry.mean)).ravel(), kind="stable")[:count]
        remark = figures.remarks(f"the {count} largest of {len(labels):,}", remark)
    columns = [entry[np.unravel_index(place, entry.shape)] for place in places]
    means, error_bars = figures.means_and_error_bars(columns)
    ax.barh(range(count), means, height=0.6, xerr=error_bars, alpha=0.8, capsize=2)
    figures.label_rows(ax, [labels[place] for place in places])
    measure = "chance" if kind_of(entry) == "boolean" else "mean"
    figures.finish(ax, Words(f"{name}: {measure}", "", cautions.of_entry(entry), remark))


def of_shares(ax: Any, shares: Shares) -> None:
    """The sources of a variance from the largest down, with a bar for each kind of index."""
    count = figures.rows_that_fit(ax, min(len(shares.sources), _MOST_BARS))
    places = shares.ranking[:count]
    thickness = 0.75 / len(shares.indices)
    legend = []
    for i, (heading, entry) in enumerate(shares.indices.items()):
        means, error_bars = figures.means_and_error_bars([entry[place] for place in places])
        heights = np.arange(count) + thickness * (i - (len(shares.indices) - 1) / 2)
        style = {"color": "C0", "alpha": 0.4 if i else 0.9, "error_kw": {"lw": 1}}
        bars = ax.barh(heights, 100 * means, thickness, xerr=100 * error_bars, **style)
        legend.append((heading, bars))
    figures.label_rows(ax, [shares.sources[place] for place in places])
    doubts = [text for entry in shares.indices.values() for text in cautions.of_entry(entry)]
    remark = figures.first_of(count, len(shares.sources))
    figures.finish(ax, Words(f"% of the variance of {shares.quantity}", "", doubts, remark, legend))
