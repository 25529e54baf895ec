#!/usr/bin/env python3
"""Look at a feed's lines as a planner would, beside today's. Needs SciPy.

    score_lines.py TODAY.zip NEW.zip --date 2023-04-19

A line is a route that has a trip in the peak, 07:00-09:00. Its shape is that of its commonest stop
pattern in each direction, with stops joined by straight lines and timed by `score_feed.py`'s rule.
Each line counts by its bus-hours in the peak, so that a few odd trips hardly matter.

  minutes_90       the one-way time that nine tenths of the service stays within
  circuity_90      the same for a line's length over the greatest distance between two of its stops
  one_way          stop visits with no stop of the line's other direction within 300 m
  known_names      service on lines whose name is one of today's
  busiest_stop     the most buses an hour that leave one stop
  starved_stops    stops that had four buses an hour or more, and have under a third of that
                   within 150 m
  night_departures trips that start between 01:00 and 04:00

Prints one JSON object for each feed. Shares are percentages.
"""

import argparse
import json
import sys
import zipfile
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
import score_feed  # noqa: E402
from score_feed import END, START, Floats, metres, table  # noqa: E402

RING_METRES, FACING_METRES, SAME_STOP_METRES = 400, 300, 150


def patterns_by_line(path: Path, day: date) -> dict[str, dict[str, Counter[tuple[str, ...]]]]:
    """Count each line's trips in the peak, by direction and stop pattern."""
    feed = zipfile.ZipFile(path)
    names = {
        r["route_id"]: r.get("route_short_name") or r.get("route_long_name", "")
        for r in table(feed, "routes.txt")
    }
    running = score_feed.services_on(feed, day)
    trips = {t["trip_id"]: t for t in table(feed, "trips.txt") if t["service_id"] in running}
    calls, starts = defaultdict(list), defaultdict(list)
    for row in table(feed, "stop_times.txt"):
        if row["trip_id"] in trips:
            calls[row["trip_id"]].append(
                (int(row["stop_sequence"]), row["stop_id"], row["departure_time"])
            )
    for row in table(feed, "frequencies.txt"):
        span = (
            score_feed.seconds(row["start_time"]),
            score_feed.seconds(row["end_time"]),
            int(row["headway_secs"]),
        )
        starts[row["trip_id"]].extend(np.arange(*span))
    found: dict[str, dict[str, Counter[tuple[str, ...]]]] = defaultdict(
        lambda: defaultdict(Counter)
    )
    for trip_id, rows in calls.items():
        rows.sort()
        count = sum(
            START <= start < END for start in starts.get(trip_id, [score_feed.seconds(rows[0][2])])
        )
        if count:
            trip = trips[trip_id]
            found[names[trip["route_id"]]][trip.get("direction_id", "")][
                tuple(row[1] for row in rows)
            ] += count
    return found


def quantile(values: list[float], weights: list[float], share: float) -> float:
    order = np.argsort(values)
    total = np.cumsum(np.array(weights)[order])
    return float(np.array(values)[order][np.searchsorted(total, share * total[-1])])


def line_figures(path: Path, day: date, pace: Floats, known: set[str]) -> dict[str, float]:
    places = {
        s["stop_id"]: (float(s["stop_lon"]), float(s["stop_lat"]))
        for s in table(zipfile.ZipFile(path), "stops.txt")
        if s["stop_lat"]
    }
    rows, lines = defaultdict(list), patterns_by_line(path, day)
    for name, directions in lines.items():
        shapes = {
            way: np.array([places[stop] for stop in counts.most_common(1)[0][0]])
            for way, counts in directions.items()
        }
        for way, at in shapes.items():
            minutes = (score_feed.hop_parts(at, np.arange(len(at))) @ pace).sum() / 60
            apart = metres(at[:, None], at[None])
            is_ring = apart[0, -1] < RING_METRES
            back = np.concatenate([other for key, other in shapes.items() if key != way] or [at])
            rows["weight"].append(minutes * directions[way].total())
            rows["minutes"].append(minutes / (1 + is_ring))
            rows["circuity"].append(np.diagonal(apart, 1).sum() / apart.max() / (1 + is_ring))
            rows["one_way"].append(
                (metres(at[:, None], back[None]).min(axis=1) > FACING_METRES).mean()
            )
            rows["known_names"].append(name in known)
    figures = {"lines": len(lines)} | {
        f"{key}_90": quantile(rows[key], rows["weight"], 0.9) for key in ("minutes", "circuity")
    }
    return figures | {
        key: 100 * np.average(rows[key], weights=rows["weight"])
        for key in ("one_way", "known_names")
    }


def hourly(stops: Floats, trips: list[score_feed.Trip]) -> Floats:
    calls = [at[:-1][(depart[:-1] >= START) & (depart[:-1] < END)] for at, _, depart in trips]
    return np.bincount(np.concatenate(calls), minlength=len(stops)) * 3600 / (END - START)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("feeds", type=Path, nargs="+")
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    args = parser.parse_args()
    today_stops, today_trips = score_feed.morning_of(args.feeds[0], args.date)
    pace, before = score_feed.fit_pace(today_stops, today_trips), hourly(today_stops, today_trips)
    known = set(patterns_by_line(args.feeds[0], args.date))
    for feed in args.feeds:
        stops, trips = score_feed.read_feed(feed, args.date)
        buses = hourly(stops, trips)
        nearby = np.array(
            [buses[metres(stop, stops) < SAME_STOP_METRES].max(initial=0) for stop in today_stops]
        )
        figures = line_figures(feed, args.date, pace, known) | {
            "busiest_stop": buses.max(),
            "starved_stops": ((before >= 4) & (nearby < before / 3)).sum(),
            "night_departures": sum(3600 <= depart[0] % 86400 < 4 * 3600 for _, _, depart in trips),
        }
        print(json.dumps({name: round(float(value), 2) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
