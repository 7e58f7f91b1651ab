"""What `compiled` gives: the model that runs a function once for each replication."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Collection, Mapping
from inspect import Parameter
from types import FunctionType
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.numba_internals import dispatchers
from mcpoisson.models.compiled import agreement, arguments, in_python, loops, varying
from mcpoisson.models.compiled.outputs import Layout, Simulated
from mcpoisson.sampling.scalar import supply
from mcpoisson.sampling.scalar.draws import Scalars
from mcpoisson.sampling.stream import Stream, source_of


class Compiled:
    """The model that `mcpoisson.compiled` makes of a function of one replication.

    Calling it as `model(rng, n, **parameters)` runs the function `n` times, and returns a dict of
    outputs with a row for each replication. A single output has the name "value". The model has the
    name and the docstring of its function, which is compiled when it is first used.

    Attributes
    ----------
    py_func : function
        The function as it was written.

    See Also
    --------
    mcpoisson.compiled : What the function may take, draw and return.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> @mc.compiled
    ... def unsold(rng, stock=5):
    ...     return max(0, stock - rng.poisson(4.0))
    ...
    >>> unsold
    <compiled model unsold(rng, n, /, *, stock=5)>
    >>> unsold.uncompiled(mc.Stream(1), 3, stock=8)
    {'value': array([7, 4, 5])}
    """

    _cpu_only = ("a compiled model",)
    __name__: str

    def __init__(self, function: Any, in_python: bool = False) -> None:
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise TypeError(f"compiled takes a Python function, not {checks.brief(function)}")
        functools.update_wrapper(self, function, updated=())
        self.py_func = function
        self._in_python = in_python
        given = list(inspect.signature(function, follow_wrapped=False).parameters.values())
        if not given or any(x.kind in (x.VAR_POSITIONAL, x.VAR_KEYWORD) for x in given):
            raise TypeError(
                f"{self.__name__} must take rng and then named parameters, not "
                f"{inspect.signature(function)}"
            )
        self._parameters = {x.name: x.replace(kind=x.KEYWORD_ONLY) for x in given[1:]}
        leading = [
            Parameter(f"{name}_" if name in self._parameters else name, Parameter.POSITIONAL_ONLY)
            for name in ("rng", "n")
        ]
        self.__signature__ = inspect.Signature([*leading, *self._parameters.values()])

    @property
    def uncompiled(self) -> Compiled:
        """The same model on the same numbers, run by Python, for a debugger."""
        return Compiled(self.py_func, True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.py_func, self._in_python)

    def __repr__(self) -> str:
        state = "uncompiled" if self._in_python else "compiled"
        return f"<{state} model {self.__name__}{self.__signature__}>"

    def __call__(self, rng: Stream, n: int, /, **parameters: Any) -> Any:
        return self._with_arrays(rng, n, {}, **parameters)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return all(varying.can_vary(name, self._parameters) for name in names)

    def _with_arrays(
        self, rng: Stream, n: int, arrays: Mapping[str, np.ndarray], /, **parameters: Any
    ) -> Any:
        rows = range(checks.whole("n", n))
        given = self._arguments(parameters)
        if arrays:
            given = varying.with_arrays(source_of(rng), self._parameters, given, arrays)
        layout, simulated = self._simulate(rng, rows, given)
        return {} if layout is None else layout.outputs(simulated)

    @property
    def _is_run_by_python(self) -> bool:
        return self._in_python or dispatchers.is_jit_disabled()

    def _prepare(self, /, **parameters: Any) -> None:
        if not self._is_run_by_python:
            given = self._arguments(parameters)
            loop = loops.loop_for(self.py_func, tuple(given.values()))
            agreement.warn_if_python_differs(self.py_func, given, loop)

    def _with_common_types(self, points: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """A parameter that is a float at any point becomes one at all."""
        reals = {name for point in points for name, x in point.items() if isinstance(x, float)}
        return [
            {name: float(x) if name in reals and type(x) is int else x for name, x in point.items()}
            for point in points
        ]

    def _replication(self, rng: Stream, row: int, /, **parameters: Any) -> dict[str, Any]:
        """Without labels, as a replication of any other model is."""
        layout, simulated = self._simulate(rng, range(row, row + 1), self._arguments(parameters))
        assert layout is not None
        return layout.outputs(simulated._replace(coordinates={}), 0)

    def _simulate(
        self, rng: Stream, rows: range, given: dict[str, Any]
    ) -> tuple[Layout | None, Simulated]:
        source = source_of(rng)
        source.device.require_cpu(self._cpu_only[0])
        values = tuple(given.values())
        loop = None if self._is_run_by_python else loops.loop_for(self.py_func, values, source.run)
        scalars = Scalars(source.next_call(), source.stop)
        try:
            if loop is None:
                return in_python.simulate(
                    functools.partial(self._one_in_python, given), scalars, rows
                )
            return loop.layout, loop(scalars, rows, values)
        except Exception:
            source.failed_row = int(scalars.state[supply.ROW])
            raise

    def _one_in_python(self, given: dict[str, Any], rng: Scalars, row: int) -> Any:
        return self.py_func(rng, **{name: varying.at_row(x, row) for name, x in given.items()})

    def _arguments(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A value for each parameter, in the function's order."""
        unknown = parameters.keys() - self._parameters.keys()
        if unknown:
            hint = checks.suggestion(min(unknown), self._parameters)
            raise TypeError(f"{self.__name__} has no parameter {min(unknown)!r}{hint}")
        return {
            name: arguments.checked(parameter, parameters.get(name, parameter.default))
            for name, parameter in self._parameters.items()
        }
