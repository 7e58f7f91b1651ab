"""What the ready-made models share."""

from collections.abc import Sequence

from mcpoisson.hints import AnyArray

Outputs = dict[str, AnyArray]

_CHUNK_VALUES = 2**20


def chunk_hint(values_each: float) -> int:
    """The largest chunk of replications that together handle about a million values."""
    return max(1, int(_CHUNK_VALUES / max(1.0, values_each)))


def cpu_only(model: object) -> Sequence[str]:
    """What a ready-made model uses that has no GPU form."""
    return getattr(model, "_cpu_only", ())
