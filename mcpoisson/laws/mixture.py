"""A mixture of laws.

A uniform at each place picks a law, by inversion, so that a small change of the weights changes few
draws. Each law draws on a key of its own, which is derived from the mixture's. So the variate at a
place depends on no other place, and a rare law can be drawn at its own places alone.
"""

from __future__ import annotations

import functools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, Real
from mcpoisson.gpu import twins
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.simd.lanes import LANES, Array, select
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.laws.base import Law, checked_weights, fill, lowest
from mcpoisson.laws.empirical import Empirical
from mcpoisson.laws.gamma import Gamma
from mcpoisson.laws.in_compiled_code import alias_length, alias_numbers, pick_component, table_of
from mcpoisson.laws.pareto import Pareto
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.discrete import alias
from mcpoisson.sampling.philox import Address
from mcpoisson.sampling.runs.layouts import Places
from mcpoisson.sampling.seeding import derived_key

_DEEPEST = 10
"""Of mixtures within mixtures. A checkpoint's description of a model goes only so deep."""
_FIRST_KEY = 2
"""The step of `derived_key` for the first law. A stream uses those before it."""
_DRAWN_EVERYWHERE = 0.25
"""From this share on, it is faster to draw a law at every place. The numbers are the same."""


class _Part(NamedTuple):
    """A law, which is picked by the uniforms from `low` to below `high`."""

    law: Law
    number: int
    low: float
    high: float


@dataclass(frozen=True)
class Mixture(Law):
    """A mixture of distributions: each draw comes from one of several laws, picked at random.

    Its mean is the weighted average of the laws' means. Use it for a body of ordinary claims with a
    heavy tail, for several kinds of call, or for a probability that a claim is 0.

    Parameters
    ----------
    laws : list
        Laws from `mcpoisson.laws`, or numbers, which stand for constants. The severity of an event
        loss table will do, and so will other mixtures, to a depth of 10. SciPy's distributions will
        not.
    weights : list of float
        One for each law, from 0 up. The probabilities are in proportion to them, so they need not
        sum to 1.

    Notes
    -----
    Each law has random numbers of its own, and the law is picked by inversion. So two runs on one
    seed stay paired when a weight or one law's parameter changes. The time for a draw grows with
    the number of laws, so for many constants use `Empirical`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> body, tail = mc.laws.Uniform(0, 100), mc.laws.Pareto(1.5, scale=100)
    >>> claim = mc.laws.Mixture([body, tail], weights=[0.95, 0.05])
    >>> print((claim(mc.Stream(1), 100_000) >= 100).mean().round(2))
    0.05
    """

    laws: tuple[Law, ...]
    weights: tuple[float, ...]

    _example = (Gamma(2.0), Gamma(0.5, 3.0), Pareto(2.5, 4.0), 1.5), (0.7, 0.1, 0.15, 0.05)

    if TYPE_CHECKING:

        def __init__(self, laws: Sequence[Law | Real], weights: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.laws, list | tuple | np.ndarray):
            raise TypeError(f"laws must be a list of laws, not {checks.brief(self.laws)}")
        if not len(self.laws):
            raise ValueError("laws must have at least one law, but is empty")
        laws = tuple(_checked_law(f"laws[{i}]", law) for i, law in enumerate(self.laws))
        weights = checked_weights(self.weights, len(laws), "law")
        checks.settle(self, laws=laws, weights=tuple(weights.tolist()))
        if self._depth > _DEEPEST:
            raise ValueError(
                f"laws has mixtures within mixtures more than {_DEEPEST} deep; list their laws in "
                "one mixture, with the products of their weights"
            )

    @functools.cached_property
    def _depth(self) -> int:
        inner = [law._depth for law in self.laws if isinstance(law, Mixture)]
        return 1 + max(inner, default=0)

    @functools.cached_property
    def _parts(self) -> list[_Part]:
        """Those that can be picked, the likeliest first."""
        totals = np.cumsum(np.array([0.0, *self.weights]) / max(self.weights))
        edges = (totals / totals[-1]).tolist()
        parts = [_Part(law, i, edges[i], edges[i + 1]) for i, law in enumerate(self.laws)]
        possible = [part for part in parts if part.high > part.low]
        return sorted(possible, key=lambda part: part.low - part.high)

    def _lowest(self) -> float:
        return min(lowest(part.law) for part in self._parts)

    def _fill(self, places: Places, out: Array) -> None:
        device = places.device
        uniforms, drawn = device.empty(len(out)), device.empty(len(out))
        places.draw(standard.UNIFORM, 0.0, 1.0, uniforms)
        listed = None
        for rank, (law, number, low, high) in enumerate(self._parts):
            at = address_of_part(places.at, number)
            if high - low < _DRAWN_EVERYWHERE:
                if listed is None:
                    listed = places.listed(len(out))
                indices = device.xp.flatnonzero((uniforms >= low) & (uniforms < high))
                if len(indices):
                    own = drawn[: len(indices)]
                    fill(law, listed.subset(indices).drawing_at(at), own)
                    out[indices] = own
            elif rank == 0:  # the others overwrite it at their own places
                fill(law, places.drawing_at(at), out)
            else:
                fill(law, places.drawing_at(at), drawn)
                device.launch(copy_between, uniforms, low, high, drawn, out)

    def _components(self) -> Sequence[Law]:
        return self.laws

    def _numbers(self) -> FloatArray:
        """An alias table whose outcomes are where the laws' tables begin, and then those tables."""
        tables = [table_of(law) for law in self.laws]
        starts = np.cumsum([alias_length(len(tables)), *map(len, tables[:-1])])
        choices = alias.weighted(np.array(self.weights))
        return np.concatenate((alias_numbers(choices, starts), *tables))

    _draw_one = staticmethod(pick_component)


def _checked_law(name: str, law: Any) -> Law:
    if isinstance(law, Law):
        return law
    if isinstance(law, type) and issubclass(law, Law):
        raise TypeError(f"{name} is the class {law.__name__}; pass {law.__name__}(...) instead")
    if isinstance(checks.unboxed(name, law), numbers.Real):
        return Empirical([checks.real(name, law)])
    raise TypeError(
        f"{name} must be one of mcpoisson.laws or a number, not {checks.brief(law)}; for any other "
        "law, write the whole mixture as a callable (rng, size)"
    )


def address_of_part(at: Address, number: int) -> Address:
    """Where the law with this number draws, in a mixture that draws at `at`."""
    key, call, origin = at
    return int(derived_key(key, call, _FIRST_KEY + number)[0]), call, origin


@kernel
def copy_between(uniforms: Array, low: float, high: float, values: Array, out: Array) -> None:
    """Copy the values to `out` at the places whose uniforms lie in [low, high)."""
    for i in range(0, len(out), LANES):
        uniform = load(uniforms, i, 0.0)
        picked = (uniform >= low) & (uniform < high)
        store(out, i, select(picked, load(values, i, 0.0), load(out, i, 0.0)))


twins.define(
    """
KERNEL copy_between(IN(double, uniforms), double low, double high, IN(double, values),
                    OUT(double, out)) {
    FOR_EACH(i, out_n) if (uniforms[i] >= low && uniforms[i] < high) out[i] = values[i];
}
""",
    copy_between=-1,
)
