"""Argument checks whose errors name the argument and its value."""

import contextlib
import difflib
import math
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np


class _Required:
    def __repr__(self) -> str:
        return "<required>"


REQUIRED: Any = _Required()
"""The default of a required argument that follows an optional one, where Python demands one."""


def require_given(**arguments: Any) -> None:
    for name, value in arguments.items():
        if value is REQUIRED:
            raise TypeError(f"{name} is missing; it has no default")


def whole(name: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    """`value` as an int in [low, high]. A float such as 1e8 passes if it is whole."""
    if type(value) is not int:
        value = unboxed(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a whole number, not {value!r}")
        if not math.isfinite(value) or value != math.floor(value):
            raise ValueError(f"{name} must be a whole number, got {value}")
        value = math.floor(value)
    if value < low:
        raise ValueError(f"{name} must be at least {low}, got {value}")
    if value > high:
        limit = str(high) if high < 10**15 else f"{high:.4g}"
        raise ValueError(f"{name} must be at most {limit}, got {value}")
    return value


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float in [low, high]."""
    if type(value) is not float:
        value = unboxed(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        try:
            value = float(value)
        except OverflowError:
            value = math.inf
    if not (low <= value <= high and math.isfinite(value)):
        raise ValueError(f"{name} must be {_range(low, high)}, got {value}")
    return value


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return number


def probability(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    number = real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value}")
    return number


def floats(name: str, values: Any, xp: Any = np) -> Any:
    """`values` as a contiguous float64 array of the module `xp`."""
    array = values
    if type(values) is not np.ndarray:
        _require_no_unit(name, values)
    if not isinstance(values, xp.ndarray | np.ndarray):
        try:
            array = np.asarray(values)
            if array.dtype == object and all(isinstance(x, numbers.Real) for x in array.flat):
                array = array.astype(float)
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{name} must be a regular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {brief(values)}")
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked elements; fill them first")
    return xp.asarray(array, dtype=np.float64, order="C")


def reals(
    name: str, values: Any, low: float = -math.inf, high: float = math.inf, xp: Any = np
) -> Any:
    """`values` as a contiguous float64 array, all finite and in [low, high]."""
    array = floats(name, values, xp)
    if xp is np and array.size:  # the extremes tell as much, and need no masks in fresh memory
        least, greatest = float(array.min()), float(array.max())
        if math.isfinite(least) and math.isfinite(greatest) and low <= least and greatest <= high:
            return array
    good = xp.isfinite(array) & (array >= low) & (array <= high)
    if not good.all():
        where, value = first_element(name, array, ~good)
        raise ValueError(f"{where} must be {_range(low, high)}, got {value}")
    return array


def distribution(name: str, values: Any) -> np.ndarray:
    """`values` as a flat array of probabilities that sum to one."""
    array = reals(name, values, 0.0, 1.0)
    if array.ndim != 1 or abs(array.sum() - 1) > 1e-6:
        raise ValueError(f"{name} must be a list that sums to 1, got {brief(values)}")
    return array


def first_element(name: str, array: Any, mask: Any) -> tuple[str, float]:
    """The label, such as `lam[2, 0]`, and the value of the first element where `mask` holds."""
    flat = int(mask.argmax())
    index = ", ".join(map(str, np.unravel_index(flat, array.shape)))
    return f"{name}[{index}]" if index else name, float(array.ravel()[flat])


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """`value`, if it is one of `options`."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise ValueError(
            f"{name} must be one of {', '.join(options)}; got {value!r}{suggestion(value, options)}"
        )
    return value


def suggestion(word: Any, options: Iterable[str]) -> str:
    """A remark that names the option nearest to a misspelt word, or nothing."""
    close = difflib.get_close_matches(str(word).lower(), list(options), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def brief(value: Any, limit: int = 80) -> str:
    """A repr that fits in a message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def settle(instance: Any, **checked: Any) -> None:
    """Store the checked form of a frozen dataclass's fields, so that 5 and 5.0 are the same."""
    for name, value in checked.items():
        object.__setattr__(instance, name, value)


def unboxed(name: str, value: Any) -> Any:
    """The number in an array with no axes; anything else as it is."""
    _require_no_unit(name, value)
    return value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value


def _require_no_unit(name: str, value: Any) -> None:
    """Pint, quantities, Astropy and unyt would all lose theirs in silence."""
    if isinstance(value, list | tuple):
        for item in {type(item): item for item in value}.values():
            _require_no_unit(name, item)
    elif isinstance(value, np.ndarray | np.generic) or hasattr(type(value), "magnitude"):
        timed = getattr(getattr(value, "dtype", None), "kind", "f") in "mM"
        if timed or hasattr(value, "units") or hasattr(value, "unit"):
            raise TypeError(
                f"{name} must be a plain number, not {brief(value)}; convert all the arguments "
                "to one unit, and pass their magnitudes"
            )


def _range(low: float, high: float) -> str:
    if high < math.inf:
        return f"between {low:g} and {high:g}"
    return f"finite and at least {low:g}" if low > -math.inf else "finite"


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Put the name of a file or table in front of errors about bad input."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from error
