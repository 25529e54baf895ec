"""The time that a user waits outside the search, and for a second edit to be scored.

Each checkout is a folder with another version of the project, followed by the city as that version
prepared it. They take turns with this one.
Run: python -m benchmarks.waiting CITY [CHECKOUT ITS_CITY ...], with cities from benchmarks.cities
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import transit_islands as ti
from transit_islands.model.city import load_city

ROUNDS = 3
HERE = Path(__file__).resolve().parents[1]


def command(checkout: Path, *arguments: object) -> float:
    """Return the seconds that a command takes."""
    start = "from transit_islands.cli import main; main()"  # With -c, the checkout is on the path.
    words, began = [sys.executable, "-c", start, *map(str, arguments)], time.perf_counter()
    subprocess.run(words, cwd=checkout, check=True, capture_output=True)
    return time.perf_counter() - began


def outside_the_search(checkout: Path, city: Path, out: Path) -> float:
    seconds = command(checkout, "design", city, "--out", out, "--time-limit", 5)
    return seconds - json.loads((out / "summary.json").read_text())["search_seconds"]


def edits(folder: Path, run: Path) -> None:
    city, (first, *others) = load_city(folder), sorted(run.glob("**/patterns.csv"))
    ti.evaluate(city, first)
    later = []
    for edit in others:
        began = time.perf_counter()
        ti.evaluate(city, edit)
        later.append(time.perf_counter() - began)
    fresh = median(command(HERE, "evaluate", folder, edit) for edit in others[:ROUNDS])
    print(f"A later edit takes {median(later):.2f} s, and a fresh command {fresh:.1f} s.")


def main(*folders: Path) -> None:
    versions = list(zip((HERE, *folders[1::2]), folders[::2], strict=True))
    with tempfile.TemporaryDirectory() as scratch:
        rounds = [
            [
                outside_the_search(*one, Path(scratch, f"{turn}-{k}"))
                for k, one in enumerate(versions)
            ]
            for turn in range(ROUNDS + 1)
        ][1:]  # The first round may compile kernels.
        for (checkout, _), seconds in zip(versions, zip(*rounds, strict=True), strict=True):
            print(f"{checkout.name}: {median(seconds):.1f} s outside the search")
        edits(folders[0], Path(scratch, "0-0"))


if __name__ == "__main__":
    main(*(Path(folder).resolve() for folder in sys.argv[1:]))
