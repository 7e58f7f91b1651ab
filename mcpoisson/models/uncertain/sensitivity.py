"""`Sensitivity`: Sobol indices, by the pick-and-freeze estimators of Jansen (1999).

Each replication draws two sets of inputs, A and B, each with noise of its own, and simulates A, B,
and for each factor the set C that is A with that factor from B. With a, b and c their outputs,

    E[(a - b)² / 2]               is the output's variance,
    E[(a - c)² / 2]               is what the factor adds to it in all, and
    E[(c - a) (b - (a + c) / 2)]  is what it adds alone.

The last is Jansen's E[(a - b)² / 2 - (b - c)² / 2], in a form that is exactly 0 for a factor with
no effect. None depends on the output's mean. Replications are independent, so an index is a plain
ratio of two means, with that estimator's error bar.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models import protocols
from mcpoisson.models.derived.evaluation import no_such_output
from mcpoisson.models.parameters import configured
from mcpoisson.models.uncertain import inputs
from mcpoisson.models.uncertain.inputs import Values
from mcpoisson.models.uncertain.model import Uncertain, route_of
from mcpoisson.sampling.stream import Stream, child_of, source_of, twin_of
from mcpoisson.sampling.stream.source import IN_SEQUENCE
from mcpoisson.statistics.estimators.ratio import Ratio
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.labels import NO_LABELS, SHARES, Labels, along
from mcpoisson.statistics.outputs.returned import MAX_COLUMNS, Returned

NOISE = "noise"
_UNHELD = (
    "A SciPy or callable law takes all replications' values from one sequence, so the model's "
    "noise cannot be held while an input changes how many are used, and that input's total index "
    "is too high; a law from mcpoisson.laws can be held."
)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Sobol indices: the share of each output's variance that comes from each uncertain input.

    This is a global, variance-based sensitivity analysis. The model's own randomness counts as one
    more input, which is called "noise". The columns of a joint sample count as one input, since
    they cannot vary apart.

    Parameters
    ----------
    uncertain : Uncertain
        The model and the laws of its inputs. To analyse a derived output, put the `Derived` inside
        the `Uncertain`.
    outputs : str or list of str, optional
        The outputs to analyse. By default, all that are one plain number in each replication. An
        output with columns can be named here, but a `Ratio` or a `Given` cannot.

    Outputs
    -------
    NAME_first_order : ratio, with a column for each input and a last one for "noise"
        The share of the variance of the output NAME that knowing the input would remove. Use it
        to choose what to measure better. Any columns of NAME follow as further axes.
    NAME_total : ratio, with the same columns
        The share of that variance in which the input has any part, alone or with other inputs. An
        input whose total index is near 0 can be fixed.

    See Also
    --------
    mcpoisson.models.Uncertain : The distribution of the outputs under the same inputs.

    Notes
    -----
    The estimators are the pick-and-freeze estimators of Jansen (1999). One replication simulates
    the model once for each input, and three times more. Each index is a ratio of two means, with a
    standard error, so the estimate of a small index may fall below 0.

    Examples
    --------
    Of a count's variance of 500, 400 comes from its uncertain mean, and 100 is Poisson noise:

    >>> import mcpoisson as mc
    >>> counts = mc.models.Uncertain(mc.models.Poisson(100), {"lam": mc.laws.Gamma(25, 4)})
    >>> shares = mc.run(mc.models.Sensitivity(counts), 100_000, seed=1)["count_first_order"]
    >>> round(shares["lam"].mean, 1), round(shares["noise"].mean, 1)
    (0.8, 0.2)
    """

    uncertain: Uncertain
    outputs: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.uncertain, Uncertain):
            raise TypeError(
                f"uncertain must be a models.Uncertain, not {checks.brief(self.uncertain)}; a "
                "Derived goes inside that"
            )
        if NOISE in self.uncertain.inputs:
            raise ValueError(f"an input is called {NOISE!r}, as the model's own randomness is")
        names = [self.outputs] if isinstance(self.outputs, str) else self.outputs
        if names is not None:
            if not isinstance(names, list | tuple) or {type(name) for name in names} != {str}:
                raise TypeError(f"outputs must be a list of names, not {checks.brief(names)}")
            checks.settle(self, outputs=list(names))

    @property
    def headline(self) -> tuple[str, ...]:
        """The outputs that lead the displays: the indices of `outputs`, or of the model's own."""
        names = self.outputs or protocols.headline_of(self.uncertain)
        return tuple(f"{name}_{index}" for name in names for index in ("first_order", "total"))

    @property
    def _wrapped(self) -> tuple[protocols.Model]:
        return (self.uncertain,)

    @property
    def _factors(self) -> dict[str, list[str]]:
        """The inputs that change together, under their label."""
        joint = inputs.joint_names(self.uncertain.inputs)
        groups = (joint if name in joint else [name] for name in self.uncertain.inputs)
        return {", ".join(group): group for group in groups}

    def _with_parameters(self, parameters: Mapping[str, Any]) -> Sensitivity:
        changed: Any = configured(self.uncertain, dict(parameters))
        return dataclasses.replace(self, uncertain=changed)

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n, 1)
        inputs_a = inputs.drawn(self.uncertain.inputs, child_of(rng), n)
        inputs_b = inputs.drawn(self.uncertain.inputs, child_of(rng), n)
        noise_a = child_of(rng)
        noise_b = child_of(rng)
        whole_a = self._simulated(rng, noise_a, n, inputs_a)
        names = self._chosen(whole_a)

        def values_of(outputs: Returned) -> dict[str, Array]:
            return {name: outputs[name].astype(float) for name in names}  # which is a copy

        a = values_of(whole_a)
        b = values_of(self._simulated(rng, noise_b, n, inputs_b))
        mixed = []
        for group in self._factors.values():
            changed = inputs_a | {name: inputs_b[name] for name in group}
            mixed.append(values_of(self._simulated(rng, noise_a, n, changed)))
        mixed.append(values_of(self._simulated(rng, noise_b, n, inputs_a)))

        indices = Returned()
        indices.labels = labels = {}
        for name in names:
            first_order, total = _indices(rng.xp, a[name], b[name], [c[name] for c in mixed])
            own = self._labels_for(whole_a.labels.get(name, NO_LABELS), a[name].shape[1:])
            for index, ratio in (("first_order", first_order), ("total", total)):
                indices[f"{name}_{index}"] = ratio
                labels[f"{name}_{index}"] = own
        return indices

    def _simulated(self, rng: Stream, noise: Stream, n: int, values: Values) -> Returned:
        """On a copy of `noise`. What the model has to say is passed on to `rng`."""
        held = twin_of(noise)
        own = source_of(held)
        own.asked = None if rng.chunk else []
        source = source_of(rng)
        try:
            outputs = route_of(self.uncertain).simulate(held, n, values)
        except Exception:
            source.failed_row = own.failed_row
            raise
        source.notes = tuple(dict.fromkeys(source.notes + own.notes))
        for text in own.cautions:
            source.caution(text)
        if any(asked is IN_SEQUENCE for asked in own.asked or ()):
            source.caution(_UNHELD)
        return outputs

    def _chosen(self, outputs: Returned) -> Sequence[str]:
        def has_values(name: str) -> bool:
            is_estimator = outputs.labels.get(name, NO_LABELS).mean_only
            return not kinds.wrapping(outputs[name]) and not is_estimator

        if self.outputs is None:
            names = [name for name in outputs if has_values(name) and outputs[name].ndim == 1]
            if not names:
                raise ValueError(
                    "no output is one plain value in each replication; name some in outputs, or "
                    "make one with models.Derived"
                )
            return names
        for name in self.outputs:
            if name not in outputs:
                raise ValueError(f"outputs: {no_such_output(name, outputs)}")
            if not has_values(name):
                raise ValueError(
                    f"output {name!r} has no plain value in each replication, and so no variance "
                    "to share out; make one with models.Derived"
                )
            columns = outputs[name][0].size * (len(self._factors) + 1)
            checks.whole(f"the number of indices of {name!r}", columns, 1, MAX_COLUMNS)
        return self.outputs

    def _labels_for(self, own: Labels, shape: tuple[int, ...]) -> Labels:
        """The inputs come first, and then the output's own columns."""
        factors = along(input=[*self._factors, NOISE])
        places = along(**{f"axis_{axis}": range(size) for axis, size in enumerate(shape)})
        return Labels(factors.coords + (own.coords or places.coords), role=SHARES)


def _indices(xp: Any, a: Array, b: Array, mixed: list[Array]) -> tuple[Ratio, Ratio]:
    """The first-order and the total indices, with the factors along the second axis."""
    c = xp.stack(mixed, axis=1)
    variance = 0.5 * (a - b) * (a - b)
    if a.ndim > 1:
        variance = xp.broadcast_to(variance[:, None], c.shape)
    change = c - a[:, None]
    alone = change * ((b - a)[:, None] - 0.5 * change)
    return Ratio(alone, variance), Ratio(0.5 * change * change, variance)
