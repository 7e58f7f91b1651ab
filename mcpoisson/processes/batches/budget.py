"""The memory that one batch may take."""

import math
import os

VARIABLE = "MCPOISSON_BATCH_GIB"
DEFAULT_GIB = 4.0


def limit() -> float:
    """The limit in bytes."""
    text = os.environ.get(VARIABLE)
    try:
        gib = float(text) if text else DEFAULT_GIB
    except ValueError:
        gib = math.nan
    if not gib > 0:
        raise ValueError(f"{VARIABLE} must be a positive number of GiB, got {text!r}")
    return gib * 2**30


def require(n: int, numbers_each: float) -> None:
    """Refuse `n` paths of `numbers_each` expected 8-byte values, if they would pass the limit."""
    each, most = 8 * (numbers_each + 2), limit()
    if max(n, 1) * each > most:
        fits = int(most / each)
        advice = (
            f"use chunk_size={1 << fits.bit_length() - 1} or less" if fits else "shorten the path"
        )
        raise ValueError(
            f"n={n} paths of about {numbers_each:.3g} values need {n * each / 2**30:.3g} GiB, over "
            f"the limit of {most / 2**30:g} GiB for one batch: {advice}, or raise {VARIABLE}"
        )
