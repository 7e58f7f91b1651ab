"""What every output has in a result: a mean with its error bar, for one column or many."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mcpoisson.common import checks, digits
from mcpoisson.common.hints import AnyArray, Count, Estimate
from mcpoisson.statistics.estimates import cautions, intervals
from mcpoisson.statistics.estimates.chunk_spread import FALSE_ALARM
from mcpoisson.statistics.outputs.labels import Labels
from mcpoisson.statistics.reducers import encoding

_MOST_NAMED = 3
"""Of the columns that a caution is about."""


def statistic(read: Callable[[Any], Any], doc: str) -> Any:
    return property(lambda self: self._each([read(c) for c in self._columns]), doc=doc)


class Estimated(abc.ABC):
    """`_output` is an `Output`, or the `KindState` of another kind.

    `doubts` are cautions that do not come from the sample. `tested` is how many columns are tested
    together for their spread between chunks, or 0 if the model cannot share a draw within a chunk.
    """

    _EXTRAS: ClassVar[dict[str, Callable[[Any], str]]] = {}
    """A kind's own statistics, for tables and exports, each with its wording for people."""

    def __init__(self, output: Any, doubts: tuple[str, ...] = (), tested: int = 0) -> None:
        self._output = output
        self._doubts = doubts
        self._tested = tested

    count: Count = statistic(lambda c: c.n, "The number of finite values that the estimates use.")
    mean: Estimate = statistic(
        lambda c: c.mean, "The estimate of the mean, which for a boolean output is a probability."
    )
    stderr: Estimate = statistic(lambda c: c.stderr, "The standard error of `mean`, in its unit.")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the output in one replication, which is () if it has no columns."""
        return self._output.shape

    @property
    def coords(self) -> dict[str, AnyArray]:
        """The labels of the columns, as an array for each named axis; empty if there are none."""
        return {name: x.copy() for name, x in self._output.labels.coords}

    def ci(self, level: float = 0.95) -> tuple[Estimate, Estimate]:
        """Get a confidence interval for the mean.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        low, high : float or numpy.ndarray
            The ends of the interval, in the unit of the output. They are arrays if the output has
            columns, and each column's interval holds by itself.

        Notes
        -----
        It is Student's t interval, which rests on the central limit theorem; `cautions` says when
        the sample makes that doubtful. A plain boolean output has the Clopper–Pearson interval,
        which holds even if the event never happened.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
        >>> total = mc.run(year, 100_000, seed=1)["total"]
        >>> [round(end, 1) for end in total.ci()]
        [996.9, 1002.4]
        >>> [round(end, 1) for end in total.ci(0.99)]
        [996.0, 1003.3]
        """
        level = checks.probability("level", level)
        ends = [self._interval_of_mean(j, level) for j in range(len(self._columns))]
        return self._each([low for low, _ in ends]), self._each([high for _, high in ends])

    @functools.cached_property
    def cautions(self) -> tuple[str, ...]:
        """A sentence for each reason that the sample gives to doubt the error bars; often none."""
        columns_by_text: dict[str, list[int]] = {}
        for j in range(len(self._columns)):
            shared = [cautions.SHARED_DRAW] if self._shares_a_draw(j) else []
            for text in (*shared, *self._cautions_of(j)):
                columns_by_text.setdefault(text, []).append(j)
        own = [self._where(columns) + text for text, columns in columns_by_text.items()]
        return (*self._doubts, *own)

    def to_dict(self) -> dict[str, Any]:
        """Get the statistics of this output, as data that `json.dumps` takes.

        Returns
        -------
        dict
            It has "count", "mean", "stderr", "ci95" and "cautions", and whatever else this kind of
            output has, such as "std" and "quantiles". Arrays become lists, and a statistic that is
            NaN or infinite is None.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> data = mc.run(mc.models.Poisson(4), 10_000, seed=1)["count"].to_dict()
        >>> round(data["mean"], 1), data["quantiles"]["0.99"]["value"]
        (4.0, 9)
        """
        names = ("count", "mean", "stderr", *self._EXTRAS)
        statistics = {name: getattr(self, name) for name in names} | self._more()
        if self.coords:
            statistics["coords"] = self.coords
        return encoding.strict(statistics | {"ci95": self.ci(), "cautions": self.cautions})

    def __getitem__(self, index: Any) -> Self:
        """Columns by their places as in NumPy, or by a label such as "motor" or "time=40"."""
        if not self.shape:
            raise TypeError("this output has no columns")
        items = index if isinstance(index, tuple) else (index,)
        places = tuple(self._place(axis, x) for axis, x in enumerate(items))
        picked = self._output.picked(np.asarray(self._indices[places]))
        return type(self)(picked, self._doubts, self._tested)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimated):
            return NotImplemented
        return encoding.identical(self._output.compared(), other._output.compared())

    def __repr__(self) -> str:
        name = type(self).__name__
        doubts = "".join(f". Caution: {text.removesuffix('.')}" for text in self.cautions)
        of_shape = f" of shape {self.shape}" if self.shape else ""
        if not np.any(self.count):
            return f"<{name}{of_shape}: no values{doubts}>"
        if self.shape:
            return f"<{name}{of_shape}: mean {checks.brief(self.mean, 60)}{doubts}>"
        estimate = digits.with_error(self.mean, self.stderr)
        if kind_of(self) == "boolean" and self.mean in (0, 1):  # where ± 0 would claim too much
            estimate = f"{self.mean:g} [{digits.interval(self.ci())}]"
        count = f"count {self.count:,}"
        if self._met() is not None:
            count += " that met the condition"
        parts = [f"mean {estimate}", count, *remarks_of(self)]
        return f"<{name}: {', '.join(parts)}{doubts}>"

    @functools.cached_property
    def _columns(self) -> Sequence[Any]:
        return self._read()

    @abc.abstractmethod
    def _read(self) -> Sequence[Any]:
        """For each column, an object with `n`, `mean`, `stderr` and its `spread` between chunks."""

    def _cautions_of(self, j: int) -> Sequence[str]:
        return self._columns[j].cautions

    def _met(self) -> list[int] | None:
        return None

    def _shares_a_draw(self, j: int, chance: float = FALSE_ALARM) -> bool:
        return bool(self._tested) and self._columns[j].spread.is_too_wide(chance / self._tested)

    def _interval_of_mean(self, j: int, level: float) -> intervals.Interval:
        column = self._columns[j]
        half = intervals.critical_value(level, column.n - column.fitted) * column.stderr
        return column.mean - half, column.mean + half

    def _steady(self) -> Any:
        return [column.steady for column in self._columns]

    @functools.cached_property
    def _starting(self) -> frozenset[int]:
        return self._output.labels.starting(self.shape)

    def _more(self) -> dict[str, Any]:
        return {"kind": self._output.kind}

    def _place(self, axis: int, index: Any) -> Any:
        """What NumPy takes for one item of an index."""
        if isinstance(index, float):
            example = f"{next(iter(self.coords), 'time')}={index:g}"
            raise TypeError(f"a place is a whole number; for a coordinate write [{example!r}]")
        return self._output.labels.place(axis, index) if isinstance(index, str) else index

    def _where(self, columns: list[int]) -> str:
        if not self.shape:
            return ""
        if len(columns) == len(self._columns):
            return "In every column: "
        named = columns[:_MOST_NAMED]
        text = ", ".join(label_of(self, np.unravel_index(j, self.shape)) for j in named)
        if len(columns) > len(named):
            text += f" and {len(columns) - len(named)} more"
        return f"In columns {text}: " if len(columns) > 1 else f"In column {text}: "

    @functools.cached_property
    def _indices(self) -> np.ndarray:
        return np.arange(math.prod(self.shape)).reshape(self.shape)

    def _each(self, values: list[Any], leading: tuple[int, ...] = ()) -> Any:
        shape = leading + self.shape
        return np.array(values).reshape(shape) if shape else values[0]

    if not TYPE_CHECKING:  # or a misspelt name would pass a type checker

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)
            known = ", ".join(x for x in dir(type(self)) if not x.startswith("_"))
            raise AttributeError(f"a {type(self).__name__} has no {name!r}; it has {known}")


def kind_of(entry: Estimated) -> str:
    """boolean, integer or float; or the name of a `Kind`."""
    return "boolean" if labels_of(entry).booleans and not entry.shape else entry._output.kind


def labels_of(entry: Estimated) -> Labels:
    return entry._output.labels


def met_of(entry: Estimated) -> Count | None:
    """How many replications met the condition, finite or not. None unless it is of a `Given`."""
    met = entry._met()
    return None if met is None else entry._each(met)


def extras_of(entry: Estimated) -> dict[str, Any]:
    return {name: getattr(entry, name) for name in entry._EXTRAS}


def remarks_of(entry: Estimated) -> list[str]:
    """The extras of an entry with no columns, for people."""
    return [worded(getattr(entry, name)) for name, worded in entry._EXTRAS.items()]


def is_steady(entry: Estimated, fixed_start: bool) -> bool:
    """Whether the error bars are themselves known well enough to stop on.

    With `fixed_start`, a series need not vary at the time 0.
    """
    doubted = np.flatnonzero(np.logical_not(entry._steady())).tolist()
    return all(
        fixed_start and j in entry._starting and not entry._columns[j].stderr for j in doubted
    )


def shares_a_draw(entry: Estimated, chance: float = FALSE_ALARM) -> bool:
    """Whether any column differs so much between chunks as a sound output does with that chance."""
    return any(entry._shares_a_draw(j, chance) for j in range(len(entry._columns)))


def label_of(entry: Estimated, index: tuple[Any, ...]) -> str:
    return labels_of(entry).text(index)


def by_column(entry: Any) -> Iterator[tuple[tuple[int, ...], Any]]:
    for index in np.ndindex(entry.shape):
        yield index, entry[index] if index else entry
