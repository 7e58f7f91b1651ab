"""The `mcpoisson` command."""

from mcpoisson.cli.app import main

__all__ = ["main"]
