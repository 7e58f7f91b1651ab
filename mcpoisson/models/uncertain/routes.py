"""Simulating a model with a value of each input for each replication.

The fast route hands whole arrays to a model that takes them. The general one builds the model anew
for each replication.
"""

import functools
import math
from typing import Any

import numpy as np

from mcpoisson.models import protocols
from mcpoisson.models.base import outputs_of
from mcpoisson.models.parameters import configured
from mcpoisson.models.protocols import Model
from mcpoisson.models.uncertain.inputs import Values
from mcpoisson.sampling.stream import Stream, child_of, source_of, twin_of
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.returned import Returned


class Route:
    """For one model and one set of inputs."""

    def __init__(self, model: Any, typical: dict[str, float], vectorized: bool) -> None:
        self._maker = model
        self._typical = typical
        self._vectorized = vectorized
        self._accepted = dict.fromkeys(typical, (math.inf, -math.inf))
        """For each input, the range of the values with which the model has been built."""
        try:
            self.typical_model = configured(model, typical)
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"the model does not take its inputs, at {_listed(typical)}: {error}"
            ) from error
        self._core = protocols.core_of(self.typical_model)
        # Arrays given to what a builder made would pass by all that it does to the inputs.
        is_built = is_builder(model, self.typical_model)
        self._takes_arrays = not is_built and protocols.takes_arrays(self._core, typical.keys())
        if vectorized and not self._takes_arrays and (is_built or protocols.is_ours(self._core)):
            raise ValueError(
                "vectorized=True is for a function of your own that takes (rng, n) and the inputs; "
                "leave it out here"
            )

    @property
    def is_general(self) -> bool:
        return not self._takes_arrays and not self._vectorized

    def simulate(self, rng: Stream, n: int, values: Values) -> Returned:
        if self.is_general:
            return self._one_by_one(rng, n, values)
        if self._takes_arrays:
            self._require_extremes(rng, values)
        of_core = self._all_at_once(rng, n, values)
        return protocols.around_core(self.typical_model, rng, n, of_core)

    def _all_at_once(self, rng: Stream, n: int, values: Values) -> Returned:
        untouched = twin_of(rng)
        try:
            outputs = outputs_of(self._model_with(values), rng, n)
        except Exception as error:
            row = source_of(rng).failed_row
            if row is None:
                row, error = self._failing_row(untouched, n, values) or (None, error)
            if row is None:
                raise
            raise self._blamed(rng, row, values, error) from error
        outputs.labels = {**protocols.labels_of(self._core), **outputs.labels}
        return outputs

    def _model_with(self, values: Values) -> Model:
        if self._takes_arrays:
            return lambda rng, n: protocols.with_arrays(self._core, rng, n, values)
        # The function may work in place, and the inputs are outputs too.
        return functools.partial(self._core, **{name: x.copy() for name, x in values.items()})

    def _failing_row(self, rng: Stream, n: int, values: Values) -> tuple[int, Exception] | None:
        """By bisection, a replication that fails alone, if the typical values do not."""

        def error_of(size: int, part: Values) -> Exception | None:
            try:
                self._model_with(part)(twin_of(rng), size)
            except Exception as error:
                return error
            return None

        def error_within(start: int, stop: int) -> Exception | None:
            return error_of(stop - start, {name: x[start:stop] for name, x in values.items()})

        if error_of(1, {name: rng.xp.full(1, x) for name, x in self._typical.items()}):
            return None
        start, stop = 0, n
        while stop - start > 1:
            middle = (start + stop) // 2
            if error_within(start, middle):
                stop = middle
            else:
                start = middle
        error = error_within(start, stop)
        return (start, error) if error else None

    def _require_extremes(self, rng: Stream, values: Values) -> None:
        """The model's own checks see the rows with each input's least and greatest values."""
        for name, column in values.items():
            for row in (int(column.argmin()), int(column.argmax())):
                low, high = self._accepted[name]
                value = float(column[row])
                if not low <= value <= high:
                    self._built(rng, row, values)
                    self._accepted[name] = min(low, value), max(high, value)

    def _one_by_one(self, rng: Stream, n: int, values: Values) -> Returned:
        source = source_of(rng)
        parent = child_of(rng)
        rows = []
        for row in range(n):
            if source.stop[0]:
                raise InterruptedError("the run was stopped")
            model = self._built(rng, row, values)
            own = child_of(parent)
            try:
                rows.append(outputs_of(model, own, 1))
            except Exception as error:
                raise self._blamed(rng, row, values, error) from error
        notes = [note for row in rows for note in row.notes]
        source.notes = tuple(dict.fromkeys([*source.notes, *notes]))
        for text in dict.fromkeys(text for row in rows for text in row.cautions):
            source.caution(text)
        stacked = _stacked(rows)
        # A layer's label spells out its terms, which may be among the inputs.
        labels = outputs_of(self.typical_model, child_of(parent), 1).labels
        # What is known of an estimator's scatter holds for fixed inputs alone.
        stacked.labels = {name: own._replace(scatter="") for name, own in labels.items()}
        return stacked

    def _built(self, rng: Stream, row: int, values: Values) -> Model:
        try:
            return configured(self._maker, self._point(values, row))
        except (ValueError, TypeError) as error:
            raise self._blamed(rng, row, values, error) from error

    def _blamed(self, rng: Stream, row: int, values: Values, error: Exception) -> ValueError:
        """The engine adds the number of the replication, which only it knows."""
        source_of(rng).failed_row = row
        point = self._point(values, row)
        alone = {name: x for name, x in point.items() if self._refuses({name: x})}
        return ValueError(f"the model fails with the drawn {_listed(alone or point)}: {error}")

    def _point(self, values: Values, row: int) -> dict[str, float]:
        """One replication's values. A whole one is an int if the input's typical value is."""
        point = {name: float(column[row]) for name, column in values.items()}
        for name, value in point.items():
            if isinstance(self._typical[name], int) and value.is_integer():
                point[name] = int(value)
        return point

    def _refuses(self, changes: dict[str, float]) -> bool:
        try:
            configured(self._maker, self._typical | changes)
        except (ValueError, TypeError):
            return True
        return False


def is_builder(maker: Any, made: Model) -> bool:
    """Whether it is a user's own code that `made` this model, and so may transform the inputs."""
    function = protocols.unbound(protocols.core_of(maker)).model
    is_our_class = isinstance(function, type) and function.__module__.startswith("mcpoisson.")
    if is_our_class or protocols.is_ours(function):
        return False
    return protocols.unbound(protocols.core_of(made)).model is not function


def _listed(point: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in list(point.items())[:10])


def _stacked(rows: list[Returned]) -> Returned:
    """The outputs of single replications, as those of one chunk."""
    if any(row.keys() != rows[0].keys() for row in rows):
        raise ValueError("the model's outputs have other names at other values of its inputs")
    stacked = Returned({name: _joined(name, [row[name] for row in rows]) for name in rows[0]})
    stacked.masked = frozenset().union(*(row.masked for row in rows))
    return stacked


def _joined(name: str, outputs: list[Any]) -> Any:
    kind = kinds.wrapping(outputs[0])
    constants = kind.constants if kind else ()
    for field in constants:
        if len({repr(getattr(output, field)) for output in outputs}) > 1:
            raise ValueError(f"the {field} of output {name!r} must not depend on the inputs")
    arrays = [kinds.arrays_of(output) for output in outputs]

    def column(suffix: str, _: Any) -> np.ndarray:
        if len({own[suffix].shape for own in arrays}) > 1:
            raise ValueError(f"output {name!r} has another shape at other values of the inputs")
        return np.concatenate([own[suffix] for own in arrays])

    return kinds.mapped(outputs[0], column)
