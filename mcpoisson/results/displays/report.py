"""A result or a sweep as one self-contained HTML page."""

import html
import json
import shlex
import warnings
from collections.abc import Iterable, Iterator
from importlib import resources
from typing import Any

from mcpoisson.common.extras import optional
from mcpoisson.results.displays import (
    cards,
    markup,
    model_arguments,
    overview,
    page_tables,
    report_pictures,
    result_tables,
    solutions,
    sweep_cards,
    sweep_tables,
    wording,
)
from mcpoisson.results.displays.markup import element
from mcpoisson.results.records.record import FINISHED, Outcome

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_KEY = (
    "The figure after ± is one standard error of the simulation, and square brackets hold a 95% "
    "confidence interval"
)
_UNFINISHED = "This run has not finished. The estimates are of the replications that it has done."
_MOST_OPEN_ROWS = 30
"""A sweep of more points has its tables folded away."""


def page(
    outcome: Outcome, title: str | None = None, solution: solutions.Shown | None = None
) -> str:
    """The answer comes first, then what there is to doubt, and then the rest."""
    innermost = model_arguments.types_in(outcome.first.model)[-1]
    title = title or overview.title(outcome) or wording.title_for(innermost)
    outcome = wording.in_words(outcome)
    if solution:
        solution = solutions.in_words(solution, outcome.first.shown["labels"])
    can_plot = _can_plot()
    body = [element("h1", title), element("p", overview.ending(outcome))]
    if outcome.stop_reason not in FINISHED:
        body.append(markup.warning(_UNFINISHED))
    body.append(markup.notices(outcome))
    body.append(_answer(outcome, solution, can_plot))
    if solution:
        body += solutions.cautions_as_html(solution)
    body.append(markup.listed_cautions(outcome))
    body += _estimates(outcome)
    if can_plot and (pictures := _block("plots", report_pictures.others(outcome))):
        body += [element("h2", "Other outputs"), pictures]
    body += _model(outcome)
    if can_plot and (diagnostics := _block("plots", report_pictures.diagnostics(outcome))):
        body.append(markup.folded("Diagnostics", diagnostics))
    body.append(markup.folded("To reproduce", "".join(_reproduction(outcome))))
    return _document(title, "\n".join(filter(None, body)))


def _answer(outcome: Outcome, solution: solutions.Shown | None, can_plot: bool) -> str:
    """The cards, and below them the leading pictures. A lone picture stands beside them."""
    if outcome.is_sweep:
        headline = sweep_cards.of_sweep(outcome)
    else:
        headline = cards.of_result(outcome.first, solution)
    pictures = list(report_pictures.leading(outcome, solution)) if can_plot else []
    fills_rows_of_two = len(pictures) in (1, 2, 4)
    blocks = [
        _block("cards", map(cards.as_html, headline)),
        _block("plots large" if fills_rows_of_two else "plots", pictures),
    ]
    is_beside = headline and len(pictures) == 1 and not report_pictures.is_wide(pictures[0])
    return _block("beside" if is_beside else "answer", ["\n".join(blocks)])


def _document(title: str, body: str) -> str:
    style = resources.files(__package__).joinpath("report.css").read_text("utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def _can_plot() -> bool:
    try:
        optional("matplotlib", "plot")
    except ImportError as error:
        warnings.warn(f"the report has no plots; {error}", stacklevel=3)
        return False
    return True


def _block(style: str, parts: Iterable[str]) -> str:
    """The parts in a `div` of this class, or nothing if there are none."""
    content = "".join(parts)
    return f'<div class="{style}">{content}</div>' if content else ""


def _estimates(outcome: Outcome) -> Iterator[str]:
    sections = overview.sections(outcome)
    tables = page_tables.as_html(sections)
    for footnote in overview.footnotes(section.rows for section in sections):
        tables += element("p", footnote, "class=key")
    yield element("h2", "Estimates")
    terms = overview.sweep_terms(outcome) if outcome.is_sweep else []
    yield element("p", "; ".join([_KEY, *terms]) + ".", "class=key")
    if len(outcome.parts) > _MOST_OPEN_ROWS:
        tables = markup.folded(f"All {len(outcome.parts):,} points", tables, "class=printed")
    yield tables
    if not outcome.is_sweep and (every_period := result_tables.of_every_period(outcome.first)):
        yield markup.folded("Every period", page_tables.as_html(every_period))


def _model(outcome: Outcome) -> list[str]:
    """Its arguments, and what each scenario changes."""
    arguments = _block("model table short", [markup.arguments(outcome)])
    scenarios = page_tables.as_html(sweep_tables.of_points(outcome))
    tag = "h2" if arguments or scenarios else "p"
    return [element(tag, f"Model: {overview.model_name(outcome)}"), scenarios, arguments]


def _reproduction(outcome: Outcome) -> Iterator[str]:
    record = outcome.first
    settings = overview.settings(outcome)
    yield markup.named_texts(("setting", "value"), {name: str(x) for name, x in settings.items()})
    if record.spec and outcome.seed is not None:
        yield element("pre", _command(outcome, record.spec))
        yield element("h3", record.spec["name"])
        yield element("pre", record.spec["text"])
    yield element("h3", "Model and reducers, as recorded")
    described = {"model": record.model, "reducers": record.reducers}
    yield element("pre", json.dumps(described, indent=2, ensure_ascii=False))


def _command(outcome: Outcome, spec: dict[str, Any]) -> str:
    """The command line that gives the same numbers."""
    path = spec["name"]
    if path.startswith("-"):  # or it would be taken for an option
        path = f"./{path}"
    words = ["mcpoisson", "run", path]
    for setting in spec["settings"]:
        words += ["--set", setting]
    words += ["--seed", outcome.seed, "--chunk-size", outcome.first.chunk_size]
    words += ["--replications", max(record.replications for _, record in outcome.parts)]
    return shlex.join(map(str, words))
