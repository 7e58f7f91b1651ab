"""`compiled`: a function of one replication, as a model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcpoisson.models.compiled.compiled_model import Compiled


def compiled(function: Callable[..., Any]) -> Compiled:
    """Make a model `(rng, n, **parameters)` of a function that simulates one replication.

    Parameters
    ----------
    function
        In Numba's subset of Python. It takes `rng`, and then any parameters: numbers, arrays, laws,
        tables of rates or functions. `rng` has a stream's methods for one draw at a time, and also
        `draw(law)` and `next_arrival(table, t)`. It returns a number, an array, a `Ratio` or its
        kin, or a dict or a NamedTuple of those.

    Returns
    -------
    Compiled
        The model. Its `uncompiled` is the same model on the same numbers, run by Python.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> @mc.compiled
    ... def spares(rng, life=mc.laws.Exponential(2.0), years=10.0):
    ...     t = rng.draw(life)
    ...     used = 0
    ...     while t < years:
    ...         used += 1
    ...         t += rng.draw(life)
    ...     return {"used": used, "short": used > 8}
    >>> round(mc.run(spares, 100_000, seed=1)["used"].mean, 1)
    5.0
    """
    # Here, so that importing the package does not pay for the compiler's passes.
    from mcpoisson.models.compiled.compiled_model import Compiled

    return Compiled(function)
