"""Limits on input size and memory, set above what a large city needs."""

from collections.abc import Iterator
from pathlib import Path

import psutil

from transit_islands.errors import InputError

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 30_000_000
MAX_TRIPS = 1_000_000
MAX_STOPS = 30_000
MAX_NODES = 5_000
MAX_ZONES = 20_000
MAX_ISLANDS = 1_024

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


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


def available_bytes() -> int:
    """Return the memory that is still free under the machine's, cgroup's and process's limits."""
    rooms = [psutil.virtual_memory().available, *_cgroup_rooms(), *_address_space_room()]
    return max(0, int(min(rooms)))


def _address_space_room() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            yield cap - process.memory_info().vms


def _cgroup_rooms() -> Iterator[int]:
    """Yield the free bytes under each cgroup (v2 or v1) from this process's up to the root."""
    if not _OWN_CGROUPS.exists():
        return
    for line in _OWN_CGROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield from _room(_CGROUP_ROOT / level, "memory.max", "anon")
            elif "memory" in controllers.split(","):
                folder = _CGROUP_ROOT / "memory" / level
                yield from _room(folder, "memory.limit_in_bytes", "total_rss")


def _room(folder: Path, cap_file: str, used_key: str) -> Iterator[int]:
    """Yield the free bytes under one cgroup's limit, if it has one.

    Cached files count against the limit too, but the kernel evicts them, so they count as free.
    """
    try:
        cap = (folder / cap_file).read_text().strip()
        used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    except OSError:
        return
    if cap.isdigit():
        yield int(cap) - int(used.get(used_key, 0))


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."
