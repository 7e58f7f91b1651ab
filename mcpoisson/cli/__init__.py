"""The `mcpoisson` command, and the files that it reads."""

from mcpoisson.cli.app import main

__all__ = ["main"]
