"""A day at a call centre or a clinic."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks, digits
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.models.base import chunk_hint
from mcpoisson.models.varying_laws import can_take, varied_law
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
    """A first-come, first-served queue with shifts, and callers who hang up after their `patience`.

    Outputs, for those who arrive after the `warmup`: the counts `arrivals` and `abandoned`; over
    all callers, `share_delayed`, `share_abandoned` and `mean_wait`; and `occupancy`, the time spent
    serving over the time scheduled.

    Parameters
    ----------
    intensity : float, table or callable
        The rate of arrivals, as for `nhpp`.
    horizon : float
        When arrivals stop. By default, the end of a table.
    service : float or law
        The time that a service takes. A negative draw is an error.
    servers : int or PiecewiseConstant
        The staff on duty. Those at the end of the table stay until nobody waits; if there are none,
        those who wait are turned away, as abandoned.
    patience : float or law, optional
        How long a caller waits before hanging up. By default, for ever.
    target_wait : float, optional
        Adds `service_level`, the share of all callers who are answered within it.
    intervals : list of float, optional
        Adds each output again as `NAME_by_interval`, between these edges.
    start : float
        When arrivals begin. By default 0, or the beginning of a table.
    warmup : float
        Those who arrive within this time of the start are served, but not counted.
    bound : float, optional
        A number that a callable intensity never exceeds.
    clock : str, optional
        The unit of times that count from midnight, such as "minute", to label the intervals.
    demand : float
        A factor on the intensity, for a day that is busier or quieter than its forecast.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> service, patience = mc.laws.Exponential(1), mc.laws.Exponential(2)
    >>> centre = mc.models.ServiceCentre(48, 220, service, 50, patience=patience, warmup=20)
    >>> round(mc.run(centre, 200, seed=1)["share_abandoned"].mean, 2)
    0.03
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
        else:
            checks.settle(self, servers=checks.whole("servers", self.servers))
        if self.target_wait is not None:
            checks.settle(self, target_wait=checks.real("target_wait", self.target_wait, 0.0))
        if self.intervals is not None:
            edges = _checked_intervals(self.intervals, start, warmup, horizon)
            checks.settle(self, intervals=edges)
        marking.checked_law("service", self.service)
        if self.patience is not None:
            marking.checked_law("patience", self.patience)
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
        arrivals = self._plan.values_each * self.demand
        side_by_side = min(LANES, chunk_hint(arrivals / 4))
        return max(side_by_side, chunk_hint(16 + arrivals / 16 + 2 * len(self._day.clocks)))

    def paths(self, rng: Stream, n: int) -> Paths:
        """The arrivals."""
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
        return can_take(names, ["demand"], self._laws)

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> dict[str, Any]:
        laws = {field: varied_law(field, law, arrays) for field, law in self._laws.items()}
        factor = arrays.get("demand", self.demand)
        return self._from_counts(rng, n, self._traffic._replace(factor=factor, **laws))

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
