"""Choosing among any number of weighted items at a constant cost: Walker's alias method."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.bits.compile import kernel
from mcpoisson.bits.lanes import Array
from mcpoisson.samplers.continuous import UNIFORM
from mcpoisson.samplers.mixture import pair_up
from mcpoisson.samplers.places import Places


class Choices(NamedTuple):
    cuts: Array
    """Slot s gives itself if the uniform's remainder is below cuts[s], and else its alias."""
    aliases: Array

    def drawn(self, xp: Any, places: Places, out: Array) -> Array:
        """An index for each place. It overwrites `out`."""
        places.draw(UNIFORM, 0.0, float(len(self.cuts)), out)
        slots = out.astype(np.int64)
        return xp.where(
            out - slots < xp.asarray(self.cuts)[slots], slots, xp.asarray(self.aliases)[slots]
        )


def weighted(weights: np.ndarray) -> Choices:
    """In integers, so that every machine builds the same table."""
    capacity = 1 << 62 - len(weights).bit_length()
    scaled = weights / weights.max()
    masses = (scaled * (capacity * len(weights) / math.fsum(scaled))).astype(np.int64)
    masses[masses.argmax()] += capacity * len(weights) - masses.sum()
    aliases, stack = np.empty((2, len(weights)), np.int64)
    build_aliases(masses, capacity, aliases, stack)
    return Choices(masses / capacity, aliases)


@kernel
def build_aliases(masses: Array, capacity: int, aliases: Array, stack: Array) -> None:
    pair_up(masses, capacity, aliases, stack)
