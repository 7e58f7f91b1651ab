"""Where an estimate, and each end of its interval, crosses a target, from runs of one size.

Everything here is turned so that the target is 0 and is met towards the right. The confidence
interval for the root inverts a test: it holds the positions at which the estimate's own interval
holds the target. So it runs from where the upper end crosses 0 to where the lower end does.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

Curve: TypeAlias = Literal["upper", "estimate", "lower"]

_NEAR = 0.3
"""A point is near a crossing within this share of its interval, which is 1.2 standard errors."""
_NARROW = 1e-4
_NARROW_BESIDE_POSITION = 1e-3
"""A bracket within both these shares, of the bounds and of its own distance from 0, is a jump and
is not divided further. The second is for bounds that span many powers of ten."""
_MARGIN = 0.1
"""A probe keeps this share of a bracket from each end, so that a curve cannot stall the search."""
_LONGEST_STEP = 4
"""Beyond the points, in units of the stretch that is already known."""


class Point(NamedTuple):
    position: float
    lower: float
    estimate: float
    upper: float

    @property
    def width(self) -> float:
        return self.upper - self.lower


class Guide(NamedTuple):
    """What smaller runs suggest."""

    root: float
    span: float
    """The width of their interval for the root."""
    shrinkage: float
    """By which the larger runs should narrow that."""


class Crossing(NamedTuple):
    position: float
    """The best guess."""
    failing: Point | None
    meeting: Point | None
    """Its neighbours. One is missing if the crossing lies beyond all the points."""
    is_near: bool
    """Whether a point is so near that the guess is as good as another run would make it."""
    is_closed: bool
    """Whether no room is left: the neighbours touch, or the last point is on a bound."""


class Axis(NamedTuple):
    low: float
    high: float
    is_whole: bool

    @property
    def resolution(self) -> float:
        return 1.0 if self.is_whole else _NARROW * (self.high - self.low)

    def is_closed(self, start: float, stop: float) -> bool:
        """Whether there is no room for another run between two positions."""
        gap = stop - start
        is_small = self.is_whole or gap <= _NARROW_BESIDE_POSITION * max(abs(start), abs(stop))
        return gap <= self.resolution and is_small


def crossing(points: Sequence[Point], curve: Curve, axis: Axis, guide: Guide) -> Crossing:
    """`points` are in order. Of several crossings, this is the one that widens the interval."""
    meets = [getattr(point, curve) >= 0 for point in points]
    if curve == "lower":
        first = max((i + 1 for i, met in enumerate(meets) if not met), default=0)
    else:
        first = min((i for i, met in enumerate(meets) if met), default=len(points))
    failing = points[first - 1] if first > 0 else None
    meeting = points[first] if first < len(points) else None
    if failing and meeting:
        position = _between(failing, meeting, curve)
        is_closed = axis.is_closed(failing.position, meeting.position)
    else:
        last = points[0] if meeting else points[-1]
        step = _step_beyond(points, last, curve, guide)
        position = last.position - step if meeting else last.position + step
        position = min(axis.high, max(axis.low, position))
        is_closed = last.position == (axis.low if meeting else axis.high)
    is_near = any(_is_near(point, curve) for point in (failing, meeting) if point)
    return Crossing(position, failing, meeting, is_near and len(points) > 1, is_closed)


def probe(crossing: Crossing, axis: Axis) -> float:
    """Where to run next, for a crossing that is not closed. It is never a point already run."""
    if crossing.failing and crossing.meeting:
        gap = crossing.meeting.position - crossing.failing.position
        margin = max(_MARGIN * gap, 1.0 if axis.is_whole else 0.0)
        low = crossing.failing.position + margin
        high = crossing.meeting.position - margin
    elif crossing.failing:
        low = min(axis.high, crossing.failing.position + axis.resolution)
        high = axis.high
    else:
        assert crossing.meeting
        low = axis.low
        high = max(axis.low, crossing.meeting.position - axis.resolution)
    position = min(high, max(low, crossing.position))
    return round(position) if axis.is_whole else position


def _is_near(point: Point, curve: Curve) -> bool:
    return 0 < point.width < math.inf and abs(getattr(point, curve)) <= _NEAR * point.width


def _between(failing: Point, meeting: Point, curve: Curve) -> float:
    below = -getattr(failing, curve)
    above = getattr(meeting, curve)
    share = below / (below + above) if math.isfinite(below + above) else 0.5
    return failing.position + share * (meeting.position - failing.position)


def _step_beyond(points: Sequence[Point], last: Point, curve: Curve, guide: Guide) -> float:
    """How far past the last point the curve should reach 0, along the best slope there is."""
    stretch = points[-1].position - points[0].position
    rise = points[-1].estimate - points[0].estimate
    known = max(stretch, guide.span)
    left = abs(getattr(last, curve))
    if not 0 < last.width < math.inf:
        return known
    if rise > last.width / 2:
        step = left * stretch / rise
    else:
        # Points that differ by little more than noise, however far apart, mean a gentle slope.
        step = left / last.width * max(guide.span * guide.shrinkage, 2 * stretch)
    return min(step, _LONGEST_STEP * known)
