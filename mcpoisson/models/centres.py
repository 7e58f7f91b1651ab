"""A day at a call centre or a clinic."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks, digits
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.models.base import chunk_hint
from mcpoisson.models.varying_laws import can_take
from mcpoisson.models.varying_queues import queue_with_arrays
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.marking import AnyLaw, Intensity
from mcpoisson.processes.nonhomogeneous import generators as nonhomogeneous
from mcpoisson.processes.nonhomogeneous.clocks import aligned, clock_of
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, window_of
from mcpoisson.processes.queues import days, days_in_lanes, stored_days
from mcpoisson.processes.queues.callers import Callers, Traffic, rounding_slack
from mcpoisson.sampling.runs.ragged import MAX_RUN
from mcpoisson.sampling.stream import Stream, checked_stream
from mcpoisson.statistics.estimators.ratio import Ratio
from mcpoisson.statistics.outputs.labels import PERIODS, Labels, along

MAX_SHIFTS = 10**6
_MOST_STAFF = 2**53
_NAMES = (
    "arrivals",
    "abandoned",
    "share_delayed",
    "share_abandoned",
    "mean_wait",
    "service_level",
    "occupancy",
)


@dataclass(frozen=True, eq=False)
class ServiceCentre:
    """A day at a call centre or a clinic: a queue with shifts, and callers who may hang up.

    Callers arrive as a Poisson process and are served first come, first served. Each replication is
    one day, which begins empty. With constant rates and exponential times this is the M/M/c queue
    of Erlang C, or with `patience` that of Erlang A. Times and rates share one unit of your choice.

    Parameters
    ----------
    intensity : float, PiecewiseConstant, PiecewiseLinear or callable
        The expected number of arrivals per unit of time, at least 0: a constant, a table, or a
        function that takes an array of times and returns the rate at each. A function needs
        a `bound`.
    horizon : float, optional
        The time at which arrivals stop. By default it is the end of the table of rates; any other
        intensity needs a horizon.
    service : float or law
        The service time (handle time) of a caller, in time units: a constant, a law from
        `mcpoisson.laws`, a SciPy distribution or a function `(rng, size)`.
    servers : int or PiecewiseConstant
        The number of staff on duty, at least 0. A table gives shifts. It must hold whole numbers,
        and either cover the time from `start` to `horizon` or be periodic.
    patience : float or law, optional
        How long a caller waits before abandoning (reneging), in time units and in the same forms as
        `service`. With 0, a caller who finds no free server is lost, as in Erlang B. By default, or
        with infinity, callers wait for ever.
    target_wait : float, optional
        The longest wait that counts as answered in time, in time units, at least 0. By default
        there is no output `service_level`.
    intervals : list of float, optional
        The edges of the periods to report on: two or more increasing times from `start` to
        `horizon`. The first period must end after the warm-up. By default only the whole day is
        reported.
    start : float, optional
        The time at which arrivals begin. By default it is the first time of the table of rates, or
        0 for any other intensity.
    warmup : float, default 0.0
        The length of the warm-up, in time units. Callers who arrive within this time of `start` are
        served, but are left out of every output.
    bound : float, optional
        A rate that the intensity never exceeds, per unit of time and before `demand` is applied.
        Only a function needs one.
    clock : str, optional
        The unit of the times, if they count from midnight: "second", "minute", "hour", "day" or
        "week". The intervals then have labels such as "10:00–11:00". By default the unit is that of
        tables that were read with clock times. Without one, an interval's label is its start.
    demand : float, default 1.0
        A factor on the intensity, at least 0, for a day that is busier or quieter than forecast.

    Outputs
    -------
    arrivals : int
        The number of callers in the day.
    abandoned : int
        The number of callers who hang up, or who are turned away because no staff will come.
    share_delayed : ratio
        The share of all callers, over all days, who are not served at once. It includes those who
        then abandon.
    share_abandoned : ratio
        The share of all callers, over all days, who abandon.
    mean_wait : ratio
        The mean wait of all callers, over all days, in time units. A caller who abandons counts
        with the time waited until then.
    service_level : ratio
        The share of all callers, over all days, whose service begins within `target_wait`. A caller
        who abandons is not answered in time. It is present only with a `target_wait`.
    occupancy : float
        The time spent serving, over the staff time scheduled, between the warm-up and the horizon.
        It is 0 if no time is scheduled. Work past the end of a shift can take it above 1.
    NAME_by_interval : as NAME, with a column for each interval
        Each output above, for the callers who arrive in the interval; or for `occupancy`, for the
        work done in it. These are present only with `intervals`.

    Raises
    ------
    ValueError
        During a run, if a service time or a patience is negative, as one from `Normal` can be.

    See Also
    --------
    mcpoisson.models.Queue : Fixed staff, with each day's own mean and longest wait.
    mcpoisson.read_rates, mcpoisson.read_staffing : The two tables, from files.
    mcpoisson.solve : The fewest staff that meet a target.

    Notes
    -----
    When the number of staff falls, no service is cut off. Idle servers leave first, and no service
    begins until fewer servers are busy than are on duty.

    A table of servers holds until its own end, or if it is periodic, until the horizon. Its last
    staff then stay until nobody waits. If there are no such staff, the callers who still wait are
    turned away once arrivals have stopped and the last shift has ended.

    Examples
    --------
    Erlang A, in minutes: 48 calls a minute that take 1 minute each, 50 agents, and a mean patience
    of 2 minutes. In the steady state 3.1% of callers abandon.

    >>> import mcpoisson as mc
    >>> service, patience = mc.laws.Exponential(1), mc.laws.Exponential(2)
    >>> centre = mc.models.ServiceCentre(48, 220, service, 50, patience=patience, warmup=20)
    >>> round(mc.run(centre, 200, seed=1)["share_abandoned"].mean, 2)
    0.03

    A morning with a busier second hour, and more agents for it:

    >>> morning = mc.models.ServiceCentre(
    ...     mc.PiecewiseConstant([540, 600, 660], [1.5, 2.5]),
    ...     service=mc.laws.Exponential(4),
    ...     servers=mc.PiecewiseConstant([540, 600, 660], [8, 11]),
    ...     patience=mc.laws.Exponential(3),
    ...     target_wait=0.5,
    ...     intervals=[540, 600, 660],
    ...     clock="minute",
    ... )
    >>> by_hour = mc.run(morning, 2000, seed=1)["service_level_by_interval"]
    >>> round(by_hour["09:00–10:00"].mean, 2), round(by_hour["10:00–11:00"].mean, 2)
    (0.86, 0.76)
    """

    intensity: Intensity
    horizon: float = None  # type: ignore[assignment]
    service: AnyLaw = checks.REQUIRED
    servers: int | PiecewiseConstant = checks.REQUIRED
    _: KW_ONLY
    patience: AnyLaw | None = None
    target_wait: float | None = None
    intervals: ArrayLike | None = None
    start: float = None  # type: ignore[assignment]
    warmup: float = 0.0
    bound: float | None = None
    clock: str | None = None
    demand: float = 1.0

    _cpu_only = ("a queue",)
    headline = ("service_level", "mean_wait")

    def __post_init__(self) -> None:
        checks.require_given(service=self.service, servers=self.servers)
        start, horizon = window_of(self.intensity, self.start, self.horizon)
        warmup = checks.real("warmup", self.warmup, 0.0, horizon - start)
        checks.positive("the time after the warmup", horizon - (start + warmup))
        checks.settle(self, start=start, horizon=horizon, warmup=warmup)
        if isinstance(self.servers, PiecewiseConstant):
            checks.settle(self, servers=aligned(self.servers, self.intensity))
        elif np.ndim(self.servers) or callable(self.servers):
            raise TypeError(
                "servers must be a whole number, or for shifts a PiecewiseConstant(edges, staff); "
                f"got {checks.brief(self.servers)}"
            )
        else:
            checks.settle(self, servers=checks.whole("servers", self.servers))
        if self.target_wait is not None:
            checks.settle(self, target_wait=checks.real("target_wait", self.target_wait, 0.0))
        if self.intervals is not None:
            edges = _checked_intervals(self.intervals, start, warmup, horizon)
            checks.settle(self, intervals=edges)
        if isinstance(self.patience, float) and self.patience == math.inf:
            checks.settle(self, patience=None)
        for name, law in self._laws.items():
            marking.checked_law(name, law)
            if isinstance(law, numbers.Real):
                checks.real(name, law, 0.0)
        checks.settle(self, demand=checks.real("demand", self.demand, 0.0))
        if self.demand > 1 and self._plan.values_each * self.demand > MAX_RUN:
            raise ValueError(f"demand={self.demand:g} gives more than {MAX_RUN:g} arrivals a day")
        _ = self._plan, self._day, self._labels

    @functools.cached_property
    def _plan(self) -> nonhomogeneous.Plan:
        return nonhomogeneous.planned(self.intensity, self.start, self.horizon, self.bound, "auto")

    @functools.cached_property
    def _day(self) -> days.Day:
        changes, levels = _shifts(self.servers, self.start, self.horizon)
        window = self.start, self.start + self.warmup, self.horizon
        target = math.inf if self.target_wait is None else self.target_wait
        slack = rounding_slack(self.start, self.horizon)
        # Only fixed service times can add up to the very end of a shift.
        finishing_slack = 0.0 if marking.is_continuous(self.service) else slack
        slacks = slack, finishing_slack
        return days.planned_day(window, self._intervals, changes, levels, target, slacks)

    @functools.cached_property
    def _traffic(self) -> Traffic:
        return Traffic(
            self.intensity,
            self.start,
            self.horizon,
            bound=self._plan.bound,
            service=self.service,
            patience=self.patience,
            servers=int(self._day.staff.max()),
            factor=self.demand,
        )

    @property
    def _intervals(self) -> np.ndarray:
        return np.empty(0) if self.intervals is None else np.asarray(self.intervals)

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        units = {x.unit for x in (clock_of(self.intensity), clock_of(self.servers)) if x}
        if len(units) > 1:
            raise ValueError(
                "the rates and the servers were read with different units; give both one time_unit"
            )
        if self.clock is not None:
            units = {digits.UNITS[checks.choice("clock", self.clock, digits.UNITS)]}
        if self.intervals is None:
            return {}
        if units:
            times = digits.clock_times(self._intervals * units.pop())
            labels = along(interval=[f"{begin}–{end}" for begin, end in itertools.pairwise(times)])
        else:
            labels = along(interval=self._intervals[:-1])
        return {f"{name}_by_interval": labels._replace(role=PERIODS) for name in _NAMES}

    @property
    def chunk_hint(self) -> int:
        # Paths advance side by side, and are not stored.
        """The most replications that `run` puts in one chunk by default."""
        arrivals = self._plan.values_each * self.demand
        side_by_side = min(LANES, chunk_hint(arrivals / 4))
        return max(side_by_side, chunk_hint(16 + arrivals / 16 + 2 * len(self._day.clocks)))

    def paths(self, rng: Stream, n: int) -> Paths:
        """Draw the arrival times of the callers.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers. A stream in one state gives the same arrivals here as
            in a call of the model.
        n : int
            The number of days, at least 0.

        Returns
        -------
        Paths
            The arrival times of each day from `start` to `horizon`, the warm-up included.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> centre = mc.models.ServiceCentre(2, 60, mc.laws.Exponential(4), 10)
        >>> days = centre.paths(mc.Stream(1), 1000)
        >>> print(days.counts.mean().round(-1))
        120.0
        """
        return self._traffic.paths(checked_stream(rng), checks.whole("n", n))

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        budget.require(n, 8 * len(self._day.clocks))
        return self._traffic.chunk_kernel(n, self._kernel_for)

    def _kernel_for(self, callers: Callers) -> ChunkKernel:
        return days_in_lanes.chunk_kernel(self._day, callers)._replace(finish=self._outputs)

    @property
    def _laws(self) -> dict[str, AnyLaw]:
        if self.patience is None:
            return {"service": self.service}
        return {"service": self.service, "patience": self.patience}

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return can_take(names, ["intensity", "demand", "servers"], self._laws)

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> dict[str, Any]:
        return queue_with_arrays(self, self._traffic, ServiceCentre._from_counts, rng, n, arrays)

    def __call__(self, rng: Stream, n: int) -> dict[str, Any]:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or self._from_counts(rng, n, self._traffic)

    def _from_counts(self, rng: Stream, n: int, traffic: Traffic) -> dict[str, Any]:
        outputs = traffic.in_slices(rng, n, self._kernel_for)
        if outputs:
            return outputs
        callers = traffic.stored(rng, traffic.paths(rng, n))
        outputs = traffic.side_by_side(rng, callers, self._kernel_for)
        return outputs or self._outputs(stored_days.figures_of(self._day, callers))

    def _outputs(self, figures: dict[str, np.ndarray]) -> dict[str, Any]:
        outputs = self._with_suffix(figures, "")
        if self.intervals is not None:
            outputs |= self._with_suffix(figures, "_by_interval")
        return outputs

    def _with_suffix(self, figures: dict[str, np.ndarray], suffix: str) -> dict[str, Any]:
        own = {name: figures[name + suffix] for name in days.FIGURES}
        callers = own["callers"]
        outputs = {
            "arrivals": callers.astype(np.int64),
            "abandoned": own["abandoned"].astype(np.int64),
            "share_delayed": Ratio(own["delayed"], callers),
            "share_abandoned": Ratio(own["abandoned"], callers),
            "mean_wait": Ratio(own["waited"], callers),
            "service_level": Ratio(own["in_time"], callers),
            "occupancy": own["occupancy"],
        }
        if self.target_wait is None:
            del outputs["service_level"]
        return {name + suffix: values for name, values in outputs.items()}


def _checked_intervals(intervals: Any, start: float, warmup: float, horizon: float) -> np.ndarray:
    edges = checks.reals("intervals", intervals, start, horizon).copy()
    are_edges = edges.ndim == 1 and len(edges) >= 2 and (np.diff(edges) > 0).all()
    if not are_edges or edges[1] <= start + warmup:
        raise ValueError(
            "intervals must be two or more increasing times, and none may end within the "
            f"warmup; got {checks.brief(intervals)}"
        )
    return edges


def _shifts(servers: Any, start: float, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The times of the changes, and the staff before each and after the last."""
    if not isinstance(servers, PiecewiseConstant):
        return np.empty(0), np.array([servers])
    edges, levels = servers.edges, servers.rates
    not_whole = (levels != np.floor(levels)) | (levels > _MOST_STAFF)
    if not_whole.any():
        where, value = checks.first_element("servers.rates", levels, not_whole)
        raise ValueError(f"{where} must be a whole number, got {value}")
    if servers.periodic:
        edges, levels = _repeated(edges, levels, start, horizon)
    elif start < edges[0] or horizon > edges[-1]:
        raise ValueError(
            f"servers runs from {edges[0]:g} to {edges[-1]:g}, but the day from {start:g} to "
            f"{horizon:g}; extend it, with 0 where nobody is on duty, or make it periodic"
        )
    first = int(edges.searchsorted(start, "right"))
    return edges[first:-1], levels[first - 1 :].astype(np.int64)


def _repeated(
    edges: np.ndarray, levels: np.ndarray, start: float, horizon: float
) -> tuple[np.ndarray, np.ndarray]:
    """The edges and levels of a periodic table, written out from before `start` to the horizon."""
    period = edges[-1] - edges[0]
    first = math.floor((start - edges[0]) / period)
    last = math.floor((horizon - edges[0]) / period)
    if (last - first + 1) * len(levels) > MAX_SHIFTS:
        raise ValueError(f"servers changes more than {MAX_SHIFTS:,} times before the horizon")
    begins = np.add.outer(np.arange(first - 1, last + 1) * period, edges[:-1]).ravel()
    # A shift that begins at the horizon never comes on duty, even if its time rounds down.
    begins = begins[begins < horizon - rounding_slack(start, horizon)]
    return np.r_[begins, horizon], np.resize(levels, len(begins))
