"""The time and peak memory of `prepare`, and the share of the day's stops that it keeps.

Each city is prepared and saved in a process of its own, whose start-up counts.
Run: python -m benchmarks.prepare [NAME ...], with names from benchmarks.cities
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.cities import CITIES, Arguments
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.model.city import load_city
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings


def prepare_and_save(arguments: Arguments, out: Path) -> float:
    """The peak memory, in megabytes."""
    prepare_city(PrepareSettings(**arguments)).save(out)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def measure(name: str, scratch: Path) -> str:
    arguments = CITIES[name](scratch)
    start = time.perf_counter()
    # A fork server's children do not inherit this process's peak memory.
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        megabytes = pool.apply(prepare_and_save, (arguments, scratch / "city"))
    seconds = time.perf_counter() - start
    city, feeds = load_city(scratch / "city"), PrepareSettings(**arguments).gtfs
    kept = len(city.stops.ids)
    listed = len(read_timetable(feeds, city.date).stops.ids) if feeds else kept
    on_streets = len(np.unique(city.stop_positions.stop))
    shares = f"{kept / listed:8.1%}{on_streets / listed:12.1%}"
    return f"{name:14}{seconds:8.1f}{megabytes:9.0f}{listed:8,}{shares}"


def main() -> None:
    print(f"{'':14}{'seconds':>8}{'peak MB':>9}{'stops':>8}{'kept':>8}{'on streets':>12}")
    for name in sys.argv[1:] or ("las_palmas", "porto"):
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(name, Path(scratch)), flush=True)


if __name__ == "__main__":
    main()
