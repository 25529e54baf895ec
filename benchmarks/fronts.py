"""Fronts of the Mumford instances, in two minutes each, judged by the referee.

A front whose hypervolume beats that of the one in benchmarks/front_routes/ takes its place.
Run: python -m benchmarks.fronts [INSTANCE ...]
"""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import INSTANCES, LIMITS, design, limit_flags, referee

KEPT = Path(__file__).parent / "front_routes"
SECONDS = 120


def trace(name: str) -> None:
    instance, kept = INSTANCES / name, KEPT / f"{name}.txt"
    with tempfile.TemporaryDirectory() as scratch:
        run, budget = Path(scratch), ("--time-limit", SECONDS, "--seed", 1, "--cpus", 2)
        designed = design(instance, run, *limit_flags(*LIMITS[name]), "--objective=front", *budget)
        [found] = referee("score_front", instance, run / "front.txt")
        before = referee("score_front", instance, kept)[0]["hypervolume"] if kept.exists() else 0
        if found["hypervolume"] > before:
            shutil.copy(run / "front.txt", kept)
    networks = designed.summary["evaluations"]
    print(
        f"{name}: {found}, from {networks:,} networks, {designed.seconds:.0f} s in all", flush=True
    )


if __name__ == "__main__":
    KEPT.mkdir(exist_ok=True)
    for name in sys.argv[1:] or LIMITS:
        trace(name)
