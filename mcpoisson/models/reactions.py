"""Networks of reactions, such as epidemics."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray, IntArray
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, checked_grid
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, PiecewiseLinear
from mcpoisson.processes.reactions import grammar, observing, schedules
from mcpoisson.processes.reactions.magnitudes import are_moderate
from mcpoisson.processes.reactions.network import Network
from mcpoisson.processes.reactions.network_arrays import MAX_COUNT, Inputs
from mcpoisson.processes.reactions.simulating import Method, Simulator
from mcpoisson.readers.sbml import reading
from mcpoisson.results import files
from mcpoisson.results.displays import path_plots
from mcpoisson.sampling.stream import Stream, source_of
from mcpoisson.sampling.stream.source import Source
from mcpoisson.statistics.estimates import cautions
from mcpoisson.statistics.outputs.labels import Labels, along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = "exact", "exact_adaptive", "tau_leaping"
_TOLERANCE = 0.03

# The default chunk size follows from these, and a seed's numbers from that.
_MOST_VALUES_IN_A_CHUNK = 2**22
_STEPS_IN_A_CHUNK = 2**20
_STEPS_TO_BEGIN = 32
_ENOUGH_FOR_LANES = 2048
_ROOM_FOR_OBSERVED = 8


class Trajectory(NamedTuple):
    """Each species' count from each of the `times` on: 0, every change, and the horizon."""

    times: FloatArray
    counts: dict[str, IntArray]
    approximate: bool

    def plot(self, *species: str, ax: Axes | None = None) -> Axes:
        """Draw these species, or all. Each keeps its colour if trajectories share `ax`."""
        for name in species:
            checks.choice("each species", name, self.counts)
        return path_plots.counts(
            self.times, self.counts, species or list(self.counts), self.approximate, ax
        )


@dataclass(frozen=True, eq=False)
class Sbml:
    """A file that has been read. A checkpoint knows it by its digest and its scale."""

    digest: str
    scale: float | None = None

    if TYPE_CHECKING:
        network = Network()


@dataclass(frozen=True, eq=False)
class Reactions:
    """A network of reactions between counts, such as an epidemic. See docs/reactions.md.

    Parameters
    ----------
    reactions
        Texts such as "S + I -> 2 I; beta * S * I": an equation, and its whole propensity.
    initial
        Each species' count at the time 0.
    horizon
        The time to simulate until.
    parameters
        The other names in the propensities. Each is a number, or a `PiecewiseConstant` of time.
    grid
        The times at which outputs are read. Without it, they are read at the horizon.
    observe
        Outputs in place of the species, as formulas by name. `peak(x)`, `peak_time(x)`,
        `integral(x)` and `first(test)` follow every event up to the horizon, and have one value
        each. A time that is never reached is the horizon.
    method
        "exact" is Gillespie's direct method. "exact_adaptive" has the same law, and is quicker
        where a propensity of `t` has a wide range. "tau_leaping" is approximate.
    tolerance
        For tau-leaping: about how much of itself a propensity may change in a step; 0.03.
    max_events
        The most steps in one replication.

    Examples
    --------
    Without `observe`, each species' count is an output under its name.

    >>> import mcpoisson as mc
    >>> town = mc.models.Reactions(
    ...     ["S + I -> 2 I; beta * S * I / 100", "I -> R; 0.1 * I"],
    ...     {"S": 95, "I": 5, "R": 0},
    ...     200.0,
    ...     parameters={"beta": mc.PiecewiseConstant([0, 10, 200], [0.3, 0.15])},
    ...     observe={"peak": "peak(I)", "size": "R"},
    ... )
    >>> round(mc.run(town, 10_000, seed=1)["peak"].mean)
    25
    """

    reactions: Sequence[str] | Sbml
    initial: Mapping[str, int]
    horizon: float
    _: KW_ONLY
    parameters: Mapping[str, float | PiecewiseConstant] | None = None
    grid: ArrayLike | None = None
    observe: Mapping[str, str] | None = None
    method: str = "exact"
    tolerance: float | None = None
    max_events: int = 10**8

    def __post_init__(self) -> None:
        is_list = np.iterable(self.reactions) and not isinstance(self.reactions, str)
        if not (is_list or isinstance(self.reactions, Sbml)):
            raise TypeError(
                f"reactions must be a list of texts, not {checks.brief(self.reactions)}"
            )
        for name, given in (("initial", self.initial), ("parameters", self.parameters or {})):
            if not isinstance(given, Mapping):
                raise TypeError(f"{name} must map names to numbers, not {checks.brief(given)}")
        horizon = checks.positive("horizon", self.horizon)
        checks.choice("method", self.method, _METHODS)
        if self.tolerance is not None and not self._is_approximate:
            raise ValueError(f"tolerance={self.tolerance} is for method='tau_leaping'")
        initial = {
            name: checks.whole(f"initial[{name!r}]", count, 0, MAX_COUNT - 1)
            for name, count in self.initial.items()
        }
        parameters = {
            name: _checked_parameter(f"parameters[{name!r}]", value)
            for name, value in (self.parameters or {}).items()
        }
        checks.settle(
            self,
            reactions=self.reactions if isinstance(self.reactions, Sbml) else list(self.reactions),
            initial=initial,
            parameters=parameters or None,
            horizon=horizon,
            grid=checked_grid(self.grid, 0.0, horizon),
            observe=_checked_observe(self.observe),
            max_events=checks.whole("max_events", self.max_events, 1),
        )
        _ = self._simulator  # which finds the mistakes in the formulas

    @classmethod
    def from_sbml(
        cls,
        path: files.PathLike,
        horizon: float,
        *,
        scale: float | None = None,
        initial: Mapping[str, int] | None = None,
        **options: Any,
    ) -> Reactions:
        """From an SBML file of level 2 or 3, with the extra `sbml`. See docs/sbml.md.

        A reversible reaction is split in two. That, and whatever else the file leaves the reader
        to decide, is told of in a warning.

        Parameters
        ----------
        path
            The file.
        horizon
            The time to simulate until.
        scale
            The count that one unit of amount stands for. First counts are rounded, and propensities
            scaled to match. Without it, amounts are taken as counts, and must be whole.
        initial
            First counts, in place of the file's.
        **options
            The other arguments of `Reactions`. `parameters` replaces the file's values, in the
            file's units; a local parameter is "reaction.name".

        Returns
        -------
        Reactions
            Its outputs are counts.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from pathlib import Path
        >>> _ = Path("model.xml").write_text(
        ...     '<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model>'
        ...     '<listOfCompartments><compartment id="cell" size="2"/></listOfCompartments>'
        ...     '<listOfSpecies><species id="X" compartment="cell" initialConcentration="0.25"/>'
        ...     "</listOfSpecies></model></sbml>"
        ... )
        >>> model = mc.models.Reactions.from_sbml("model.xml", 10, scale=1000)
        >>> model(mc.Stream(1), 2)["X"]
        array([500, 500])
        """
        place = files.as_path("path", path)
        model = reading.read(place, scale, initial, options.get("parameters"))
        source = Sbml(model.digest, model.scale)
        checks.settle(source, network=model.network)
        with checks.within(str(place)):
            return cls(source, initial or {}, horizon, **options)

    @functools.cached_property
    def _network(self) -> Network:
        if isinstance(self.reactions, Sbml):
            network = self.reactions.network
        else:
            network = grammar.network_of(self.reactions, self.initial, self.parameters or ())
        if not (network.species or network.derived):
            raise ValueError("initial must name at least one species")
        return observing.observing(network, self.observe) if self.observe else network

    @functools.cached_property
    def _simulator(self) -> Simulator:
        return self._new_simulator({})

    @functools.cached_property
    def _simulators_with_inputs(self) -> dict[tuple[tuple[int, bool], ...], Simulator]:
        return {}

    def _new_simulator(self, inputs: Mapping[int, bool]) -> Simulator:
        network = self._network
        given: dict[int, float] = {}
        tabled: dict[int, schedules.Steps] = {}
        for name, count in self.initial.items():
            given[_node("initial", name, network.species)] = count
        for name, value in (self.parameters or {}).items():
            node = _node("parameters", name, network.parameters)
            if isinstance(value, PiecewiseConstant):
                with checks.within(f"parameters[{name!r}]"):
                    tabled[node] = self._steps_of(node, value)
            else:
                given[node] = value
        method = Method(self.max_events, is_adaptive=self.method == "exact_adaptive")
        if self._is_approximate:
            tolerance = _TOLERANCE if self.tolerance is None else self.tolerance
            method = method._replace(tolerance=checks.probability("tolerance", tolerance))
        grid = None if self.grid is None else np.asarray(self.grid)
        return Simulator(network, given, tabled, self.horizon, grid, method, inputs)

    def _steps_of(self, node: int, table: PiecewiseConstant) -> schedules.Steps:
        for event in self._network.events:
            if node in event.assignments:
                raise ValueError(f"{event.name} sets it, so it must be a number and not a table")
        return schedules.steps_of(table, self.horizon)

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        if self.grid is None:
            return {}
        series = [name for name, form in self._simulator.forms.items() if form.shape]
        return dict.fromkeys(series, along(time=self.grid))

    @property
    def _cpu_only(self) -> list[str]:
        return self._simulator.cpu_only_features

    @property
    def _is_approximate(self) -> bool:
        return self.method == "tau_leaping"

    @functools.cached_property
    def _values_each(self) -> int:
        return sum(form.width for form in self._simulator.forms.values())

    @functools.cached_property
    def chunk_hint(self) -> int:
        """Enough to keep the lanes full, and more if the start suggests few events."""
        times = 1 if self.grid is None else len(np.unique(self.grid))
        values = times * max(1, len(self._network.species))
        if self.observe:  # which changes neither the chunks nor the paths, unless it is very wide
            values = max(values, self._values_each // _ROOM_FOR_OBSERVED)
        steps = _STEPS_TO_BEGIN + self._simulator.expected_steps()
        wanted = max(_ENOUGH_FOR_LANES, _STEPS_IN_A_CHUNK / steps)
        return int(max(1, min(_MOST_VALUES_IN_A_CHUNK / values, wanted)))

    def _with_parameters(self, point: Mapping[str, Any]) -> Reactions:
        """For a sweep, whose names may also be those of parameters and species."""
        network, fields = self._network, self.__dataclass_fields__
        arguments = {name: value for name, value in point.items() if name in fields}
        initial = {**self.initial, **arguments.pop("initial", {})}
        parameters = {**(self.parameters or {}), **arguments.pop("parameters", {})}
        for key, value in point.items():
            if key in fields:
                continue
            name = _bare(key)
            known = [*network.parameters, *network.species, *fields]
            checks.choice("a name in the grid", name, known)
            if name in network.species:
                initial[name] = value
            else:
                parameters[name] = value
        return dataclasses.replace(self, **arguments, initial=initial, parameters=parameters)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        """Of parameters and first counts, unless another first value follows from one."""
        network = self._network
        leaves = network.species | network.parameters
        if any(name in self.__dataclass_fields__ or _bare(name) not in leaves for name in names):
            return False
        given = {leaves[name] for name in (*self.initial, *(self.parameters or ()))}
        defaults = (formula for node, formula in network.defaults.items() if node not in given)
        return {leaves[_bare(name)] for name in names}.isdisjoint(network.graph.reached(defaults))

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        source_of(rng).device.require_cpu("a value for each replication")
        network = self._network
        leaves = network.species | network.parameters
        columns = {}
        for key, values in arrays.items():
            name = _bare(key)
            if name in network.species and (values != np.floor(values)).any():
                raise ValueError(f"initial[{name!r}] must be a whole number in each replication")
            columns[leaves[name]] = values
        kinds = tuple((node, bool(are_moderate(x).all())) for node, x in columns.items())
        if kinds not in self._simulators_with_inputs:
            self._simulators_with_inputs[kinds] = self._new_simulator(dict(kinds))
        inputs = Inputs(np.array(list(columns), np.int64), np.stack([*columns.values()], 1).ravel())
        return dict(self._simulators_with_inputs[kinds].outputs(self._ready(rng, n), n, inputs))

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        budget.require(n, self._values_each)
        return self._simulator.chunk_kernel()

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return dict(self._simulator.outputs(self._ready(rng, n), n))

    def _ready(self, rng: Stream, n: int) -> Source:
        """The stream's source, with this method's caution, if there is room for the outputs."""
        source = source_of(rng)
        if self._is_approximate:
            source.caution(cautions.LEAPT)
        budget.require(n, self._values_each)
        return source

    def trajectories(self, rng: Stream, n: int) -> list[Trajectory]:
        """Whole paths of the species, with every event.

        Parameters
        ----------
        rng
            The stream. By an exact method, the paths are the replications that it would give.
        n
            How many.

        Returns
        -------
        list of Trajectory
            Each has `times`, `counts` by species, and `plot()`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> decay = mc.models.Reactions(["X -> ; X"], {"X": 3}, 50.0)
        >>> decay.trajectories(mc.Stream(1), 1)[0].counts["X"].tolist()
        [3, 2, 1, 0, 0]
        """
        source, species = source_of(rng), self._network.species
        source.device.require_cpu("trajectories")
        at, n = source.next_call(), checks.whole("n", n)
        paths = []
        for row in range(n):
            length = self._simulator.trace(source, at, row, np.empty(1))
            budget.require(n, 2 * length * (len(species) + 1))
            states = np.empty((length + 1, len(species) + 1))
            self._simulator.trace(source, at, row, states)
            states[-1] = self.horizon, *states[-2, 1:]
            counts = {name: states[:, node].astype(np.int64) for name, node in species.items()}
            paths.append(Trajectory(states[:, 0].copy(), counts, self._is_approximate))
        return paths


def _bare(key: str) -> str:
    """The name of a parameter or a species, which a spec may write after that of its table."""
    return re.sub(r"^(parameters|initial)\.", "", key)


def _checked_parameter(name: str, value: Any) -> float | PiecewiseConstant:
    if isinstance(value, PiecewiseLinear):
        raise TypeError(
            f"{name} must be a number or a PiecewiseConstant, not a PiecewiseLinear; write a ramp "
            "as a formula of t in the propensity"
        )
    return value if isinstance(value, PiecewiseConstant) else checks.real(name, value)


def _checked_observe(observe: Any) -> dict[str, str] | None:
    if observe is None:
        return None
    example = 'such as {"peak": "peak(I)"}'
    if not isinstance(observe, Mapping) or not all(
        isinstance(text, str) for pair in observe.items() for text in pair
    ):
        raise TypeError(
            f"observe must map names to formulas, {example}, not {checks.brief(observe)}"
        )
    if not observe:
        raise ValueError(f"observe must have at least one output, {example}; or leave it out")
    return dict(observe)


def _node(argument: str, name: str, nodes: Mapping[str, int]) -> int:
    if name not in nodes:
        checks.choice(f"each key of {argument}", name, nodes)
    return nodes[name]
