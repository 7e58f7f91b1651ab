"""`Quantity`: an output within a formula, with its labels, its condition or its denominator."""

import dataclasses
import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.derived import operations
from mcpoisson.models.derived.operations import Operand, as_real, is_array
from mcpoisson.statistics.estimators.given import Given
from mcpoisson.statistics.estimators.ratio import Ratio
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.labels import NO_LABELS, Labels

_OF_A_RATIO = (
    "a ratio is one mean over another, and has no value in a single replication. It can be scaled "
    "or shifted by a number; for anything else use its parts, NAME.numerator and NAME.denominator"
)
_OF_AN_ESTIMATOR = (
    "it uses an output of which only the mean has a meaning, such as a LossTail's. That can only "
    "be added, subtracted, or scaled by a number"
)


@dataclass(frozen=True)
class Quantity:
    values: Operand
    """Of a ratio, the numerator."""
    labels: Labels = NO_LABELS
    condition: Array | None = None
    """The replications that count, if not all do."""
    denominator: Array | None = None

    @property
    def is_number(self) -> bool:
        return not is_array(self.values)

    @property
    def columns(self) -> tuple[int, ...]:
        """The shape of one replication. An array without columns serves all those of another."""
        arrays = (self.values, self.condition, self.denominator)
        return max((x.shape[1:] for x in arrays if x is not None and is_array(x)), default=())


def of_output(name: str, output: Any, labels: Labels) -> Quantity:
    if isinstance(output, Given) and not kinds.wrapping(output.values):
        return Quantity(output.values, labels, condition=output.condition)
    if isinstance(output, Ratio) and not isinstance(output.numerator, kinds.Several):
        return Quantity(output.numerator, labels, denominator=output.denominator)
    if isinstance(output, Ratio):
        raise ValueError(f"{name!r} is a difference of ratios; derive from each model instead")
    if kinds.wrapping(output):
        raise ValueError(
            f"{name!r} is a {type(output).__name__} output, which a formula cannot use; write a "
            "function of the outputs instead"
        )
    return Quantity(output, labels)


def as_output(quantity: Quantity, xp: Any, n: int) -> Any:
    values = _as_array(quantity.values, xp, n)
    if quantity.denominator is not None:
        return Ratio(values, quantity.denominator)
    if quantity.condition is not None:
        if values.ndim < quantity.condition.ndim:
            values = xp.broadcast_to(_aligned(values, quantity.columns), quantity.condition.shape)
        return Given(values, quantity.condition)
    return values


def applied(name: str, xp: Any, arguments: Sequence[Quantity]) -> Quantity:
    """An operator, or a function of single values, column by column."""
    operation = operations.OPERATORS.get(name) or operations.FUNCTIONS[name]
    if all(argument.is_number for argument in arguments):
        operands = [np.array([argument.values]) for argument in arguments]
        return Quantity(operation.apply(np, *operands).item())
    is_linear = _is_linear(name, arguments)
    if not is_linear and any(argument.labels.mean_only for argument in arguments):
        raise ValueError(_OF_AN_ESTIMATOR)
    columns, labels = _common_columns(arguments)
    ratios = [argument for argument in arguments if argument.denominator is not None]
    if ratios:
        if not is_linear or sum(not argument.is_number for argument in arguments) > 1:
            raise ValueError(_OF_A_RATIO)
        return _changed_ratio(name, xp, arguments, ratios[0])
    operands = [_aligned(argument.values, columns) for argument in arguments]
    values = _without_idle_axes(operation.apply(xp, *operands), columns)
    return Quantity(values, labels, _all_of([x.condition for x in arguments], columns))


def over_columns(name: str, xp: Any, quantity: Quantity) -> Quantity:
    """The "sum", "min" or "max" of the columns."""
    if quantity.denominator is not None:
        raise ValueError(_OF_A_RATIO)
    if quantity.labels.mean_only and name != "sum":
        raise ValueError(_OF_AN_ESTIMATOR)
    if quantity.condition is not None and quantity.condition.ndim > 1:
        raise ValueError(f"{name} is of columns that each have a condition of their own")
    if not quantity.columns:
        return quantity
    values = operations.over_columns(name, xp, quantity.values)
    return Quantity(values, Labels(mean_only=quantity.labels.mean_only), quantity.condition)


def given(xp: Any, n: int, quantity: Quantity, test: Quantity) -> Quantity:
    """The quantity over the replications that pass the test."""
    if test.denominator is not None:
        raise ValueError(_OF_A_RATIO)
    if quantity.labels.mean_only or test.labels.mean_only:
        raise ValueError(_OF_AN_ESTIMATOR)
    columns, labels = _common_columns([quantity, test])
    passed = _as_array(test.values, xp, n)
    if passed.dtype != bool:
        raise ValueError(
            "given takes the values first and then a test, as in given(total, count > 0); its "
            "second argument is a number"
        )
    condition = _all_of([passed, test.condition, quantity.condition], columns)
    values = _as_array(quantity.values, xp, n)
    if quantity.denominator is None:
        return Quantity(values, labels, condition)
    return _ratio_where(xp, values, quantity.denominator, condition, columns, labels)


def ratio(xp: Any, n: int, numerator: Quantity, denominator: Quantity) -> Quantity:
    """The mean of one over the mean of the other."""
    if numerator.denominator is not None or denominator.denominator is not None:
        raise ValueError(_OF_A_RATIO)
    columns, labels = _common_columns([numerator, denominator])
    labels = labels._replace(mean_only=False)
    top = _as_array(numerator.values, xp, n)
    bottom = _as_array(denominator.values, xp, n)
    condition = _all_of([numerator.condition, denominator.condition], columns)
    if condition is None:
        return Quantity(top, labels, denominator=bottom)
    return _ratio_where(xp, top, bottom, condition, columns, labels)


def part(quantity: Quantity, name: str) -> Quantity:
    if quantity.denominator is None:
        raise ValueError(f"it takes .{name} of something that is not a ratio")
    if name not in ("numerator", "denominator"):
        raise ValueError(f"a ratio has a .numerator and a .denominator, and no .{name}")
    values = quantity.values if name == "numerator" else quantity.denominator
    return Quantity(values, quantity.labels if values.ndim > 1 else NO_LABELS)


def picked(quantity: Quantity, places: Sequence[int | str]) -> Quantity:
    """Some columns, by a place or a label on each of the first axes."""
    columns = quantity.columns
    if len(places) > len(columns):
        raise ValueError(f"it picks {list(places)} from columns of the shape {columns}")
    index = tuple(_place(quantity, axis, place) for axis, place in enumerate(places))
    chosen = np.asarray(np.arange(math.prod(columns)).reshape(columns)[index])

    def of(array: Array | None) -> Any:
        return array if array is None or array.ndim == 1 else array[(slice(None), *index)]

    labels = quantity.labels.picked(columns, chosen)
    return Quantity(of(quantity.values), labels, of(quantity.condition), of(quantity.denominator))


def _place(quantity: Quantity, axis: int, place: int | str) -> int:
    if isinstance(place, str):
        try:
            return quantity.labels.place(axis, place)
        except KeyError as error:
            raise ValueError(error.args[0]) from None
    size = quantity.columns[axis]
    if not -size <= place < size:
        raise ValueError(f"it picks column {place} of {size}, which are counted from 0")
    return place


def _is_linear(name: str, arguments: Sequence[Quantity]) -> bool:
    """Whether the mean of the result follows from the means of the arguments."""
    if name == "*":
        return any(argument.is_number for argument in arguments)
    if name == "/":
        return arguments[1].is_number
    return name in ("+", "-")


def _changed_ratio(name: str, xp: Any, arguments: Sequence[Quantity], ratio: Quantity) -> Quantity:
    """c (a / b) is (c a) / b, and c + a / b is (c b + a) / b."""
    columns = ratio.columns
    operands = []
    for argument in arguments:
        if not argument.is_number:
            operands.append(as_real(_aligned(argument.values, columns)))
        elif name in ("+", "-"):
            operands.append(argument.values * as_real(_aligned(ratio.denominator, columns)))
        else:
            operands.append(argument.values)
    numerator = operations.OPERATORS[name].apply(xp, *operands)
    return dataclasses.replace(ratio, values=_without_idle_axes(numerator, columns))


def _ratio_where(
    xp: Any, top: Array, bottom: Array, condition: Any, columns: tuple[int, ...], labels: Labels
) -> Quantity:
    """Replications that fail the condition add to neither mean, and their count cancels."""

    def zeroed(values: Array) -> Array:
        kept = xp.where(_aligned(condition, columns), as_real(_aligned(values, columns)), 0.0)
        return _without_idle_axes(kept, columns)

    return Quantity(zeroed(top), labels, denominator=zeroed(bottom))


def _common_columns(arguments: Sequence[Quantity]) -> tuple[tuple[int, ...], Labels]:
    shapes = sorted({argument.columns for argument in arguments} - {()})
    if len(shapes) > 1:
        raise ValueError(
            f"it combines columns of the shapes {shapes[0]} and {shapes[1]}; pick some, as in "
            "x[0], or take their sum"
        )
    labelled = [argument.labels for argument in arguments if argument.labels.coords]
    for other in labelled[1:]:
        if not labelled[0].matches(other):
            raise ValueError("it combines columns that have different labels")
    labels = labelled[0] if labelled else NO_LABELS
    mean_only = any(argument.labels.mean_only for argument in arguments)
    return shapes[0] if shapes else (), labels._replace(
        booleans=(), mean_only=mean_only, scatter=""
    )


def _all_of(conditions: Sequence[Array | None], columns: tuple[int, ...]) -> Array | None:
    present = [_aligned(x, columns) for x in conditions if x is not None]
    if not present:
        return None
    return _without_idle_axes(functools.reduce(operator.and_, present), columns)


def _as_array(operand: Operand, xp: Any, n: int) -> Array:
    return operand if is_array(operand) else xp.full(n, operand)


def _aligned(operand: Any, columns: tuple[int, ...]) -> Operand:
    """An array without columns gains axes of length 1, so that it serves each of these."""
    if is_array(operand) and operand.ndim == 1 and columns:
        return operand.reshape(len(operand), *[1] * len(columns))
    return operand


def _without_idle_axes(values: Array, columns: tuple[int, ...]) -> Array:
    """Undoes `_aligned` for a result to which no operand gave columns."""
    return values if values.shape[1:] == columns else values.reshape(len(values))
