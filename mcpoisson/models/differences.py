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
    """The outputs of one model less those of another, on common random numbers.

    Both models draw the same random numbers in each replication. The more their outputs move
    together, the narrower the confidence interval of a difference is than that from two separate
    runs.

    Parameters
    ----------
    a : model
        Any model `(rng, n)`, such as the proposed change. A sweep names one of its parameters as
        "a.lam".
    b : model
        The model to subtract, such as the present state of things. A sweep names one of its
        parameters as "b.lam".

    Outputs
    -------
    NAME : int, float or ratio, with the columns of that output
        The output of `a` less that of `b`, for each output that both give with the same name, kind,
        shape and numeric coordinates. A boolean becomes -1, 0 or 1, whose mean is the change in the
        chance. Of ratios, and of conditional or weighted outputs, there is only the difference of
        the means. A warning names the outputs that are left out.

    Raises
    ------
    ValueError
        During a run, if the two models have no output in common.

    See Also
    --------
    mcpoisson.sweep : With `baseline`, the differences of several points from one of them.

    Notes
    -----
    A quantile of a difference is not the difference of two quantiles. For the change in a value at
    risk, compare the quantiles of the two models' own results.

    Columns with the same labels are paired by label, and columns with different names, such as the
    layers of two treaties, by place.

    A run warns if the two models' draws are only loosely paired. The confidence interval is then
    still right, but wider than it need be.

    Examples
    --------
    What it costs to raise the limit on each claim from 500 to 550:

    >>> import mcpoisson as mc
    >>> claims = mc.laws.Lognormal(0, 2)
    >>> higher = mc.models.CompoundPoisson(100, claims, limit=550)
    >>> lower = mc.models.CompoundPoisson(100, claims, limit=500)
    >>> extra = mc.run(mc.models.Difference(higher, lower), 20_000, seed=1)["total"]
    >>> round(extra.mean, 1), round(extra.stderr, 1)
    (4.2, 0.1)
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
        """The smaller of the two models' chunk hints. It is absent if neither model has one."""
        hint = protocols.least_chunk_hint(self._wrapped)
        if hint is None:
            raise AttributeError("chunk_hint")
        return hint

    @property
    def headline(self) -> tuple[str, ...]:
        """The outputs that lead the displays, which are those of the model `a`."""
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
