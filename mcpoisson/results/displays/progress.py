"""Showing how a run is going: in a terminal, in a notebook, in a log, or to a callback."""

from __future__ import annotations

import contextlib
import html
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from mcpoisson.common import checks, digits
from mcpoisson.kernels.compile import KERNELS
from mcpoisson.results.displays.tables import printable

_SHOWN_OUTPUTS = 3
_BAR_WIDTH = 30

# All in seconds.
_USUAL_DELAY = 0.5
_TERMINAL_REFRESH = 0.1
_NOTEBOOK_REFRESH = 0.25
_FIRST_LOG_PAUSE = 2.0
_LONGEST_LOG_PAUSE = 60.0


@dataclass(frozen=True)
class Progress:
    """How far a run has come, as given to a `progress` callback about ten times a second.

    Attributes
    ----------
    replications : int
        The replications that are done, including those from a checkpoint. In a sweep they are
        summed over the points.
    total : int
        The replications that were asked for, though a stop rule may end the run sooner. For `solve`
        it is a guess, which may grow.
    elapsed : float
        The seconds since this call began to simulate.
    speed : float
        Replications a second in this call, leaving out the time spent compiling.
    estimates : dict of str to (float, float)
        The mean and standard error so far of each output that has no columns. It is empty in a
        sweep of several points.
    waiting : bool
        Whether the run is waiting because its cluster has no workers.
    compiling : str or None
        The name of the kernel that is being compiled, if there is one.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> reports = []
    >>> result = mc.run(mc.models.Poisson(4), 10_000, seed=1, progress=reports.append)
    >>> reports[-1].replications, reports[-1].total
    (10000, 10000)
    """

    replications: int
    total: int
    elapsed: float
    speed: float
    estimates: dict[str, tuple[float, float]]
    waiting: bool
    compiling: str | None = None


def _pace(progress: Progress) -> str:
    """What the run is waiting for, or how far it has come."""
    elapsed = digits.duration(progress.elapsed)
    if progress.waiting:
        return f"waiting for workers to join the cluster ({elapsed})"
    if progress.compiling:
        kernel = progress.compiling.strip("_").replace("_", " ")
        return f"compiling {kernel} ({elapsed})"
    if not progress.speed:
        return f"waiting for the first results ({elapsed})"
    share = progress.replications / progress.total
    left = digits.duration((progress.total - progress.replications) / progress.speed)
    return f"{share:.0%} of {progress.total:.3g}, {progress.speed:.3g}/s, {left} left"


def _estimates(progress: Progress) -> str:
    shown = list(progress.estimates.items())[:_SHOWN_OUTPUTS]
    texts = [f"{name} {_running_mean(mean, stderr)}" for name, (mean, stderr) in shown]
    return printable(", ".join(texts))


def _running_mean(mean: float, stderr: float) -> str:
    if math.isnan(mean):
        return "has no values yet"
    if stderr == 0:  # such as an event that has not yet happened, where "± 0" would mislead
        return f"{digits.plain(mean)} so far"
    return digits.with_error(mean, stderr)


def _with_estimates(status: str, progress: Progress) -> str:
    estimates = _estimates(progress)
    return f"{status}; {estimates}" if estimates else status


class _Log:
    """Lines on standard error, at intervals that double up to a minute."""

    def __init__(self, only_waits: bool) -> None:
        self._only_waits = only_waits
        self._last_line_at = 0.0
        self._pause = _FIRST_LOG_PAUSE
        self._was_waiting = False
        self._named_kernels: set[str] = set()

    def __call__(self, progress: Progress) -> None:
        if progress.compiling:
            self._last_line_at = progress.elapsed
            self._name_kernel(progress.compiling, _pace(progress))
            return
        began_waiting = progress.waiting and not self._was_waiting
        self._was_waiting = progress.waiting
        is_wanted = progress.waiting or not self._only_waits
        is_due = progress.elapsed - self._last_line_at > self._pause
        if began_waiting or (is_wanted and is_due):
            self._say(_with_estimates(_pace(progress), progress))
            self._last_line_at = progress.elapsed
            self._pause = min(_LONGEST_LOG_PAUSE, 2 * self._pause)

    def _name_kernel(self, name: str, line: str) -> None:
        if self._only_waits or name in self._named_kernels:
            return
        is_first = not self._named_kernels
        if is_first and any(kernel.__name__ == name for kernel in KERNELS):
            line += "; `mcpoisson compile` does all kernels ahead"
        self._say(line)
        self._named_kernels.add(name)

    def _say(self, line: str) -> None:
        with contextlib.suppress(OSError):  # a closed log must not end the run
            print(f"mcpoisson: {line}", file=sys.stderr)

    def close(self) -> None:
        pass


class _Terminal:
    """A bar and the running estimates, which are wiped when the run ends."""

    def __init__(self, delay: float) -> None:
        self._due = delay
        self._live: Any = None

    def __call__(self, progress: Progress) -> None:
        if progress.elapsed < self._due:
            return
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        self._due = progress.elapsed + _TERMINAL_REFRESH
        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(
                console=console, transient=True, auto_refresh=False, redirect_stdout=False
            )
        bar = ProgressBar(progress.total, progress.replications, width=_BAR_WIDTH)
        status = Table.grid(padding=(0, 1))
        status.add_row(bar, Text(_pace(progress)))
        estimates = Text(_estimates(progress), no_wrap=True, overflow="ellipsis")
        self._live.start()
        self._live.update(Group(status, estimates), refresh=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()


class _Notebook:
    """An HTML output that updates in place, with no widget extension."""

    def __init__(self, delay: float) -> None:
        self._due = delay
        self._handle: Any = None
        self._latest: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        self._latest = progress
        if progress.elapsed >= self._due:
            self._due = progress.elapsed + _NOTEBOOK_REFRESH
            self._show(progress, _pace(progress))

    def _show(self, progress: Progress, status: str) -> None:
        from IPython.display import display

        bar = f'<progress value="{progress.replications / progress.total:.4f}"></progress>'
        text = _with_estimates(status, progress)
        bundle = {"text/html": f"{bar} {html.escape(text)}", "text/plain": text}
        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = display(bundle, raw=True, display_id=True)

    def close(self) -> None:
        if self._handle and self._latest:
            duration = digits.duration(self._latest.elapsed)
            self._show(self._latest, f"{self._latest.replications:,} replications in {duration}")


@contextlib.contextmanager
def reporter(progress: Any) -> Iterator[Callable[[Progress], None]]:
    """None shows progress to a person once a run takes a while; True always, and in logs too."""
    if callable(progress):
        yield progress
        return
    if progress is not None and not isinstance(progress, bool):
        raise TypeError(
            f"progress must be None, True, False or a callable, not {checks.brief(progress)}"
        )
    delay = 0.0 if progress else _USUAL_DELAY
    shown: _Log | _Terminal | _Notebook
    if progress is not False and _in_notebook():
        shown = _Notebook(delay)
    elif progress is not False and sys.stderr is not None and sys.stderr.isatty():
        shown = _Terminal(delay)
    else:
        shown = _Log(only_waits=not progress)
    with contextlib.closing(shown):
        yield shown


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
