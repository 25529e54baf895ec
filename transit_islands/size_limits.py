"""Limits on input size and memory, set above what a large city needs."""

from islands.machine import available_bytes
from transit_islands.errors import InputError

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_FEED_BYTES = 30_000_000_000
"""For a feed that is read for an area, and so a block at a time."""
MAX_ROWS = 30_000_000
MAX_TRIPS = 1_000_000
MAX_STOPS = 30_000
MAX_PATTERN_POINTS = 200_000
MAX_NODES = 5_000
MAX_ZONES = 20_000
MAX_ISLANDS = 1_024


def require_at_most(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a count past its limit. `what` reads like "gtfs.zip: stops"."""
    if count > limit:
        raise InputError(f"{what}: {count:,} is past the limit of {limit:,}. {_sentence(remedy)}")


def require_memory(needed_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that would not fit. `what` reads like "Reading gtfs.zip"."""
    free_bytes = available_bytes()
    if needed_bytes > free_bytes:
        raise InputError(
            f"{what} needs about {needed_bytes / 1e9:.2f} GB of memory, and "
            f"{free_bytes / 1e9:.2f} GB is free. {_sentence(remedy)}"
        )


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."
