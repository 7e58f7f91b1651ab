"""`Controlled`: control variates, by least squares over the whole run (Lavenberg and Welch, 1981).

The estimate is the regression's value at the controls' known means, and its error that of a
prediction there.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, Estimate
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.statistics.estimates import cautions, delta
from mcpoisson.statistics.estimates.entries import Estimated
from mcpoisson.statistics.moments import comoments
from mcpoisson.statistics.outputs import kinds
from mcpoisson.statistics.outputs.kinds import Several, Tables, as_columns

MAX_CONTROLS = 100
_DEPENDENT = 1e-11  # of a control's variance, left by the controls before it
_IMPLAUSIBLE = 6  # standard errors
_IMPLAUSIBLE_IF_HEAVY = 60  # a sample that lacks the large values is both short and too sure
_LONG_TAILED = 4  # a control's skewness; twice that of an exponential law
_MOST_SKEWNESS_IF_LONG = 0.14  # over sqrt(n)
_BENT = 2.2  # standard deviations of the sum in `CoMoments.bends`
_HEAVY_CONTROL = (
    "A few extreme values of a control decide its coefficient, so the estimate may be biased and "
    "the error bar too narrow; use a control with a lighter tail, such as one that is capped."
)
_WRONG_MEAN = (
    f"A control's mean is over {_IMPLAUSIBLE} standard errors from the one that was stated. If "
    "that is wrong, so is the estimate."
)
_EXPLAINED = (
    "The controls explain every value, so the error bar says nothing of an event too rare to have "
    "happened yet."
)


@dataclass(frozen=True, eq=False)
class Controlled:
    """An output whose mean is estimated with control variates, for variance reduction.

    A control is a quantity of the same replication that is correlated with the values, and whose
    mean is known exactly. The run regresses the values on the controls, and corrects the mean for
    how far the controls happened to fall from their known means. Return this from a model in place
    of an array. Its entry in the result is a `ControlledSummary`, which has a mean but no
    quantiles.

    Parameters
    ----------
    values : array_like
        The quantity whose mean is wanted, with a row for each replication.
    controls : array_like or list of array_like
        One control is an array of shape (n,), or of the shape of `values` to give each column its
        own. Several controls, up to 100, are a list of such arrays. An array of shape (n, k) is
        also k controls, unless `values` has that same shape.
    means : float, array_like or list
        The exact mean of the control, in its unit: a number, or a value for each column. Several
        controls need a list with an item for each. A wrong mean makes the estimate wrong.

    See Also
    --------
    mcpoisson.Weighted : Importance sampling, for rare events.

    Notes
    -----
    The coefficients are fitted by least squares to the whole run (Lavenberg and Welch, 1981). The
    entry has a caution if a control is far from its stated mean, or if a few of its values decide
    its coefficient. Cap a control that has a heavy tail.

    Examples
    --------
    The calls beyond a capacity of 40, with the number of calls as the control:

    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def overflow(rng, n):
    ...     calls = rng.poisson(45, n)
    ...     lost = np.maximum(calls - 40, 0)
    ...     return {"plain": lost, "controlled": mc.Controlled(lost, calls, 45)}
    ...
    >>> result = mc.run(overflow, 10_000, seed=1)
    >>> round(result["plain"].stderr, 3), round(result["controlled"].stderr, 3)
    (0.055, 0.016)
    """

    values: ArrayLike
    controls: ArrayLike | Sequence[ArrayLike]
    means: ArrayLike | Sequence[ArrayLike]

    def __post_init__(self) -> None:
        controls = self.controls
        if isinstance(controls, list | tuple) and all(hasattr(x, "__len__") for x in controls):
            checks.settle(self, controls=Several(controls))


class _Fit(NamedTuple):
    slopes: np.ndarray
    """1 for the values, and then minus each coefficient."""
    used: np.ndarray
    """How many controls are independent."""
    leverage: np.ndarray


def _saving_in_words(share: float) -> str:
    decimals = 3 if share > 0.999 else 1
    return f"{share:.{decimals}%} of the variance saved"


class ControlledSummary(Estimated):
    """The estimate of a `Controlled` output: a mean that control variates have sharpened.

    It has `mean`, `stderr`, `ci`, `count` and `cautions` as a `Summary` does, and its columns are
    picked in the same way. It also has the fitted `coefficient` and the share `variance_saved`. It
    has no quantiles: for those, return the values as a plain output too.

    Examples
    --------
    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> def overflow(rng, n):
    ...     calls = rng.poisson(45, n)
    ...     return {"lost": mc.Controlled(np.maximum(calls - 40, 0), calls, 45)}
    ...
    >>> lost = mc.run(overflow, 10_000, seed=1)["lost"]
    >>> round(lost.mean, 1), round(lost.coefficient, 2), round(lost.variance_saved, 2)
    (5.8, 0.79, 0.92)
    """

    _EXTRAS: ClassVar = {"variance_saved": _saving_in_words}

    @property
    def variance_saved(self) -> Estimate:
        """The share of the plain mean's variance that the controls have removed."""
        tables = self._output.tables
        with np.errstate(all="ignore"):
            plain = np.sqrt(tables["products"][:, 0, 0] / (tables["n"] - 1.0) / tables["n"])
            left = np.ldexp(np.ravel(self.stderr), -tables["exponents"][:, 0]) / plain
        return self._each(np.where(plain > 0, 1 - left * left, np.nan).tolist())

    @property
    def coefficient(self) -> Estimate:
        """The fitted slope of the values on the control; for several controls, on a first axis."""
        exponents = self._output.tables["exponents"]
        slopes = np.ldexp(0.0 - self._fit.slopes[:, 1:], exponents[:, :1] - exponents[:, 1:]).T
        leading = (len(slopes),) if len(slopes) > 1 else ()
        return self._each(slopes.ravel().tolist(), leading)

    @functools.cached_property
    def _fit(self) -> _Fit:
        return _fitted(self._output.tables, _misses(self._output.tables))

    def _read(self) -> list[delta.Reading]:
        tables = self._output.tables
        slopes, used, leverage = self._fit
        misses = _misses(tables)
        units = np.ldexp(1.0, tables["exponents"][:, :1])
        estimates = sum((slopes[:, 1:] * misses).T, tables["means"][:, 0]) * units[:, 0]
        readings = delta.readings(tables, estimates, slopes * units, _EXPLAINED, fitted=used)
        widenings = np.sqrt(1 + tables["n"] * leverage).tolist()
        doubts = _doubts_of_controls(tables, misses)
        return [
            reading._replace(stderr=reading.stderr * wider, cautions=reading.cautions + more)
            for reading, wider, more in zip(readings, widenings, doubts, strict=True)
        ]


def _doubts_of_controls(tables: Tables, misses: np.ndarray) -> list[tuple[str, ...]]:
    """For each column.

    Where a few values of a control outweigh the rest, the line passes through them, and the
    residuals do not show it. That does no harm if the values do follow a line.
    """
    n = tables["n"][:, None]
    squares = tables["products"].diagonal(0, 1, 2)[:, 1:]
    with np.errstate(all="ignore"):
        skewness = tables["cubes"][:, 1:] / squares**1.5
        kurtosis = tables["fourth_powers"][:, 1:] / squares**2 - 3 / n
    is_long_tailed = abs(skewness) * np.sqrt(n) > _LONG_TAILED
    most_skewness = np.where(is_long_tailed, _MOST_SKEWNESS_IF_LONG, cautions.MOST_SKEWNESS)
    is_heavy = (abs(skewness) > most_skewness) | (kurtosis > cautions.MOST_KURTOSIS)
    norm = tables["norm"][:, None]
    has_residuals = norm * norm > _DEPENDENT * tables["products"][:, :1, 0]
    is_bent = has_residuals & (abs(tables["bends"][:, 1:]) > _BENT * norm)
    falls_short = is_heavy & (misses * skewness < 0)
    allowed = np.where(falls_short, _IMPLAUSIBLE_IF_HEAVY, _IMPLAUSIBLE) * np.sqrt(squares)
    is_wrong = (abs(misses) - 1e-12) * n > allowed
    doubts: list[tuple[str, ...]] = [()] * len(n)
    for text, applies in ((_HEAVY_CONTROL, is_heavy & is_bent), (_WRONG_MEAN, is_wrong)):
        for j in np.flatnonzero((applies & (n >= cautions.FEWEST)).any(axis=1)):
            doubts[j] += (text,)
    return doubts


def _misses(tables: Tables) -> np.ndarray:
    """The controls' means in the sample, less the known ones."""
    with np.errstate(over="ignore"):
        known = np.ldexp(tables["known"], -tables["exponents"][:, 1:])
    return tables["means"][:, 1:] - np.clip(known, -1e100, 1e100)


def _fitted(tables: Tables, misses: Any = 0.0) -> _Fit:
    """By Gauss–Jordan elimination, which rounds alike on every machine.

    It skips dependent controls.
    """
    products = tables["products"]
    width, k = products[:, 1:, 0].shape
    sides = products[:, 1:, :1], np.broadcast_to(misses, (width, k))[..., None]
    system = np.concatenate((products[:, 1:, 1:], *sides), axis=2)
    used = np.zeros(width, np.int64)
    for i in range(k):
        least = _DEPENDENT * products[:, i + 1, i + 1] + 1e-28 * tables["n"]
        sound = system[:, i, i] > least
        row = system[:, i] / np.where(sound, system[:, i, i], np.inf)[:, None]
        system -= system[:, :, i, None] * row[:, None]
        system[:, i] = row
        used += sound
    leverage = sum((system[:, :, k + 1] * misses).T, np.zeros(width))
    return _Fit(np.c_[np.ones(width), -system[:, :, k]], used, np.maximum(leverage, 0.0))


def _listed(output: Any) -> tuple[tuple[Array, ...], list[np.ndarray]]:
    """Each control, and its known mean in each column."""
    shape = output.values.shape
    controls, means = output.controls, output.means
    if not isinstance(controls, Several):
        if controls.ndim == 2 and controls.shape != shape:
            controls = [controls[:, j] for j in range(controls.shape[1])]
        else:
            controls, means = [controls], [means]
    means = list(means) if np.iterable(means) else [means]
    if len(means) != len(controls) or not 0 < len(controls) <= MAX_CONTROLS:
        raise ValueError(
            f"it needs 1 to {MAX_CONTROLS} controls and a mean for each, but has {len(controls)} "
            f"and {len(means)}"
        )
    means = [checks.reals("means", x) for x in means]
    for control, mean in zip(controls, means, strict=True):
        if control.shape not in (shape, shape[:1]) or (
            mean.size > 1 and mean.shape != control.shape[1:]
        ):
            raise ValueError(
                f"a control has shape {control.shape} and its mean {mean.shape}, beside values of "
                f"shape {shape}"
            )
    return tuple(controls), means


def _reduce(output: Any) -> Tables:
    controls, means = _listed(output)
    variables = [as_columns(x) for x in (output.values, *controls)]
    known = np.array([np.broadcast_to(x.ravel(), variables[0].shape[1]) for x in means]).T
    return comoments.reduce(variables, lambda tables: _fitted(tables).slopes) | {"known": known}


def _merge(first: Tables, second: Tables) -> Tables:
    if not np.array_equal(first["known"], second["known"]):
        raise ValueError("its controls' means change between chunks; they must be known in advance")
    return comoments.merge(first, second) | {"known": first["known"]}


def _less(a: Any, b: Any) -> Controlled:
    (ours, our_means), (theirs, their_means) = _listed(a), _listed(b)
    return Controlled(a.values.astype(float) - b.values, ours + theirs, our_means + their_means)


kinds.register(
    kinds.Kind(
        "controlled",
        Controlled,
        _reduce,
        _merge,
        comoments.restored,
        _less,
        ControlledSummary,
        constants=("means",),
        shaped_by="values",
    )
)
