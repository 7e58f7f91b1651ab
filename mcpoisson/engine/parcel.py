"""Sending a job to workers, and making sure that they draw the same numbers."""

import contextlib
import functools
import pickle
import socket
import sys
import threading
from types import ModuleType
from typing import Any

from mcpoisson._version import __version__
from mcpoisson.bits import keys
from mcpoisson.engine.job import Job
from mcpoisson.engine.origin import is_users

_registry_lock = threading.Lock()


def stamp() -> dict[str, str]:
    """What must be the same on the client and on every worker."""
    return {
        "Python": "{}.{}".format(*sys.version_info),
        "mcpoisson": __version__,
        "stream version": str(keys.STREAM_VERSION),
    }


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """How a worker's stamp differs from the client's, in words; empty if it does not."""
    differing = [key for key in ours if theirs.get(key, ours[key]) != ours[key]]
    return " and ".join(f"{key} {theirs[key]} (the client has {ours[key]})" for key in differing)


class Parcel:
    """A job that is pickled only if it travels, and unpickled only by the task that needs it."""

    def __init__(self, job: Job) -> None:
        self._job: Job | None = job
        self._stamp = stamp()
        self.cancelled = threading.Event()
        """Only tasks in this process see it."""

    @functools.cached_property
    def payload(self) -> bytes:
        return _dumps(self._job)

    def open(self) -> Job:
        if self._job is None:
            if difference := mismatch(stamp(), self._stamp):
                raise RuntimeError(f"a worker on {socket.gethostname()} has {difference}")
            self._job = pickle.loads(self.payload)
        return self._job

    def __getstate__(self) -> tuple[Any, ...]:
        return self.payload, self._stamp

    def __setstate__(self, sent: tuple[Any, ...]) -> None:
        self.payload, self._stamp = sent
        self._job, self.cancelled = None, threading.Event()


def _dumps(job: Job | None) -> bytes:
    """The user's own modules travel by value, since workers may lack them or hold older copies."""
    import cloudpickle

    with _registry_lock, contextlib.ExitStack() as stack:
        already = {*cloudpickle.list_registry_pickle_by_value(), "__main__", "__mp_main__"}
        for name, module in list(sys.modules.items()):
            if (
                name not in already
                and isinstance(module, ModuleType)
                and is_users(name)
                and module.__name__ == name
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        with contextlib.suppress(Exception):  # then the workers must import the module
            return cloudpickle.dumps(job)
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise TypeError(f"the model or a reducer cannot be sent to workers: {error}") from error
