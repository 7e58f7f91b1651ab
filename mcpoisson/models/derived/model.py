"""`Derived`: a model with new outputs, worked out from another's."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.device import CPU, Device
from mcpoisson.models import protocols
from mcpoisson.models.base import outputs_of
from mcpoisson.models.derived.evaluation import Formula, no_such_output
from mcpoisson.models.parameters import configured, require_model
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel
from mcpoisson.sampling.stream import Stream, source_of
from mcpoisson.statistics.outputs import kinds, returned
from mcpoisson.statistics.outputs.labels import NO_LABELS, Labels
from mcpoisson.statistics.outputs.returned import Returned

_TRIAL_SIZE = 2
"""The replications from which the model's outputs are learnt before a run."""
_HIDDEN_NAN = (
    "output {!r} is not kept, but it has NaN values and a formula reads it; a comparison with NaN "
    "is false"
)


@dataclass(frozen=True, eq=False)
class Derived:
    """A model with further outputs, each worked out from its other outputs in every replication.

    The further outputs get the same confidence intervals, quantiles and displays as the model's
    own. The model draws the same numbers as it does alone, and keeps its chunk size, labels,
    cautions and headline.

    Parameters
    ----------
    model : model
        Any model `(rng, n)`. A sweep of the `Derived` varies this model's parameters, under their
        own names.
    outputs : dict of str to str or callable
        Each further output by its name. It is a formula over the outputs, such as "total > 50" or
        "given(total, count > 0)". Or it is a function that takes a read-only mapping of the
        outputs, each with a row for every replication, and returns anything that a model may give
        as an output. Each may use the further outputs before it. One that has the name of an output
        of the model replaces that output.
    keep : bool or list of str, default True
        Which of the model's own outputs to give too: all, none, or those listed.

    Outputs
    -------
    NAME : as in the model
        Each output of the model that `keep` keeps.
    KEY : bool, int, float, ratio or conditional
        One for each key of `outputs`. A test is a boolean, whose mean is a chance. Sums,
        differences and products of whole numbers stay whole. An output has the columns of those
        that it is made from.

    Raises
    ------
    ValueError
        If a formula cannot be parsed. A name that is no output is reported when a run begins,
        before any worker starts.

    See Also
    --------
    mcpoisson.Given, mcpoisson.Ratio : What `given` and `ratio` make, for use in a function.
    mcpoisson.models.Reactions : Its `observe` gives peaks, integrals and first times of a path.

    Notes
    -----
    A formula is parsed, and never run as code. It may hold:

    - numbers, `pi`, and the names of outputs. Put a name that has spaces or signs in backticks.
    - arithmetic: `+`, `-`, `*`, `/`, and `^` or `**` for a power.
    - tests: `<`, `<=`, `>`, `>=`, `==` and `!=`, joined by `and`, `or` and `not`. In arithmetic a
      test counts as 1 or 0. NaN fails every comparison but `!=`.
    - `exp`, `log` or `ln`, `log10`, `sqrt`, `abs`, `floor`, `ceil`, `sin`, `cos`, `tanh` and
      `pow(x, y)`.
    - `min(a, b, ...)`, `max(a, b, ...)` and `where(test, a, b)`, which choose in each replication.
    - `sum(x)`, `min(x)` and `max(x)`, which give one value from all the columns of `x`.
    - `x[0]`, `x[-1]`, `x["working"]` or `x["time=30"]`, for a column by its place or its label.
      Several axes take commas.
    - `given(x, test)`, for `x` over only those replications that pass the test.
    - `ratio(a, b)`, for the mean of `a` over the mean of `b`.
    - `x.numerator` and `x.denominator`, for the parts of a ratio.

    An output with columns is worked on column by column, and an output without columns serves every
    column of another. Some kinds of output allow less:

    - A conditional output keeps its condition. A formula of several counts only the replications
      that meet all their conditions.
    - A ratio has no value in a single replication. It can be scaled or shifted by a number, as in
      `100 * service_level`, and anything else needs its parts.
    - An output of which only the mean has a meaning, such as that of `LossTail`, can be added,
      subtracted, scaled, or put in a `ratio`.
    - A `Weighted` or `Controlled` output, and a `Difference` of ratios or of conditional outputs,
      can only be renamed.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(2, mc.laws.Exponential(10))
    >>> questions = {
    ...     "bad": "total > 50",
    ...     "loss_if_bad": "given(total, bad)",
    ...     "mean_claim": "ratio(total, count)",
    ...     "bonus": lambda outputs: 5.0 * (outputs["count"] == 0),
    ... }
    >>> result = mc.run(mc.models.Derived(year, questions), 100_000, seed=1)
    >>> round(result["bad"].mean, 2), round(result["loss_if_bad"].mean)
    (0.08, 67)
    >>> round(result["mean_claim"].mean), round(result["bonus"].mean, 1)
    (10, 0.7)
    """

    model: Callable[..., Any]
    outputs: Mapping[str, str | Callable[[Mapping[str, Any]], Any]]
    _: KW_ONLY
    keep: bool | Sequence[str] = True

    def __post_init__(self) -> None:
        if not callable(self.model):
            raise TypeError(f"model must be a callable (rng, n), not {checks.brief(self.model)}")
        checks.settle(self, outputs=_checked_outputs(self.outputs), keep=_checked_keep(self.keep))
        if not self.outputs and not self.keep:
            raise ValueError("there would be no output: outputs is empty, and keep keeps none")
        _ = self._formulas

    @functools.cached_property
    def _formulas(self) -> dict[str, Formula]:
        parsed = {}
        for name, definition in self.outputs.items():
            if isinstance(definition, str):
                with checks.within(_place_of(name, definition)):
                    parsed[name] = Formula(definition)
        return parsed

    @functools.cached_property
    def _read_but_dropped(self) -> list[str]:
        """The names that formulas read, and that the result will not show."""
        if self.keep is True:
            return []
        read = {name for formula in self._formulas.values() for name in formula.names}
        return sorted(read - set(self.keep or ()) - self.outputs.keys())

    @property
    def _wrapped(self) -> tuple[protocols.Model]:
        return (self.model,)

    def _with_parameters(self, parameters: Mapping[str, Any]) -> Derived:
        return dataclasses.replace(self, model=configured(self.model, dict(parameters)))

    def _prepare(self, /, **parameters: Any) -> None:
        _ = self._has_passed_its_trial

    @functools.cached_property
    def _has_passed_its_trial(self) -> bool:
        """Only a call shows what outputs a model has, so a few replications are simulated here."""
        require_model(self.model)
        protocols.prepare(self.model)
        rng = Stream(0)
        try:
            outputs = outputs_of(self.model, rng, _TRIAL_SIZE)
        except Exception:  # it may work only on the workers; if not, the run says where it fails
            return False
        try:
            self._extended(outputs, CPU, _TRIAL_SIZE)
        except OutputError:
            raise
        except Exception:  # and so may a function of the outputs
            return False
        return True

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n)
        return self._from_outputs(rng, n, outputs_of(self.model, rng, n))

    def _from_outputs(self, rng: Stream, n: int, own: Returned) -> Returned:
        source = source_of(rng)
        for name in self._hidden_nans(own, rng.xp):
            source.notes += (_HIDDEN_NAN.format(name),)
        return self._extended(own, source.device, n)

    def _chunk_kernel(self, n: int, /, **_: Any) -> ChunkKernel | None:
        """Formulas work row by row. A function might not, so it is given one chunk at a time."""
        if self._formulas.keys() != self.outputs.keys():
            return None
        inner = protocols.chunk_kernel_of(self.model, n)
        return None if inner is None else inner.then(self._of_several_chunks)

    def _of_several_chunks(self, outputs: Mapping[str, Any]) -> Returned:
        first = next(iter(kinds.arrays_of(next(iter(outputs.values()))).values()))
        own = returned.checked(outputs, len(first), CPU, protocols.labels_of(self.model))
        if self._hidden_nans(own, np):
            raise ValueError("these chunks need a note, which only a call of the model can give")
        return self._extended(own, CPU, len(first))

    def _hidden_nans(self, own: Returned, xp: Any) -> list[str]:
        return [name for name in self._read_but_dropped if _has_nan(own.get(name), xp)]

    def _extended(self, own: Returned, device: Device, n: int) -> Returned:
        """The outputs that are kept, and then the new ones."""
        names = [*self._kept(own), *self.outputs]
        every = Returned(own)
        every.masked = own.masked
        every.labels = labels = dict(own.labels)
        for name, definition in self.outputs.items():
            if isinstance(definition, str):
                formula = self._formulas[name]
                with _as_output_error(_place_of(name, definition)):
                    every[name], labels[name] = formula.evaluate(every, device.xp, n)
                every.masked -= {name}
            else:
                new = _by_function(name, definition, every, device, n)
                every[name] = new[name]
                labels[name] = new.labels.get(name, NO_LABELS)
                every.masked = (every.masked - {name}) | new.masked
        chosen = Returned({name: every[name] for name in names})
        chosen.labels = _of_names(labels, names)
        chosen.masked = every.masked.intersection(names)
        return chosen

    def _kept(self, own: Returned) -> Sequence[str]:
        if isinstance(self.keep, bool):
            return list(own) if self.keep else []
        for name in self.keep:
            if name not in own and name not in self.outputs:
                raise OutputError(f"keep: {no_such_output(name, own)}")
        return self.keep


class OutputError(ValueError):
    """A new output is wrongly defined, whichever machine runs it."""


@contextlib.contextmanager
def _as_output_error(place: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise OutputError(f"{place}: {error}") from None


class _NoSuchOutput(KeyError):
    def __str__(self) -> str:
        return self.args[0]  # a KeyError would put it in quotes


class _ReadOnly(Mapping[str, Any]):
    """The outputs as a function sees them. It cannot change the model's own numbers."""

    def __init__(self, outputs: Returned) -> None:
        self._outputs = outputs

    def __getitem__(self, name: str) -> Any:
        if name not in self._outputs:
            raise _NoSuchOutput(no_such_output(name, self._outputs))
        if name in self._outputs.masked:
            return self._outputs[name].astype(float)
        return kinds.mapped(self._outputs[name], _read_only)

    def __contains__(self, name: object) -> bool:
        return name in self._outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)


def _read_only(_: str, array: Any) -> Any:
    if not isinstance(array, np.ndarray):  # CuPy has no such flag
        return array
    view = array.view()
    view.flags.writeable = False
    return view


def _by_function(
    name: str, function: Callable[..., Any], outputs: Returned, device: Device, n: int
) -> Returned:
    try:
        values = function(_ReadOnly(outputs))
    except _NoSuchOutput as error:
        raise OutputError(f"outputs[{name!r}]: {error}") from error
    with _as_output_error(f"what outputs[{name!r}] returned"):
        return returned.checked({name: values}, n, device)


def _has_nan(output: Any, xp: Any) -> bool:
    if output is None or kinds.wrapping(output) or output.dtype.kind != "f":
        return False
    return bool(xp.isnan(output).any())


def _of_names(labels: Mapping[str, Labels], names: Sequence[str]) -> dict[str, Labels]:
    return {name: labels[name] for name in names if any(labels.get(name, NO_LABELS))}


def _place_of(name: str, formula: str) -> str:
    return f"outputs[{name!r}] = {checks.brief(formula)}"


def _checked_outputs(outputs: Any) -> dict[str, Any]:
    if not isinstance(outputs, Mapping):
        raise TypeError(
            f'outputs must map names to formulas, as in {{"major": "size > 100"}}, not '
            f"{checks.brief(outputs)}"
        )
    for name, definition in outputs.items():
        if not isinstance(name, str) or not name or not name.isprintable():
            raise TypeError(f"the names in outputs must be text, not {name!r}")
        if not isinstance(definition, str) and not callable(definition):
            raise TypeError(
                f"outputs[{name!r}] must be a formula in quotes, or a function of the outputs, not "
                f"{checks.brief(definition)}"
            )
    return dict(outputs)


def _checked_keep(keep: Any) -> bool | list[str]:
    if isinstance(keep, bool | np.bool_):
        return bool(keep)
    names = [keep] if isinstance(keep, str) else keep
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"keep must be True, False or a list of names, not {checks.brief(keep)}")
    return list(names)
