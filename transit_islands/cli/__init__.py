"""The command line."""

from transit_islands.cli.commands import main

__all__ = ["main"]
