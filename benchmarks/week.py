"""A design's week against today's, by a count that shares no code with the product.

The feed is exported again for ten months from September 2027, and validated. OUT may hold the runs
of `designs`.
Run: python -m benchmarks.week OUT [TRIAL ...]
"""

import csv
import datetime
import json
import sys
from pathlib import Path

import gtfs_guru
import numpy as np
from scipy.spatial import KDTree

import transit_islands as ti
from benchmarks import designs
from benchmarks.data import city_folder
from benchmarks.feed_counts import HOUR, CountedFeed, dates

SERVICE_DATES = "2027-09-01", "2028-06-30"
A_WEEK = [datetime.date(2027, 10, day) for day in (20, 23, 24)]
TRIALS = {
    **{name: designs.TRIALS[name] for name in ("time-1", "porto")},
    "madison": ("madison", 60, ()),
    "cut": ("las_palmas_od", 60, ("--set", "budget_share=0.9")),
}


def run(trial: str, out: Path) -> None:
    city, folder, files = designs.city_and_run(trial, out, *TRIALS[trial])
    if trial != "cut":
        patterns, folder = folder / "patterns.csv", out / f"{trial}-2027"
        if not folder.exists():
            ti.evaluate(city, patterns, service_dates=SERVICE_DATES, out=folder)
    today, feed = CountedFeed(files["gtfs"]), CountedFeed(folder / "gtfs.zip")
    studied = datetime.date.fromisoformat(files["date"])
    before = [studied + datetime.timedelta(days) for days in (0, 3, 4)]
    after = before if trial == "cut" else A_WEEK
    errors = gtfs_guru.validate(str(folder / "gtfs.zip"), date=str(after[0])).errors()
    print(f"{trial}: {len(errors)} errors in the validator")
    for old, new in zip(before, after, strict=True):
        print(f"  {new:%A} has {feed.hours(new) / today.hours(old):.1%} of today's hours.")
        for hours in ((0, 5), (1, 4)):
            counts = feed.departures(new, *hours), today.departures(old, *hours)
            print("    Departures from {}:00 to {}:00: {}, against {}.".format(*hours, *counts))
        worse = worse_ends(today.calls(old), feed.calls(new))
        print(f"    Stops whose first or last bus is over 15 minutes worse: {worse:.1%}.")
    with (folder / "periods.csv").open(encoding="utf-8-sig") as table:
        met = [row["met"] for row in csv.DictReader(table) if row["met"]]
    print(f"  By our own figures, {met.count('1')} of {len(met)} periods meet all the standards.")
    if trial == "cut":
        year, summary = (
            dates(studied, studied + datetime.timedelta(364)),
            json.loads((folder / "summary.json").read_text()),
        )
        minutes = (
            summary["existing"]["timetable_minutes"],
            summary["do_minimum_minutes"],
            summary["best"]["timetable_minutes"],
        )
        print(f"  A year has {feed.hours(*year) / today.hours(*year):.2%} of today's hours.")
        print(
            "  Minutes today, thinned evenly and redesigned: {:.2f}, {:.2f} and {:.2f}.".format(
                *minutes
            )
        )
    if trial == "madison":
        shares = (counted_near_a_bus(*one, 11, 13) for one in ((feed, after[0]), (today, studied)))
        print(
            "  Counted boardings within 400 m of a midday bus: {:.1%}, against {:.1%}.".format(
                *shares
            )
        )


def worse_ends(today: dict, proposed: dict) -> float:
    """Return the share of the stops that are served in both whose day is much shorter."""
    by_day = (
        ([x for x in one[stop] if 5 * HOUR <= x < 24 * HOUR] for one in (today, proposed))
        for stop in today.keys() & proposed.keys()
    )
    return np.mean(
        [
            min(new) > min(old) + 900 or max(new) < max(old) - 900
            for old, new in by_day
            if old and new
        ]
    )


def counted_near_a_bus(feed: CountedFeed, date: datetime.date, first: int, last: int) -> float:
    """Return the share of Madison's counted boardings within 400 m of a bus in some hours."""
    table = city_folder("madison") / "boardings_by_stop.csv"
    counts = np.genfromtxt(
        table, delimiter=",", usecols=(6, 5, 8), skip_header=1, invalid_raise=False
    )
    counts = counts[~np.isnan(counts).any(axis=1)]
    served = {
        x
        for x, times in feed.calls(date).items()
        if any(first * HOUR <= t < last * HOUR for t in times)
    }
    stops = [(x["stop_lon"], x["stop_lat"]) for x in feed.rows("stops") if x["stop_id"] in served]
    metres = 111_195 * np.array([np.cos(np.radians(counts[0, 1])), 1])
    apart = KDTree(np.array(stops, float) * metres).query(counts[:, :2] * metres)[0]
    return np.average(apart <= 400, weights=counts[:, 2])


if __name__ == "__main__":
    for one in sys.argv[2:] or TRIALS:
        run(one, Path(sys.argv[1]))
