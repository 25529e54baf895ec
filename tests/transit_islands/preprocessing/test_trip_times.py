"""Today's trips keep their credible times, and new lines take those of today's buses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transit_islands as ti
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    WEST,
    has_note,
    numbers,
    write_trips,
)
from transit_islands.inputs.gtfs.timetable import Timing
from transit_islands.preprocessing.trip_times import credible_times
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.search.city.constraints import traced_cycle
from transit_islands.search.city.encoding import line_through
from transit_islands.search.city.setup import CitySetup
from transit_islands.settings.design import Settings


def mended(links, fitted, dwells=None, timing=None):
    """The links' times after mending, for a trip that leaves at 07:00."""
    dwells = np.array(dwells or [0] * (len(links) + 1))
    leaving = 25_200 + np.cumsum([0, *links]) + np.cumsum(dwells)
    trip = [leaving - dwells, leaving, timing or [Timing.GIVEN] * len(leaving)]
    [(arrivals, departures)] = credible_times(np.array([trip], np.int32), np.array(fitted))
    assert departures[0] == 25_200 and (departures - arrivals == dwells).all()
    return (arrivals[1:] - departures[:-1]).tolist()


@pytest.mark.parametrize(
    ("links", "fitted", "right"),
    [
        ([70, 300, 90], [100, 100, 100], [70, 300, 90]),
        ([100, 100, 100], [50, 200, 50], [50, 200, 50]),
        ([100, 100, 100], [110, 100, 90], [100, 100, 100]),
        ([73, 74, 73, 500], [20, 180, 20, 100], [20, 180, 20, 500]),
        ([60, 60, 60, 120], [20, 140, 20, 100], [60, 60, 60, 120]),
        ([60, 120] * 4, [30] * 4 + [150] * 4, [30] * 4 + [150] * 4),
        ([0, 120, 60], [40, 80, 60], [40, 80, 60]),
        ([60, 120, 0], [60, 80, 40], [60, 80, 40]),
    ],
    ids=[
        *("uneven", "spread evenly", "nearly as fitted", "spread between timing points"),
        *("whole minutes", "spread and rounded", "same minute", "same minute at the end"),
    ],
)
def test_only_times_that_are_not_credible_are_shared_out_again(links, fitted, right):
    assert mended(links, fitted) == right


def test_a_timing_point_and_a_dwell_stay_where_they_are():
    links, fitted = [100] * 4, [10, 30, 100, 300]
    assert mended(links, fitted, timing=[0, 0, Timing.TIMING_POINT, 0, 0]) == [50, 150, 50, 150]
    assert mended(links, fitted, dwells=[0, 0, 240, 0, 0]) == [50, 150, 50, 150]


@given(st.lists(st.tuples(st.sampled_from([0, 1, 60, 61, 400]), st.integers(1, 500)), min_size=1))
def test_a_trip_keeps_its_whole_time_and_every_link_takes_some(pairs):
    links, fitted = zip(*pairs, strict=True)
    found = mended(links, fitted)
    assert min(found) >= 1 and sum(found) == max(sum(links), len(links))


@pytest.fixture
def corridor(prepare, tmp_path):
    """Lines 1 and 2 share a slow street, on which 1 is slower still. Line 3 is quick."""
    trips = {
        "1": [(EAST, [300, 310, 290]), (WEST, [300, 310, 290])],
        "2": [(EAST[:3], [200, 190])],
        "3": [(NORTH, [60, 70, 50])],
    }
    return prepare(gtfs=write_trips(tmp_path / "corridor.zip", trips))


def new_line(city, points):
    return city.pattern_along(numbers(city, points), 600, 0).link_seconds.tolist()


def test_a_new_line_takes_the_mean_of_todays_buses_on_each_link(corridor):
    assert new_line(corridor, EAST[1:]) == [250, 290]
    assert new_line(corridor, NORTH[1:]) == [70, 50]


def test_a_route_of_today_keeps_its_own_times_in_an_edit_and_in_the_search(corridor):
    assert new_line(corridor, EAST) == [300, 310, 290]
    problem = CitySetup(CityScorer(corridor, Settings(layover_share=0, reserve_share=0))).problem
    line = np.array(line_through(numbers(corridor, [EAST[0], EAST[-1]]).tolist()), np.int32)
    assert abs(traced_cycle(problem.arrays, line, problem.workspace.path)) == 2 * 900


def test_a_quick_line_stays_quick_at_a_new_headway_only_where_its_links_are_timed(
    prepare, tmp_path
):
    stops = [EAST[0], (350, 492), EAST[3]]
    for quick, slow, retimed in (([30, 270], [50, 450], 300), ([150, 150], [250, 250], 400)):
        trips = {"quick": [(stops, quick)], "slow": [(stops, slow)]}
        city = prepare(gtfs=write_trips(tmp_path / "feed.zip", trips))
        times = [line.patterns[0].at_headway(300).link_seconds.sum() for line in city.lines]
        assert times == [pytest.approx(retimed, abs=1), 500]


def test_a_feed_is_scored_on_its_own_times_with_a_note_if_they_are_too_quick(
    corridor, tmp_path, capsys
):
    feed = write_trips(tmp_path / "new.zip", {"1": [(EAST, [210, 217, 203])]})
    [line] = ti.evaluate(corridor, feed)[0].lines
    assert (line.minutes, line.status) == (10.5, "retimed")
    assert "quicker than today's buses suggest: 1 by 30%" in capsys.readouterr().err


def test_even_times_in_a_feed_are_believed_where_todays_buses_take_them(prepare, tmp_path):
    stops = [EAST[0], (350, 492), EAST[3]]
    trips = {"1": [(stops[:2], [300])], "2": [(stops[1:], [300])]}
    city = prepare(gtfs=write_trips(tmp_path / "today.zip", trips))
    feed = write_trips(tmp_path / "new.zip", {"3": [(stops, [330, 330])]})
    [line] = ti.evaluate(city, feed)[0].lines
    assert line.service.patterns[0].link_seconds.tolist() == [330, 330]


def test_a_line_at_an_unlikely_speed_is_named(prepare, tmp_path):
    trips = {"1": [(EAST, [100, 90, 110])], "Crawl": [(NORTH, [900, 800, 700])]}
    city = prepare(gtfs=write_trips(tmp_path / "slow.zip", trips, headways={"1": 60}))
    assert has_note(city, "Warning: lines run at unlikely speeds (Crawl at 2 km/h)")
