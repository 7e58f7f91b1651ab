"""What the ready-made models share."""

from mcpoisson.bits.lanes import Array

Outputs = dict[str, Array]

_CHUNK_VALUES = 2**20


def chunk_hint(values_each: float) -> int:
    """The largest chunk of replications that together handle about a million values."""
    return max(1, int(_CHUNK_VALUES / max(1.0, values_each)))
