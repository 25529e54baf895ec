"""The example cities, designed through the command line on two cores.

Run: python -m benchmarks.designs OUT [TRIAL ...]
"""

import sys
from pathlib import Path

import transit_islands as ti
from benchmarks.cities import CITIES, DATA
from benchmarks.commands import design, referee

UNGUARDED_RIDERS = "--set=model=rider", "--set=keep_coverage=false", "--set=capacity=inf"
TRIALS = {  # the city, seconds of search, and other flags
    "time": ("las_palmas_od", 300, ()),
    "cost": ("las_palmas_od", 120, ("--objective", "cost")),
    "paper": ("las_palmas", 60, ("--preset", "paper", "--islands", 4)),
    "paper-rider": ("las_palmas", 60, ("--preset", "paper", "--islands", 4, *UNGUARDED_RIDERS)),
    "modelled": ("las_palmas", 60, ("--islands", 4)),
    **{name: (name, 30, ()) for name in ("duitama", "porto_alegre", "porto", "tenfold")},
}
FIGURES = "mean_minutes", "fleet", "bus_hours", "line_count", "coverage", "peak_load"


def run(trial: str, out: Path) -> None:
    name, seconds, flags = TRIALS[trial]
    city = out / "cities" / name
    if not city.exists():
        ti.prepare(out=city, **CITIES[name](out))
    designed = design(city, out / trial, "--time-limit", seconds, "--seed", 1, "--cpus", 2, *flags)
    print(
        f"{trial}: {designed.summary['evaluations']:,} networks in {seconds} s of search and "
        f"{designed.seconds:.0f} s in all, with {designed.megabytes:,.0f} MB"
    )
    for key in ("existing", "retimed", "best"):
        if figures := designed.summary.get(key):
            print(f"  {key}:", {name: round(figures[name], 3) for name in FIGURES})
    if name == "las_palmas_od":
        files = DATA / "cities" / "las_palmas"
        against = "--date", "2023-04-19", "--today", files / "gtfs.zip"
        print(
            "  referee:", referee("feed", out / trial / "gtfs.zip", files / "demand.csv", *against)
        )
    sys.stdout.flush()


if __name__ == "__main__":
    for trial in sys.argv[2:] or TRIALS:
        run(trial, Path(sys.argv[1]))
