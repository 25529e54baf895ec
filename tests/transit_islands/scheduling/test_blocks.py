"""The count of buses is the least there is, and every block can be driven."""

import io
import json
import math
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transit_islands as ti
from benchmarks.data import REFEREES
from tests.transit_islands.outputs.test_gtfs_feed import rows
from tests.transit_islands.preprocessing.small_city import OD_HEADER, write_table
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.plans import Plan
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.scheduling.blocks import BlockRule, Trips
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.settings.design import Settings

PEAK = 7 * 3600, 9 * 3600
RULES = st.builds(
    BlockRule,
    st.sampled_from([0, 0.1, 0.3]),
    st.booleans(),
    st.sampled_from([0, 2000]),
    st.just(500),
)


def can_follow(first, second, rule):
    """A trip is its line, the time and place of its start, and those of its end."""
    (line, start, _, end, here), (other, departure, there, *_) = first, second
    metres = math.dist(here, there)
    empty = 0 if metres < 500 else metres * 1.3 * 3.6 / 20
    is_allowed = (rule.interlining or line == other) and metres <= max(500, rule.empty_run_metres)
    return is_allowed and end + max(0, rule.layover_share * (end - start) - 30) + empty <= departure


def fewest_buses(trips, rule):
    graph = nx.Graph()
    graph.add_nodes_from(range(2 * len(trips)))
    for k, first in enumerate(trips):
        onward = (j for j, second in enumerate(trips) if can_follow(first, second, rule))
        graph.add_edges_from((k, len(trips) + j) for j in onward)
    return len(trips) - len(nx.bipartite.maximum_matching(graph, range(len(trips)))) // 2


def assert_can_be_driven(trips, blocks, rule):
    by_bus = defaultdict(list)
    for trip, bus in sorted(zip(trips, blocks, strict=True), key=lambda pair: pair[0][1]):
        by_bus[bus].append(trip)
    assert all(can_follow(*pair, rule) for work in by_bus.values() for pair in pairwise(work))


@given(RULES, st.integers(0, 2**32))
def test_random_trips_get_the_fewest_buses_in_blocks_that_can_be_driven(rule, seed):
    rng, open_ = np.random.default_rng(seed), np.ones(2, bool)
    xy = rng.uniform(0, 4000, (5, 2))

    def pattern():
        departures = np.sort(rng.integers(5 * 60, 12 * 60, rng.integers(1, 9))) * 60
        running = rng.integers(2, 70, 1) * 60
        return Pattern(
            rng.integers(5, size=2), running, np.ones(1), 600, 0, open_, open_, departures
        )

    lines = [Line(str(k), "", (pattern(), pattern())) for k in range(rng.integers(1, 5))]
    trips = [
        (line.id, start, xy[one.stops[0]], start + one.link_seconds[0], xy[one.stops[1]])
        for line in lines
        for one in line.patterns
        for start in one.departures
    ]
    in_peak = [start < PEAK[1] and end > PEAK[0] for _, start, _, end, _ in trips]
    least = fewest_buses([x for x, runs in zip(trips, in_peak, strict=True) if runs], rule)
    blocks = Trips(lines, xy, rule).blocks(PEAK)
    assert Trips(lines, xy, rule).fewest_buses(PEAK) == len(set(blocks[in_peak])) == least
    assert_can_be_driven(trips, blocks, rule)


def exported_trips(city, feed):
    def seconds(clock):
        return int(np.dot(list(map(int, clock.split(":"))), [3600, 60, 1]))

    visits = defaultdict(list)
    for row in rows(feed, "stop_times.txt"):
        visits[row["trip_id"]].append(row)
    place = dict(zip(city.stops.ids, city.stops.xy, strict=True))
    for trip in rows(feed, "trips.txt"):
        first, *_, last = visits.pop(trip["trip_id"])
        start = seconds(first["departure_time"]), place[first["stop_id"]]
        end = seconds(last["arrival_time"]), place[last["stop_id"]]
        yield (trip["route_id"], *start, *end), trip["block_id"]


@pytest.mark.slow
@settings(max_examples=8)
@given(RULES, st.integers(0, 2**32))
def test_every_exported_block_can_be_driven_and_every_trip_is_in_one(town, rule, seed):
    rng = np.random.default_rng(seed)
    _, retimed, *others = (town.lines[k] for k in rng.permutation(len(town.lines)))
    retimed = replace(retimed, patterns=tuple(one.at_headway(420) for one in retimed.patterns))
    shifts = {(x.id, int(rng.integers(2))): 60 * int(rng.choice([-7, 3, 11])) for x in others}
    plan = Plan((retimed, *others), shifts=shifts)
    given = {name: getattr(rule, name) for name in rule._fields[:3]}
    network = CityScorer(town, Settings(**given, headways_minutes=())).score(plan)
    schedule = network.week.studied
    trips, blocks = zip(*exported_trips(town, io.BytesIO(feed_zip(network.week))), strict=True)
    departures = [x for line in schedule.lines for one in line.patterns for x in one.departures]
    assert all(blocks) and sorted(trip[1] for trip in trips) == sorted(departures)
    assert_can_be_driven(trips, blocks, rule)
    in_peak = {y for x, y in zip(trips, blocks, strict=True) if x[1] < PEAK[1] and x[3] > PEAK[0]}
    assert len(in_peak) == schedule.buses


@pytest.mark.slow
@pytest.mark.parametrize(("name", "date"), [("anchorage", "2017-01-25"), ("madison", "2014-10-15")])
def test_with_no_empty_runs_the_count_is_that_of_the_referee(name, date, data, tmp_path):
    feed = data / "cities" / name / "gtfs.zip"
    ends = [row[key] for row in rows(feed, "stops.txt")[:2] for key in ("stop_lon", "stop_lat")]
    trip = write_table(tmp_path / "trip.csv", [OD_HEADER, [*ends, 1]])
    [today] = ti.evaluate(ti.prepare(gtfs=feed, od=trip, date=date), empty_run_metres=0)
    command = [sys.executable, REFEREES / "count_buses.py", feed, "--date", date, "--pooled"]
    assert today.buses == json.loads(subprocess.check_output(command))["all"]
