"""The CPUs and the memory that this process may really use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def usable_cpus() -> int:
    """Return the CPUs within this process's affinity and its container's quota, rounded up."""
    process = psutil.Process()
    cpus = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    return math.ceil(min([cpus or 1, *_cpu_quotas()]))


def available_bytes() -> int:
    """Return the memory that is still free under the machine's, cgroup's and process's limits."""
    rooms = [psutil.virtual_memory().available, *_cgroup_rooms(), *_address_space_room()]
    return max(0, int(min(rooms)))


def _cpu_quotas() -> Iterator[float]:
    for folder, is_v2 in _cgroups("cpu"):
        files = ["cpu.max"] if is_v2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError):
            quota, period = " ".join((folder / name).read_text() for name in files).split()
            if quota.isdigit():
                yield int(quota) / int(period)


def _cgroup_rooms() -> Iterator[int]:
    """Cached files count against a limit too, but the kernel evicts them, so they count as free."""
    for folder, is_v2 in _cgroups("memory"):
        cap_file, key = ("memory.max", "anon") if is_v2 else ("memory.limit_in_bytes", "total_rss")
        with suppress(OSError):
            used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            if (cap := (folder / cap_file).read_text().strip()).isdigit():
                yield int(cap) - int(used.get(key, 0))


def _address_space_room() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            yield cap - process.memory_info().vms


def _cgroups(controller: str) -> Iterator[tuple[Path, bool]]:
    """Yield each cgroup's folder from this process's up to the root, and whether it is of v2."""
    if not _OWN_CGROUPS.exists():
        return
    for line in _OWN_CGROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root = _CGROUP_ROOT / controller if controllers else _CGROUP_ROOT
            group = Path(name.lstrip("/"))
            yield from ((root / level, not controllers) for level in (group, *group.parents))
