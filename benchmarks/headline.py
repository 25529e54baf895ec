"""Repeat the README's result for Las Palmas, and have the referee confirm it.

It downloads the city, models its demand, searches for five minutes on two cores, and gives both
feeds to the outside router. It needs the `referees` extra, and fails if the referee disagrees.
Run: python -m benchmarks.headline OUT [--seed 0] [--seconds 300]
"""

import argparse
import json
from pathlib import Path

import transit_islands as ti
from benchmarks.cities import las_palmas_od
from benchmarks.commands import design, referee

MOST_OVERSTATED_POINTS = 1.0
MOST_EXTRA_HOURS = 0.02


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="A folder for the city and the runs.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=300)
    given = parser.parse_args()
    files, city = las_palmas_od(given.out), given.out / "las_palmas"
    run = given.out / f"seed-{given.seed}-{given.seconds:g}s"
    if not (run / "summary.json").exists():
        ti.prepare(out=city, **files)
        print(f"Searching for {given.seconds:g} seconds.", flush=True)
        design(city, run, "--time-limit", given.seconds, "--seed", given.seed, "--cpus", 2)
    summary = json.loads((run / "summary.json").read_text())
    before, after = (summary[key]["timetable_minutes"] for key in ("existing", "best"))
    claimed = 100 * (1 - after / before)
    inputs = files["osm"], files["od"], files["gtfs"], run / "gtfs.zip"
    today, proposal = referee("score_streets", *inputs, "--date", files["date"], "--local")
    print(f"Our timetable check: from {before:.2f} to {after:.2f} minutes, or {claimed:.1f}% less.")
    print(
        f"The referee: from {today['mean_minutes']:.2f} to {proposal['mean_minutes']:.2f} minutes, "
        f"or {proposal['gain_percent']:.1f}% less. Of the trips, "
        f"{proposal['slower_5_percent']:.1f}% get 5 minutes slower."
    )
    print(f"Bus-hours in the peak: {proposal['bus_hours']:.0f}, against {today['bus_hours']:.0f}.")
    print(f"Report: {run / 'report.html'}")
    if claimed - proposal["gain_percent"] > MOST_OVERSTATED_POINTS:
        raise SystemExit("Not confirmed: the referee finds a much smaller gain.")
    if proposal["bus_hours"] > (1 + MOST_EXTRA_HOURS) * today["bus_hours"]:
        raise SystemExit("Not confirmed: the referee counts more bus-hours than today's.")
    print("Confirmed.")


if __name__ == "__main__":
    main()
