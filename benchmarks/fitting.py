"""Madison's trips, fitted to some of its counts, against the counts that the referee holds out.

Run: python -m benchmarks.fitting [SEED ...]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import transit_islands as ti
from benchmarks.cities import madison_fitted
from benchmarks.commands import referee
from benchmarks.data import REFEREES
from transit_islands.outputs.city_rows import stop_rows
from transit_islands.outputs.tables import records_csv


def trial(seed: int, scratch: Path) -> dict:
    files, given, stops = madison_fitted(scratch), scratch / "given.csv", scratch / "stops.csv"
    split = REFEREES / "score_counts.py", files["counts"], "--split", given, "--seed", str(seed)
    subprocess.run([sys.executable, *split], check=True)
    began = time.perf_counter()
    city = ti.prepare(**files | {"counts": given})
    seconds = time.perf_counter() - began
    stops.write_bytes(records_csv(stop_rows(ti.evaluate(city)[0], None)))
    [figures] = referee("score_counts", files["counts"], "--stops", stops, "--seed", seed)
    return {"seed": seed, "seconds": round(seconds)} | figures


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or range(101, 106)):
        with tempfile.TemporaryDirectory() as scratch:
            print(trial(seed, Path(scratch)), flush=True)
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:,.0f} MB at most")
