"""The report as a resident uses it, and a design in stages as the outside router sees it.

It designs Las Palmas and Porto by default, unless OUT already has those runs. It needs Chromium and
the `referees` extra. Run: python -m benchmarks.consultation OUT [--seconds 300]
"""

import argparse
import csv
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import transit_islands as ti
from benchmarks.browser import QUIET, chromium, trip_errors
from benchmarks.commands import referee
from benchmarks.designs import TRIALS, city_and_run
from transit_islands.scoring.city_scorer import check_of

UNTIL_DRAWN = """async (address) => {
    const began = performance.now();
    history.pushState(null, "", address);
    await showChoice(true);
    for (const _ of [0, 1]) await new Promise(requestAnimationFrame);
    return performance.now() - began;
}"""
TYPING = """(text) => {
    const began = performance.now();
    Object.assign(byId("find"), { value: text }).dispatchEvent(new Event("input"));
    return performance.now() - began;
}"""


def try_the_page(run: Path) -> None:
    result, page_file = ti.report(run), run / "report.html"
    city, rng = result.source, np.random.default_rng(0)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium(), args=QUIET).new_page()
        began = time.perf_counter()
        page.goto(page_file.resolve().as_uri())
        loading = time.perf_counter() - began
        timed = {"search": [page.evaluate(TYPING, x[:6]) for x in rng.choice(city.stops.names, 10)]}
        addresses = {
            "stop": [f"#stop={one}" for one in rng.choice(city.stops.ids, 10)],
            "line": [f"#today={one.id}" for one in city.lines[:10]],
            "trip": [f"#from=place:{a}&to=place:{b}" for a, b in rng.integers(99, size=(10, 2))],
        }
        timed |= {x: [page.evaluate(UNTIL_DRAWN, one) for one in y] for x, y in addresses.items()}
        check = check_of(city, result.settings)
        errors = trip_errors(page, check, (result.existing, result.best), 100)
    print(f"{city.name}: {page_file.stat().st_size / 1e6:.1f} MB, which loads in {loading:.1f} s.")
    for kind, times in timed.items():
        print(f"  A {kind} takes {np.median(times):.0f} ms, and at most {max(times):.0f}.")
    print(f"  100 trips are within {np.abs(errors).max():.2f} minutes of the timetable check.")


def try_the_stages(city: Path, run: Path, files: dict) -> None:
    shutil.rmtree(out := run.with_name(f"{run.name}-stages"), ignore_errors=True)
    command = sys.executable, "-m", "transit_islands", "evaluate", city, run, "--stages", 3
    began = time.perf_counter()
    subprocess.run(list(map(str, [*command, "--out", out])), check=True, capture_output=True)
    print(f"  Three stages take {time.perf_counter() - began:.0f} s.")
    feeds = [files["gtfs"], *sorted(out.glob("stages/*/gtfs.zip"))]
    scored = referee(
        "score_streets", files["osm"], files["od"], *feeds, "--date", files["date"], "--local"
    )
    rows = csv.DictReader((out / "stages.csv").read_text("utf-8-sig").splitlines())
    for row, theirs in zip(rows, scored[1:], strict=True):
        print(
            f"  Stage {row['stage']} has {float(row['share_of_gain']):.0%} of our gain, and "
            f"{theirs['gain_percent']:.2f}% by the referee. It needs {row['buses']} buses, and "
            f"breaks {row['breaks'] or 'nothing'}."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="A folder for the cities and the runs.")
    parser.add_argument("--seconds", type=float, default=300)
    given = parser.parse_args()
    for trial in ("time-1", "porto"):
        name, _, flags = TRIALS[trial]
        city, run, files = city_and_run(trial, given.out, name, given.seconds, flags)
        try_the_page(run)
        try_the_stages(city, run, files)


if __name__ == "__main__":
    main()
