"""The figures that planners ask for, on two lines that cross and run every ten minutes."""

from dataclasses import replace

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.test_patterns import listed, written
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    OD_HEADER,
    SOUTH,
    WEST,
    prepare_small,
    stop_id,
    write_table,
)
from transit_islands.outputs.changes import gap_minutes, other_hours, outcomes, single_change
from transit_islands.outputs.city_rows import stop_rows
from transit_islands.outputs.place_names import place_names
from transit_islands.outputs.stop_losses import lost_stops, thinned_stops
from transit_islands.scoring.stop_use import frequent_stops

LINE_2 = [2, 0, 10, "", listed(*NORTH)], [2, 1, 10, "", listed(*SOUTH)]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Thirty riders take line 1 from end to end, and ten walk a short way."""
    folder = tmp_path_factory.mktemp("riders")
    ends = [(EAST[0], EAST[-1], 30), ((250, 1500), (500, 1500), 10)]
    rows = [[*lonlat(origin), *lonlat(target), trips] for origin, target, trips in ends]
    return prepare_small(folder, od=write_table(folder / "od.csv", [OD_HEADER, *rows]))


def test_boardings_are_on_the_line_and_at_the_stop_that_riders_use(city):
    [today] = ti.evaluate(city)
    assert [line.boardings for line in today.lines] == pytest.approx([30, 0])
    rows = {row["stop_id"]: row for row in stop_rows(today, None)}
    first, last = rows[stop_id(EAST[0])], rows[stop_id(EAST[-1])]
    assert (first["buses_per_hour"], first["boardings"], first["alightings"]) == (6, 30, 0)
    assert (last["buses_per_hour"], last["boardings"], last["alightings"]) == (0, 0, 30)


@pytest.mark.parametrize(("headway", "share"), [(15, 0.75), (16, 0)])
def test_frequent_service_is_a_bus_every_15_minutes(city, tmp_path, headway, share):
    [network] = ti.evaluate(city, written(tmp_path, [1, "", headway, "", listed(*EAST)]))
    assert (network.frequent_coverage, network.coverage) == (share, 0.75)


def test_a_line_that_calls_at_one_stop_both_ways_is_no_more_frequent_for_that(city):
    out = replace(city.lines[0].patterns[0], headway_seconds=1800)
    line = replace(city.lines[0], patterns=(out, replace(out, stops=out.stops[::-1], direction=1)))
    assert not frequent_stops(len(city.stops.ids), [line]).any()
    assert frequent_stops(len(city.stops.ids), [line, line]).sum() == len(EAST)


def test_reach_counts_the_destinations_to_which_no_trip_goes(city):
    """The walkers are over 30 minutes from the far end of line 1. All else is nearer."""
    [slow] = ti.evaluate(replace(city, lines=city.lines[1:]), walk_kmh=3.5)
    assert slow.reach_30 == pytest.approx(1 - 0.25 * 0.75)
    assert slow.reach_45 == slow.reach_60 == 1


@pytest.mark.parametrize(
    ("rows", "kind", "said"),
    [
        ([[1, "", 10, "", listed(*EAST)]], "kept", "Change nothing."),
        ([[1, "", 20, "", listed(*EAST)]], "re-timed", "Run line 1 every 20 minutes, in place"),
        ([["X", "", 10, "", listed(*EAST[:3])]], "rerouted", "Reroute line 1 to run from"),
        ([["X", 0, 10, "", listed(*EAST[:2])]], "withdrawn", "Replace line 1 with a line from"),
        ([], "withdrawn", "Withdraw line 1."),
    ],
)
def test_what_becomes_of_a_line(city, tmp_path, rows, kind, said):
    [today], [edited] = ti.evaluate(city), ti.evaluate(city, written(tmp_path, *rows, *LINE_2))
    assert [one.kind for one in outcomes(today, edited)] == [kind, "kept"]
    assert single_change(today, edited).startswith(said)


def test_a_stop_that_loses_its_buses_has_its_riders_and_the_walk_to_the_next(city, tmp_path):
    path = written(tmp_path, [1, "", 10, "", listed(*EAST[1:])], *LINE_2)
    [today], [edited] = ti.evaluate(city), ti.evaluate(city, path)
    lost = lost_stops(today, edited)
    assert [city.stops.ids[one.stop] for one in lost] == [stop_id(EAST[0]), stop_id(WEST[-1])]
    assert [one.riders for one in lost] == pytest.approx([30, 0])
    assert [city.stops.ids[x.next_stop] for x in lost] == [stop_id(EAST[1]), stop_id(WEST[2])]
    assert [x.next_lines for x in lost] == [("1",), ("1",)]
    assert np.isclose(lost[0].walk_metres, 516, atol=2)
    assert sum(row["loses_service"] for row in stop_rows(edited, today)) == 2


def evaluated(city, tmp_path, *rows):
    return ti.evaluate(city)[0], ti.evaluate(city, written(tmp_path, *rows, *LINE_2))[0]


def test_the_next_stop_is_never_one_across_the_street_whose_buses_go_the_other_way(city, tmp_path):
    rows = [1, 0, 10, "", listed(*EAST[2:])], [1, 1, 10, "", listed(*WEST)]
    lost = {city.stops.ids[x.stop]: x for x in lost_stops(*evaluated(city, tmp_path, *rows))}
    assert {city.stops.ids[x.next_stop] for x in lost.values()} == {stop_id(EAST[2])}
    assert [x.walk for x in lost.values()] == ["1,016 m", "516 m"]


def test_a_walk_that_was_not_measured_is_not_given_as_a_measure(city, tmp_path):
    today, edited = evaluated(city, tmp_path)
    lost = {city.stops.ids[x.stop]: x for x in lost_stops(today, edited)}
    assert not lost[stop_id(EAST[0])].is_same_way
    assert lost[stop_id(EAST[0])]._replace(is_beyond_walks=True).walk == "over 1,200 m"


def test_a_stop_that_loses_most_of_its_buses_is_listed(city, tmp_path):
    thinned = thinned_stops(*evaluated(city, tmp_path, [1, "", 30, "", listed(*EAST)]))
    assert {city.stops.ids[x.stop] for x in thinned} == set(map(stop_id, EAST[:-1] + WEST[:-1]))
    assert {x[1:] for x in thinned} == {(6, 2)}


def stretches_east(outcome):
    found = (one for one in outcome.stretches if one.pattern.direction == 0)
    return [(one.first, one.last, [line.name for line in one.lines]) for one in found]


def test_each_stretch_has_the_lines_that_a_rider_would_take(city, tmp_path):
    """Line H has as many of the stops as F, but is hourly."""
    west, east = listed(*EAST[:2]), listed(*EAST[1:3])
    rows = ["H", 0, 60, "", west], ["F", 0, 8, "", west], ["E", 0, 8, "", east]
    outcome = outcomes(*evaluated(city, tmp_path, *rows, ["W", 1, 8, "", listed(*WEST[:3])]))[0]
    assert stretches_east(outcome) == [(0, 1, ["F", "H"]), (1, 2, ["E"]), (2, 3, [])]
    assert (outcome.kind, [x.name for x in outcome.successors]) == ("replaced", ["W", "F", "E"])


def test_a_line_that_runs_the_other_way_replaces_nothing(city, tmp_path):
    outcome = outcomes(*evaluated(city, tmp_path, ["W", 1, 8, "", listed(*WEST)]))[0]
    assert stretches_east(outcome) == [(0, 3, [])]


def test_a_rerouted_line_has_the_share_of_its_stops_that_its_own_successor_serves(city, tmp_path):
    rows = ["X", "", 10, "", listed(*EAST[:3])], ["Y", "", 10, "", listed(*EAST[2:])]
    outcome = outcomes(*evaluated(city, tmp_path, *rows))[0]
    assert (outcome.kind, outcome.successor_share, outcome.served_share) == ("rerouted", 0.75, 1)


def test_a_line_is_withdrawn_if_only_unchanged_ones_take_its_riders(week_town, tmp_path):
    ti.evaluate(week_town, out=tmp_path / "today")
    rows = (tmp_path / "today" / "patterns.csv").read_text().splitlines()
    (tmp_path / "edit.csv").write_text("\n".join(x for x in rows if not x.startswith("3,")))
    [today], [edited] = ti.evaluate(week_town), ti.evaluate(week_town, tmp_path / "edit.csv")
    outcome = next(one for one in outcomes(today, edited) if one.line.name == "3")
    assert (outcome.kind, [x.name for x in outcome.successors]) == ("withdrawn", ["1"])
    assert [line.name for line in other_hours(edited)] == ["5"]
    # By the buses on the road, its first trips make its headway look longer than any gap is.
    assert gap_minutes(today, outcome.line) == 20


def test_a_place_has_a_name_that_tells_where_it_is(city):
    points = city.projection.to_xy(np.array([lonlat(x) for x in [(300, 470)] * 2 + [(200, 1560)]]))
    assert place_names(city, points) == [
        "Row 500, by 250_492",
        "Row 500, by 250_492 (2)",
        "Row 1500, 800 m west of 992_1750",
    ]
