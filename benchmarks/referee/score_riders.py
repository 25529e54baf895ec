#!/usr/bin/env python3
"""Compare feeds for riders whom a design was not made for. Needs cafein, osmium and SciPy.

    score_riders.py CITY.osm.pbf DEMAND.csv TODAY.zip NEW.zip [NEW.zip ...] --date 2023-04-19

The router, the walks and the timing of buses are those of `score_streets.py --local`. Only `peak`
and `trips_home` use DEMAND.csv. The other groups are modelled here, from --seed, between points
that lie anywhere on the streets and within 600 m of a stop that has a bus in today's peak.

  peak           DEMAND.csv from 07:15, as `score_streets.py --local` scores it
  trips_home     the same trips backwards, from 17:15
  other_homes    homes to shops, offices, schools and clinics, from 07:15
  todays_riders  between places near today's stops, as often as buses leave them, from 07:15
  midday         homes to those places and to other homes, from 11:15
  evening        those places to homes, from 21:15
  slow_walkers   `other_homes` at 3 km/h, with no walk over 500 m

A home is a point on a residential street. Prints one JSON object for each NEW feed. A group has its
gain on TODAY, the trips that lose 5 and 10 minutes, and those that took under two hours and no
longer do (`cut_off`). `homes` has those within a walk of 400 m of a bus in the peak, and those that
have one within 500 m today and none within 800 m afterwards (`stranded`). All are percentages.
"""

import argparse
import json
import sys
import tempfile
import warnings
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

import cafein
import numpy as np
import osmium
from scipy.spatial import KDTree

sys.dont_write_bytecode = True
import local_timing  # noqa: E402
import score_feed  # noqa: E402
from score_streets import LONGEST_MINUTES, PERCENTILES, Floats, points, spread, write_feed  # noqa: E402

ORIGINS, DESTINATIONS, HOMES = 250, 250, 2000
SERVICE_METRES, DECAY_KM = 600, 4
PULL = {"university": 30, "hospital": 30, "college": 10, "school": 5, "clinic": 2}


class Group(NamedTuple):
    origins: Floats
    destinations: Floats
    trips: Floats
    hour: int
    walk_kmh: float = 4.8
    walk_minutes: float = 15
    all_the_way_minutes: float = LONGEST_MINUTES


def read_map(osm: str) -> tuple[Floats, Floats]:
    """Rows of longitude, latitude and weight: for pieces of residential street, and for places."""
    streets, places = [], []
    for item in (
        osmium.FileProcessor(osm).with_locations().with_filter(osmium.filter.EmptyTagFilter())
    ):
        tags = item.tags
        is_home = item.is_way() and tags.get("highway") in ("residential", "living_street")
        pull = PULL.get(tags.get("amenity"), 2 if "office" in tags else 1 if "shop" in tags else 0)
        if item.is_relation() or not (is_home or pull):
            continue
        at = np.array(
            [
                (n.lon, n.lat)
                for n in ([item] if item.is_node() else item.nodes)
                if n.location.valid()
            ]
        )
        if is_home and len(at) > 1:
            streets.append(np.c_[(at[:-1] + at[1:]) / 2, score_feed.metres(at[:-1], at[1:])])
        if pull and len(at):
            places.append((*at.mean(axis=0), pull))
    return np.concatenate(streets), np.array(places).reshape(-1, 3)


def gravity(origins: Floats, destinations: Floats) -> Floats:
    km = score_feed.metres(origins[:, None], destinations[None]) / 1000
    choice = np.exp(-km / DECAY_KM) * (km > 1)
    return choice / np.maximum(choice.sum(axis=1, keepdims=True), 1e-9)


def peak_departures(stops: Floats, trips: list[score_feed.Trip]) -> Floats:
    calls = [
        at[(depart >= score_feed.START) & (depart < score_feed.END)] for at, _, depart in trips
    ]
    return np.bincount(np.concatenate(calls), minlength=len(stops)).astype(float)


def make_groups(
    osm: str, demand: Path, stops: Floats, buses: Floats, seed: int
) -> tuple[dict[str, Group], Floats]:
    rng, scale = (
        np.random.default_rng(seed),
        111_195 * np.array([np.cos(np.radians(stops[0, 1])), 1]),
    )
    stops, buses = stops[buses > 0], buses[buses > 0]
    served = KDTree(stops * scale)

    def draw(rows: Floats, count: int) -> Floats:
        weight = rows[:, 2] * (served.query(rows[:, :2] * scale)[0] < SERVICE_METRES)
        return rows[rng.choice(len(rows), count, p=weight / weight.sum()), :2]

    streets, places = read_map(osm)
    on_map = KDTree(streets[:, :2] * scale).query(stops * scale)[0] < SERVICE_METRES
    by_service = np.c_[stops, buses * on_map]
    places = places if len(places) >= 100 else by_service  # A map of roads alone has no places.
    homes, goals = draw(streets, ORIGINS), draw(places, DESTINATIONS)
    mixed = np.r_[goals[::2], draw(streets, DESTINATIONS // 2)]
    near = [
        draw(by_service, n) + rng.normal(0, 120, (n, 2)) / scale for n in (ORIGINS, DESTINATIONS)
    ]

    pairs = np.genfromtxt(demand, delimiter=",", names=True)
    starts, start = np.unique(
        np.c_[pairs["origin_lon"], pairs["origin_lat"]], axis=0, return_inverse=True
    )
    ends, end = np.unique(
        np.c_[pairs["destination_lon"], pairs["destination_lat"]], axis=0, return_inverse=True
    )
    given = np.zeros((len(starts), len(ends)))
    np.add.at(given, (start.ravel(), end.ravel()), pairs["trips"])
    return {
        "peak": Group(starts, ends, given, 7),
        "trips_home": Group(ends, starts, given.T, 17),
        "other_homes": Group(homes, goals, gravity(homes, goals), 7),
        "todays_riders": Group(*near, gravity(*near), 7),
        "midday": Group(homes, mixed, gravity(homes, mixed), 11),
        "evening": Group(goals, homes, gravity(homes, goals).T, 21),
        "slow_walkers": Group(homes, goals, gravity(homes, goals), 7, 3.0, 10, 10),
    }, draw(streets, HOMES)


def walk_metres(footways: object, origins: Floats, destinations: Floats, most: float) -> Floats:
    ends = {
        "origins": points(origins),
        "destinations": points(destinations),
        "output_time_units": "seconds",
    }
    walks = cafein.TravelTimeMatrix(
        footways, transport_mode="walk", max_street_time=most / 60, **ends
    )
    return (
        spread(walks, ["travel_time"], (len(origins), len(destinations)))[..., 0] * 60
    )  # It walks at 1 m/s.


def trip_minutes(network: object, group: Group, day: date, on_foot: Floats) -> Floats:
    matrix = cafein.TravelTimeMatrix(
        network,
        points(group.origins),
        points(group.destinations),
        datetime.combine(day, time(group.hour, 15)),
        departure_time_window=60,
        percentiles=PERCENTILES,
        output_time_units="seconds",
        walking_speed_kmph=group.walk_kmh,
        max_walking_time=group.walk_minutes,
    )
    by_bus = spread(matrix, [f"travel_time_p{p}" for p in PERCENTILES], group.trips.shape)
    return np.minimum(by_bus, on_foot[..., None]).mean(axis=2)


def percent(values: Floats, weights: Floats | None = None) -> float:
    return round(100 * float(np.average(values, weights=weights)), 2)


def compare(old: Floats, new: Floats, trips: Floats) -> dict[str, float]:
    return {
        "gain": round(100 * float(1 - (new * trips).sum() / (old * trips).sum()), 2),
        "slower_5": percent(new - old >= 5, trips),
        "slower_10": percent(new - old >= 10, trips),
        "cut_off": percent((old < LONGEST_MINUTES) & (new >= LONGEST_MINUTES), trips),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("osm")
    parser.add_argument("demand", type=Path)
    parser.add_argument("feeds", type=Path, nargs="+")
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--groups", type=lambda text: text.split(","), help="only these, with commas between them"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    stops, trips = score_feed.morning_of(args.feeds[0], args.date)
    timed = local_timing.timer(
        *score_feed.read_feed(args.feeds[0], args.date), score_feed.fit_pace(stops, trips)
    )
    groups, homes = make_groups(
        args.osm, args.demand, stops, peak_departures(stops, trips), args.seed
    )
    groups = {name: groups[name] for name in args.groups or groups}
    footways = cafein.StreetNetwork.from_osm(args.osm, modes=("walk",))
    on_foot = {}
    for name, group in groups.items():
        pace_on_foot = group.walk_kmh * 1000 / 60
        metres = walk_metres(
            footways, group.origins, group.destinations, group.all_the_way_minutes * pace_on_foot
        )
        on_foot[name] = np.minimum(metres / pace_on_foot, LONGEST_MINUTES)

    today = None
    for feed in args.feeds:
        stops, trips = score_feed.read_feed(feed, args.date)
        trips = timed(stops, trips)
        minutes = {}
        with tempfile.TemporaryDirectory() as scratch:
            folder = write_feed(Path(scratch), stops, trips, args.date)
            for walking in {(g.walk_kmh, g.walk_minutes) for g in groups.values()}:
                network = cafein.TransportNetwork.from_gtfs(
                    folder,
                    osm_pbf=args.osm,
                    trip_distances=False,
                    street_modes=(),
                    walking_speed_kmph=walking[0],
                    max_walking_time=walking[1],
                )
                for name, group in groups.items():
                    if (group.walk_kmh, group.walk_minutes) == walking:
                        minutes[name] = trip_minutes(network, group, args.date, on_foot[name])
        to_bus = walk_metres(footways, homes, stops[peak_departures(stops, trips) > 0], 900).min(
            axis=1
        )
        hours = score_feed.running_seconds(trips) / 3600
        if today is None:
            today = minutes, to_bus, hours
            continue
        figures: dict[str, object] = {
            "feed": str(feed),
            "day_bus_hours_ratio": round(hours / today[2], 3),
        }
        figures["homes"] = {
            "within_400m_today": percent(today[1] <= 400),
            "within_400m": percent(to_bus <= 400),
            "stranded": percent((today[1] <= 500) & (to_bus > 800)),
        }
        figures |= {
            name: compare(today[0][name], minutes[name], group.trips)
            for name, group in groups.items()
        }
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
