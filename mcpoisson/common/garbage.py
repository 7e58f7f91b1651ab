"""Pausing the garbage collector."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def not_collected() -> Iterator[None]:
    """For work that makes many objects and little garbage, as compiling does."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextlib.contextmanager
def long_lived() -> Iterator[None]:
    """`not_collected`, for work whose objects stay, as importing does.

    They go straight to the oldest generation. The collector would otherwise walk them all as soon
    as it resumed, and once more on their way there.
    """
    with not_collected():
        yield
        if not gc.get_freeze_count():  # what the program itself has frozen must stay so
            gc.freeze()
            gc.unfreeze()
