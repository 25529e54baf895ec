"""Trips under the rider model that can be worked out on paper. Times are seconds."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator.demand import Travel, walks_within
from evaluator.frequency.shortest_paths import RIDE_SHIFT
from evaluator.frequency.skims import StopPattern, skim
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT
from tests.evaluator import references
from tests.evaluator.small_cities import searched, walks

ON_FOOT, WALKS, PENALTY, TRIPS = 9000, 30 + 40, 120, 12


def pattern(stops, headway=600, link=100, bans=None):
    visits = [stop * VISIT + (bans or {}).get(stop, 0) for stop in stops]
    return StopPattern(np.array(visits), np.full(len(stops), link), headway)


@pytest.fixture(params=["lanes are origins", "lanes are destinations"])
def trip(request):
    """Twelve riders walk 30 s to one stop and 40 s from another. Stops 8 and 9 are 50 s apart."""

    def travelled(board, alight, patterns, on_foot=ON_FOOT):
        origins, destinations = (1, 2) if request.param == "lanes are origins" else (2, 1)
        travel = Travel(
            *np.zeros((2, 1), np.int32),
            trips=np.array([float(TRIPS)]),
            on_foot=np.array([float(on_foot)]),
            access=walks(origins, (0, board, 30)),
            egress=walks(destinations, (0, alight, 40)),
            transfer=walks(10, *((stop, stop, 0) for stop in range(10)), (8, 9, 50), (9, 8, 50)),
            penalty=PENALTY,
        )
        found, score = skim(travel, patterns), searched(travel, patterns)
        assert score.mean == found.time[0] == references.rider_mean(travel, patterns)
        assert score.most_aboard == pytest.approx(found.most_aboard)
        return found

    return travelled


def parts(found):
    """The walk, wait, ride, change and boardings of the only trip."""
    rest = found.wait[0], found.ride[0], found.transfer[0]
    return found.time[0] - sum(rest), *rest, found.boardings[0]


def test_a_direct_trip(trip):
    found = trip(1, 3, [pattern([0, 1, 2, 3, 4]), pattern([4, 3, 2, 1, 0])])
    assert parts(found) == (WALKS, 300, 200, 0, 1)
    assert found.most_aboard.tolist() == [TRIPS, 0]


def test_a_change_at_one_stop(trip):
    found = trip(0, 3, [pattern([2, 3], headway=200), pattern([0, 1, 2])])
    assert parts(found) == (WALKS, 300 + 100, 300, PENALTY, 2)
    assert found.most_aboard.tolist() == [TRIPS, TRIPS]


def test_a_change_with_a_walk(trip):
    assert parts(trip(0, 1, [pattern([0, 8]), pattern([9, 1])])) == (
        WALKS,
        600,
        200,
        50 + PENALTY,
        2,
    )


def test_any_number_of_changes(trip):
    patterns = [pattern([stop, stop + 1]) for stop in reversed(range(7))]
    assert parts(trip(0, 7, patterns)) == (WALKS, 7 * 300, 700, 6 * PENALTY, 7)


def test_a_trip_neither_begins_nor_ends_with_a_change(trip):
    assert not trip(8, 1, [pattern([9, 1])]).served[0]
    assert not trip(1, 9, [pattern([1, 8])]).served[0]
    assert not trip(1, 1, [pattern([1, 8])]).served[0]


@pytest.mark.parametrize(("on_foot", "boardings"), [(469, 0), (470, 0), (471, 1)])
def test_riders_walk_unless_the_bus_is_quicker(trip, on_foot, boardings):
    found = trip(0, 1, [pattern([0, 1])], on_foot)
    assert (found.time[0], found.served[0]) == (min(on_foot, 470), True)
    assert (found.boardings[0], found.most_aboard[0]) == (boardings, TRIPS * boardings)


def test_a_pattern_goes_one_way(trip):
    found = trip(1, 0, [pattern([0, 1])])
    assert (parts(found), found.served[0]) == ((ON_FOOT, 0, 0, 0, 0), False)


@pytest.mark.parametrize(
    ("bans", "served"),
    [
        ({1: NO_BOARDING}, False),
        ({3: NO_ALIGHTING}, False),
        ({1: NO_ALIGHTING, 2: NO_BOARDING + NO_ALIGHTING, 3: NO_BOARDING}, True),
    ],
)
def test_visits_without_boarding_or_alighting(trip, bans, served):
    assert trip(1, 3, [pattern([0, 1, 2, 3, 4], bans=bans)]).served[0] == served


def test_riders_change_where_a_loop_ends(trip):
    assert parts(trip(3, 1, [pattern([0, 1, 2, 3, 0])])) == (WALKS, 600, 200, PENALTY, 2)


def test_riders_board_at_the_later_of_two_visits(trip):
    assert parts(trip(1, 4, [pattern([0, 1, 2, 3, 1, 4])])) == (WALKS, 300, 100, 0, 1)


def test_on_a_corridor_riders_take_the_first_bus(trip):
    """6 and 3 buses an hour make one every 400 s, and take riders two to one."""
    found = trip(1, 3, [pattern([0, 1, 2, 3, 4], 600), pattern([5, 1, 2, 3, 6], 1200)])
    assert parts(found) == (WALKS, 200, 200, 0, 1)
    assert found.most_aboard == pytest.approx([8, 4])


@pytest.mark.parametrize(
    ("alight", "wait", "aboard"), [(1, 100, [4, 4, 4]), (2, 150, [0, 6, 6]), (3, 300, [0, 12, 0])]
)
def test_only_buses_that_go_far_enough_count(trip, alight, wait, aboard):
    found = trip(0, alight, [pattern([0, 1, 5]), pattern([0, 1, 2, 3]), pattern([0, 1, 2, 6])])
    assert found.wait[0] == wait
    assert found.most_aboard == pytest.approx(aboard)


def test_a_short_working_shares_the_corridor_from_end_to_end(trip):
    short = pattern([1, 2, 3], bans={1: NO_ALIGHTING, 3: NO_BOARDING})
    assert trip(1, 3, [pattern([0, 1, 2, 3, 4]), short]).wait[0] == 150


def test_a_slower_bus_is_no_part_of_a_corridor(trip):
    found = trip(0, 2, [pattern([0, 1, 2], link=400), pattern([0, 1, 2])])
    assert parts(found) == (WALKS, 300, 200, 0, 1)
    assert found.most_aboard.tolist() == [0, TRIPS]


def along_one_pattern(visits):
    stops = [(stop, stop, 0) for stop in range(visits)]
    travel = Travel(
        *np.zeros((2, 1), np.int32),
        trips=np.ones(1),
        on_foot=np.array([60_000.0]),
        access=walks(1, (0, 0, 0)),
        egress=walks(1, (0, visits - 1, 0)),
        transfer=walks(visits, *stops),
        penalty=PENALTY,
    )
    return travel, [pattern(range(visits), link=2)]


def test_the_longest_pattern_is_scored_and_a_longer_one_refused():
    longest = 2**RIDE_SHIFT
    assert parts(skim(*along_one_pattern(longest))) == (0, 300, 2 * (longest - 1), 0, 1)
    for score in (skim, searched):
        with pytest.raises(ValueError, match=f"{longest + 1} calls, and at most {longest}"):
            score(*along_one_pattern(longest + 1))


@pytest.mark.parametrize("broken", [pattern([]), replace(pattern([0, 1, 2]), links=np.ones(2))])
def test_a_pattern_without_a_link_for_each_visit_is_refused(broken):
    with pytest.raises(ValueError, match="as many links as visits"):
        skim(along_one_pattern(3)[0], [broken])


def test_a_change_that_would_cost_nothing_is_refused():
    travel, patterns = along_one_pattern(3)[0], [pattern([0, 1, 2], headway=0)]
    assert parts(skim(travel, patterns)) == (0, 0, 200, 0, 1)
    with pytest.raises(ValueError, match="penalty above 0"):
        skim(replace(travel, penalty=0), patterns)


def test_a_pair_with_no_trips_is_still_itemised():
    travel, patterns = along_one_pattern(3)
    assert parts(skim(replace(travel, trips=np.zeros(1)), patterns)) == (0, 300, 4, 0, 1)


def test_walks_reach_every_stop_within_the_radius():
    places = np.array([[0.0, 0], [9000, 0], [300, 400]])
    near = walks_within(places, np.array([[300.0, 400], [0, 0], [0, -501]]), 500, pace=0.8)
    found = list(zip(near.place, near.stop, near.time, strict=True))
    assert (near.count, found) == (3, [(0, 0, 400), (0, 1, 0), (2, 0, 0), (2, 1, 400)])
