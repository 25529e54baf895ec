"""Two designs of the fitted Madison beside its planners' own network of 2023.

One has the default settings, and the other the planners' bus-hours on a weekday.
Run: python -m benchmarks.planners OUT
"""

import datetime
import sys
from pathlib import Path

import numpy as np

import transit_islands as ti
from benchmarks.cities import madison_fitted
from benchmarks.commands import design
from benchmarks.feed_counts import HOUR, CountedFeed
from benchmarks.week import counted_near_a_bus

THEIR_DATE = datetime.date(2023, 10, 18)
CAMPUS = (-89.435, 43.070), (-89.397, 43.092)
FIGURES = (
    *("timetable_minutes", "servable_minutes", "servable_minutes_today", "quicker_5_share"),
    *("slower_5_share", "reach_45", "frequent_coverage", "buses", "bus_hours", "line_count"),
)


def campus_calls(feed: CountedFeed, date: datetime.date) -> int:
    """Count the buses that leave a stop on the university's campus in the morning peak."""
    calls, stops = feed.calls(date), feed.rows("stops")
    lonlat = np.array([(x["stop_lon"], x["stop_lat"]) for x in stops], float)
    on_campus = np.flatnonzero(((lonlat > CAMPUS[0]) & (lonlat < CAMPUS[1])).all(axis=1))
    return sum(7 * HOUR <= x < 9 * HOUR for k in on_campus for x in calls[stops[k]["stop_id"]])


def main(out: Path) -> None:
    files, city = madison_fitted(out), out / "madison_fitted"
    date, theirs = (
        datetime.date.fromisoformat(files["date"]),
        files["gtfs"].with_name("planners_gtfs.zip"),
    )
    if not city.exists():
        ti.prepare(out=city, **files)
    share = CountedFeed(theirs).hours(THEIR_DATE) / CountedFeed(files["gtfs"]).hours(date)
    feeds = {"2014": (files["gtfs"], date), "planners": (theirs, THEIR_DATE)}
    for name, flags in {"default": (), "equal": ("--set", f"budget_share={share:.4f}")}.items():
        if not (out / name).exists():
            design(city, out / name, "--cpus", 2, *flags)
        feeds[name] = out / name / "gtfs.zip", date
    for name, (path, day) in feeds.items():
        [network], feed = ti.evaluate(city, path, date=day), CountedFeed(path)
        print(name, {key: round(getattr(network, key), 4) for key in FIGURES})
        near = [f"{counted_near_a_bus(feed, day, *hours):.2%}" for hours in ((7, 9), (11, 13))]
        campus = campus_calls(feed, day)
        print(f"  {feed.hours(day):,.0f} hours, {near} near a bus, {campus:,} calls on campus")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
