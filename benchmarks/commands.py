"""The public commands and the referees, run as a user would run them."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.data import REFEREES

LIMITS = {  # lines, and the fewest and most stops on one
    "mumford0": (12, 2, 15),
    "mumford1": (15, 10, 30),
    "mumford2": (56, 10, 22),
    "mumford3": (60, 12, 25),
}


@dataclass(frozen=True)
class Designed:
    summary: dict[str, Any]
    seconds: float
    """From the command's start to its end."""
    megabytes: float
    """The peak of all its processes together, with shared pages counted once."""
    island_megabytes: float
    """The peak resident size of an island's process."""


def limit_flags(lines: int, fewest: int, most: int) -> list[str]:
    return ["--lines", str(lines), "--min-stops", str(fewest), "--max-stops", str(most)]


def design(source: Path, out: Path, *flags: object) -> Designed:
    command = [sys.executable, "-m", "transit_islands", "design", source, "--out", out, *flags]
    began, total, island = time.perf_counter(), 0, 0
    process = psutil.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            total = max(total, sum(one.memory_full_info().pss for one in family))
            islands = (one for one in family if "ray::Island" in " ".join(one.cmdline()))
            island = max([island, *(one.memory_info().rss for one in islands)])
        with suppress(psutil.TimeoutExpired):
            process.wait(timeout=4)
    if not (out / "summary.json").exists():
        raise SystemExit(process.stderr.read().decode())
    summary = json.loads((out / "summary.json").read_text())
    return Designed(summary, time.perf_counter() - began, total / 1e6, island / 1e6)


def referee(name: str, *arguments: object) -> list[dict[str, Any]]:
    """Return each JSON object that a referee prints. It raises if that finds a violation."""
    command = [sys.executable, REFEREES / f"{name}.py", *arguments]
    return [
        json.loads(line) for line in subprocess.check_output(list(map(str, command))).splitlines()
    ]
