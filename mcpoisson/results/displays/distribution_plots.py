"""Pictures of one column: its histogram, its tail, and how its mean settled.

`law` is an exact distribution to draw beside the sample's, or None. `remark` goes below the plot.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcpoisson.results.displays import amounts, cautions, conditions, figures
from mcpoisson.results.displays.figures import MOST_LINES, Words
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.records.record import Record
from mcpoisson.statistics.estimates import intervals
from mcpoisson.statistics.estimates.distribution_estimate import distribution_of
from mcpoisson.statistics.estimates.entries import kind_of

_BINS = 60
_MOST_WHOLE_NUMBERS = 150
"""Up to this many, each whole number has a bar of its own."""
_MOST_NAMED_SPIKES = 4
_SPIKE_HEADROOM = 1.25
"""A spike is cut at this multiple of the height that the bars need."""
_FAR_FROM_ZERO = 2**50
"""Beyond it floats cannot tell the edges of bins apart, so they are drawn from the first one."""
_LEAST_SHARE_NAMED = 5e-5
_TAIL_POINTS = 120
_LONG_TAIL = 30
"""A tail that reaches this multiple of the median is drawn on a logarithmic axis."""
_LEVEL = 0.95


def histogram(ax: Any, output: Output, law: Any, remark: str) -> None:
    """Spikes are drawn apart, and cut short, so that the rest can be seen."""
    _, name, entry = output
    spikes: list[tuple[float, float]] = []
    rest = distribution_of(entry)
    if not law:
        spikes, rest = rest.spikes(_MOST_WHOLE_NUMBERS)
    origin = 0
    top = 1.0
    if rest:
        origin, outside = _draw_bars(ax, rest, entry.count, law)
        if outside >= _LEAST_SHARE_NAMED:
            remark = figures.remarks(f"{outside:.2%} lie outside the picture", remark)
        top = _SPIKE_HEADROOM * ax.get_ylim()[1]
    _draw_spikes(ax, spikes, origin, top)
    ax.set_ylim(bottom=0)
    _finish(ax, f"{name} − {origin}" if origin else name, "probability", entry, remark)


def _draw_bars(ax: Any, distribution: Any, total: int, law: Any) -> tuple[int, float]:
    """Returns the value that is drawn at 0, and the share that lies outside the bars."""
    has_few_values = distribution.is_few(_MOST_WHOLE_NUMBERS)
    bins = distribution.rebinned(_MOST_WHOLE_NUMBERS if has_few_values else _BINS)
    origin = 0
    if distribution.whole and abs(bins.edges[0]) > _FAR_FROM_ZERO:
        origin = bins.edges[0]
    edges = (bins.edges - origin) - (0.5 if distribution.whole else 0.0)
    widths = np.diff(edges) if edges[-1] > edges[0] else 1.0

    label = "simulated" if law else None
    gap = 0.5 if len(bins.counts) <= _BINS else 0.0  # which would wash narrower bars out
    ax.bar(edges[:-1], bins.counts / total, widths, align="edge", ec="white", lw=gap, label=label)
    if law:
        exact = np.diff(law.cdf(bins.edges - 1 if distribution.whole else bins.edges))
        centres = (edges[:-1] + edges[1:]) / 2
        ax.plot(centres, exact, "o", color="C1", ms=4, label="exact law")
    if distribution.whole:
        ax.locator_params(axis="x", integer=True)
    return origin, (bins.underflow + bins.overflow) / total


def _draw_spikes(ax: Any, spikes: list[tuple[float, float]], origin: int, top: float) -> None:
    """Each spike is a value and its share. One that is cut at `top` ends in an arrow."""
    tallest_first = sorted(spikes, key=lambda spike: -spike[1])
    for rank, (value, share) in enumerate(tallest_first):
        label = f"{share:.1%} at {amounts.plain(value)}" if rank < _MOST_NAMED_SPIKES else None
        colour = f"C{min(rank, _MOST_NAMED_SPIKES) + 1}"
        style = "-^" if share > top else "-o"
        x = value - origin
        ax.plot([x, x], [0, min(share, top)], style, markevery=[1], color=colour, label=label)


def tail(ax: Any, output: Output, law: Any, remark: str) -> None:
    """The chance of exceeding each value, on a logarithmic scale."""
    _, name, entry = output
    line, band = _draw_tail(ax, entry)
    band.set_label("95% interval")
    if law:
        line.set_label("simulated")
        values, style = line.get_xdata(), line.get_drawstyle()
        ax.plot(values, law.sf(values), "--", drawstyle=style, color="C1", label="exact law")
    _scale_tails(ax, [entry], [line])
    _finish(ax, name, "probability of more", entry, remark)


def _draw_tail(ax: Any, entry: Any) -> tuple[Any, Any]:
    """Returns the line, and the band of its interval."""
    distribution = distribution_of(entry)
    in_steps = distribution.whole and entry.max - entry.min <= _TAIL_POINTS
    if in_steps:
        values = np.arange(entry.min, entry.max + 1)
        ax.locator_params(axis="x", integer=True)
    else:
        values = distribution.tail_points(_TAIL_POINTS)
    if len(values) > 1:
        values = values[:-1]  # nothing exceeds the greatest value

    style = "steps-post" if in_steps else "default"
    marker = "." if len(values) == 1 else ""
    (line,) = ax.plot(values, entry.exceedance(values), drawstyle=style, marker=marker)
    low, high = entry.exceedance_ci(values)
    step = "post" if in_steps else None
    return line, ax.fill_between(values, low, high, step=step, fc=line.get_color(), alpha=0.3, lw=0)


def _scale_tails(ax: Any, entries: Sequence[Any], lines: Sequence[Any]) -> None:
    least_chance = 1.0
    is_long = False
    for entry, line in zip(entries, lines, strict=True):
        least_chance = min(least_chance, line.get_ydata()[-1] or 1 / entry.count)
        is_long = is_long or line.get_xdata()[-1] > _LONG_TAIL * entry.quantile(0.5)
    ax.set_yscale("log")
    ax.set_ylim(0.3 * least_chance, 1.5)
    if is_long and all(line.get_xdata()[0] > 0 for line in lines):
        ax.set_xscale("log")


def overlaid(ax: Any, columns: Sequence[tuple[str, Any]], kind: str, remark: str) -> None:
    """The histograms or the tails of several entries, each under its label."""
    drawn = [(label, entry) for label, entry in columns if entry.count][:MOST_LINES]
    labels = [label for label, _ in drawn]
    entries = [entry for _, entry in drawn]
    if kind == "tail":
        lines = [_draw_tail(ax, entry)[0] for entry in entries]
        _scale_tails(ax, entries, lines)
    else:
        lines = _draw_outlines(ax, entries)
    y_label = "probability of more" if kind == "tail" else "probability"
    doubts = [text for entry in entries for text in cautions.of_entry(entry)]
    remark = figures.remarks(figures.first_of(len(drawn), len(columns)), remark)
    figures.finish(
        ax, Words("amount", y_label, doubts, remark, list(zip(labels, lines, strict=True)))
    )


def _draw_outlines(ax: Any, entries: Sequence[Any]) -> list[Any]:
    """Histograms on the same bins, so that their heights can be compared."""
    spans = [distribution_of(entry).rebinned(_BINS).edges for entry in entries]
    low = float(min(edges[0] for edges in spans))
    high = float(max(edges[-1] for edges in spans))
    if all(distribution_of(entry).whole for entry in entries):
        step = max(1, math.ceil((high - low) / _BINS))
        edges = low - 0.5 + step * np.arange(math.ceil((high - low) / step) + 1)
    else:
        margin = (high - low or abs(low) or 1.0) / (10 * _BINS)  # to hold a spike at either end
        edges = np.linspace(low - margin, high + margin, _BINS + 1)
    return [ax.stairs(-np.diff(entry.exceedance(edges)), edges, lw=1.5) for entry in entries]


def convergence(ax: Any, output: Output, law: Any, record: Record, remark: str) -> None:
    """The running mean and its interval, against the number of replications."""
    name, label, entry = output
    history = {size: estimates[name] for size, estimates in record.history if name in estimates}
    history[record.replications] = entry.mean, entry.stderr
    sizes = [size for size, (mean, _) in history.items() if not math.isnan(mean)]
    means = [history[size][0] for size in sizes]
    # The history does not say how many had met a condition, so that is taken in proportion.
    share = entry.count / record.replications if conditions.is_given(entry) else 1.0
    ends = [_interval(entry, max(1, round(share * size)), *history[size]) for size in sizes]
    lows, highs = np.array(ends).reshape(-1, 2).T

    ax.fill_between(sizes, lows, highs, alpha=0.3, lw=0, label="95% interval")
    ax.plot(sizes, means, ".-", label="running mean")
    if len(sizes) == 1:
        ax.vlines(sizes, lows, highs)
    if law:
        ax.axhline(law.mean(), ls="--", color="C1", label="exact mean")
    ax.set_xscale("log")
    _finish(ax, "replications", f"mean of {label}", entry, remark)


def _interval(entry: Any, size: int, mean: float, stderr: float) -> tuple[float, float]:
    """The interval that the entry had when it had `size` values."""
    if kind_of(entry) == "boolean":
        return intervals.proportion(round(mean * size), size, _LEVEL)
    half_width = stderr * intervals.critical_value(_LEVEL, size)
    return mean - half_width, mean + half_width


def _finish(ax: Any, x_label: str, y_label: str, entry: Any, remark: str) -> None:
    doubts = entry.cautions  # a picture has no other way to say what a constant may hide
    figures.finish(ax, Words(x_label, y_label, doubts, remark, figures.legend_of(ax)))
