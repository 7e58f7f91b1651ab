"""`mcpoisson models`, `mcpoisson keys` and `mcpoisson init`."""

import textwrap
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from mcpoisson.cli.errors import say
from mcpoisson.common import checks
from mcpoisson.specs import reference
from mcpoisson.specs.building import MODELS
from mcpoisson.specs.docstrings import Entry, summary_of

_WIDTH = 88


def models(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="Explain this one in full.")
    ] = None,
) -> None:
    """List the ready-made models, or explain the keys and outputs of one."""
    if model is not None:
        _print_section(reference.of_model(_checked_name(model)))
        return
    for name, maker in MODELS.items():
        outputs = ", ".join(output.name for output in reference.of_model(name).outputs)
        print(textwrap.fill(f"{name}: {reference.usage_of(name)}", _WIDTH, subsequent_indent="  "))
        _print_text(summary_of(maker), 4)
        _print_text(f"Outputs: {outputs}", 4)
        print()
    print("`mcpoisson models MODEL` explains one, and `mcpoisson init MODEL` writes a spec for it.")
    print("For outputs of your own, add an [outputs] table of formulas over a model's outputs.")
    print('For a model of your own, write type = "file.py:function".')


def keys() -> None:
    """Explain the keys of a spec, other than those of its model."""
    for section in [*reference.general(), *reference.of_laws()]:
        _print_section(section)


def _print_section(section: reference.Section) -> None:
    _print_text(section.title, 0)
    _print_text(section.summary, 2)
    _print_entries(section.keys)
    if section.outputs:
        print("Its outputs")
        _print_entries(section.outputs)


def _print_entries(entries: Sequence[Entry]) -> None:
    print()
    for entry in entries:
        _print_text(f"{entry.name} ({entry.kind})" if entry.kind else entry.name, 2)
        _print_text(entry.meaning, 6)
    print()


def _print_text(text: str, indent: int) -> None:
    lines = textwrap.fill(text.replace("`", ""), _WIDTH - indent, break_on_hyphens=False)
    print(textwrap.indent(lines, " " * indent))


def _checked_name(model: str) -> str:
    return checks.choice("MODEL", model.lower().replace("-", "_"), MODELS)


def init(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(MODELS)}.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write to this new file.")
    ] = None,
) -> None:
    """Print a commented spec to start from."""
    name = _checked_name(model)
    folder = resources.files("mcpoisson.specs") / "starters"
    text = "\n".join((folder / f"{part}.toml").read_text("utf-8") for part in ("_run", name))
    if out is None:
        print(text, end="")
        return
    with open(out, "x", encoding="utf-8") as file:
        file.write(text)
    say(f"wrote {out}")
