"""The `jaxest` command."""

from jaxest.cli._main import main

__all__ = ["main"]
