"""The pages that only list others."""

from scripts.manual.markdown import toctree

_GUIDE = {
    "Models": ["models", "derived", "uncertainty", "compiled", "samplers", "processes"],
    "By trade": ["insurance", "queues", "reactions"],
    "Your data": ["files", "sbml"],
    "Answers": ["results", "sharper", "reports"],
    "Running": ["reference", "reproducibility", "clusters", "gpu", "performance"],
}
_REFERENCE = ["generated/commands", "generated/spec-keys", "format", "generated/deploy"]


def pages() -> dict[str, str]:
    guide = [_listing(names, caption) for caption, names in _GUIDE.items()]
    return {
        "guide.md": "\n\n".join(["# User guide", *guide]),
        "reference.md": "\n\n".join(["# Commands and files", _listing(_REFERENCE, None)]),
    }


def _listing(names: list[str], caption: str | None) -> str:
    options = [":maxdepth: 2", f":caption: {caption}"] if caption else [":maxdepth: 2"]
    return toctree([f"/{name}" for name in names], options)
