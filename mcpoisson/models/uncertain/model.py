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
from mcpoisson.models.derived.model import Derived
from mcpoisson.models.parameters import configured, require_model
from mcpoisson.models.uncertain import inputs
from mcpoisson.models.uncertain.routes import Route, is_builder
from mcpoisson.sampling.stream import Stream, child_of

_GENERAL_CHUNK = 512
"""Building a model takes a good part of a millisecond, so this many make a short task."""
_SLOW = (
    "the model is built anew for each replication, which is slow, because it cannot take a value "
    "of {} for each. If it is a function (rng, n, ...) that takes an array for each, pass "
    "vectorized=True"
)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A model with parameter uncertainty: each replication draws its own value of each input.

    Replications stay independent, so the confidence intervals hold, and the spread and the
    quantiles of each output include the uncertainty of the inputs.

    Parameters
    ----------
    model : callable
        A ready-made or compiled model, a `Derived`, or a function `(rng, n, **parameters)`. The
        drawn values replace the model's own values of those parameters. It may also be a function
        that builds a model from the parameters, which is then called for each replication.
    inputs : mapping, table or path
        The law of each uncertain parameter, in that parameter's own unit. The names are those that
        a sweep takes, such as "lam" or "severity.sigma". A law is one of `mcpoisson.laws`, a
        frozen SciPy distribution, or a callable `(rng, size)`, and the laws are drawn
        independently. Arrays of one length in place of laws are a joint sample, such as a
        posterior: each replication draws one whole row, which keeps the correlations. A data
        frame, or the path of a CSV, Excel or Parquet file, is a joint sample whose headings are
        the names.
    vectorized : bool, default False
        Whether `model` is a function of your own that takes an array of `n` floats for each input.
        Otherwise such a function is called once for each replication, which is slow.

    Outputs
    -------
    OUTPUT : as in the model
        Each output of the model, under its own name.
    INPUT : float
        The drawn value of each input, under the input's name. If the model has an output of that
        name, this one is called `INPUT_input`.

    Raises
    ------
    ValueError
        During a run, if the model cannot take a draw, such as a negative rate. The message gives
        the input, its value and the replication.

    Warns
    -----
    RuntimeWarning
        At the start of a run, if the model has to be built anew for each replication.

    See Also
    --------
    mcpoisson.models.Sensitivity : Which of the inputs matter most.
    mcpoisson.sweep : A separate result for each of several known values.

    Notes
    -----
    Most rates and parameters of laws go to the model's kernel as arrays, at little extra cost. For
    any other input, such as a horizon, the model is built anew in each replication, which is far
    slower. The manual's page on uncertainty lists the fast inputs of each model.

    Examples
    --------
    A Poisson count whose mean is 100 ± 20 has the variance 100 + 400, and not 100:

    >>> import mcpoisson as mc
    >>> counts = mc.models.Uncertain(mc.models.Poisson(100), {"lam": mc.laws.Gamma(25, 4)})
    >>> round(mc.run(counts, 100_000, seed=1)["count"].variance, -1)
    500.0

    The rows of a posterior sample are drawn whole:

    >>> claims = mc.models.CompoundPoisson(10, mc.laws.Exponential(3))
    >>> posterior = {"lam": [8, 10, 12], "severity.scale": [4, 3, 2]}
    >>> round(mc.run(mc.models.Uncertain(claims, posterior), 100_000, seed=1)["total"].mean)
    29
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
        """The most replications that `run` puts in one chunk by default."""
        typical_model = self._route.typical_model
        hint = protocols.chunk_hint_of(typical_model)
        if self._route.is_general:
            return min(_GENERAL_CHUNK, hint or _GENERAL_CHUNK)
        hint = protocols.chunk_hint_with_arrays(protocols.core_of(typical_model)) or hint
        if hint is None:
            raise AttributeError("chunk_hint")
        return hint

    @property
    def _wrapped(self) -> tuple[protocols.Model]:
        try:
            return (self._route.typical_model,)
        except ValueError:  # a sweep asks before it gives the other parameters; a run raises later
            return (self.model,)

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
            owner = next((known for known in laws if name.startswith(f"{known}.")), None)
            if name in laws:
                laws[name] = value
            elif owner is not None:
                laws[owner] = configured(laws[owner], {name.removeprefix(f"{owner}."): value})
            else:
                of_model[name] = value
        changed = dataclasses.replace(self, inputs=laws)
        if not of_model:
            return changed
        model = _with_fixed(self.model, of_model, inputs.typical(changed.inputs))
        return dataclasses.replace(changed, model=model)

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n, 1)
        values = inputs.drawn(self.inputs, child_of(rng), n)
        own = self._route.simulate(rng, n, values)
        outputs = own.with_outputs(own)
        for name, column in values.items():
            unused = name
            while unused in outputs:
                unused += "_input"
            outputs[unused] = column
        return outputs


def _with_fixed(maker: Any, fixed: dict[str, Any], typical: dict[str, float]) -> Any:
    """With these values of other parameters, and still able to take any values of the inputs."""
    if isinstance(maker, Derived):
        return dataclasses.replace(maker, model=_with_fixed(maker.model, fixed, typical))
    # A function or a class may need a value of each input before it takes any other.
    model = configured(maker, typical | fixed)
    has_fields = dataclasses.is_dataclass(maker) and not isinstance(maker, type)
    if is_builder(maker, model) and not has_fields:
        return functools.partial(maker, **fixed)
    return model


def route_of(uncertain: Uncertain) -> Route:
    return uncertain._route
