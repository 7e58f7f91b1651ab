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
from mcpoisson.laws import Law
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
    """One whole path of a reaction network, as `Reactions.trajectories` gives it.

    Attributes
    ----------
    times : array of float
        The time 0, the time of each event or leap, and the horizon, in time units.
    counts : dict of str to array of int
        For each species, its count from each of the `times` until the next.
    approximate : bool
        Whether the path was made by tau-leaping.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> decay = mc.models.Reactions(["X -> ; X"], {"X": 3}, 50.0)
    >>> path = decay.trajectories(mc.Stream(1), 1)[0]
    >>> path.times.round(1).tolist(), path.counts["X"].tolist()
    ([0.0, 0.9, 1.1, 3.2, 50.0], [3, 2, 1, 0, 0])
    """

    times: FloatArray
    counts: dict[str, IntArray]
    approximate: bool

    def plot(self, *species: str, ax: Axes | None = None) -> Axes:
        """Draw the counts against time, as steps. It needs Matplotlib.

        Parameters
        ----------
        *species : str
            The names of the species to draw. Without any, all are drawn.
        ax : matplotlib.axes.Axes, optional
            Where to draw. A species keeps its colour when several trajectories share the axes. By
            default a figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> from matplotlib.figure import Figure
        >>> sir = ["S + I -> 2 I; 0.003 * S * I", "I -> R; 0.1 * I"]
        >>> town = mc.models.Reactions(sir, {"S": 95, "I": 5, "R": 0}, 100.0)
        >>> ax = Figure().subplots()
        >>> for path in town.trajectories(mc.Stream(1), 3):
        ...     ax = path.plot("I", "R", ax=ax)
        ...
        >>> len(ax.lines)
        6
        """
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
    """A stochastic reaction network, such as an SIR epidemic, by Gillespie's algorithm (SSA).

    The state is a count of each species or compartment, and each reaction changes some counts at a
    rate that depends on the state. Each replication is one path from the time 0 to `horizon`. Times
    and rates share one unit of your choice.

    Parameters
    ----------
    reactions : list of str
        Each is an equation, a semicolon and a propensity, as in `S + I -> 2 I; beta * S * I`. The
        propensity is the reaction's whole rate, in events per unit of time. It is a formula of the
        species, the parameters and the time `t`, and is never rebuilt from the equation.
    initial : dict of str to int
        The name of every species, and its count at the time 0, from 0 to below 2^53.
    horizon : float
        The time at which the paths end, above 0.
    parameters : dict of str to float or PiecewiseConstant, optional
        The value of each other name in the formulas. A table changes the value with time, and must
        either cover the time from 0 to `horizon` or be periodic. By default there are none.
    grid : list of float, optional
        Times from 0 to `horizon`, in any order, at which to read the outputs. By default they are
        read at the horizon.
    observe : dict of str to str, optional
        The outputs to give in place of the species, as formulas by name, such as "I0 + I1". These
        may also use `peak(x)`, `peak_time(x)`, `integral(x)` and `first(test)`, which follow every
        event up to the horizon. By default the outputs are the species.
    method : str, default "exact"
        "exact" is Gillespie's direct method. "exact_adaptive" is exact too, and is quicker where a
        propensity that depends on `t` has a wide range. "tau_leaping" is approximate, and is
        quicker with counts in the tens of thousands or more. It takes no propensity that depends
        on `t`.
    tolerance : float, optional
        For tau-leaping only: about how much a propensity may change in one leap, as a share of
        itself, between 0 and 1. The bias falls in proportion to it. By default it is 0.03.
    max_events : int, default 100000000
        The most steps that one replication may take, at least 1. More are an error, which stops a
        population that explodes.

    Outputs
    -------
    SPECIES : int, with a column for each time of `grid` if there is one
        The count of each species, under its name, at `horizon` or at the times of `grid`. These are
        present only without `observe`.
    KEY : bool, int or float
        One for each key of `observe`. A plain formula is read at `horizon`, or has a column for
        each time of `grid`. A formula with `peak`, `peak_time`, `integral` or `first` has one
        value. A test is a boolean, and a sum, difference or peak of counts is an integer.

    Raises
    ------
    ValueError
        If a formula cannot be parsed or has an unknown name. During a run, if a propensity is
        negative or NaN, a count would fall below 0, or a replication passes `max_events`.

    See Also
    --------
    mcpoisson.models.Reactions.from_sbml : A network from an SBML file.
    mcpoisson.models.Reactions.trajectories : Whole paths, with every event.
    mcpoisson.models.Derived : Conditions and ratios of the outputs.
    mcpoisson.models.Uncertain : Parameters or initial counts that are drawn in each replication.

    Notes
    -----
    Each side of an equation is a sum of species, each with an optional whole number before it, as
    in `2 P -> D`. Either side may be empty, for a birth or a death. Write a reversible reaction as
    two.

    A formula is parsed, and never run as code. It may hold:

    - numbers, `pi`, the time `t`, and the names of species and parameters.
    - arithmetic: `+`, `-`, `*`, `/`, and `^` or `**` for a power.
    - tests, which give 1 or 0: `<`, `<=`, `>`, `>=`, `==` and `!=`, joined by `and`, `or` and
      `not`.
    - `exp`, `log` or `ln`, `log10`, `sqrt`, `abs`, `floor`, `ceil`, `sin`, `cos`, `tanh`,
      `pow(x, y)`, `min(a, b, ...)`, `max(a, b, ...)` and `where(test, a, b)`.

    A propensity that is NaN counts as 0 while its reaction lacks a reactant, so `S * I / (S + I)`
    needs no guard. A formula in `observe` may also hold:

    - `peak(x)`, the greatest value of `x`. The least is `-peak(-x)`.
    - `peak_time(x)`, the first time at which `x` has its greatest value.
    - `integral(x)`, the integral of `x` over time. Of a test, it is the time for which that holds.
    - `first(test)`, the first time at which the test holds, or `horizon` if it never does.

    These four cannot be nested. Within them `t` may only be compared with a value, as in
    `integral(I * (t > 30))`. Beside them in a formula, a species stands for its last count.

    A sweep or `Uncertain` takes the name of any parameter or species. If an argument of this class
    has the same name, write it as "parameters.horizon" or "initial.grid".

    Examples
    --------
    An SIR epidemic among 100 people, in days, in which contacts are halved on day 10:

    >>> import mcpoisson as mc
    >>> town = mc.models.Reactions(
    ...     ["S + I -> 2 I; beta * S * I / 100", "I -> R; 0.1 * I"],
    ...     {"S": 95, "I": 5, "R": 0},
    ...     200.0,
    ...     parameters={"beta": mc.PiecewiseConstant([0, 10, 200], [0.3, 0.15])},
    ...     observe={"peak": "peak(I)", "size": "R", "over": "first(I == 0)"},
    ... )
    >>> result = mc.run(town, 10_000, seed=1)
    >>> round(result["peak"].mean), round(result["size"].mean), round(result["over"].mean)
    (25, 69, 77)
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
        _require_mapping("initial", self.initial)
        is_empty = isinstance(self.parameters, list | tuple) and not self.parameters
        if self.parameters is not None and not is_empty:
            _require_mapping("parameters", self.parameters)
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
            reactions=_in_order(self.reactions),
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
        """Read a network from an SBML file of level 2 or 3. It needs the extra `sbml`.

        A reversible reaction is split into a forward and a backward one. A warning reports that,
        and anything else that the file leaves the reader to decide.

        Parameters
        ----------
        path : str or path-like
            The SBML file.
        horizon : float
            The time at which the paths end, above 0, in the file's unit of time.
        scale : float, optional
            The count that one unit of amount stands for, above 0, such as 6.022e14 for nanomoles.
            Initial counts are rounded, and propensities are scaled to match. By default amounts are
            taken as counts, and must be whole.
        initial : dict of str to int, optional
            Counts at the time 0 for some species. By default all come from the file.
        **options : dict
            The keyword arguments of `Reactions`: `parameters`, `grid`, `observe`, `method`,
            `tolerance` and `max_events`. `parameters` replaces the file's values, in the file's
            units, and names a local parameter as "reaction.name".

        Returns
        -------
        Reactions
            The model. Without `observe`, each species is an output, in counts. A species that an
            assignment rule sets is a float.

        Raises
        ------
        ValueError
            If the file is not valid, or uses what cannot be simulated as counts, such as a rate
            rule, a delay or a fractional stoichiometry. The message names it.

        Examples
        --------
        A concentration of 0.25 in a cell of size 2, at 1,000 molecules to the unit of amount:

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
        """The most replications that `run` puts in one chunk by default."""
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
        """Simulate whole paths of the species, with every event up to the horizon.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers.
        n : int
            The number of paths, at least 0. Every event is stored, so keep it small.

        Returns
        -------
        list of Trajectory
            Each has `times`, the `counts` of each species, and a method `plot`.

        Notes
        -----
        A stream in one state gives the same paths here as in a call of the model, unless a `grid`
        changes where the simulation stops. That happens under tau-leaping, and where a propensity
        depends on `t` and the grid ends before the horizon.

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


def _in_order(reactions: Sequence[str] | Sbml) -> list[str] | Sbml:
    """A seed's numbers follow the order of the reactions, and a set's differs between processes."""
    if isinstance(reactions, set | frozenset):
        return sorted(reactions, key=str)
    return reactions if isinstance(reactions, Sbml) else list(reactions)


def _require_mapping(name: str, given: Any) -> None:
    if not isinstance(given, Mapping):
        advice = "; call its to_dict()" if hasattr(given, "to_dict") else ""
        raise TypeError(f"{name} must map names to numbers, not {checks.brief(given)}{advice}")


def _checked_parameter(name: str, value: Any) -> float | PiecewiseConstant:
    if isinstance(value, PiecewiseLinear):
        raise TypeError(
            f"{name} must be a number or a PiecewiseConstant, not a PiecewiseLinear; write a ramp "
            "as a formula of t in the propensity"
        )
    if isinstance(value, PiecewiseConstant):
        return value
    if isinstance(value, Law):
        raise TypeError(
            f"{name} must be a number or a PiecewiseConstant, not {checks.brief(value)}; to draw "
            "it in each replication, give it a number here and wrap the model in Uncertain"
        )
    if callable(value):
        raise TypeError(
            f"{name} must be a number or a PiecewiseConstant, not {checks.brief(value)}; write a "
            "function of time as a formula of t in the propensity"
        )
    return checks.real(name, value)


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
