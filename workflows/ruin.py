"""An insurer's capital, claim by claim: the Cramér–Lundberg model, one replication at a time."""

from typing import NamedTuple

import mcpoisson as mc


class Outcome(NamedTuple):
    ruined: bool
    lowest: float


@mc.compiled
def ruin(rng, capital=10.0, premium=1.25, horizon=1000.0):
    """Claims have the mean 1, and come at the rate 1."""
    t, lowest = 0.0, capital
    while (t := t + (gap := rng.exponential())) < horizon and capital >= 0:
        capital += premium * gap - rng.exponential()
        lowest = min(lowest, capital)
    return Outcome(capital < 0, lowest)
