"""`Uncertain`: a model with its own draw of each input in each replication."""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.models import protocols
from mcpoisson.models.parameters import configured, require_model
from mcpoisson.models.uncertain import inputs
from mcpoisson.models.uncertain.routes import Route
from mcpoisson.sampling.stream import Stream, child_of

_GENERAL_CHUNK = 512
"""Building a model takes a good part of a millisecond, so this many make a short task."""
_SLOW = (
    "the model is built anew for each replication, which is slow, because it cannot take a value "
    "of {} for each. If it is a function that takes an array for each, pass vectorized=True"
)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A model whose inputs are not known, and are drawn anew in each replication.

    Outputs: the model's, and each drawn input under its name. If the model has an output of that
    name, the input's is `NAME_input`. The error bars and quantiles include the uncertainty.

    Parameters
    ----------
    model : callable
        As for `sweep`: a ready-made or compiled model, a `Derived`, or a function
        `(rng, n, **parameters)`.
    inputs : mapping or table
        For each parameter, under the name that a sweep takes, its law: one of `mcpoisson.laws`, a
        frozen SciPy distribution, or a callable `(rng, size)`. Arrays in their place, or the
        columns of a data frame or of a CSV, Excel or Parquet file, are a joint sample such as a
        posterior, whose rows are drawn whole.
    vectorized : bool, default False
        Whether a function of your own takes an array of `n` values for each input. If not, it is
        called once for each replication, which is slow.

    Examples
    --------
    A Poisson count whose rate is gamma has the variance 100 + 400, and not 100:

    >>> import mcpoisson as mc
    >>> counts = mc.models.Uncertain(mc.models.Poisson(100), {"lam": mc.laws.Gamma(25, 4)})
    >>> round(mc.run(counts, 100_000, seed=1)["count"].variance, -1)
    500.0
    """

    model: Callable[..., Any]
    inputs: Any
    _: KW_ONLY
    vectorized: bool = False

    def __post_init__(self) -> None:
        if not callable(self.model):
            raise TypeError(f"model must be a callable (rng, n), not {checks.brief(self.model)}")
        if not isinstance(self.vectorized, bool):
            raise TypeError(f"vectorized must be True or False, not {self.vectorized!r}")
        checked = inputs.checked(self.inputs)
        if isinstance(self.model, Uncertain):  # one within another is one with all the inputs
            vectorized = self.vectorized or self.model.vectorized
            checked = inputs.combined(self.model.inputs, checked)
            checks.settle(self, model=self.model.model, vectorized=vectorized)
        checks.settle(self, inputs=checked)

    @functools.cached_property
    def _route(self) -> Route:
        """Not made at once, since a sweep may have yet to give the model's other parameters."""
        route = Route(self.model, inputs.typical(self.inputs), self.vectorized)
        require_model(route.typical_model)
        return route

    @property
    def chunk_hint(self) -> int:
        """That of the model at typical inputs, if it has one; or less, on the slow route."""
        hint = protocols.chunk_hint_of(self._route.typical_model)
        if self._route.is_general:
            return min(_GENERAL_CHUNK, hint or _GENERAL_CHUNK)
        if hint is None:
            raise AttributeError("chunk_hint")
        return hint

    @property
    def _wrapped(self) -> tuple[protocols.Model]:
        return (self._route.typical_model,)

    @property
    def _cpu_only(self) -> list[str]:
        return [] if self.vectorized else ["Uncertain, except of a vectorized function,"]

    def _prepare(self, /, **parameters: Any) -> None:
        if self._route.is_general:
            names = checks.brief(list(self.inputs))
            warnings.warn(_SLOW.format(names), RuntimeWarning, stacklevel=1)

    def _with_parameters(self, parameters: Mapping[str, Any]) -> Uncertain:
        """An input's name gives it another law, and "lam.scale" changes the one that it has."""
        laws = dict(self.inputs)
        of_model = {}
        for name, value in parameters.items():
            owner, _, field = name.rpartition(".")
            if name in laws:
                laws[name] = value
            elif owner in laws:
                laws[owner] = configured(laws[owner], {field: value})
            else:
                of_model[name] = value
        changed = dataclasses.replace(self, inputs=laws)
        if not of_model:
            return changed
        # A function or a class may need a value of each input before it takes any other.
        model = configured(self.model, inputs.typical(changed.inputs) | of_model)
        return dataclasses.replace(changed, model=model)

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n, 1)
        values = inputs.drawn(self.inputs, child_of(rng), n)
        own = self._route.simulate(rng, n, values)
        outputs = own.with_outputs(own)
        for name, column in values.items():
            outputs[f"{name}_input" if name in own else name] = column
        return outputs


def route_of(uncertain: Uncertain) -> Route:
    return uncertain._route
