"""What the command says when something is wrong, and the status that it exits with."""

import contextlib
import functools
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from mcpoisson.bits import compile
from mcpoisson.results.tables import printable

FAILED, BAD_INPUT = 1, 2
_PACKAGE = str(Path(__file__).parents[1])


def say(message: str) -> None:
    print(f"mcpoisson: {printable(message)}", file=sys.stderr, flush=True)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, with its errors and warnings as short lines on standard error."""

    @functools.wraps(command)
    def wrapper(*args: Any, **keywords: Any) -> None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")  # not every terminal has ± and █
        with warnings.catch_warnings(), _announcing_compilation():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            try:
                command(*args, **keywords)
            except typer.Exit:
                raise
            except BrokenPipeError:  # the reader, such as head, has seen enough
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            except Exception as error:
                raise typer.Exit(_explain(error)) from None

    return wrapper


def _explain(error: Exception) -> int:
    notes = getattr(error, "__notes__", None)  # only errors from a chunk have one
    if notes and _passes_through_users_code(error):
        traceback.print_exception(error)
        return FAILED
    if isinstance(error, OSError) and error.filename and error.strerror:
        say(f"error: {error.filename}: {error.strerror}")
    elif isinstance(
        error, ValueError | TypeError | OSError | RuntimeError | ImportError | MemoryError
    ):
        say(f"error: {error}")
    else:
        traceback.print_exception(error)
        return FAILED
    for note in notes or ():
        say(note)
    is_input = isinstance(error, ValueError | TypeError | OSError | ImportError)
    is_cluster = isinstance(error, TimeoutError | ConnectionError)
    return BAD_INPUT if is_input and not notes and not is_cluster else FAILED


def _passes_through_users_code(error: Exception) -> bool:
    frames = traceback.extract_tb(error.__traceback__)
    return not frames[-1].filename.startswith(_PACKAGE) or not all(
        frame.filename.startswith((_PACKAGE, sys.prefix, sys.base_prefix)) for frame in frames
    )


@contextlib.contextmanager
def _announcing_compilation() -> Iterator[None]:
    announce = functools.cache(lambda: say("compiling kernels for this machine; this happens once"))
    compile.compile_listeners.append(lambda _: announce())
    try:
        yield
    finally:
        compile.compile_listeners.pop()


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Put the name of a file or table in front of errors about bad input."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from error
