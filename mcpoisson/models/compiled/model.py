"""`compiled`: a function of one replication, as a model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcpoisson.models.compiled.compiled_model import Compiled


def compiled(function: Callable[..., Any]) -> Compiled:
    """Compile a function that simulates one replication into a model `(rng, n, **parameters)`.

    Use it as a decorator where each step depends on the last, as in ruin, inventory or a network of
    queues. Each replication has a stream of random numbers of its own, however many draws it takes.

    Parameters
    ----------
    function : function
        It is written in Numba's subset of Python, and takes `rng` and then any named parameters:
        numbers, arrays, laws from `mcpoisson.laws`, tables of rates, tuples of those, or functions.
        It returns one output, or a dict or a `NamedTuple` of outputs. An output is a number, an
        array of a fixed shape, or a `Ratio`, `Given`, `Weighted`, `Controlled` or `Labelled` of one
        replication's values.

    Returns
    -------
    Compiled
        The model, for `run`, `sweep` and the like. Give its parameters other values than their
        defaults with `functools.partial` or a sweep.

    Raises
    ------
    TypeError
        If `function` is not a Python function, or takes `*args` or `**kwargs`. Code that Numba
        cannot compile is reported with its line when a run begins.

    See Also
    --------
    mcpoisson.Stream : The same draws as arrays, for a model of `n` replications at once.
    mcpoisson.replay : One replication of a run, by itself.

    Notes
    -----
    Within the function, `rng` makes one draw at a time. These methods have NumPy's meanings, and
    take no `size`:

    - floats: `random()`, `uniform(low=0, high=1)`, `standard_exponential()`,
      `exponential(scale=1)`, `standard_normal()`, `normal(loc=0, scale=1)`,
      `lognormal(mean=0, sigma=1)`, `gamma(shape, scale=1)`, `beta(a, b)`, `weibull(a)`, `pareto(a)`
      and `triangular(left, mode, right)`.
    - integers: `poisson(lam)`, `binomial(n, p)`, `negative_binomial(n, p)`, `geometric(p)` and
      `integers(low, high=None, endpoint=False)`.
    - one item: `choice(a, p=None)`.
    - arrays: `multinomial(n, pvals)` and `permutation(x)`.

    Two more take a law or a table, which must be made outside the function:

    - `draw(law)` is one draw from any law of `mcpoisson.laws`. A number stands for a constant.
    - `next_arrival(table, t)` is the time of the first event after `t` of a Poisson process with
      the rates of a `PiecewiseConstant` or a `PiecewiseLinear`. It is `math.inf` if there is none.
      A table that is not periodic has no events outside its times. Its rate is `table(t)`.

    Helper functions need no decorator, and may take `rng`. Globals are read as constants, and array
    parameters are read-only. Integers have 64 bits, and wrap round beyond that.

    Compiling takes a second or two, once in each process, and serves a whole sweep. A compiled
    model has no GPU form.

    Examples
    --------
    A part wears out and is replaced at once. How many spares does it use in ten years?

    >>> import mcpoisson as mc
    >>> @mc.compiled
    ... def spares(rng, life=mc.laws.Exponential(2.0), years=10.0):
    ...     t = rng.draw(life)
    ...     used = 0
    ...     while t < years:
    ...         used += 1
    ...         t += rng.draw(life)
    ...     return {"used": used, "short": used > 8}
    ...
    >>> round(mc.run(spares, 100_000, seed=1)["used"].mean, 1)
    5.0
    >>> lives = mc.sweep(spares, {"years": [10, 20]}, 10_000, seed=1)
    >>> [round(result["short"].mean, 1) for result in lives]
    [0.1, 0.7]
    """
    # Here, so that importing the package does not pay for the compiler's passes.
    from mcpoisson.models.compiled.compiled_model import Compiled

    return Compiled(function)
