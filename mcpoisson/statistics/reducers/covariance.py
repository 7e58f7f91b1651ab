"""Covariances between outputs, with their standard errors."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.gpu import devices
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.moments import sums
from mcpoisson.statistics.reducers.protocol import output_named

MAX_COLUMNS = 2000


@dataclass(frozen=True, eq=False)
class CovarianceMatrix:
    """The covariances and correlations between outputs, as a `Covariance` reducer gives them.

    Each column of each output is one variable. With k variables, the matrices have the shape (k,
    k).

    Attributes
    ----------
    names : tuple of str
        The variables in order, such as "total" or "ceded[0]".
    count : int
        The replications in which every variable was finite. Only these are used.
    skipped : int
        The other replications.
    mean : numpy.ndarray
        The mean of each variable.
    matrix : numpy.ndarray
        The sample covariances, with the divisor `count - 1`. The diagonal holds the variances.
    stderr : numpy.ndarray
        The large-sample standard error of each item of `matrix`.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> reducers = {"joint": mc.Covariance("count", "total")}
    >>> joint = mc.run(year, 10_000, seed=1, reducers=reducers)["joint"]
    >>> joint.names, round(joint.matrix[0, 1]), round(joint.stderr[0, 1])
    (('count', 'total'), 1007, 18)
    """

    names: tuple[str, ...]
    count: int
    skipped: int
    mean: np.ndarray
    matrix: np.ndarray
    stderr: np.ndarray

    @property
    def correlation(self) -> np.ndarray:
        """The matrix of Pearson's correlations, with NaN for a variable that is constant."""
        deviations = np.sqrt(np.diag(self.matrix))
        with np.errstate(all="ignore"):
            return self.matrix / deviations / deviations[:, None]


@dataclass(frozen=True, init=False)
class Covariance:
    """A reducer that estimates the covariances and correlations between outputs.

    Pass it to `run` in `reducers`. Its entry in the result is a `CovarianceMatrix`.

    Parameters
    ----------
    *outputs : str
        The names of the outputs, one by one or as a list. With no names, all the outputs are used.
        Each column of an output is one variable, and there may be up to 2,000 variables.

    See Also
    --------
    mcpoisson.Reducer : Write a reducer of your own.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> result = mc.run(year, 10_000, seed=1, reducers={"joint": mc.Covariance("count", "total")})
    >>> result["joint"].correlation.round(2).tolist()
    [[1.0, 0.71], [0.71, 1.0]]
    """

    outputs: tuple[str, ...]

    def __init__(self, *outputs: Any) -> None:
        listed = len(outputs) == 1 and isinstance(outputs[0], list | tuple)
        names = tuple(outputs[0]) if listed else outputs
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"outputs must be names of outputs, not {checks.brief(outputs)}")
        checks.settle(self, outputs=names)

    def reduce(self, outputs: Mapping[str, Array]) -> dict[str, Any]:
        """Summarise one chunk, as a run does for each of its chunks.

        Parameters
        ----------
        outputs : dict of str to numpy.ndarray
            The outputs of the chunk, each with a row for each replication.

        Returns
        -------
        dict
            The state of the chunk, for `merge` and `finish`. With x and y the deviations of two
            variables from their means, "xy" holds the sums of xy, "xxy" of x²y, and "xxyy" of x²y².

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> mc.Covariance().reduce({"loss": np.array([1.0, 2.0, 6.0])})["xy"].tolist()
        [[14.0]]
        """
        columns = []
        for name in self.outputs or outputs:
            values = output_named(outputs, name)
            for index in np.ndindex(values.shape[1:]):
                columns.append((column_name(name, index), values[:, *index]))
        size = len(columns)
        device = devices.holding(columns[0][1])
        if size > MAX_COLUMNS:
            raise ValueError(f"Covariance takes at most {MAX_COLUMNS} columns, got {size}")
        keep = device.xp.stack([device.xp.isfinite(values) for _, values in columns]).all(axis=0)
        n = int(keep.sum())
        origin, offset = np.zeros(size), np.zeros(size)
        rows = []
        if n:
            for j, (_, values) in enumerate(columns):
                finite = values if n == len(keep) else values[keep]
                origin[j], offset[j], row = _centred(device, finite)
                rows.append(row)
        products = device.xp.zeros((size, size, 4))
        for i, j in itertools.combinations_with_replacement(range(len(rows)), 2):
            device.launch(sums.cross_sums, rows[i], rows[j], products[i, j])
        xy, xxy, xyy, xxyy = np.moveaxis(device.to_host(products), -1, 0)
        return {
            "names": [name for name, _ in columns],
            "n": n,
            "skipped": len(keep) - n,
            "origin": origin,
            "offset": offset,
            "xy": xy + np.triu(xy, 1).T,
            "xxy": xxy + np.triu(xyy, 1).T,
            "xxyy": xxyy + np.triu(xxyy, 1).T,
        }

    def merge(self, first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
        """Combine the states of two sets of replications.

        Parameters
        ----------
        first, second : dict
            States from `reduce` or `merge`. They are not changed.

        Returns
        -------
        dict
            The state of all their replications together.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> covariance = mc.Covariance()
        >>> first = covariance.reduce({"loss": np.array([1.0, 2.0])})
        >>> second = covariance.reduce({"loss": np.array([6.0])})
        >>> covariance.merge(first, second)["n"]
        3
        """
        n, skipped = first["n"] + second["n"], first["skipped"] + second["skipped"]
        if not first["n"] or not second["n"]:
            return {**(first if first["n"] else second), "skipped": skipped}
        apart = (second["origin"] - first["origin"]) + (second["offset"] - first["offset"])
        step = apart * (second["n"] / n)
        a, b = _shifted(first, -step), _shifted(second, apart * (first["n"] / n))
        totals = {name: a[name] + b[name] for name in a}
        return {**first, **totals, "n": n, "skipped": skipped, "offset": first["offset"] + step}

    def finish(self, state: dict[str, Any]) -> CovarianceMatrix:
        """Turn the state of a whole run into its entry in the result.

        Parameters
        ----------
        state : dict
            A state from `reduce` or `merge`.

        Returns
        -------
        CovarianceMatrix
            The covariances, which are NaN if there were fewer than two replications.

        Examples
        --------
        >>> import numpy as np
        >>> import mcpoisson as mc
        >>> covariance = mc.Covariance()
        >>> state = covariance.reduce({"loss": np.array([1.0, 2.0, 6.0])})
        >>> covariance.finish(state).matrix.tolist()
        [[7.0]]
        """
        n = state["n"] if state["n"] > 1 else np.nan
        spread = np.maximum(state["xxyy"] / n - np.square(state["xy"] / n), 0.0)
        mean = state["origin"] + state["offset"] + (0.0 if state["n"] else np.nan)
        counts = state["n"], state["skipped"]
        matrix = state["xy"] / (n - 1)
        return CovarianceMatrix(tuple(state["names"]), *counts, mean, matrix, np.sqrt(spread / n))


def column_name(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def _centred(device: Any, values: Array) -> tuple[float, float, Array]:
    """The mean in two parts, and the deviations from it."""
    base = int(values[0]) >> 11 << 11 if values.dtype.kind == "i" else 0
    # Integers this large lose their low bits as floats, unless they are moved first.
    if abs(base) >= 2**53 and int(values.max()) - int(values.min()) < 2**62:
        origin, offset, row = _centred(device, (values - base).astype(np.float64))
        return float(base), origin + offset, row
    row = values.astype(np.float64)
    out = device.empty(4)
    parts = []
    offsets, base_of_zero, frame = map(device.xp.asarray, ([0, len(row)], [0], [0.0, 1.0]))
    for _ in range(2):
        device.launch(sums.column_sums, row.view(np.int64), offsets, 0, base_of_zero, frame, out)
        parts.append(float(out[0]) / len(row))
        row -= parts[-1]
    return parts[0], parts[1], row


def _shifted(state: dict[str, Any], shift: np.ndarray) -> dict[str, np.ndarray]:
    """The sums of a state once `shift` is added to every deviation."""
    n = state["n"]
    xy, xxy = state["xy"], state["xxy"]
    a, b = shift[:, None], shift[None, :]
    xx = np.diag(xy)[:, None]
    half = 2 * b * xxy + b * b * xx
    return {
        "xy": xy + n * (a * b),
        "xxy": xxy + b * xx + 2 * a * xy + n * a * a * b,
        "xxyy": state["xxyy"] + (half + half.T) + (a * b) * (4 * xy + n * (a * b)),
    }
