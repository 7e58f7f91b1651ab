"""What a reducer is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array


class Reducer(Protocol):
    """The methods that an object needs, to gather a statistic of your own during a run.

    `reduce` turns the outputs of one chunk into a small state, and `merge` combines two states. If
    the object also has `finish(state)`, that turns the state of the whole run into its entry in the
    result. Otherwise the entry is the state itself. Pass an instance to `run` in `reducers`. Its
    class need not inherit from this one.

    See Also
    --------
    mcpoisson.Histogram : A ready-made reducer for counts between edges.
    mcpoisson.Covariance : A ready-made reducer for covariances.

    Notes
    -----
    States are merged in an order that depends only on the chunks, so the entry is the same on any
    number of workers. To be saved or checkpointed, states and entries must be made of numbers,
    strings, arrays, lists, tuples, dicts and `collections.Counter` objects.

    Examples
    --------
    The three worst years of a run:

    >>> import numpy as np
    >>> import mcpoisson as mc
    >>> class Worst:
    ...     def reduce(self, outputs):
    ...         return np.sort(outputs["total"])[-3:]
    ...
    ...     def merge(self, first, second):
    ...         return np.sort(np.concatenate([first, second]))[-3:]
    ...
    >>> year = mc.models.CompoundPoisson(10, mc.laws.Exponential(100))
    >>> mc.run(year, 10_000, seed=1, reducers={"worst": Worst()})["worst"].round().tolist()
    [3096.0, 3159.0, 3407.0]
    """

    def reduce(self, outputs: Mapping[str, Array]) -> Any:
        """Summarise the outputs of one chunk.

        Parameters
        ----------
        outputs : dict of str to numpy.ndarray
            The outputs by name, each with a row for each replication. Do not change the arrays, and
            copy any part that the state keeps. A `Ratio`, `Given`, `Weighted` or `Controlled`
            output comes as its parts, under names such as "loss.values" and "loss.weights".

        Returns
        -------
        object
            The state of the chunk. It should be small, because it travels between workers.

        Examples
        --------
        >>> import numpy as np
        >>> class LargeLosses:
        ...     def reduce(self, outputs):
        ...         return int((outputs["loss"] > 100).sum())
        ...
        >>> LargeLosses().reduce({"loss": np.array([20.0, 150.0, 300.0])})
        2
        """

    def merge(self, first: Any, second: Any) -> Any:
        """Combine the states of two neighbouring stretches of chunks.

        Parameters
        ----------
        first, second : object
            States from `reduce` or `merge`; `first` is of the earlier chunks. Do not change them.

        Returns
        -------
        object
            The state of all their chunks together.

        Examples
        --------
        >>> class LargeLosses:
        ...     def merge(self, first, second):
        ...         return first + second
        ...
        >>> LargeLosses().merge(2, 5)
        7
        """


def checked_reducers(reducers: Any) -> dict[str, Reducer]:
    if reducers is None:
        return {}
    if not isinstance(reducers, Mapping) or not all(isinstance(name, str) for name in reducers):
        raise TypeError(f"reducers must map names to reducers, not {checks.brief(reducers)}")
    for name, reducer in reducers.items():
        if isinstance(reducer, type):
            raise TypeError(f"reducers[{name!r}] is the class {reducer.__name__}; pass an instance")
        for method in ("reduce", "merge"):
            if not callable(getattr(reducer, method, None)):
                raise TypeError(
                    f"reducers[{name!r}] has no {method} method: {checks.brief(reducer)}"
                )
    return dict(reducers)


def finish(reducer: Reducer, state: Any) -> Any:
    return reducer.finish(state) if hasattr(reducer, "finish") else state


def output_named(outputs: Mapping[str, Array], name: str) -> Array:
    return outputs[checks.choice("the reducer's output", name, outputs)]
