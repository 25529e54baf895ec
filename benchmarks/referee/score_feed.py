#!/usr/bin/env python3
"""Score a GTFS feed as riders would meet it: against the clock, bus by bus. Needs SciPy.

    score_feed.py FEED.zip DEMAND.csv --date 2023-04-19 [--today TODAY.zip]

DEMAND.csv has origin_lon, origin_lat, destination_lon, destination_lat and trips.
Riders set out at moments spread over 07:00-08:30, take the earliest arrival (a connection
scan), and walk the whole way where that is quicker. Waiting is whatever the timetable
gives, so lines that share a corridor get their due. Supply is counted over 07:00-09:00.

A feed is believed on when its buses set out, not on how fast they go: many feeds spread a
trip's time evenly over its stops, and a design can claim any speed. Every hop is timed again
by one rule, fitted to the end-to-end times of TODAY (FEED itself by default).
`claimed_time_ratio` is FEED's own running time over that rule's. With --as-claimed, riders meet the
feed's own times, which keeps timed connections; that ratio must then be near 1. A change of bus
takes two minutes. Prints one JSON object.
"""

import argparse
import csv
import io
import json
import zipfile
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

WALK_SECONDS_PER_METRE = 1.3 / (4800 / 3600)  # 4.8 km/h, 1.3 times the straight line
ACCESS_METRES, TRANSFER_METRES, NEAR_METRES = 800, 300, 500
CHANGE_SECONDS = 120
TOWN_METRES = 500  # a hop's length beyond this is open road
TOP_METRES_PER_SECOND = 45 / 3.6  # as the crow flies
LONGEST_TRIP_SECONDS = 2 * 3600
START, END = 7 * 3600, 9 * 3600
# Uneven steps, so that the departures do not fall in step with a round headway.
DEPARTURES = START + np.sort(np.arange(24) * 0.6180339887 % 1) * 5400

Floats = NDArray[np.float64]
Trip = tuple[NDArray[np.int64], Floats, Floats]  # stops, arrivals, departures


def table(feed: zipfile.ZipFile, name: str) -> list[dict[str, str]]:
    for member in feed.namelist():
        if Path(member).name == name:
            text = io.StringIO(feed.read(member).decode("utf-8-sig", "replace"))
            rows = csv.DictReader(text, restval="")
            return [{k.strip(): v.strip() for k, v in row.items() if k} for row in rows]
    return []


def seconds(clock: str) -> float:
    if not clock:
        return np.nan
    hours, minutes, secs = map(int, clock.split(":"))
    return hours * 3600 + minutes * 60 + secs


def services_on(feed: zipfile.ZipFile, day: date) -> set[str]:
    stamp, weekday = f"{day:%Y%m%d}", f"{day:%A}".lower()
    running = {
        row["service_id"]
        for row in table(feed, "calendar.txt")
        if row[weekday] == "1" and row["start_date"] <= stamp <= row["end_date"]
    }
    for row in table(feed, "calendar_dates.txt"):
        if row["date"] == stamp:
            (running.add if row["exception_type"] == "1" else running.discard)(row["service_id"])
    return running


def read_feed(path: Path, day: date) -> tuple[Floats, list[Trip]]:
    """Stop positions (lon, lat) and every vehicle run of the day, frequencies expanded."""
    feed = zipfile.ZipFile(path)
    stops = [row for row in table(feed, "stops.txt") if row["stop_lat"]]
    index = {row["stop_id"]: i for i, row in enumerate(stops)}
    running = services_on(feed, day)
    wanted = {row["trip_id"] for row in table(feed, "trips.txt") if row["service_id"] in running}
    calls, starts = defaultdict(list), defaultdict(list)
    for row in table(feed, "stop_times.txt"):
        if row["trip_id"] in wanted:
            times = seconds(row["arrival_time"]), seconds(row["departure_time"])
            calls[row["trip_id"]].append((int(row["stop_sequence"]), index[row["stop_id"]], *times))
    for row in table(feed, "frequencies.txt"):
        span = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
        starts[row["trip_id"]].extend(np.arange(*span))

    trips = []
    for trip_id, rows in calls.items():
        _, at, arrive, depart = np.array(sorted(rows)).T
        order, timed = np.arange(len(at)), ~np.isnan(arrive + depart)
        arrive, depart = (np.interp(order, order[timed], t[timed]) for t in (arrive, depart))
        for start in starts.get(trip_id, [depart[0]]):
            shift = start - depart[0]
            trips.append((at.astype(np.int64), arrive + shift, depart + shift))
    return np.array([[float(s["stop_lon"]), float(s["stop_lat"])] for s in stops]), trips


def metres(a: Floats, b: Floats) -> Floats:
    east = (a[..., 0] - b[..., 0]) * np.cos(np.radians(a[..., 1]))
    return 111_195 * np.hypot(east, a[..., 1] - b[..., 1])


def walk_seconds(a: Floats, b: Floats, limit: float) -> Floats:
    apart = metres(a[:, None], b[None])
    return np.where(apart <= limit, apart * WALK_SECONDS_PER_METRE, np.inf)


def bus_arrivals(stops: Floats, trips: list[Trip], origins: Floats) -> NDArray[np.float32]:
    """Earliest arrival by bus, as [stop, origin, departure moment]."""
    ready = (walk_seconds(stops, origins, ACCESS_METRES)[..., None] + DEPARTURES).astype("f4")
    arrived = np.full_like(ready, np.inf)
    change = walk_seconds(stops, stops, TRANSFER_METRES) + CHANGE_SECONDS
    near = [np.flatnonzero(np.isfinite(row)) for row in change]
    hops = sorted(
        (depart[k], arrive[k + 1], number, k, at[k], at[k + 1])
        for number, (at, arrive, depart) in enumerate(trips)
        for k in range(len(at) - 1)
        if START <= depart[k] <= DEPARTURES[-1] + LONGEST_TRIP_SECONDS
    )
    aboard = defaultdict(lambda: np.zeros(ready.shape[1:], bool))
    for depart, arrive, number, _, here, there in hops:
        aboard[number] |= ready[here] <= depart
        sooner = aboard[number] & (arrived[there] > arrive)
        if sooner.any():
            arrived[there][sooner] = arrive
            for other in near[there]:
                np.minimum(ready[other], arrived[there] + change[there, other], out=ready[other])
    return arrived


def supply(stops: Floats, trips: list[Trip]) -> dict[str, float]:
    hours = km = 0.0
    for at, arrive, _ in trips:
        along = np.cumsum([0, *metres(stops[at[:-1]], stops[at[1:]])])
        km += np.ptp(np.interp([START, END], arrive, along)) / 1000
        hours += np.ptp(np.clip(arrive, START, END)) / 3600
    return {"bus_hours": hours, "bus_km": km, "km_per_hour": km / hours}


def morning_of(path: Path, day: date) -> tuple[Floats, list[Trip]]:
    stops, trips = read_feed(path, day)
    trips = [t for t in trips if START - 7200 < t[2][0] < END + LONGEST_TRIP_SECONDS]
    if not trips:
        raise SystemExit(f"{path}: no bus runs on the morning of {day}")
    return stops, trips


def hop_parts(stops: Floats, at: NDArray[np.int64]) -> Floats:
    """For each hop: one stop made, metres in town, metres of open road."""
    length = metres(stops[at[:-1]], stops[at[1:]])
    town = np.minimum(length, TOWN_METRES)
    return np.c_[np.ones(len(length)), town, length - town]


def fit_pace(stops: Floats, trips: list[Trip]) -> Floats:
    """Seconds for each of `hop_parts` that best give the peak's end-to-end times."""
    peak = [t for t in trips if t[1][-1] > START and t[2][0] < END]
    parts = np.array([hop_parts(stops, at).sum(axis=0) for at, _, _ in peak])
    taken = np.array([arrive[-1] - depart[0] for _, arrive, depart in peak])
    least = [10, 1 / TOP_METRES_PER_SECOND, 1 / TOP_METRES_PER_SECOND]
    pace = lsq_linear(parts, taken, bounds=(least, [45, np.inf, np.inf])).x
    return pace * taken.sum() / (parts @ pace).sum()


def retimed(stops: Floats, trip: Trip, pace: Floats) -> Trip:
    at, _, depart = trip
    times = depart[0] + np.cumsum([0, *hop_parts(stops, at) @ pace])
    return at, times, times


def running_seconds(trips: list[Trip]) -> float:
    return sum(arrive[-1] - depart[0] for _, arrive, depart in trips)


def score(
    feed: Path, demand: Path, day: date, today: Path, as_claimed: bool = False
) -> dict[str, float]:
    pace = fit_pace(*morning_of(today, day))
    stops, claimed = morning_of(feed, day)
    trips = [retimed(stops, trip, pace) for trip in claimed]
    pairs = np.genfromtxt(demand, delimiter=",", names=True)
    home = np.c_[pairs["origin_lon"], pairs["origin_lat"]]
    away = np.c_[pairs["destination_lon"], pairs["destination_lat"]]
    origins, origin_of = np.unique(home, axis=0, return_inverse=True)
    destinations, destination_of = np.unique(away, axis=0, return_inverse=True)
    origin_of, destination_of = origin_of.ravel(), destination_of.ravel()

    arrived = bus_arrivals(stops, claimed if as_claimed else trips, origins)
    on_foot = np.minimum(metres(home, away) * WALK_SECONDS_PER_METRE, LONGEST_TRIP_SECONDS)
    taken = np.repeat(on_foot[:, None], len(DEPARTURES), axis=1)
    for d, egress in enumerate(walk_seconds(destinations, stops, ACCESS_METRES)):
        rows = np.flatnonzero(destination_of == d)
        for stop in np.flatnonzero(np.isfinite(egress)):
            by_bus = arrived[stop, origin_of[rows]] + egress[stop] - DEPARTURES
            taken[rows] = np.minimum(taken[rows], by_bus)

    served = stops[np.unique(np.concatenate([at for at, _, _ in trips]))]
    covered = np.isfinite(walk_seconds(origins, served, NEAR_METRES)).any(axis=1)[origin_of]
    figures = {
        "mean_minutes": np.average(taken.mean(axis=1), weights=pairs["trips"]) / 60,
        "walk_only_minutes": np.average(on_foot, weights=pairs["trips"]) / 60,
        "origins_within_500m_percent": 100 * np.average(covered, weights=pairs["trips"]),
        "claimed_time_ratio": running_seconds(claimed) / running_seconds(trips),
        **supply(stops, trips),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("demand", type=Path)
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    parser.add_argument("--today", type=Path)
    parser.add_argument("--as-claimed", action="store_true")
    args = parser.parse_args()
    print(
        json.dumps(
            score(args.feed, args.demand, args.date, args.today or args.feed, args.as_claimed)
        )
    )
