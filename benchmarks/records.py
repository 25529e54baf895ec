"""The default search on the Mandl and Mumford instances, with every result refereed.

A result that beats the one in benchmarks/routes/ takes its place.
Run: python -m benchmarks.records mandl|minute|long|cost|paper [INSTANCE ...]
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import LIMITS, design, limit_flags, referee
from benchmarks.data import instance_folder

KEPT = Path(__file__).parent / "routes"
TRIALS = {  # seconds, seeds, and other flags
    "minute": (60, (1, 2, 3), ()),
    "long": (600, (1,), ()),
    "cost": (120, (1,), ("--objective", "cost")),
    "paper": (60, (1,), ("--preset", "paper")),
}


def solve(name: str, limits: tuple[int, int, int], seconds: int, seed: int, *flags: str) -> float:
    instance, rules = instance_folder(name), limit_flags(*limits)
    goal, figure = ("cost", "route_minutes") if "cost" in flags else ("time", "att")
    kept = KEPT / f"{name}_{limits[0]}_{goal}.txt"
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch)
        budget = "--time-limit", seconds, "--seed", seed, "--cpus", 2
        designed = design(instance, run, *rules, *budget, *flags)
        score: float = referee("score_routes", instance, run / "routes.txt", *rules)[0][figure]
        if not kept.exists() or score < referee("score_routes", instance, kept, *rules)[0][figure]:
            shutil.copy(run / "routes.txt", kept)
    print(
        f"{name}, {limits[0]} routes, {seconds} s, seed {seed}: {score} after "
        f"{designed.summary['evaluations']:,} networks; an island's process "
        f"{designed.island_megabytes:.0f} MB",
        flush=True,
    )
    return score


def main() -> None:
    trial, *names = sys.argv[1:]
    KEPT.mkdir(exist_ok=True)
    if trial == "mandl":
        for lines in (4, 6, 7, 8):
            solve("mandl1", (lines, 2, 8), 10, 1)
        return
    seconds, seeds, flags = TRIALS[trial]
    for name in names or LIMITS:
        scores = [solve(name, LIMITS[name], seconds, seed, *flags) for seed in seeds]
        print(f"{name}, {trial}: median {statistics.median(scores)}", flush=True)


if __name__ == "__main__":
    main()
