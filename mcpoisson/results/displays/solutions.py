"""What `solve` has found, in words and as a picture."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import amounts, figures, markup
from mcpoisson.results.displays.figures import Words
from mcpoisson.results.displays.sheets import Sheet
from mcpoisson.statistics.inversion.search import Answer
from mcpoisson.statistics.inversion.trials import Goal, Trial

_CURVE_COLOUR = "C0"
_ANSWER_COLOUR = "C1"


class Shown(NamedTuple):
    """A solution, as the displays take it."""

    goal: Goal
    answer: Answer
    cautions: tuple[str, ...]


def value_text(shown: Shown) -> str:
    """Such as "servers = 23", with as many digits as the interval justifies."""
    value = shown.answer.value
    low, high = shown.answer.interval
    error = (high - low) / amounts.STDERRS_IN_INTERVAL
    text = digits.plain(value) if shown.goal.is_whole else amounts.rounded(value, error)
    return f"{shown.goal.parameter} = {text}"


def interval_text(shown: Shown) -> str:
    as_text = digits.interval if shown.goal.is_whole else amounts.interval
    return as_text(shown.answer.interval)


def requirement(shown: Shown) -> str:
    """Such as "at most 20M"."""
    return amounts.within(shown.goal.requirement)


def in_words(shown: Shown, labels: Mapping[str, str]) -> Shown:
    """With the label of its output in place of the name."""
    output = labels.get(shown.goal.output, shown.goal.output)
    return shown._replace(goal=shown.goal._replace(output=output))


def headline(shown: Shown) -> str:
    """The whole answer in one sentence."""
    goal = shown.goal
    return (
        f"{value_text(shown)} (95% interval {interval_text(shown)}) just makes {goal.statistic} "
        f"{requirement(shown)}"
    )


def as_html(shown: Shown) -> str:
    lines = [markup.element("b", headline(shown))]
    lines += cautions_as_html(shown)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</div>'


def cautions_as_html(shown: Shown) -> list[str]:
    """Those of the search itself. The result has its own."""
    return [markup.warning(f"(!) Caution: {text}") for text in shown.answer.cautions]


def as_sheets(shown: Shown) -> list[Sheet]:
    """The answer and the runs that led to it, for a workbook."""
    goal, answer, _ = shown
    low, high = answer.interval
    question = f"{goal.statistic} {goal.requirement}"
    row = {"parameter": goal.parameter, "value": answer.value, "95% low": low, "95% high": high}
    runs = [
        {
            "value": trial.value,
            "replications": trial.replications,
            "estimate": trial.estimate,
            "95% low": trial.interval[0],
            "95% high": trial.interval[1],
        }
        for trial in answer.trials
    ]
    row |= {"to make": question, "cautions": " ".join(shown.cautions)}
    return [Sheet("Solution", [row]), Sheet("Runs", runs)]


def plot(shown: Shown, ax: Any) -> Any:
    """The largest run at each value with its 95% interval, the target, and the answer."""
    ax = figures.axes(ax)
    goal = shown.goal
    largest: dict[float, Trial] = {}
    for trial in shown.answer.trials:  # which come in order of their size
        largest[trial.value] = trial
    trials = sorted(largest.values())
    full_size = max(trial.replications for trial in trials)
    ax.plot([x.value for x in trials], [x.estimate for x in trials], color=_CURVE_COLOUR, lw=1)
    small = [trial for trial in trials if trial.replications < full_size]
    _draw_runs(ax, small, "small runs", markerfacecolor="white")
    _draw_runs(ax, [trial for trial in trials if trial not in small], "full runs")
    ax.axhline(goal.target, color="0.4", ls="--", lw=1, label=requirement(shown))
    ax.axvspan(*shown.answer.interval, color=_ANSWER_COLOUR, alpha=0.25, lw=0)
    answer = value_text(shown)
    ax.axvline(shown.answer.value, color=_ANSWER_COLOUR, lw=1.5, label=answer)
    estimates = [trial.estimate for trial in trials if trial.estimate > 0]
    if goal.target > 0 and max(estimates, default=0) > 50 * goal.target:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(bottom=goal.target / 100)
    if goal.is_whole:
        ax.xaxis.get_major_locator().set_params(integer=True)
    y_label = goal.statistic.removeprefix("the ")
    figures.finish(ax, Words(goal.parameter, y_label, shown.cautions, legend=figures.legend_of(ax)))
    return ax


def _draw_runs(ax: Any, trials: list[Trial], label: str, **style: Any) -> None:
    if not trials:
        return
    values, estimates, lows, highs = np.array(
        [(trial.value, trial.estimate, *trial.interval) for trial in trials], float
    ).T
    bars = np.nan_to_num(np.abs([estimates - lows, highs - estimates]), posinf=0.0)
    ax.errorbar(values, estimates, bars, fmt="o", ms=4, color=_CURVE_COLOUR, label=label, **style)
