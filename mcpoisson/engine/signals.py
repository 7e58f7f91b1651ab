"""Ctrl-C and SIGTERM, turned into an orderly stop."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from mcpoisson.results.result import Result
from mcpoisson.results.sweep import Sweep

RESUMABLE = 75
"""The exit status of a run that stopped early: EX_TEMPFAIL."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` covers what was done, and is None if nothing was."""

    result: Result[Any] | Sweep[Any] | None = None


class Terminated(SystemExit):
    """SIGTERM stopped a run. `result` is as for `Interrupted`; uncaught, the exit status is 75."""

    result: Result[Any] | Sweep[Any] | None = None


@contextlib.contextmanager
def deferred() -> Iterator[list[str]]:
    """Gives a list that gains a stop reason when a signal comes. A second Ctrl-C acts at once.

    A handler that the user has installed is left in place.
    """
    received: list[str] = []
    reasons = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}

    def handle(number: int, _: Any) -> None:
        received.append(reasons[signal.Signals(number)])
        if received.count("interrupted") > 1:
            raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in reasons:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.callback(signal.signal, number, signal.signal(number, handle))
        yield received


@contextlib.contextmanager
def ignored_by_children() -> Iterator[None]:
    """Processes that start within this ignore Ctrl-C, and leave it to the driver to stop them."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        yield


def raise_for(reason: str, result: Any) -> None:
    """Let the signal behind a stop reason go on its way, if there was one."""
    stop: Interrupted | Terminated
    if reason == "interrupted":
        stop = Interrupted("the run was stopped; mcpoisson.last_result() has what was done")
    elif reason == "terminated":
        stop = Terminated(RESUMABLE)
    else:
        return
    stop.result = result
    raise stop
