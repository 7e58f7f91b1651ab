"""Small runs that must go well before the real one may change anything."""

import dataclasses
import math
from typing import NamedTuple

from mcpoisson.engine import plan
from mcpoisson.engine.job import Job
from mcpoisson.engine.resuming import identity
from mcpoisson.engine.tally import Tally
from mcpoisson.estimates import witness
from mcpoisson.estimates.record import Record


class Rehearsal(NamedTuple):
    tally: Tally
    stored: Record | None = None
    """A record that the model must agree with."""
    refusal: str = ""

    def conclude(self) -> None:
        if self.stored and (found := _disagreement(self.stored, self.tally)):
            raise ValueError(f"{self.refusal}: {found}")


def on_gpu(tally: Tally) -> list[Rehearsal]:
    """This finds what has no form there."""
    job = dataclasses.replace(tally.job, replications=min(tally.job.size_of(0), 64))
    description = tally.description._replace(complete=True)
    return [] if job.device == "cpu" else [Rehearsal(Tally(job, description=description))]


def against(
    stored: Record, job: Job, description: identity.Description, refusal: str
) -> list[Rehearsal]:
    """A replay of the witness, or for a record that has none, of its first chunk."""
    if description.complete or identity.is_stated(job.model):
        return []
    size = stored.witness["size"] if stored.witness else min(stored.replications, job.chunk_size)
    small = dataclasses.replace(
        job, replications=size, seed=stored.seeds[0], reducers={}, baseline=None
    )
    tally = Tally(small, description=description)
    tally.job = dataclasses.replace(
        small, witness_size=size if stored.witness else plan.witness_size(size, size)
    )
    return [Rehearsal(tally, stored, refusal)]


def _disagreement(stored: Record, replayed: Tally) -> str | None:
    if stored.witness:
        if not replayed.witness:
            return "the model now fails on random numbers that it used to take"
        return witness.difference(stored.witness, replayed.witness)
    before = dict(stored.history).get(replayed.replications, {})
    for name, (mean, stderr) in replayed.estimates().items():
        if name in before and name not in (replayed.witness or {}).get("stray", ()):
            margin = 1e-9 * abs(mean) + (1e-4 * stderr if math.isfinite(stderr) else 0.0)
            if abs(before[name][0] - mean) > margin:
                return f"on the same random numbers, the model now gives other values of {name!r}"
    return None
