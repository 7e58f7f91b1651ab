"""The reference of a spec's keys, from the code that reads them."""

from collections.abc import Sequence

from mcpoisson.specs import building, reference
from mcpoisson.specs.docstrings import Entry
from scripts.manual.markdown import table


def page() -> str:
    groups = {
        "Keys of any spec": reference.general(),
        "Ready-made models": [reference.of_model(name) for name in building.MODELS],
        "Laws": reference.of_laws(),
    }
    parts = [
        "# Spec keys",
        "`mcpoisson keys` and `mcpoisson models MODEL` print the same. "
        "[Specs and the command line](../reference.md) explains how to write the values.",
    ]
    for title, sections in groups.items():
        parts.append(f"## {title}")
        for section in sections:
            parts += [f"### {section.title}", section.summary, _listing("Key", section.keys)]
            if section.outputs:
                parts.append(_listing("Output", section.outputs))
    return "\n\n".join(parts) + "\n"


def _listing(heading: str, entries: Sequence[Entry]) -> str:
    rows = [
        [f"`{entry.name}`", f"({entry.kind}) {entry.meaning}" if entry.kind else entry.meaning]
        for entry in entries
    ]
    return table([heading, "Meaning"], rows)
