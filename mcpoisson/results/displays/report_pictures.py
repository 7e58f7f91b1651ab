"""The plots that a report has, each as an HTML figure that holds its own image."""

import base64
import functools
import html
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mcpoisson.common.extras import optional
from mcpoisson.results.displays import (
    cautions,
    conditions,
    estimate_text,
    figures,
    layout,
    lettering,
    outputs,
    periods,
    plots,
    points,
    shares,
    solutions,
    sweep_plots,
    wording,
)
from mcpoisson.results.displays.markup import element
from mcpoisson.results.displays.outputs import Output
from mcpoisson.results.records.record import Outcome, Record
from mcpoisson.statistics.estimates.entries import kind_of, labels_of

_MOST_PLOTTED = 24
_MOST_DIAGNOSED = 3
_MOST_HISTOGRAMS = 4
"""Up to this many columns, such as what each layer cedes, a histogram each says more than means."""
_FEWEST_FOR_A_MAP = 3
"""Values of each of two parameters."""
_MOST_APART = 30
"""The greatest ratio of the sizes of two outputs that share an axis."""
_FEWEST_POINTS_DRAWN = 3
"""Fewer means say no more in a picture than in a table."""
_INCHES = (4.8, 3.4)
_WIDE_INCHES = (9.8, 3.0)
"""For a long run of periods, which has detail all along it."""
_WIDE_FIGURE = '<figure class="wide">'
_ON_A_PHONE = "screen and (max-width: 40rem)"


def leading(outcome: Outcome, solution: solutions.Shown | None) -> Iterator[str]:
    """The pictures that answer the question."""
    if solution:
        caption = f"{solution.goal.statistic}, against {solution.goal.parameter}"
        yield _figure(caption, solutions.plot(solution, _new_axes()))
    record = outcome.first
    amounts = _with_return_periods(record)
    if outcome.is_sweep:
        for output in amounts:
            if len(outcome.parts) <= figures.MOST_LINES and _is_at_every_point(outcome, output):
                ax = sweep_plots.of_sweep(outcome, output.name, None, _new_axes(), "return_period")
                yield _figure(f"{output.label}, by return period", ax)
    elif amounts:
        names = [output.name for output in amounts]
        labels = " and ".join(output.label for output in amounts)
        ax = plots.of_result(record, names, "return_period", None, _new_axes())
        yield _figure(f"{labels}, by return period", ax)
        if len(amounts) > 1:
            ax = plots.of_result(record, names, "histogram", None, _new_axes())
            yield _figure(f"Distributions of {labels}", ax)
    for output in _leading_outputs(outcome):
        yield from _of_output(outcome, output, may_be_wide=True)


def others(outcome: Outcome) -> Iterator[str]:
    """The pictures of the outputs that do not lead."""
    drawn = {one.name for one in [*_leading_outputs(outcome), *_drawn_together(outcome)]}
    rest = [
        output
        for output in _plotted(outcome)
        if output.name not in drawn and not _table_says_enough(outcome, output)
    ]
    for output in rest[:_MOST_PLOTTED]:
        yield from _of_output(outcome, output, may_be_wide=False)
    if len(rest) > _MOST_PLOTTED:
        yield element("p", f"{len(rest) - _MOST_PLOTTED:,} more outputs are not drawn.")


def diagnostics(outcome: Outcome) -> Iterator[str]:
    """The tail and the convergence of a result's first few outputs. A sweep has none."""
    if outcome.is_sweep:
        return
    record = outcome.first
    single = [one for one in outputs.shown(record) if not one.entry.shape and one.entry.count]
    single = [one for one in single if not estimate_text.is_constant(one.entry)]
    for output in single[:_MOST_DIAGNOSED]:
        kinds = ("tail", "convergence") if layout.has_tails(output.entry) else ("convergence",)
        for kind in kinds:
            ax = plots.of_output(record, output, kind, None, _new_axes())
            yield _figure(f"{output.label}: {kind}", ax)


def _leading_outputs(outcome: Outcome) -> list[Output]:
    """The headline outputs that have a picture of their own, and the same by period."""
    drawn = {output.name for output in _drawn_together(outcome)}
    if outcome.is_sweep and len(outcome.parts) < _FEWEST_POINTS_DRAWN:
        drawn = {output.name for output in _with_return_periods(outcome.first)}
    plotted = [output for output in _plotted(outcome) if output.name not in drawn]
    by_name = {
        output.name: output
        for whole in outputs.headline(outcome.first)
        for output in plotted
        if output.name == whole.name or periods.is_breakdown(output, whole)
    }
    return list(by_name.values())


def _drawn_together(outcome: Outcome) -> list[Output]:
    """The headline amounts of a lone result, if several share their pictures."""
    amounts = [] if outcome.is_sweep else _with_return_periods(outcome.first)
    return amounts if len(amounts) > 1 else []


def _table_says_enough(outcome: Outcome, output: Output) -> bool:
    """Whether its picture would add nothing.

    That is so of a sweep's means if they are few or all the same, and of all but the first of the
    outputs that share a table with a row for each name.
    """
    if layout.line_axis(output.entry) is not None or shares.is_shares(output.entry):
        return False
    if outcome.is_sweep:
        means = [record.summaries[output.name].mean for _, record in outcome.parts]
        is_level = all(np.array_equal(mean, means[0]) for mean in means)
        return is_level or len(means) < _FEWEST_POINTS_DRAWN
    if not labels_of(output.entry).coords:
        return False
    columns = layout.column_labels(output.entry)
    alike = (one for one in _plotted(outcome) if one.entry.shape == output.entry.shape)
    first = next(one for one in alike if layout.column_labels(one.entry) == columns)
    return first.name != output.name


def _with_return_periods(record: Record) -> list[Output]:
    """The headline amounts that can share an axis with the first of them.

    There are none unless return periods were asked for, or the answer has a long tail.
    """
    headline = outputs.headline(record)[: figures.MOST_LINES]
    amounts = [output for output in headline if _is_amount(output.entry)]
    amounts = [output for output in amounts if _are_alike(amounts[0].entry, output.entry)]
    if record.shown.get("return_periods"):
        return amounts
    leads = bool(amounts) and amounts[0].name == headline[0].name
    return amounts if leads and any(layout.has_long_tail(one.entry) for one in amounts) else []


def _is_amount(entry: Any) -> bool:
    if entry.shape or not entry.count or not layout.has_tails(entry):
        return False
    return not estimate_text.is_constant(entry)


def _are_alike(one: Any, other: Any) -> bool:
    """Whether they may be in one unit. Units are not recorded, so this goes by their sizes."""
    if one is other:
        return True
    are_shares = [entry.min >= 0 and entry.max <= 1 for entry in (one, other)]
    if kind_of(one) != kind_of(other) or are_shares[0] != are_shares[1]:
        return False
    smaller, larger = sorted(abs(entry.mean) + entry.std for entry in (one, other))
    return larger <= _MOST_APART * smaller


def _plotted(outcome: Outcome) -> list[Output]:
    """Those that have a picture. In a lone result, a chance or a ratio is just one number."""
    record = outcome.first
    if outcome.is_sweep:
        return [output for output in outputs.shown(record) if _is_at_every_point(outcome, output)]
    drawn_with_another = {name for group in shares.of_record(record) for name in group.names[1:]}
    return [
        output
        for output in outputs.shown(record)
        if (output.entry.shape or layout.has_tails(output.entry))
        and np.any(output.entry.count)
        and not estimate_text.is_constant(output.entry)
        and output.name not in drawn_with_another
    ]


def _is_at_every_point(sweep: Outcome, output: Output) -> bool:
    if any(output.name not in record.summaries for _, record in sweep.parts):
        return False
    entries = [record.summaries[output.name] for _, record in sweep.parts]
    return any(np.any(entry.count) or conditions.is_given(entry) for entry in entries)


def _of_output(outcome: Outcome, output: Output, may_be_wide: bool) -> Iterator[str]:
    name, label, entry = output
    has_many_periods = layout.is_periods(entry) and layout.series_axis(entry) == 0
    if outcome.is_sweep:
        kind = "heatmap" if not entry.shape and _suits_a_map(outcome) else "mean"
        draw = functools.partial(sweep_plots.of_sweep, outcome, name, None, kind=kind)
        yield _drawn(label, draw, may_be_wide and has_many_periods)
        return
    for part in _parts(output):
        draw = functools.partial(plots.of_output, outcome.first, part, "histogram", None)
        yield _drawn(_caption(outcome.first, part), draw, may_be_wide and has_many_periods)


def _parts(output: Output) -> list[Output]:
    """The output; or if it has few columns, each of them that varies."""
    _, label, entry = output
    has_few_columns = len(entry.shape) == 1 and entry.shape[0] <= _MOST_HISTOGRAMS
    if not (has_few_columns and layout.has_tails(entry)):
        return [output]
    columns = ((wording.unbracketed(text), one) for text, one in layout.columns_of(label, entry))
    return [Output(text, text, one) for text, one in columns if not estimate_text.is_constant(one)]


def _caption(record: Record, output: Output) -> str:
    if not shares.is_shares(output.entry):
        return output.label
    group = next(one for one in shares.of_record(record) if output.name in one.names)
    return f"What the variance of {group.quantity} comes from"


def _suits_a_map(sweep: Outcome) -> bool:
    names = points.parameter_names(sweep)
    if len(names) != 2 or not points.name_the_same(sweep) or points.scenarios(sweep):
        return False
    texts = points.texts(sweep)
    lengths = [len({own[name] for own in texts}) for name in names]
    is_mostly_filled = 2 * len(texts) > lengths[0] * lengths[1]
    return min(lengths) >= _FEWEST_FOR_A_MAP and is_mostly_filled


def _new_axes() -> Any:
    return figures.detached_axes(_INCHES)


def is_wide(figure: str) -> bool:
    return figure.startswith(_WIDE_FIGURE)


def _drawn(caption: str, draw: Callable[[Any], Any], is_long: bool) -> str:
    """A long plot spans the page, and is drawn again at the usual size for a phone."""
    usual = draw(_new_axes())
    if not is_long:
        return _figure(caption, usual)
    caption = _marked(caption, usual)
    wide = draw(figures.detached_axes(_WIDE_INCHES))
    source = f'<source media="{_ON_A_PHONE}" srcset="{_as_url(usual)}">'
    picture = f"<picture>{source}{_image(caption, wide)}</picture>"
    return f"{_WIDE_FIGURE}{element('figcaption', caption)}{picture}</figure>"


def _figure(caption: str, ax: Any) -> str:
    caption = _marked(caption, ax)
    return f"<figure>{element('figcaption', caption)}{_image(caption, ax)}</figure>"


def _marked(caption: str, ax: Any) -> str:
    """The report lists the cautions, so one above the plot gives way to a mark in its caption."""
    caption = wording.capitalised(caption)
    return f"{caption} {cautions.MARK}" if ax.get_title() else caption


def _image(caption: str, ax: Any) -> str:
    return f'<img alt="{html.escape(caption)}" src="{_as_url(ax)}">'


def _as_url(ax: Any) -> str:
    """Letters are drawn as shapes, unless only the reader's browser is likely to have them."""
    ax.set_title("")
    texts = ax.figure.findobj(optional("matplotlib.text", "plot").Text)
    is_for_browser = any(lettering.needs_other_fonts(text.get_text()) for text in texts)
    settings = {"svg.fonttype": "none" if is_for_browser else "path"}
    svg = io.BytesIO()
    with optional("matplotlib", "plot").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        ax.figure.savefig(svg, format="svg", metadata={"Creator": None, "Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
