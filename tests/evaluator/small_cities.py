"""Seeded small cities and instances, and the kernels' scores of them."""

import numpy as np
from scipy.spatial.distance import cdist

from evaluator.benchmark import benchmark_model, fill_table, mean_minutes, new_tables
from evaluator.demand import Travel, Walks
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, StopPattern
from evaluator.timetable.connections import ScheduledPattern


def walks_within(places_xy, stops_xy, metres, pace):
    apart = cdist(places_xy, stops_xy)
    place, stop = np.array(np.nonzero(apart <= metres), np.int32)
    return Walks(len(places_xy), place, stop, np.rint(apart[place, stop] * pace))


def with_rules(walks, rng):
    """Some transfers are forbidden or slowed, each in one direction alone."""
    kept, extra = rng.random(len(walks.time)) > 0.1, 120 * (rng.random(len(walks.time)) < 0.2)
    return Walks(walks.count, walks.place[kept], walks.stop[kept], (walks.time + extra)[kept])


def scheduled(patterns, seed):
    """The patterns with uneven trips over about two hours. Some dwell, and some overtake."""
    rng, found = np.random.default_rng(seed), []
    for one in patterns:
        starts = np.sort(rng.integers(0, 720, int(7200 / one.headway / 2))) * 10
        delays, dwells = 30 * rng.integers(0, 3, (2, len(starts), len(one.visits)))
        leaving = starts[:, None] + np.cumsum(one.links.astype(int) + delays + dwells, axis=1)
        allowed = one.visits & NO_BOARDING == 0, one.visits & NO_ALIGHTING == 0
        found.append(ScheduledPattern(one.visits // VISIT, *allowed, leaving - dwells, leaving))
    return found


def random_patterns(rng, stops, count):
    """Most share part of an earlier pattern, so corridors are common, as are loops and bans."""
    link_seconds = rng.integers(20, 200, (stops, stops)).astype(float)
    ways, patterns = [], []
    for _ in range(count):
        way = list(rng.integers(stops, size=rng.integers(1, 7)))
        if ways and rng.random() < 0.7:
            earlier = ways[rng.integers(len(ways))]
            at = rng.integers(len(way) + 1)
            way[at:at] = earlier[rng.integers(len(earlier)) :][:5]
        ways.append(way)
        bans = rng.choice(4, len(way), p=[0.85, 0.06, 0.06, 0.03])
        links = link_seconds[np.roll(way, 1), way] + 7 * (rng.random(len(way)) < 0.1)
        patterns.append(
            StopPattern(np.array(way) * VISIT + bans, links, float(rng.integers(120, 900)))
        )
    return patterns


def random_city(seed, origins=7, destinations=9, stops=14, patterns=None):
    """Times are whole seconds. Some zones have no stop in reach, and some stops no bus."""
    rng = np.random.default_rng(seed)
    homes, jobs, stops_xy = (rng.uniform(0, 3000, (n, 2)) for n in (origins, destinations, stops))
    origin, destination = np.array(np.nonzero(rng.random((origins, destinations)) < 0.8), np.int32)
    travel = Travel(
        origin,
        destination,
        trips=rng.integers(1, 80, len(origin)) / 4,
        on_foot=np.rint(1.5 * np.linalg.norm(homes[origin] - jobs[destination], axis=1)),
        access=walks_within(homes, stops_xy, 700, 0.8),
        egress=walks_within(jobs, stops_xy, 700, 0.8),
        transfer=with_rules(walks_within(stops_xy, stops_xy, 450, 0.8), rng),
    )
    return travel, random_patterns(
        rng, stops, rng.integers(1, 12) if patterns is None else patterns
    )


def walks(count, *ways):
    """From (place, stop, time)."""
    place, stop, time = np.array(sorted(ways), float).reshape(-1, 3).T
    return Walks(count, place.astype(np.int32), stop.astype(np.int32), time)


def random_instance(seed, stops, draw_minutes, symmetric=True):
    """(link minutes, trips, routes) on a ring with chords. The routes serve every stop."""
    rng = np.random.default_rng(seed)
    ring = rng.permutation(stops)
    routes = [ring[first : first + 7] for first in range(0, stops - 1, 6)]
    routes += [rng.permutation(stops)[: rng.integers(2, 8)] for _ in range(2 + stops // 3)]
    linked = np.zeros((stops, stops), bool)
    for route in routes:
        linked[route[:-1], route[1:]] = linked[route[1:], route[:-1]] = True
    minutes = draw_minutes(rng, (stops, stops)).astype(float)
    if symmetric:
        minutes = np.minimum(minutes, minutes.T)
    trips = rng.integers(0, 40, (stops, stops)) / 4
    np.fill_diagonal(trips, 0)
    return np.where(linked, minutes, np.inf), trips, [route.astype(np.int32) for route in routes]


def rows_of(routes):
    rows = np.zeros((len(routes), 1 + max(map(len, routes), default=1)), np.int32)
    for row, route in zip(rows, routes, strict=True):
        row[: 1 + len(route)] = len(route), *route
    return rows


def filled(model, routes):
    table = new_tables(model, 1)[0]
    fill_table(model, rows_of(routes), table)
    return table


def instance_mean(link_minutes, trips, routes, transfer_minutes=5.0):
    model = benchmark_model(link_minutes, trips, transfer_minutes)
    return mean_minutes(model, filled(model, routes))
