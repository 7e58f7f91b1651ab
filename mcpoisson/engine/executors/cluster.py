"""Running spans on a `distributed` cluster."""

import concurrent.futures
import contextlib
import threading
import time
from typing import Any

from mcpoisson import devices
from mcpoisson.engine.executors import graph, parcel
from mcpoisson.engine.executors.graph import Part
from mcpoisson.engine.executors.parcel import Parcel
from mcpoisson.reducers.state import Floors

_EMBEDDED_BYTES = 2**18
_CENSUS_SECONDS = 1.0
_FETCH_SECONDS = 120


class Cluster:
    """Uses the client, and leaves it open with no task of ours behind."""

    def __init__(self, client: Any, device: str) -> None:
        self._client, self._device = client, device
        self._known: set[str] = set()
        self._slots, self._counted = 0, -_CENSUS_SECONDS
        self._stored: dict[Parcel, Any] = {}

    def slots(self) -> int:
        """The number of worker threads. Workers are checked when they are first seen."""
        if not self._slots or time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._census()
        return self._slots

    def _census(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(f"the Dask client is {self._client.status}")
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._known):
            self._known = (self._known & threads.keys()) | self._checked(new)
        self._slots, self._counted = sum(threads.values()), time.monotonic()

    def _checked(self, addresses: list[str]) -> set[str]:
        """The workers that answered. Any that would draw other numbers is an error."""
        # A function of ours could not be unpickled by the very workers that this is to catch.
        answers = self._client.run(
            eval, _PROBE % self._device, {}, workers=addresses, on_error="return"
        )
        problems, answered = [], set()
        for address, answer in answers.items():
            if isinstance(answer, ImportError) and (answer.name or "").startswith("mcpoisson"):
                problems.append(f"worker {address} has no usable mcpoisson ({answer})")
            elif isinstance(answer, Exception) and not isinstance(answer, OSError):
                problems.append(f"worker {address} cannot take part: {answer}")
            elif not isinstance(answer, Exception):  # else it has just gone
                answered.add(address)
                if difference := parcel.mismatch(answer, parcel.stamp()):
                    problems.append(f"worker {address} has {difference}")
        if problems:
            more = f"; and {len(problems) - 5} more" if len(problems) > 5 else ""
            raise RuntimeError("; ".join(problems[:5]) + more)
        return answered

    def submit(self, job: Parcel, leaves: list[range], floors: Floors) -> Any:
        # A small job rides in each task, which leaves the scheduler free to place tasks anywhere.
        if len(job.payload) > _EMBEDDED_BYTES and job not in self._stored:
            self._stored[job] = self._client.submit(_keep, job, key=f"model-{job.token}")
        tasks, key = graph.build(self._stored.get(job, job), job.token, leaves, floors)
        future, done = (
            self._client.get(tasks, key, sync=False, fifo_timeout="0ms"),
            threading.Event(),
        )
        future.add_done_callback(lambda _: done.set())
        return future, done

    def wait(self, handle: Any, seconds: float) -> Part | None:
        import distributed

        future, done = handle
        if not future.done():
            done.wait(seconds)
            done.clear()  # a result that is lost with its worker is pending again
            if not future.done():
                return None
        try:
            return future.result(_FETCH_SECONDS)
        except distributed.KilledWorker as error:
            raise RuntimeError(
                f"task {error.task} killed every worker that ran it; the numbers in its name are "
                "its chunks. If they ran out of memory, pass a smaller chunk_size"
            ) from error
        except concurrent.futures.CancelledError as error:
            cause = getattr(error, "reason", None) or "cancelled"
            raise ConnectionError(
                f"the cluster dropped the run's tasks ({cause}); a checkpoint resumes from here"
            ) from error
        except Exception as error:
            if isinstance(error, TimeoutError) and future.status != "error":
                return None
            if not hasattr(error, "__notes__"):
                self._census()  # a worker that joined late may be the cause
            raise

    def cancel(self, job: Parcel, handles: list[Any]) -> None:
        job.restore_classes()
        futures = [future for future, _ in handles] + (
            [self._stored.pop(job)] if job in self._stored else []
        )
        if futures and self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(futures)

    def close(self) -> None:
        self._stored.clear()


_PROBE = "__import__('importlib').import_module('mcpoisson.engine.executors.cluster').probe(%r)"


def probe(device: str) -> dict[str, str]:
    devices.named(device)
    return parcel.stamp()


def _keep(job: Parcel) -> Parcel:
    return job
