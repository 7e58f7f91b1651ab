"""Matplotlib pictures of results and sweeps."""

import numbers
import textwrap
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from mcpoisson import checks, extras, poisson
from mcpoisson.displays.tables import printable
from mcpoisson.estimates import intervals
from mcpoisson.estimates.entries import kind_of
from mcpoisson.estimates.record import Outcome, Record
from mcpoisson.estimates.spread import distribution_of, has_spread
from mcpoisson.estimates.summary import Summary

_BINS, _TAIL_POINTS = 60, 120


def of_result(record: Record, output: str | None, kind: str, law: Any, ax: Any) -> Any:
    checks.choice("kind", kind, ("histogram", "tail", "convergence"))
    name, summary = _column(record, output)
    law = _checked_law(law)
    if not summary.count:
        raise ValueError(f"output {name!r} has no finite value to plot")
    ax = extras.axes(ax)
    kind = kind if has_spread(summary) else "convergence"
    if kind == "histogram":
        _histogram(ax, name, summary, law)
    elif kind == "tail":
        _tail(ax, name, summary, law)
    else:
        _convergence(ax, name, summary, law, record)
    ax.legend(frameon=False)
    _caution(ax, summary.cautions)
    return ax


def _histogram(ax: Any, name: str, summary: Summary, law: Any) -> None:
    distribution = distribution_of(summary)
    bins = distribution.rebinned(_BINS)
    # Far from zero, floats cannot tell the edges apart, so they are drawn as differences.
    origin = bins.edges[0] if distribution.whole and abs(bins.edges[0]) > 2**50 else 0
    edges = (bins.edges - origin) - (0.5 if distribution.whole else 0.0)
    outside = (bins.underflow + bins.overflow) / summary.count
    label = f"simulated ({outside:.2%} lie outside)" if outside else "simulated"
    shares = bins.counts / summary.count
    ax.bar(
        edges[:-1],
        shares,
        np.diff(edges) if edges[-1] > edges[0] else 1.0,
        align="edge",
        ec="white",
        lw=0.5,
        label=label,
    )
    if law:
        exact = np.diff(law.cdf(bins.edges - 1 if distribution.whole else bins.edges))
        ax.plot((edges[:-1] + edges[1:]) / 2, exact, "o", color="C1", ms=4, label="exact law")
    if distribution.whole:
        ax.locator_params(axis="x", integer=True)
    _label(ax, f"{name} − {origin}" if origin else name, "probability")


def _tail(ax: Any, name: str, summary: Summary, law: Any) -> None:
    step = None
    if distribution_of(summary).whole and summary.max - summary.min <= _TAIL_POINTS:
        x, step = np.arange(summary.min, summary.max + 1), "post"
        ax.locator_params(axis="x", integer=True)
    else:
        x = distribution_of(summary).tail_points(_TAIL_POINTS)
    x = x[:-1] if len(x) > 1 else x  # nothing exceeds the greatest value
    ax.fill_between(x, *summary.exceedance_ci(x), step=step, alpha=0.3, lw=0, label="95% interval")
    style = "steps-post" if step else "default"
    ax.plot(
        x,
        summary.exceedance(x),
        drawstyle=style,
        marker="." if len(x) == 1 else "",
        label="simulated",
    )
    if law:
        ax.plot(x, law.sf(x), "--", drawstyle=style, color="C1", label="exact law")
    ax.set_yscale("log")
    ax.set_ylim(0.3 * (summary.exceedance(x[-1]) or 1 / summary.count), 1.5)
    if x[0] > 0 and x[-1] > 30 * summary.quantile(0.5):
        ax.set_xscale("log")
    _label(ax, name, "probability of more")


def _convergence(ax: Any, name: str, summary: Summary, law: Any, record: Record) -> None:
    history = {n: found[name] for n, found in record.history if name in found}
    history[record.replications] = summary.mean, summary.stderr
    n, (mean, stderr) = list(history), np.array(list(history.values())).T
    if kind_of(summary) == "boolean":
        pairs = zip(mean, n, strict=True)
        low, high = np.array([intervals.proportion(round(p * k), k, 0.95) for p, k in pairs]).T
    else:
        half = stderr * [intervals.critical_value(0.95, k) for k in n]
        low, high = mean - half, mean + half
    ax.fill_between(n, low, high, alpha=0.3, lw=0, label="95% interval")
    ax.plot(n, mean, ".-", label="running mean")
    if len(n) == 1:
        ax.vlines(n, low, high)
    if law:
        ax.axhline(law.mean(), ls="--", color="C1", label="exact mean")
    ax.set_xscale("log")
    ax.ticklabel_format(axis="y", useOffset=False)
    _label(ax, "replications", f"mean of {name}")


def of_sweep(sweep: Outcome, output: str | None, x: str | None, ax: Any) -> Any:
    names = list(sweep.parts[0][0])
    x = names[0] if x is None else checks.choice("x", x, names)
    lines: dict[str, list[tuple[Any, Summary]]] = {}
    for point, record in sweep.parts:
        output, summary = _column(record, output)
        label = ", ".join(f"{name} = {value}" for name, value in point.items() if name != x)
        lines.setdefault(label, []).append((point[x], summary))
    numeric = all(isinstance(point[x], numbers.Real) for point, _ in sweep.parts)
    ax, handles = extras.axes(ax), []
    for line in lines.values():
        line = sorted(line, key=lambda pair: pair[0]) if numeric else line
        mean, low, high = np.array([(summary.mean, *summary.ci()) for _, summary in line]).T
        places = [value if numeric else _literal(str(value)) for value, _ in line]
        style = "o-" if numeric else "o"
        handles.append(
            ax.errorbar(places, mean, (mean - low, high - mean), fmt=style, ms=3, capsize=3)
        )
    if len(lines) > 1:
        ax.legend(handles, map(_literal, lines), frameon=False)
    _label(ax, x, f"mean of {output}, with 95% interval")
    _caution(
        ax, [text for line in lines.values() for _, summary in line for text in summary.cautions]
    )
    return ax


def _column(record: Record, output: str | None) -> tuple[str, Summary]:
    for name, summary in record.columns():
        if output in (None, name):
            return name, summary
    names = [name for name, _ in record.columns(3)]
    raise ValueError(f"output must be a name such as {', '.join(names)}; got {output!r}")


def _checked_law(law: Any) -> Any:
    if isinstance(law := checks.unboxed("law", law), numbers.Real):
        lam = checks.real("law", law, 0.0)
        return SimpleNamespace(
            cdf=lambda k: poisson.cdf(k, lam), sf=lambda k: poisson.sf(k, lam), mean=lambda: lam
        )
    if law is not None and not hasattr(law, "sf"):
        raise TypeError(
            f"law must be a Poisson rate or a SciPy distribution, not {checks.brief(law)}"
        )
    return law


def _caution(ax: Any, cautions: Sequence[str]) -> None:
    if cautions:
        ax.set_title(textwrap.fill(f"Caution: {cautions[0]}", 70), size="small", color="#b45309")


def _label(ax: Any, x: str, y: str) -> None:
    ax.set(xlabel=_literal(x), ylabel=_literal(y))


def _literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
