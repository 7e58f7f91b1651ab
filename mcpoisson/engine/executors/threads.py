"""Running spans on Dask's threaded scheduler."""

import concurrent.futures
from typing import Any

from mcpoisson.engine.executors import graph
from mcpoisson.engine.executors.graph import Part
from mcpoisson.engine.executors.parcel import Parcel
from mcpoisson.reducers.state import Floors


class Threads:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = concurrent.futures.ThreadPoolExecutor(workers, "mcpoisson-worker")
        # Dask's scheduler blocks, so each span in flight has a thread that waits on it.
        self._spans = concurrent.futures.ThreadPoolExecutor(workers + 1, "mcpoisson-span")

    def slots(self) -> int:
        return self._workers

    def submit(self, parcel: Parcel, leaves: list[range], floors: Floors) -> Any:
        import dask.threaded

        tasks, key = graph.build(parcel, parcel.token, leaves, floors)
        return self._spans.submit(dask.threaded.get, tasks, key, pool=self._pool, callbacks=())

    def wait(self, handle: Any, seconds: float) -> Part | None:
        done, _ = concurrent.futures.wait([handle], seconds)
        return handle.result() if done else None

    def cancel(self, parcel: Parcel, handles: list[Any]) -> None:
        parcel.cancelled.set()
        for handle in handles:
            handle.cancel()

    def close(self) -> None:
        # Queued tasks stay queued, and end at once: a cancelled one would leave Dask waiting.
        self._spans.shutdown(wait=False)
        self._pool.shutdown(wait=False)
