#!/usr/bin/env python3
"""Compare feeds door to door with an outside router, on the real footways. Needs cafein and SciPy.

    score_streets.py CITY.osm.pbf DEMAND.csv TODAY.zip [NEW.zip ...] --date 2023-04-19

The router is cafein (RAPTOR on the timetable, walks on the OpenStreetMap walking network), which
owes nothing to this project. Every feed is first timed again by `score_feed.py`'s rule, or with
--local by that of `local_timing.py`, or with --as-claimed not at all. Riders set out at each minute
of --hour, walk at 4.8 km/h for at most 15 minutes to a stop or between two, or walk all the way,
and no trip counts as over two hours.

Prints one JSON object a feed. For each NEW feed it has the gain on TODAY, and the shares of trips
that get quicker or slower by 5 and by 10 minutes.
"""

import argparse
import json
import sys
import tempfile
import warnings
from datetime import date, datetime, time
from pathlib import Path

import cafein
import geopandas
import numpy as np
from numpy.typing import NDArray

sys.dont_write_bytecode = True
import local_timing  # noqa: E402
import score_feed  # noqa: E402

WALK_KMH, WALK_MINUTES, LONGEST_MINUTES = 4.8, 15, 120
PERCENTILES = list(range(5, 100, 10))  # their mean stands for the mean over the hour

Floats = NDArray[np.float64]


def clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def write_feed(folder: Path, stops: Floats, trips: list[score_feed.Trip], day: date) -> Path:
    tables = {
        "agency": [
            "agency_id,agency_name,agency_url,agency_timezone",
            "a,a,https://example.org,UTC",
        ],
        "routes": ["route_id,agency_id,route_short_name,route_type", "r,a,r,3"],
        "calendar_dates": ["service_id,date,exception_type", f"s,{day:%Y%m%d},1"],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"]
        + [f"{k},{k},{lon},{lat}" for k, (lon, lat) in enumerate(stops)],
        "trips": ["route_id,service_id,trip_id"] + [f"r,s,{k}" for k in range(len(trips))],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"]
        + [
            f"{k},{step},{stop},{clock(arrive)},{clock(depart)}"
            for k, trip in enumerate(trips)
            for step, (stop, arrive, depart) in enumerate(zip(*trip, strict=False))
        ],
    }
    for name, rows in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(rows) + "\n")
    return folder


def points(lonlat: Floats) -> geopandas.GeoDataFrame:
    places = geopandas.points_from_xy(*lonlat.T)
    return geopandas.GeoDataFrame({"id": np.arange(len(lonlat))}, geometry=places, crs=4326)


def spread(frame: object, columns: list[str], shape: tuple[int, int]) -> Floats:
    minutes = np.full((*shape, len(columns)), np.inf)
    minutes[frame["from_id"], frame["to_id"]] = frame[columns].to_numpy(float, na_value=np.inf) / 60
    return minutes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("osm")
    parser.add_argument("demand", type=Path)
    parser.add_argument("feeds", type=Path, nargs="+")
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    parser.add_argument("--hour", type=time.fromisoformat, default=time(7, 15))
    parser.add_argument("--as-claimed", action="store_true")
    parser.add_argument("--local", action="store_true")
    parser.add_argument("--pairs", type=Path, help="write each pair's minutes, a column a feed")
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    pairs = np.genfromtxt(args.demand, delimiter=",", names=True)
    homes, home = np.unique(
        np.c_[pairs["origin_lon"], pairs["origin_lat"]], axis=0, return_inverse=True
    )
    goals, goal = np.unique(
        np.c_[pairs["destination_lon"], pairs["destination_lat"]], axis=0, return_inverse=True
    )
    home, goal, weight, shape = home.ravel(), goal.ravel(), pairs["trips"], (len(homes), len(goals))
    ends = {"origins": points(homes), "destinations": points(goals), "output_time_units": "seconds"}

    footways = cafein.StreetNetwork.from_osm(args.osm, modes=("walk",))
    walks = cafein.TravelTimeMatrix(footways, transport_mode="walk", max_street_time=160, **ends)
    on_foot = spread(walks, ["travel_time"], shape)[home, goal] * 3.6 / WALK_KMH  # it walks at 3.6
    on_foot = np.minimum(on_foot, LONGEST_MINUTES)

    today = score_feed.morning_of(args.feeds[0], args.date)
    pace = score_feed.fit_pace(*today)
    walking = {"walking_speed_kmph": WALK_KMH, "max_walking_time": WALK_MINUTES}
    found: list[Floats] = []
    for feed in args.feeds:
        stops, trips = score_feed.morning_of(feed, args.date)
        if args.local:
            trips = local_timing.timer(*today, pace)(stops, trips)
        elif not args.as_claimed:
            trips = [score_feed.retimed(stops, trip, pace) for trip in trips]
        with tempfile.TemporaryDirectory() as scratch:
            network = cafein.TransportNetwork.from_gtfs(
                write_feed(Path(scratch), stops, trips, args.date),
                osm_pbf=args.osm,
                trip_distances=False,
                street_modes=(),
                **walking,
            )
        matrix = cafein.TravelTimeMatrix(
            network,
            departure=datetime.combine(args.date, args.hour),
            departure_time_window=60,
            percentiles=PERCENTILES,
            **ends,
            **walking,
        )
        by_bus = spread(matrix, [f"travel_time_p{p}" for p in PERCENTILES], shape)[home, goal]
        minutes = np.minimum(by_bus, on_foot).mean(axis=1)
        found.append(minutes)
        figures = {
            "mean_minutes": np.average(minutes, weights=weight),
            **score_feed.supply(stops, trips),
        }
        figures["two_hours_percent"] = 100 * np.average(minutes >= LONGEST_MINUTES, weights=weight)
        if len(found) > 1:
            change = minutes - found[0]
            figures["gain_percent"] = -100 * (change @ weight) / (found[0] @ weight)
            for step in (5, 10):
                figures[f"quicker_{step}_percent"] = 100 * np.average(
                    change <= -step, weights=weight
                )
                figures[f"slower_{step}_percent"] = 100 * np.average(change >= step, weights=weight)
        print(
            json.dumps({name: round(float(value), 2) for name, value in figures.items()}),
            flush=True,
        )
    if args.pairs:
        np.savetxt(args.pairs, np.c_[tuple(found)], fmt="%.2f", delimiter=",")


if __name__ == "__main__":
    main()
