"""What the columns of an output stand for: `Labelled`, and the labels that a result keeps."""

from __future__ import annotations

import contextlib
import math
import sys
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks, digits
from mcpoisson.common.hints import AnyArray, ArrayLike


class Labelled:
    """An output whose columns have labels, such as names, times or dates.

    Return this from a model in place of an array. Tables, plots and exports then use the labels,
    and the `Summary` has them as `coords`. A column can be picked by its label, as in
    `summary["late"]` or `summary["time=0.5"]`.

    Parameters
    ----------
    values : array_like, Ratio, Given, Weighted or Controlled
        The output, with a row for each replication and at least one further axis.
    **coords : array_like
        One keyword for each axis after the first, in the order of the axes. The keyword names the
        axis, and its value has a label for each place along it. The labels must be the same in
        every call of the model.

    Attributes
    ----------
    values : array_like, Ratio, Given, Weighted or Controlled
        The output, as it was given.
    coords : dict of str to numpy.ndarray
        The labels of each axis, by its name.

    Notes
    -----
    A pandas DataFrame or an xarray DataArray that a model returns keeps its own labels.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> def day(rng, n):
    ...     calls = rng.poisson([20, 45], (n, 2))
    ...     return {"calls": mc.Labelled(calls, shift=["early", "late"])}
    ...
    >>> calls = mc.run(day, 10_000, seed=1)["calls"]
    >>> calls.coords["shift"].tolist(), round(calls["late"].mean)
    (['early', 'late'], 45)
    """

    def __init__(self, values: Any, /, **coords: ArrayLike) -> None:
        if not coords:
            raise TypeError("Labelled needs a coordinate, as in Labelled(counts, time=grid)")
        self.values = values
        self.coords = {name: coordinate(name, x) for name, x in coords.items()}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `values`, if that is an array. The replications are its first axis."""
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> AnyArray:
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Labelled by {', '.join(self.coords)}: {checks.brief(self.values)}>"


PERIODS = "periods"
"""The role of an axis of consecutive stretches of time. Outputs that share it share a table."""
NUMBERED = "numbered"
"""The role of an axis whose names spell out terms. A sweep varies those, so it numbers them."""
SHARES = "shares"
"""The role of a first axis of the sources of a variance, whose values are their shares of it."""
_ROLES_BEFORE_VERSION_3 = {"interval": PERIODS, "layer": NUMBERED}
"""Older files have no roles, but their ready-made models gave those axes these names."""

EXACT = "exact"
"""The scatter of an estimator that gives the answer itself in every replication."""
BOUNDED = "bounded"
"""The scatter of an estimator whose values stay within a few times their mean."""
LUMPY = "lumpy"
"""As `BOUNDED`, but the values may be all but constant until some rare event happens."""

_SAME_COORDINATE = 1e-9
"""The relative difference within which a number names a column."""


class Labels(NamedTuple):
    coords: tuple[tuple[str, np.ndarray], ...] = ()
    """None, or one for each axis."""
    booleans: tuple[int, ...] = ()
    """The columns of a mixed data frame that were booleans."""
    mean_only: bool = False
    """Whether the values are those of an estimator, whose spread says nothing of the model."""
    at_start: tuple[int, ...] = ()
    """The columns that need not vary: of the time 0 in a series, or constant by construction."""
    role: str = ""
    """What the one axis is to the displays: `PERIODS`, `NUMBERED`, `SHARES`, or nothing special."""
    scatter: str = ""
    """What is known in advance of an estimator's values: `EXACT`, `BOUNDED`, `LUMPY` or none."""

    @property
    def stored(self) -> tuple[Any, ...]:
        return self.coords, self.booleans, self.mean_only, self.role, self.scatter, self.at_start

    def starting(self, shape: tuple[int, ...]) -> frozenset[int]:
        """The columns of the time 0, when nothing has had time to vary."""
        for axis, (name, x) in enumerate(self.coords):
            if _is_time(name, x):
                columns = np.arange(math.prod(shape)).reshape(shape)
                return frozenset(columns.compress(x == 0, axis).ravel().tolist())
        return frozenset(self.at_start)

    def text(self, index: tuple[Any, ...]) -> str:
        """Such as "[2]", "[motor]" or "[time=0.5]". An axis whose index is None is left out."""
        if not index:
            return ""
        words = [
            str(x[i]) if x.dtype.kind == "U" else f"{name}={digits.label(x[i])}"
            for (name, x), i in zip(self.coords, index, strict=False)
            if i is not None
        ]
        if not words:
            words = [":" if i is None else str(i) for i in index]
        return f"[{', '.join(words)}]"

    def place(self, axis: int, text: str) -> int:
        """Where along an axis the column is that has a label such as "motor" or "time=40"."""
        name, values = self.coords[axis] if axis < len(self.coords) else ("", np.array([], str))
        if values.dtype.kind in "iuf":
            with contextlib.suppress(ValueError):  # it is no number
                apart = np.abs(values - float(text.removeprefix(f"{name}=")))
                nearest = int(apart.argmin())
                if apart[nearest] <= _SAME_COORDINATE * abs(values[nearest]):
                    return nearest
        known = values.astype(str).tolist()
        if text not in known:
            raise KeyError(f"no column is called {text!r}{checks.suggestion(text, known)}")
        return known.index(text)

    def merge(self, name: str, other: Labels) -> Labels:
        """A checkpoint of format version 1 has none, and one of version 2 has fewer."""
        if self is other or not any(self) or not any(other):
            return self if any(self) else other
        if not self.matches(other):
            raise ValueError(f"output {name!r} changes its labels between chunks")
        return other if (other.scatter or other.at_start) else self

    def matches(self, other: Labels) -> bool:
        def bits(labels: Labels) -> list[Any]:
            return [
                (name, x.dtype.kind, x.astype(str).tolist() if x.dtype.kind == "U" else x.tobytes())
                for name, x in labels.coords
            ]

        return bits(self) == bits(other)

    def fitted(self, name: str, shape: tuple[int, ...]) -> Labels:
        if self.coords and tuple(x.shape for _, x in self.coords) != tuple((n,) for n in shape):
            sizes = ", ".join(f"{key} of length {len(x)}" for key, x in self.coords)
            raise ValueError(
                f"output {name!r} has shape ({', '.join(map(str, ('n', *shape)))}), but is "
                f"labelled by {sizes}; give one coordinate for each axis after the first, in order"
            )
        return self

    def picked(self, shape: tuple[int, ...], chosen: np.ndarray) -> Labels:
        """For the columns with these flat indices. Coordinates stay if each follows one axis."""
        starting = _places_of(self.at_start, chosen)
        by_axis = {}
        for (name, x), places in zip(self.coords, np.unravel_index(chosen, shape), strict=False):
            if _is_time(name, x):
                starting = tuple(np.flatnonzero(x[places] == 0).tolist())
            for axis in range(chosen.ndim):
                rows = np.moveaxis(places, axis, 0).reshape(chosen.shape[axis], -1)
                follows_axis = (rows == rows[:, :1]).all()
                if follows_axis and (np.ptp(rows) or len(shape) == chosen.ndim == 1):
                    by_axis[axis] = name, x[rows[:, 0]]
        coords: tuple[tuple[str, np.ndarray], ...] = ()
        if len(by_axis) == chosen.ndim:
            coords = tuple(by_axis[axis] for axis in sorted(by_axis))
        return self._replace(
            coords=coords,
            booleans=_places_of(self.booleans, chosen),
            at_start=starting,
            role=self.role if coords or self.role == SHARES else "",
        )


def _is_time(name: str, values: np.ndarray) -> bool:
    return name == "time" and values.dtype.kind in "if"


def _places_of(columns: tuple[int, ...], chosen: np.ndarray) -> tuple[int, ...]:
    """Where these columns are among the chosen."""
    if not columns:
        return ()
    return tuple(np.flatnonzero(np.isin(chosen, columns)).tolist())


NO_LABELS = Labels()


def coordinate(name: str, given: Any) -> np.ndarray:
    array = np.array(given.get() if hasattr(given, "__cuda_array_interface__") else given)
    if array.ndim != 1:
        raise ValueError(f"the coordinate {name} must be a list, got {checks.brief(given)}")
    return array if array.dtype.kind in "biufUMm" else np.array([str(x) for x in array], str)


def along(**coords: ArrayLike) -> Labels:
    return Labels(tuple((name, coordinate(name, x)) for name, x in coords.items()))


def parted(values: Any) -> tuple[Any, Labels]:
    """The numbers in a `Labelled`, a DataFrame or a DataArray, and its labels."""
    if isinstance(values, Labelled):
        inner, labels = parted(values.values)
        return inner, labels._replace(coords=tuple(values.coords.items()))
    if _is(values, "xarray", "DataArray"):
        return values.data, along(**{str(dim): values[dim].values for dim in values.dims[1:]})
    if _is(values, "pandas", "DataFrame"):
        return _parted_frame(values)
    return values, NO_LABELS


def _parted_frame(frame: Any) -> tuple[np.ndarray, Labels]:
    names = frame.columns
    labels = along(**{str(names.name or "column"): names.to_flat_index().to_numpy()})
    kinds = [dtype.kind for dtype in frame.dtypes]
    array = frame.to_numpy()
    if array.dtype != object or set(kinds) - set("biuf"):
        return array, labels
    booleans = tuple(j for j, kind in enumerate(kinds) if kind == "b")
    return frame.to_numpy(float, na_value=np.nan), labels._replace(booleans=booleans)


def _is(values: Any, package: str, name: str) -> bool:
    return isinstance(values, getattr(sys.modules.get(package), name, ()))


def restored(tree: Any, shape: tuple[int, ...]) -> Labels:
    coords, booleans, mean_only, *since_version_3 = tree
    labels = along(**dict(coords))._replace(booleans=tuple(booleans), mean_only=bool(mean_only))
    if since_version_3:
        names = "role", "scatter", "at_start"
        labels = labels._replace(**dict(zip(names, since_version_3, strict=False)))
    elif len(coords) == 1:
        labels = labels._replace(role=_ROLES_BEFORE_VERSION_3.get(coords[0][0], ""))
    return labels.fitted("", shape)
