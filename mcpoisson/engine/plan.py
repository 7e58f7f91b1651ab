"""How replications are cut into chunks, and chunks into tasks."""

import itertools
from typing import Any

from mcpoisson import checks

DEFAULT_HINT = 2**16
MAX_CHUNK_SIZE = 2**40


def default_chunk_size(model: Any, replications: int) -> int:
    """A power of two for 256 to 512 chunks, kept between 1/64 of the model's hint and all of it."""
    hint = checks.whole("model.chunk_hint", getattr(model, "chunk_hint", DEFAULT_HINT), 1)
    size = min(hint, max(hint // 64, replications // 256, 1))
    return 1 << size.bit_length() - 1


def next_look(chunks: int) -> int:
    """The next chunk count at which stop rules look: 1 to 8, then 10, 12, 14, 16, 20, 24, ..."""
    step = 1 << max(0, chunks.bit_length() - 3)
    return (chunks // step + 1) * step


def is_look(chunks: int) -> bool:
    return chunks > 0 and next_look(chunks - 1) == chunks


def split(chunks: range, most: int) -> list[range]:
    """The fewest runs of at most `most` chunks, as equal as they can be."""
    parts = -(-len(chunks) // most)
    cuts = [chunks.start + len(chunks) * i // parts for i in range(parts + 1)]
    return list(itertools.starmap(range, itertools.pairwise(cuts)))
