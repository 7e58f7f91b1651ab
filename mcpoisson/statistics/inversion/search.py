"""The search: small runs find the neighbourhood, and a few of the full size settle the answer.

The answer and its interval rest on the full runs alone. A wrong turn among the small ones costs
time, and nothing else. Each choice follows from the estimates, so the same seed gives the same
search anywhere.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mcpoisson.common import digits
from mcpoisson.statistics.inversion import crossings
from mcpoisson.statistics.inversion.crossings import Axis, Crossing, Curve, Guide, Point
from mcpoisson.statistics.inversion.trials import Goal, Trial

Measure: TypeAlias = Callable[[list[float], int], list[Trial]]
"""Runs the model at each of some values, with this many replications."""

_FRACTIONS = (64, 8)
"""The small runs have these fractions of the replications."""
_FEWEST_REPLICATIONS = 30
_FEWEST_BEYOND_A_QUANTILE = 5
_SCANNED = 7
"""The values from bound to bound that are run first, to see which way the output goes."""
_SMALL_RUNS_COST = 0.55
"""What the runs of one small size may cost together, in full runs."""
_MOST_RUNS = 16
"""Of any one size. Only an output that jumps needs so many."""
_PLAIN_CHANGE = 0.02
"""A turn by less than this share of all the change seen may be a small run's poor error bar."""
_LIKE_A_CONTINUUM = 100
"""An interval of more whole numbers than this is probably for an amount, and not for a count."""
_NEIGHBOURS_MATTER = 8
"""A whole number is checked against its neighbour, unless its interval is wider than this."""
_ON_TARGET = 0.025
"""A run that is this share of its interval from the target needs no other beside it."""


class Answer(NamedTuple):
    value: float
    interval: tuple[float, float]
    cautions: tuple[str, ...]
    trials: tuple[Trial, ...]


def sizes_for(goal: Goal, replications: int) -> list[int]:
    """Of the runs, in order."""
    fewest = _FEWEST_REPLICATIONS
    if goal.quantile is not None:
        rarer = min(goal.quantile, 1 - goal.quantile)
        fewest = max(fewest, math.ceil(_FEWEST_BEYOND_A_QUANTILE / rarer))
    small = {max(fewest, replications // fraction) for fraction in _FRACTIONS}
    return [*sorted(size for size in small if 4 * size <= replications), replications]


def answer(goal: Goal, replications: int, measure: Measure) -> Answer:
    """Raises a ValueError that says what was seen, if no value in the bounds is the answer."""
    return _Search(goal, replications, measure).answer()


def _distance(pair: tuple[Trial, Trial]) -> float:
    return abs(pair[1].estimate - pair[0].estimate)


class _Search:
    def __init__(self, goal: Goal, replications: int, measure: Measure) -> None:
        self._goal = goal
        self._sizes = sizes_for(goal, replications)
        self._measure = measure
        self._trials: list[Trial] = []
        self._size = self._sizes[0]
        self._is_empty_at_last_probe = False
        self._direction = self._scanned_direction()
        low, high = sorted(self._direction * bound for bound in goal.bounds)
        self._axis = Axis(low, high, goal.is_whole)
        self._guide = Guide((low + high) / 2, high - low, 1.0)

    def answer(self) -> Answer:
        full = self._sizes[-1]
        for size, larger in itertools.pairwise(self._sizes):
            if size == self._size:
                self._find_the_ends(min(_MOST_RUNS, int(_SMALL_RUNS_COST * full / size)))
                if self._of_this_size():
                    self._require_reachable(surely=True)
                    self._guide = self._guide_for(larger)
                self._size = larger
        self._find_the_ends(_MOST_RUNS)
        root = self._settled_root()
        start = min(self._end("upper"), root)
        stop = max(self._end("lower"), root)
        low, high = sorted(self._value_at(end) for end in (start, stop))
        cautions = self._cautions(root, start, stop)
        return Answer(self._value_at(root), (low, high), cautions, tuple(self._trials))

    def _scanned_direction(self) -> int:
        """1 if greater values come nearer to meeting the target, and -1 if lesser ones do."""
        goal = self._goal
        sense = 1 if goal.at_least else -1
        count = _SCANNED
        for size in self._sizes:
            self._size = size
            values = np.linspace(*goal.bounds, count).tolist()
            if goal.is_whole:
                values = sorted({round(value) for value in values})
            self._run(values)
            changes = [self._sure_change(rising) for rising in (True, False)]
            if any(changes):
                first, second = max(filter(None, changes), key=_distance)
                return sense if first.estimate < second.estimate else -sense
            if len(self._of_this_size()) == len(values):
                count = 2  # the bounds suffice, unless a conditional output may be empty at one
        trials = self._of_this_size()
        if trials and (trials[0].estimate - goal.target) * (trials[-1].estimate - goal.target) < 0:
            return sense if trials[0].estimate < trials[-1].estimate else -sense
        raise ValueError(
            f"{goal.statistic} hardly changes with {goal.parameter}, so no value makes it just "
            f"{goal.requirement}: it is {self._seen(trials)}"
        )

    def _find_the_ends(self, most_runs: int) -> None:
        """Run near both ends of the interval for the root."""
        if not self._of_this_size():
            root = self._guide.root
            self._run_at(round(root) if self._axis.is_whole else root)
        for _ in range(most_runs - 1):
            if self._is_empty_at_last_probe:
                return
            ends = [self._crossing("upper"), self._crossing("lower")]
            open_ends = [end for end in ends if not (end.is_near or end.is_closed)]
            if not open_ends:
                return
            # The farther end gives the better slope, and may leave no need for the other.
            farther = max(open_ends, key=self._distance_to_a_point)
            self._run_at(crossings.probe(farther, self._axis))

    def _settled_root(self) -> float:
        """A position at which there is a run of the full size."""
        span = self._end("lower") - self._end("upper")
        needs_its_neighbour = self._axis.is_whole and span <= _NEIGHBOURS_MATTER
        for _ in range(_MOST_RUNS):
            root = self._crossing("estimate")
            if root.is_closed:
                break
            neighbours = [point for point in (root.meeting, root.failing) if point]
            on_target = [p for p in neighbours if abs(p.estimate) < _ON_TARGET * p.width < math.inf]
            if on_target and not needs_its_neighbour:
                return on_target[0].position
            position = crossings.probe(root, self._axis)
            self._run_at(position)
            point = next(point for point in self._points() if point.position == position)
            is_bracketed = len(neighbours) == 2
            if is_bracketed and not needs_its_neighbour and abs(point.estimate) < point.width:
                return position
        self._require_reachable(surely=False)
        meeting = self._crossing("estimate").meeting
        assert meeting
        return meeting.position

    def _end(self, curve: Curve) -> float:
        """Of the interval for the root. Without a run near it, it is the run beyond it."""
        end = self._crossing(curve)
        if self._axis.is_whole and end.is_closed and end.meeting:
            return end.meeting.position
        if end.is_near:
            return math.ceil(end.position) if self._axis.is_whole else end.position
        if curve == "upper":
            return end.failing.position if end.failing else self._axis.low
        return end.meeting.position if end.meeting else self._axis.high

    def _guide_for(self, larger: int) -> Guide:
        span = self._crossing("lower").position - self._crossing("upper").position
        root = self._crossing("estimate").position
        return Guide(root, max(span, self._axis.resolution), math.sqrt(self._size / larger))

    def _cautions(self, root: float, start: float, stop: float) -> tuple[str, ...]:
        name = self._goal.parameter
        cautions = []
        is_finely_divided = self._axis.is_whole and stop - start > _LIKE_A_CONTINUUM
        has_neighbours = self._axis.is_whole and not is_finely_divided
        if is_finely_divided:
            cautions.append(
                f"The interval for {name} holds many whole numbers; run more replications, or if "
                "any number will do, write the bounds with a decimal point."
            )
        if has_neighbours and start < root:
            cautions.append(
                f"{name} = {self._value_at(root - 1):,} cannot be told apart from "
                f"{self._value_at(root):,}, and may meet the target too; run more replications."
            )
        if has_neighbours and stop > root:
            cautions.append(
                f"{name} = {self._value_at(root):,} may just miss the target, which only "
                f"{self._value_at(stop):,} clearly meets; run more replications."
            )
        if self._is_unsettled(root):
            cautions.append(
                f"The search ended before it closed in on the target, so {name} meets it with room "
                "to spare; narrow the bounds to the interval, and solve again."
            )
        beyond = not self._crossing("upper").failing, not self._crossing("lower").meeting
        if (beyond[0] and start == self._axis.low) or (beyond[1] and stop == self._axis.high):
            cautions.append(
                f"The interval for {name} ends at a bound, and the answer may lie beyond it; "
                "widen the bounds, or run more replications."
            )
        return tuple(cautions)

    def _is_unsettled(self, root: float) -> bool:
        """Whether the runs ran out, with the estimate at `root` still far from the target."""
        point = next(point for point in self._points() if point.position == root)
        return point.estimate > point.width and not self._crossing("estimate").is_closed

    def _require_reachable(self, surely: bool) -> None:
        """With `surely`, only beyond any doubt that a larger run could remove."""
        goal = self._goal
        trials = self._of_this_size()[:: self._direction]
        points = [self._point_of(trial, surely) for trial in trials]
        worst, best = points[0], points[-1]
        bounds = " to ".join(digits.plain(bound) for bound in goal.bounds)
        if surely:
            is_never_met = best.position == self._axis.high and best.upper < 0
            is_always_met = worst.position == self._axis.low and worst.lower >= 0
        else:
            is_never_met = all(point.estimate < 0 for point in points)
            is_always_met = worst.estimate >= 0
        if is_never_met:
            raise ValueError(
                f"no {goal.parameter} from {bounds} makes {goal.statistic} {goal.requirement}: it "
                f"reaches only {self._seen(trials[-1:])}"
            )
        if is_always_met:
            raise ValueError(
                f"every {goal.parameter} from {bounds} makes {goal.statistic} {goal.requirement}: "
                f"it is already {self._seen(trials[:1])}. Widen the bounds"
            )

    def _run_at(self, position: float) -> None:
        """A small run may leave a conditional output empty, where a larger one does not."""
        value = self._value_at(position)
        self._run([value])
        self._is_empty_at_last_probe = math.isnan(self._trials[-1].estimate)
        if self._is_empty_at_last_probe and self._size == self._sizes[-1]:
            raise ValueError(
                f"{self._goal.statistic} has no value at {self._goal.parameter} = "
                f"{digits.plain(value)}, in {self._size:,} replications"
            )

    def _run(self, values: list[float]) -> None:
        self._trials += self._measure(values, self._size)
        rise = self._sure_change(rising=True)
        fall = self._sure_change(rising=False)
        if rise and fall and self._is_plain(rise) and self._is_plain(fall):
            raise ValueError(
                f"{self._goal.statistic} both rises and falls with {self._goal.parameter}: it is "
                f"{self._seen(sorted({*rise, *fall}))}. Narrow the bounds to one side of the turn"
            )

    def _sure_change(self, rising: bool) -> tuple[Trial, Trial] | None:
        """The two runs farthest apart between which the estimate surely moves that way."""
        pairs = []
        for first, second in itertools.combinations(self._of_this_size(), 2):
            lower, higher = (first, second) if rising else (second, first)
            rounding = 1e-9 * abs(first.estimate)
            if lower.sure_interval[1] + rounding < higher.sure_interval[0]:
                pairs.append((first, second))
        return max(pairs, key=_distance, default=None)

    def _is_plain(self, change: tuple[Trial, Trial]) -> bool:
        estimates = [trial.estimate for trial in self._of_this_size()]
        return _distance(change) > _PLAIN_CHANGE * (max(estimates) - min(estimates))

    def _of_this_size(self) -> list[Trial]:
        """In order of their values. A small run may have left a conditional output empty."""
        trials = (trial for trial in self._trials if trial.replications == self._size)
        return sorted(trial for trial in trials if not math.isnan(trial.estimate))

    def _points(self) -> list[Point]:
        return sorted(self._point_of(trial, False) for trial in self._of_this_size())

    def _point_of(self, trial: Trial, surely: bool) -> Point:
        sense = 1 if self._goal.at_least else -1
        ends = trial.sure_interval if surely else trial.interval
        if any(math.isnan(end) for end in ends):
            ends = -math.inf, math.inf
        lower, upper = sorted(sense * (end - self._goal.target) for end in ends)
        excess = sense * (trial.estimate - self._goal.target)
        return Point(self._direction * trial.value, lower, excess, upper)

    def _crossing(self, curve: Curve) -> Crossing:
        return crossings.crossing(self._points(), curve, self._axis, self._guide)

    def _distance_to_a_point(self, crossing: Crossing) -> float:
        return min(abs(point.position - crossing.position) for point in self._points())

    def _value_at(self, position: float) -> float:
        value = self._direction * position
        return int(value) if self._axis.is_whole else float(value) + 0.0

    def _seen(self, trials: Sequence[Trial]) -> str:
        runs = ", ".join(trial.words(self._goal.parameter) for trial in trials) or "undefined"
        return f"{runs}, in {self._size:,} replications"
