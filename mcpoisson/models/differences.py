"""The difference of two models on the same random numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.gpu import devices
from mcpoisson.kernels.device import CPU
from mcpoisson.models import protocols
from mcpoisson.models.base import outputs_of
from mcpoisson.sampling.stream import Stream, catch_up, source_of, twin_of
from mcpoisson.sampling.stream.source import IN_SEQUENCE
from mcpoisson.statistics.outputs import differences
from mcpoisson.statistics.outputs.returned import Returned

_PROBE = 4096
"""The draws in a trial of how well two samplers are paired."""
_SLACK = 0.1
"""The correlation that counts may lose without a word."""
_LOOSE = (
    "counts at the rates {:.6g} and {:.6g} are only loosely paired (correlation {:.2f}), so the "
    "error bar of the difference is right but wider than it need be; rng.poisson with "
    "method='indexed' pairs them fully"
)
_UNPAIRED = (
    "where counts differ, a SciPy or callable law gives the replications after them other values, "
    "so the error bar of the difference is right but wide; a law from mcpoisson.laws stays paired"
)


@dataclass(frozen=True, eq=False)
class Difference:
    """The outputs of the model `a` less those of `b`, on the same random numbers.

    It has each output that both give in the same form. The more they move together, the narrower
    its error bars are than those of two runs.
    """

    a: Callable[[Stream, int], Any]
    b: Callable[[Stream, int], Any]

    def __post_init__(self) -> None:
        for name, model in (("a", self.a), ("b", self.b)):
            if isinstance(model, type) or not callable(model):
                raise TypeError(
                    f"{name} must be a model, a callable (rng, n), not {checks.brief(model)}"
                )

    @property
    def chunk_hint(self) -> int:
        """The less of the two; without any, there is none."""
        hint = protocols.least_chunk_hint(self._wrapped)
        if hint is None:
            raise AttributeError("chunk_hint")
        return hint

    @property
    def headline(self) -> tuple[str, ...]:
        """That of `a`."""
        return tuple(protocols.headline_of(self.a))

    @property
    def _wrapped(self) -> tuple[protocols.Model, ...]:
        return self.a, self.b

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n)
        twin = twin_of(rng)
        a = called(self.a, rng, n)
        a = a._replace(outputs=differences.copied(a.outputs))
        b = called(self.b, twin, n)
        apart = paired(a, b)
        catch_up(rng, twin)
        source_of(rng).notes += (*b.outputs.notes, *apart.notes)
        for text in b.outputs.cautions:
            source_of(rng).caution(text)
        return apart


class Call(NamedTuple):
    outputs: Returned
    asked: list[Any]
    """What the model asked of its stream, in the first chunk alone."""


def called(model: Any, rng: Stream, n: int) -> Call:
    source = source_of(rng)
    outer = source.asked
    source.asked = None if rng.chunk else []
    try:
        return Call(outputs_of(model, rng, n), source.asked or [])
    finally:
        source.asked = outer


def paired(a: Call, b: Call) -> Returned:
    """With a note if the two did not stay paired."""
    apart = differences.less(a.outputs, b.outputs)
    counts = ([x for x in call.asked if x is not IN_SEQUENCE][:16] for call in (a, b))
    changed = [
        (x, y)
        for x, y in zip(*counts, strict=False)
        if not np.array_equal(_rates(x[1]), _rates(y[1]))
    ]
    if changed and any(x is IN_SEQUENCE for x in a.asked):
        apart.notes += (_UNPAIRED,)
    for pair in changed:
        note = _looseness(*pair)
        if note:
            apart.notes += (note,)
            break
    return apart


def _rates(lam: Any) -> np.ndarray:
    if not isinstance(lam, float):
        lam = devices.holding(lam).to_host(lam[:_PROBE])
    return np.resize(lam, _PROBE)


def _looseness(*both: Any) -> str | None:
    """From a trial of the two samplers, beside their counts in order, which no pairing can beat."""
    draws = np.empty((2, _PROBE), np.int64)
    rates = [_rates(lam) for _, lam in both]
    for (sampler, lam), each, out in zip(both, rates, draws, strict=True):
        sampler.draw(CPU, (0, 0, 0), lam if isinstance(lam, float) else each, out)
    changed = rates[0] != rates[1]
    scores = ((draws - rates) / np.sqrt(np.maximum(rates, 1e-300)))[:, changed]
    if changed.sum() < _PROBE // 8 or not scores.std(axis=1).all():
        return None
    correlation = np.corrcoef(scores)[0, 1]
    best = np.corrcoef(np.sort(scores))[0, 1]
    if correlation >= best - _SLACK:
        return None
    return _LOOSE.format(rates[0][changed][0], rates[1][changed][0], correlation)
