"""Numba's long errors, cut down to a cause and the user's line."""

import contextlib
import os
import re
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from numba import types
from numba.core import errors

from mcpoisson.kernels.numba_internals.intermediate import (
    Refusal,
    is_library_file,
    place_of_crash,
    with_line,
)
from mcpoisson.models.compiled.outputs import Name
from mcpoisson.sampling.scalar import draws

_LONGEST_CAUSE = 300
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLACES = re.compile(r'File "([^"]+)", line (\d+)|\bat (\S+) \((\d+)\)')
_RNG_METHOD = re.compile(
    r"attribute '(\w+)' of type rng|method: (\w+)|\(rng, '(\w+)'\)|, '(\w+)'\) for rng"
)
_CAUSES = {
    r"readonly array": "parameters and global arrays are shared by all replications; change a copy",
    r"unify return type|Cannot unify (Ratio|Given|Weighted|Controlled|Labelled)\(": (
        "every return must give the same types: write 0.0, not 0, where another has a float"
    ),
    r"getitem\(Tuple\(|getiter\b.*\(Tuple\(": (
        "a tuple or a global list that is looped over or indexed must hold one type: write "
        "(1.0, 2.5)"
    ),
    r"setitem\((Uni)?Tuple\(": (
        "a tuple cannot be changed, nor can a global list, which all replications share; make a "
        "list or an array in the function"
    ),
    r"attribute '\w+' of type law|Invalid use of law": (
        "compiled code can only draw from a law, with rng.draw(law)"
    ),
    r"cannot safely cast float\d+ to u?int": (
        "a dict or a typed list of integers cannot take a float; begin it with floats, as in "
        "{0: 0.0}"
    ),
    r"DICT_UPDATE": (
        "a dict of over 15 items cannot hold `if`, `and` or `or`; work those values out before it"
    ),
    r"_NotGiven": "a call leaves out a keyword argument that has no default",
}


@contextlib.contextmanager
def compile_errors_shortened(function: FunctionType) -> Iterator[None]:
    opening = f"Numba cannot compile {function.__name__}"
    try:
        yield
    except Refusal as refusal:
        raise TypeError(f"{opening}: {refusal}") from None
    except (errors.NumbaError, errors.UnsupportedBytecodeError, NotImplementedError) as error:
        text = _COLOURS.sub("", str(error))
        raise TypeError(with_line(f"{opening}: {_cause(text)}", *_place(function, text))) from None
    except Exception as error:
        place = place_of_crash(error)
        if place is None:
            raise
        cause = (
            f"it fails within itself on this line ({error!r}); write it another way, and see that "
            "no list or array of integers is given floats"
        )
        raise TypeError(with_line(f"{opening}: {cause}", place.filename, place.line)) from error


def _place(function: FunctionType, text: str) -> tuple[str, int]:
    """The innermost line of the user's that Numba names, or else the function's first."""
    for match in _PLACES.finditer(text):
        filename = match[1] or match[3]
        line = int(match[2] or match[4])
        own = function.__code__.co_filename
        # Numba gives the path from the working directory, which may be the package's parent.
        is_library = is_library_file(os.sep + filename) and os.path.abspath(filename) != own
        if line and not is_library:
            # A notebook's cell has no such path.
            is_own = os.path.basename(filename) == os.path.basename(own)
            return own if is_own else filename, line
    return function.__code__.co_filename, function.__code__.co_firstlineno


def _cause(text: str) -> str:
    method = _RNG_METHOD.search(text)
    if method:
        name = next(filter(None, method.groups()))
        if hasattr(draws.Scalars, name):
            return draws.misuse(name)
        known = ", ".join(sorted(x for x in vars(draws.Scalars) if not x.startswith("_")))
        return f"rng has no {name}; it has {known}"
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, text):
            return cause
    lines = [x.strip() for x in text.splitlines() if x.strip() and not x.startswith("Failed in")]
    first_words = " ".join(lines[:3]) if lines and lines[0].endswith(":") else "".join(lines[:1])
    return re.sub(r">{3} ", "", first_words)[:_LONGEST_CAUSE]


def unfit_output(function: FunctionType, name: Name, kind: Any) -> TypeError:
    if isinstance(kind, types.Optional | types.NoneType):
        what = "None on some path"
    elif isinstance(kind, types.DictType | types.LiteralStrKeyDict):
        what = "a dict that is not written where it is returned, or that lies within another"
    else:
        what = str(kind)
    return TypeError(
        f"{function.__name__} must return a number, an array, a Ratio or its kin, or a dict or a "
        f"NamedTuple of those, but its {'.'.join(name)} is {what}"
    )
