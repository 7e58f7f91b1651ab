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
    """Raised when Ctrl-C stops a run or a sweep.

    The run first saves its checkpoint, if it has one, and cancels its outstanding tasks. This is a
    `KeyboardInterrupt`, so `except Exception` does not catch it.

    Attributes
    ----------
    result : Result, Sweep or None
        The statistics of the replications that were finished, or None if there were none.

    See Also
    --------
    mcpoisson.last_result : The same partial result, if the exception was not caught.
    mcpoisson.Terminated : The exception for SIGTERM.

    Examples
    --------
    Keep whatever has been done, if the user loses patience:

    >>> import mcpoisson as mc
    >>> try:
    ...     result = mc.run(mc.models.Poisson(4), 10_000, seed=1)
    ... except mc.Interrupted as stop:
    ...     result = stop.result
    ...
    >>> result.stop_reason
    'complete'
    """

    result: Result[Any] | Sweep[Any] | None = None


class Terminated(SystemExit):
    """Raised when SIGTERM stops a run or a sweep, as a batch system does at its time limit.

    The run first saves its checkpoint, if it has one, and cancels its outstanding tasks. This is a
    `SystemExit`. If nothing catches it, the process exits with status 75, which tells a job script
    that the run can be resumed.

    Attributes
    ----------
    result : Result, Sweep or None
        The statistics of the replications that were finished, or None if there were none.

    See Also
    --------
    mcpoisson.Interrupted : The exception for Ctrl-C.

    Examples
    --------
    Write out the estimates so far, and then let the process exit:

    >>> import mcpoisson as mc
    >>> try:
    ...     result = mc.run(mc.models.Poisson(4), 10_000, seed=1, checkpoint="job.mcp")
    ... except mc.Terminated as stop:
    ...     if stop.result is not None:
    ...         stop.result.to_csv("so_far.csv")
    ...     raise
    ...
    >>> result.stop_reason
    'complete'
    """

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
