"""Fronts of the Mumford instances, in two minutes each, judged by the referee.

A front whose hypervolume beats that of the one in benchmarks/front_routes/ takes its place. Those
are compressed, and `xz --decompress --stdout FILE` or this gives their text:
    python -m benchmarks.fronts --text INSTANCE
Run: python -m benchmarks.fronts [INSTANCE ...]
"""

import lzma
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import LIMITS, design, limit_flags, referee
from benchmarks.data import instance_folder

KEPT = Path(__file__).parent / "front_routes"
SECONDS = 120


def kept_front(name: str) -> bytes:
    """Return the text of our best front's route sets."""
    return lzma.decompress((KEPT / f"{name}.txt.xz").read_bytes())


def trace(name: str) -> None:
    instance, kept = instance_folder(name), KEPT / f"{name}.txt.xz"
    with tempfile.TemporaryDirectory() as scratch:
        run, budget = Path(scratch), ("--time-limit", SECONDS, "--seed", 1, "--cpus", 2)
        designed = design(instance, run, *limit_flags(*LIMITS[name]), "--objective=front", *budget)
        [found] = referee("score_front", instance, run / "front.txt")
        (run / "kept.txt").write_bytes(kept_front(name))
        [before] = referee("score_front", instance, run / "kept.txt")
        if found["hypervolume"] > before["hypervolume"]:
            kept.write_bytes(lzma.compress((run / "front.txt").read_bytes()))
    networks = designed.summary["evaluations"]
    print(
        f"{name}: {found}, from {networks:,} networks, {designed.seconds:.0f} s in all", flush=True
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--text"]:
        sys.stdout.buffer.write(kept_front(sys.argv[2]))
    else:
        for name in sys.argv[1:] or LIMITS:
            trace(name)
