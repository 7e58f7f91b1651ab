"""The loop that keeps a few spans in flight and folds them, in order, into their tallies.

Timings decide how chunks are grouped into tasks, and nothing else.
"""

import collections
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from mcpoisson.displays.progress import Progress
from mcpoisson.engine import plan, signals
from mcpoisson.engine.executors.choosing import Executor
from mcpoisson.engine.executors.parcel import Parcel
from mcpoisson.engine.tally import Tally

TASK_SECONDS = 0.4
SCHEDULER_SECONDS = 0.004
"""What a task costs a scheduler: on a large cluster, tasks lengthen so that it keeps up."""
_NOT_DRAWN = (
    "the model drew nothing from rng. Numbers from any other source do not follow the seed, and if "
    "they repeat from chunk to chunk the error bars are wrong"
)
_POLL_SECONDS = 0.1
_TASKS_PER_SPAN, _TASKS_IN_FLIGHT = 2, 5  # for each slot


def worker_wait() -> float:
    """Seconds without any worker before a run fails."""
    import dask.utils

    return dask.utils.parse_timedelta(dask.config.get("mcpoisson.worker-wait", "10 minutes"))


class _Feed:
    """Cuts one job into spans."""

    def __init__(self, tally: Tally) -> None:
        self.tally, self.parcel = tally, Parcel(tally.job)
        self.next = tally.chunks
        self.chunk_seconds = math.inf

    @property
    def has_more(self) -> bool:
        return not self.tally.stop_reason and self.next < self.tally.job.chunks

    def leaves(self, slots: int) -> list[range]:
        job, seconds = self.tally.job, max(TASK_SECONDS, slots * SCHEDULER_SECONDS)
        fair_share = max(job.chunks // 64, job.chunks - self.next) // (_TASKS_PER_SPAN * slots)
        size = max(1, min(int(seconds / self.chunk_seconds), fair_share))
        stop = min(self.next + size * _TASKS_PER_SPAN * slots, self.tally.pause_after(self.next))
        span = range(self.next, max(self.next + 1, min(stop, job.whole_chunks)))
        self.next = span.stop
        return plan.split(span, size)


class Driver:
    """Drives any number of tallies on one executor."""

    def __init__(
        self, tallies: list[Tally], executor: Executor, report: Callable[[Progress], None]
    ) -> None:
        self._tallies, self._executor, self._report = tallies, executor, report
        self._waiting = collections.deque(_Feed(t) for t in tallies if not t.stop_reason)
        self._flight: collections.deque[tuple[_Feed, Any, int]] = collections.deque()
        self._began = self._staffed = time.monotonic()
        self._total = sum(tally.job.replications for tally in tallies)
        self._done = self._resumed = sum(tally.replications for tally in tallies)

    def run(self, time_limit: float) -> str:
        """Run until every tally has a stop reason and is saved, and say why the loop ended."""
        reason = "failed"
        with signals.deferred() as received:
            try:
                reason = self._loop(time_limit, received)
            except KeyboardInterrupt:
                reason = "interrupted"
            except Exception:
                if not received:  # else the signal has reached the workers too
                    raise
            finally:
                self._wind_up(received[0] if received else reason)
        return received[0] if received else reason

    def _loop(self, time_limit: float, received: list[str]) -> str:
        while (self._waiting or self._flight) and not received:
            slots = self._executor.slots()
            now = time.monotonic()
            # A limit shorter than the first span would otherwise leave a run stuck for ever.
            if now - self._began > time_limit and (self._done > self._resumed or not slots):
                if not self._done:
                    raise TimeoutError(
                        f"no worker joined the cluster in time_limit={time_limit:g} s"
                    )
                return "time_limit"
            if slots:
                self._staffed = now
                self._fill(slots)
                self._collect()
            else:
                self._await_workers(now - self._staffed)
            self._tell(waiting=not slots)
        self._tell(waiting=False)
        return "complete"

    def _fill(self, slots: int) -> None:
        tasks = sum(count for _, _, count in self._flight)
        while self._waiting and tasks < _TASKS_IN_FLIGHT * slots:
            feed = self._waiting[0]
            if feed.has_more:
                leaves = feed.leaves(slots)
                handle = self._executor.submit(feed.parcel, leaves, feed.tally.floors)
                self._flight.append((feed, handle, len(leaves)))
                tasks += len(leaves)
            if not feed.has_more:
                self._waiting.popleft()

    def _collect(self) -> None:
        if not self._flight:
            return
        feed, handle, _ = self._flight[0]
        part = self._executor.wait(handle, _POLL_SECONDS)
        if part is None:
            return
        tally, chunks, before = feed.tally, feed.tally.chunks, feed.tally.replications
        if not part.drew and not chunks:
            warnings.warn(_NOT_DRAWN, RuntimeWarning, stacklevel=1)
        tally.add(part.forest)
        self._flight.popleft()
        self._done += tally.replications - before
        feed.chunk_seconds = max(1e-6, part.seconds / (tally.chunks - chunks))
        if tally.stop_reason:
            self._cancel(feed)
            tally.finish()

    def _await_workers(self, waited: float) -> None:
        if waited > (patience := worker_wait()):
            raise TimeoutError(
                f"the cluster has had no workers for {patience:g} s; start some, or wait longer "
                "with the Dask setting mcpoisson.worker-wait"
            )
        time.sleep(2 * _POLL_SECONDS)

    def _tell(self, waiting: bool) -> None:
        elapsed = time.monotonic() - self._began
        estimates = self._tallies[0].estimates() if len(self._tallies) == 1 else {}
        speed = (self._done - self._resumed) / elapsed if elapsed else 0.0
        self._report(Progress(self._done, self._total, elapsed, speed, estimates, waiting))

    def _cancel(self, feed: _Feed) -> None:
        self._executor.cancel(feed.parcel, [h for f, h, _ in self._flight if f is feed])
        self._flight = collections.deque(span for span in self._flight if span[0] is not feed)

    def _wind_up(self, reason: str) -> None:
        try:
            for tally in self._tallies:
                tally.stop_reason = tally.stop_reason or reason
                tally.finish()
        finally:
            for feed in {*self._waiting, *(feed for feed, _, _ in self._flight)}:
                self._cancel(feed)
