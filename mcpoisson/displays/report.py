"""A result or a sweep as one self-contained HTML page."""

import base64
import html
import io
import json
import shlex
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from mcpoisson.displays import markup, plots
from mcpoisson.displays.markup import element
from mcpoisson.estimates.entries import kind_of
from mcpoisson.estimates.record import Outcome
from mcpoisson.estimates.spread import has_spread
from mcpoisson.extras import optional

_PLOTTED = 12
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto }
th, td { padding: .25rem .75rem; border-bottom: 1px solid #d9dee3; white-space: nowrap }
pre { background: #f4f6f8; padding: 1rem; overflow-x: auto }
img { width: 23.5rem; max-width: 100% }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(outcome: Outcome, title: str | None = None) -> str:
    record = outcome.first
    title = title or (record.spec or {}).get("title") or f"{record.model['type']} results"
    body = [element("h1", title), markup.estimates(outcome, title)]
    try:
        body += _plots(outcome)
    except ImportError as error:
        warnings.warn(f"the report has no plots; {error}", stacklevel=2)
    body += _reproduction(outcome)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _plots(outcome: Outcome) -> Iterator[str]:
    optional("matplotlib", "plot")
    first = outcome.first
    columns = [(name, summary) for name, summary in first.columns(3) if summary.count][:_PLOTTED]
    yield element("h2", "Plots")
    for name, summary in columns:
        if not outcome.is_sweep:
            yield element("h3", name)
            shapes = (
                []
                if kind_of(summary) == "boolean" or not has_spread(summary)
                else ["histogram", "tail"]
            )
            for kind in shapes + ["convergence"] * (name in outcome.first.summaries):
                yield _image(f"{kind} of {name}", plots.of_result, first, name, kind, None)
        else:
            yield _image(f"{name} across the sweep", plots.of_sweep, outcome, name, None)


def _image(caption: str, draw: Callable[..., Any], *arguments: Any) -> str:
    figure = optional("matplotlib.figure", "plot").Figure((5, 3.4), layout="constrained")
    draw(*arguments, figure.subplots())
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Creator": None, "Date": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{html.escape(caption)}" src="data:image/svg+xml;base64,{data}">'


def _reproduction(outcome: Outcome) -> Iterator[str]:
    record = outcome.first
    alone = not outcome.is_sweep
    facts = {
        "seed": ", ".join(map(str, record.seeds)) if alone else outcome.seed,
        **(
            {"replications": record.replications}
            if alone
            else {"common random numbers": outcome.common}
        ),
        "chunk size": record.chunk_size or "various",
        "stream version": ", ".join(map(str, record.stream_versions)),
        "device": record.device,
        **record.versions,
    }
    yield element("h2", "To reproduce")
    yield markup.table([{"setting": key, "value": str(value)} for key, value in facts.items()])
    if record.spec and outcome.seed is not None:
        name = record.spec["name"]
        words = ["mcpoisson", "run", f"./{name}" if name.startswith("-") else name]
        words += [word for setting in record.spec["settings"] for word in ("--set", setting)]
        words += ["--seed", outcome.seed, "--chunk-size", record.chunk_size]
        words += ["--replications", max(record.replications for _, record in outcome.parts)]
        yield element("pre", shlex.join(map(str, words)))
        yield element("h3", name) + element("pre", record.spec["text"])
    yield element("h3", "Model and reducers, as recorded")
    described = {"model": record.model, "reducers": record.reducers}
    yield element("pre", json.dumps(described, indent=2, ensure_ascii=False))
