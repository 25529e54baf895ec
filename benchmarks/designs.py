"""The example cities, designed through the command line on two cores and judged by the referees.

It needs the `dev` and `referees` extras. A trial whose run is already in OUT is only judged again.
Run: python -m benchmarks.designs OUT [TRIAL ...]
"""

import csv
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import transit_islands as ti
from benchmarks import other_demand
from benchmarks.cities import CITIES, Arguments
from benchmarks.commands import design, referee
from tests.transit_islands.outputs.test_gtfs_feed import assert_valid_and_reads_back
from transit_islands.model.city import load_city

TRIALS = {  # the city, the seconds of search, and other flags
    **{f"time-{seed}": ("las_palmas_od", 300, ("--seed", seed)) for seed in (0, 1, 2)},
    "free": ("las_palmas_od", 300, ("--set", "standards=false")),
    "porto": ("porto", 300, ()),
    "cost": ("las_palmas_od", 120, ("--objective", "cost")),
    "front": ("las_palmas_od", 120, ("--objective", "front")),
    "paper": ("las_palmas_paper", 60, ("--preset", "paper", "--islands", 4)),
    **{f"wight-{seed}": ("isle_of_wight", 60, ("--seed", seed)) for seed in (0, 1, 2)},
    **{name: (name, 60, ()) for name in ("duitama", "porto_alegre", "rare_lines", "tenth")},
    "tenfold": ("tenfold", 300, ()),
}
FEEDS_TO_VALIDATE = "time-1", "porto", "duitama", "porto_alegre"
FIGURES = (
    *("timetable_minutes", "mean_minutes", "slower_5_share", "line_count", "buses", "fleet"),
    *("scheduled_fleet", "bus_hours", "day_bus_hours", "peak_load", "capacity", "new_street_km"),
)


def city_and_run(
    trial: str, out: Path, name: str, seconds: int, flags: tuple
) -> tuple[Path, Path, Arguments]:
    """Return the folders of a trial's city and run, made if they are absent, and its files."""
    city, folder, files = out / "cities" / name, out / trial, CITIES[name](out)
    if not city.exists():
        ti.prepare(out=city, **files)
    if not folder.exists():
        designed = design(city, folder, "--time-limit", seconds, "--cpus", 2, *flags)
        print(f"{trial}: {designed.seconds:.0f} s in all, with {designed.megabytes:,.0f} MB")
    return city, folder, files


def run(trial: str, out: Path) -> None:
    city, folder, files = city_and_run(trial, out, *TRIALS[trial])
    summary = json.loads((folder / "summary.json").read_text())
    gain = 1 - summary["best"]["timetable_minutes"] / summary["existing"]["timetable_minutes"]
    print(f"{trial}: {gain:.2%} by the check, from {summary['evaluations']:,} networks")
    for key in ("existing", "retimed", "best"):
        if figures := summary.get(key):
            print(f"  {key}:", {x: figures[x] and round(figures[x], 3) for x in FIGURES})
    if (front := folder / "front.csv").exists():
        print(front.read_text())
    print("  changed lines that need more buses than stated:", short_of_buses(folder, files))
    if trial in FEEDS_TO_VALIDATE:
        best = SimpleNamespace(**summary["best"])
        assert_valid_and_reads_back(load_city(city), best, folder / "gtfs.zip")
        print("  Its feed is valid, and reads back with the same figures.")
    if "od" in files and trial not in ("front", "paper"):
        judge(trial, files, folder)


def judge(trial: str, files: Arguments, folder: Path) -> None:
    osm, od, flags = files["osm"], files["od"], ("--date", files["date"])
    feeds = files.get("gtfs", folder / "existing.zip"), folder / "gtfs.zip"
    if trial.startswith("wight"):
        od = other_demand.scattered(folder.parent / "scattered.csv", osm, od)
    if trial != "porto":
        local = ("--local",) if "gtfs" in files else ()
        print("  score_streets:", *referee("score_streets", osm, od, *feeds, *flags, *local))
    if "gtfs" in files:
        print("  score_riders:", *referee("score_riders", osm, od, *feeds, *flags))
        print("  score_lines:", *referee("score_lines", *feeds, *flags), flush=True)


def short_of_buses(folder: Path, files: Arguments) -> list[str]:
    [needed] = referee("count_buses", folder / "gtfs.zip", "--date", files["date"])
    with (folder / "lines.csv").open(encoding="utf-8-sig") as table:
        changed = [row for row in csv.DictReader(table) if row["status"] in ("retimed", "new")]
    return [row["line"] for row in changed if needed[row["line"]] > float(row["buses"])]


if __name__ == "__main__":
    for trial in sys.argv[2:] or TRIALS:
        run(trial, Path(sys.argv[1]))
