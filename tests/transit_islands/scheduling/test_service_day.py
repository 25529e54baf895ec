"""A design's timetable can be driven by its stated buses, and follows today's day."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transit_islands.model.lines import TURN_METRES, buses, seconds
from transit_islands.model.plans import Plan
from transit_islands.preprocessing.headways import peak_service
from transit_islands.scheduling.blocks import BlockRule, Trips
from transit_islands.scheduling.rotations import rotations_of
from transit_islands.scheduling.service_day import ServiceDay
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.headways import HEADWAYS_MINUTES
from transit_islands.settings.design import Settings

HEADWAYS = [round(60 * minutes) for minutes in HEADWAYS_MINUTES]
HOUR, LAYOVER = 3600, 0.1
RULE = BlockRule(LAYOVER, interlining=False, empty_run_metres=0)


def with_day(city, departures):
    """The city with these departures on every pattern, and no published feed."""
    times = np.array(departures, np.int32)
    lines = [
        replace(
            x, patterns=tuple(replace(one.at_headway(600), departures=times) for one in x.patterns)
        )
        for x in city.lines
    ]
    return replace(city, lines=tuple(lines), published=None, week=None)


@pytest.fixture(scope="module")
def city(town):
    """Buses run every 10 minutes from 06:00 to 10:00, and then every 30 until 23:00."""
    return with_day(
        town, [*range(6 * HOUR, 10 * HOUR, 600), *range(10 * HOUR, 23 * HOUR + 1, 1800)]
    )


def changed(line, headway, stretch=(1, 1)):
    patterns = [
        replace(
            one.at_headway(headway),
            link_seconds=np.ceil(one.link_seconds * factor).astype(np.int32),
        )
        for one, factor in zip(line.patterns, stretch, strict=True)
    ]
    return replace(line, id=f"new {line.id}", patterns=tuple(patterns))


def fewest_buses(line, xy, rounding=0):
    """A minimum path cover of the whole day's trips, by NetworkX. A rest may lack `rounding`."""
    trips = [(start, one) for one in line.patterns for start in one.departures.tolist()]
    graph = nx.Graph()
    graph.add_nodes_from(range(2 * len(trips)))
    for k, (start, one) in enumerate(trips):
        free = start + seconds(one) + max(0, LAYOVER * seconds(one) - rounding)
        free = free if rounding else math.floor(free + 1e-9)
        near = [
            x for x in line.patterns if math.dist(xy[one.stops[-1]], xy[x.stops[0]]) < TURN_METRES
        ]
        onward = (j for j, (later, other) in enumerate(trips) if later >= free and other in near)
        graph.add_edges_from((k, len(trips) + j) for j in onward)
    return len(trips) - len(nx.bipartite.maximum_matching(graph, range(len(trips)))) // 2


@given(
    st.sampled_from(HEADWAYS[3:]),
    st.tuples(st.floats(0.1, 3), st.floats(0.1, 3)),
    st.integers(0, 10_000),
)
def test_the_stated_buses_can_drive_any_line_at_any_offset(city, headway, stretch, seed):
    line = changed(city.lines[seed % len(city.lines)], headway, stretch)
    offsets = rotations_of(line, city.stops.xy, LAYOVER)[0].offsets(city.peak_seconds)
    phase, lag = offsets[seed % len(offsets)]
    given = {x: phase - 7 * HOUR + at for x, at in zip(line.patterns, (0, lag + seed), strict=True)}
    [timed] = ServiceDay(city, RULE, HEADWAYS).schedule(Plan((line,), given)).lines
    trips, stated = Trips([timed], city.stops.xy, RULE), buses(line, LAYOVER, shares_buses=False)
    assert trips.fewest_buses((0, 48 * HOUR)) == fewest_buses(timed, city.stops.xy, rounding=30)
    assert fewest_buses(timed, city.stops.xy) <= stated
    blocks = trips.blocks(city.peak_seconds)
    assert blocks.max() < stated
    free = trips.arrival + (LAYOVER * (trips.arrival - trips.departure) - 30).clip(0)
    for bus in range(blocks.max() + 1):
        work = np.flatnonzero(blocks == bus)[np.argsort(trips.departure[blocks == bus])]
        assert (free[work[:-1]] <= trips.departure[work[1:]]).all()
        assert (np.diff(trips.pattern[work]) != 0).all()
    for one in timed.patterns:
        running = np.full(len(one.departures), seconds(one))
        assert peak_service(one.departures.astype(float), running, city.peak_seconds)[0] == headway


def bus_hours(timetable):
    return sum(seconds(x) * len(x.departures) for line in timetable for x in line.patterns) / HOUR


def test_changed_lines_follow_the_profile_of_today_from_its_first_bus_to_its_last(city):
    day = ServiceDay(city, RULE, HEADWAYS)
    timetable = day.schedule(Plan(tuple(changed(line, 300) for line in city.lines[:5]))).lines
    assert 0.85 * bus_hours(day.existing) < bus_hours(timetable) <= bus_hours(day.existing)
    for pattern in (one for line in timetable for one in line.patterns):
        times, gaps = pattern.departures[:-1], np.diff(pattern.departures)
        assert times[0] <= 6 * HOUR and pattern.departures[-1] >= 23 * HOUR
        assert set(gaps[(times >= 7 * HOUR) & (times < 9 * HOUR)]) == {300}
        assert set(gaps[(times > 12 * HOUR) & (times < 21 * HOUR)]) <= {900, 1200}


def test_a_quiet_hour_may_have_a_round_headway_beyond_the_allowed_ones(city):
    lines = [changed(line, 600) for line in city.lines[:6]]
    times = (
        ServiceDay(city, RULE, [300, 600])
        .schedule(Plan(tuple(lines)))
        .lines[0]
        .patterns[0]
        .departures
    )
    assert set(np.diff(times[(times > 12 * HOUR) & (times < 21 * HOUR)])) <= {1800, 2400}


def test_with_no_timetable_a_long_line_is_served_all_along_when_the_peak_begins(town):
    line = changed(town.lines[0], 600, stretch=(12, 12))
    city = replace(town, lines=(line,), published=None)
    [timed] = ServiceDay(city, RULE, HEADWAYS).existing
    assert seconds(line.patterns[0]) > 3 * HOUR
    assert all(one.departures[0] + seconds(one) <= 7 * HOUR for one in timed.patterns)


def test_one_early_bus_today_does_not_keep_every_line_running_all_night(city):
    first, *others = city.lines
    early = replace(first.patterns[0], departures=np.r_[600, first.patterns[0].departures])
    city = replace(city, lines=(replace(first, patterns=(early, first.patterns[1])), *others))
    lines = [changed(line, headway) for line, headway in zip(others, (300, 600, 600), strict=False)]
    lines.append(changed(first, 300))
    week = CityScorer(city, Settings()).score(Plan(tuple(lines))).week
    *rest, follower = week.studied.lines
    times = follower.patterns[0].departures
    assert times[0] == 600 and times[1] >= 5 * HOUR
    assert all(5 * HOUR <= line.patterns[0].departures[0] < 7 * HOUR for line in rest)


def test_a_line_that_is_left_alone_keeps_its_departures(city):
    day = ServiceDay(city, RULE, HEADWAYS)
    timetable = day.schedule(Plan((changed(city.lines[0], 600), *city.lines[1:]))).lines
    assert timetable[1:] == day.existing[1:]
    assert day.schedule(city.plan).lines == day.existing


def test_two_lines_on_one_street_take_turns(city):
    line, twin = changed(city.lines[0], 600), changed(city.lines[0], 600)
    one, other = (
        ServiceDay(city, RULE, HEADWAYS).schedule(Plan((line, replace(twin, id="b")))).lines
    )
    together = np.sort(np.r_[one.patterns[0].departures, other.patterns[0].departures])
    assert set(np.diff(together[(together > 7 * HOUR) & (together < 9 * HOUR)])) == {300}
