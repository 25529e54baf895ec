#!/usr/bin/env python3
"""The fewest buses that can really drive each line's trips of 07:00-09:00. Needs SciPy.

    count_buses.py FEED.zip --date 2023-04-19 [--rest 0.1] [--pooled]

A bus keeps to its line, rests after each trip for a share of that trip's time, and starts its next
within 500 m of where it ended. The count is a minimum path cover. It reads explicit trips only,
not frequencies.txt. Prints one JSON object: buses by line name. With --pooled, a bus may go on to
any line, and the one name is `all`.
"""

import argparse
import json
import sys
import zipfile
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

sys.dont_write_bytecode = True
from score_feed import END, START, metres, seconds, services_on, table  # noqa: E402

TURN_METRES, ROUNDING_SECONDS = 500, 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    parser.add_argument("--rest", type=float, default=0.1)
    parser.add_argument("--pooled", action="store_true")
    args = parser.parse_args()
    feed = zipfile.ZipFile(args.feed)
    running = services_on(feed, args.date)
    name = {
        r["route_id"]: r.get("route_short_name") or r["route_id"] for r in table(feed, "routes.txt")
    }
    line = {
        t["trip_id"]: name[t["route_id"]]
        for t in table(feed, "trips.txt")
        if t["service_id"] in running
    }
    place = {
        s["stop_id"]: (float(s["stop_lon"]), float(s["stop_lat"]))
        for s in table(feed, "stops.txt")
        if s["stop_lat"]
    }
    calls, trips = defaultdict(list), defaultdict(list)
    for row in table(feed, "stop_times.txt"):
        if row["trip_id"] in line and row["departure_time"]:
            calls[row["trip_id"]].append((seconds(row["departure_time"]), *place[row["stop_id"]]))
    for trip, rows in calls.items():
        if max(rows)[0] > START and min(rows)[0] < END:
            trips["all" if args.pooled else line[trip]].append((min(rows), max(rows)))

    buses = {}
    for title, ends in trips.items():
        first, last = np.array(ends).transpose(1, 0, 2)
        free = last[:, 0] + args.rest * (last[:, 0] - first[:, 0]) - ROUNDING_SECONDS
        follows = (first[:, 0] >= free[:, None]) & (
            metres(last[:, None, 1:], first[None, :, 1:]) < TURN_METRES
        )
        buses[title] = len(ends) - int((maximum_bipartite_matching(csr_array(follows)) >= 0).sum())
    print(json.dumps(buses))


if __name__ == "__main__":
    main()
