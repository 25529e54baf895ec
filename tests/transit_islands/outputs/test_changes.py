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
from transit_islands.outputs.changes import lost_stops, outcomes, single_change
from transit_islands.outputs.city_rows import stop_rows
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
        ([["X", 0, 10, "", listed(*EAST[:2])]], "replaced", "Replace line 1 with a line from"),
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
    assert city.stops.ids[lost[0].next_stop].startswith("750_")
    assert np.isclose(lost[0].walk_metres, 516, atol=2)
    assert sum(row["loses_service"] for row in stop_rows(edited, today)) == 2
