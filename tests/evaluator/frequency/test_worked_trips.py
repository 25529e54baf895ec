"""Trips under the rider model that can be worked out on paper. Times are seconds."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator.demand import Travel
from evaluator.frequency.riders import Weights, lay_out
from evaluator.frequency.skims import assign
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, StopPattern
from tests.evaluator import references
from tests.evaluator.small_cities import walks

ON_FOOT, WALKS, PENALTY, TRIPS = 7000, 30 + 40, 120, 12


def pattern(stops, headway=600, link=100, bans=None):
    visits = [stop * VISIT + (bans or {}).get(stop, 0) for stop in stops]
    return StopPattern(np.array(visits), np.full(len(stops), link), headway)


def trip(board, alight, patterns, on_foot=ON_FOOT, walk=1, wait=1):
    """Twelve riders walk 30 s to one stop and 40 s from another. Stops 8 and 9 are 50 s apart."""
    travel = Travel(
        *np.zeros((2, 1), np.int32),
        trips=np.array([float(TRIPS)]),
        on_foot=np.array([float(on_foot)]),
        access=walks(1, (0, board, 30)),
        egress=walks(1, (0, alight, 40)),
        transfer=walks(10, *((stop, stop, 0) for stop in range(10)), (8, 9, 50), (9, 8, 50)),
    )
    weights = Weights(walk, wait, PENALTY)
    found = assign(lay_out(travel, weights), patterns)
    assert found.mean == pytest.approx(references.assignment(travel, patterns, weights)[0][0])
    return found


def parts(found):
    """The walk, the wait, the ride and the transfers of the trip, and its mean boardings."""
    rest = found.wait, found.ride, found.transfer
    whole = found.mean - sum(rest), *rest, found.by_boardings @ np.arange(5)
    return pytest.approx(whole, abs=0.01)


def loads(found):
    return pytest.approx([links.max() for links in found.aboard])


def test_a_direct_trip():
    found = trip(1, 3, [pattern([0, 1, 2, 3, 4]), pattern([4, 3, 2, 1, 0])])
    assert parts(found) == (WALKS, 300, 200, 0, 1)
    assert found.aboard[0] == pytest.approx([0, TRIPS, TRIPS, 0])


def test_a_transfer_at_one_stop():
    found = trip(0, 3, [pattern([2, 3], headway=200), pattern([0, 1, 2])])
    assert parts(found) == (WALKS, 300 + 100, 300, PENALTY, 2)
    assert loads(found) == [TRIPS, TRIPS]


def test_a_transfer_with_a_walk():
    found = trip(0, 1, [pattern([0, 8]), pattern([9, 1])])
    assert parts(found) == (WALKS, 600, 200, 50 + PENALTY, 2)


def test_weights_multiply_walks_and_waits_but_not_the_penalty():
    found = trip(0, 1, [pattern([0, 8]), pattern([9, 1])], walk=2, wait=1.5)
    assert parts(found) == (2 * WALKS, 900, 200, 100 + PENALTY, 2)


def test_any_number_of_transfers():
    patterns = [pattern([stop, stop + 1]) for stop in reversed(range(7))]
    assert parts(trip(0, 7, patterns)) == (WALKS, 7 * 300, 700, 6 * PENALTY, 4)


def test_a_trip_neither_begins_nor_ends_with_a_transfer():
    for board, alight, stops in ((8, 1, [9, 1]), (1, 9, [1, 8]), (1, 1, [1, 8])):
        assert trip(board, alight, [pattern(stops)]).mean == ON_FOOT


@pytest.mark.parametrize(("on_foot", "boardings"), [(469, 0), (470, 0), (471, 1)])
def test_riders_walk_unless_the_bus_is_quicker(on_foot, boardings):
    found = trip(0, 1, [pattern([0, 1])], on_foot)
    assert found.mean == pytest.approx(min(on_foot, 470))
    assert loads(found) == [TRIPS * boardings]


def test_no_trip_counts_for_more_than_two_hours():
    assert parts(trip(0, 1, [pattern([0, 1], link=7000)], on_foot=30_000)) == (7200, 0, 0, 0, 0)


def test_a_pattern_goes_one_way():
    assert parts(trip(1, 0, [pattern([0, 1])])) == (ON_FOOT, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("bans", "is_served"),
    [
        ({1: NO_BOARDING}, False),
        ({3: NO_ALIGHTING}, False),
        ({1: NO_ALIGHTING, 2: NO_BOARDING + NO_ALIGHTING, 3: NO_BOARDING}, True),
    ],
)
def test_visits_without_boarding_or_alighting(bans, is_served):
    assert (trip(1, 3, [pattern([0, 1, 2, 3, 4], bans=bans)]).mean < ON_FOOT) == is_served


def test_riders_transfer_where_a_loop_ends():
    assert parts(trip(3, 1, [pattern([0, 1, 2, 3, 0])])) == (WALKS, 600, 200, PENALTY, 2)


def test_on_a_corridor_riders_take_the_first_bus():
    """6 and 3 buses an hour make one every 400 s, and take riders two to one."""
    found = trip(1, 3, [pattern([0, 1, 2, 3, 4], 600), pattern([5, 1, 2, 3, 6], 1200)])
    assert parts(found) == (WALKS, 200, 200, 0, 1)
    assert loads(found) == [8, 4]


def test_lines_by_different_streets_are_common_lines_too():
    found = trip(0, 3, [pattern([0, 1, 3]), pattern([0, 4, 5, 3])])
    assert parts(found) == (WALKS, 150, 250, 0, 1)


@pytest.mark.parametrize(("link", "taken"), [(240, 6), (260, 0)])
def test_a_slower_bus_is_taken_only_if_it_beats_waiting_for_the_quick_one(link, taken):
    found = trip(0, 2, [pattern([0, 1, 2], link=link), pattern([0, 1, 2])])
    assert loads(found) == [taken, TRIPS - taken]


def test_the_example_of_spiess_and_florian():
    """Their four lines from A to B take 27.75 minutes, with a wait of half the headway."""
    lines = ([0, 3], [25], 12), ([0, 1, 2], [7, 6], 12), ([1, 2, 3], [4, 4], 30), ([2, 3], [10], 6)
    patterns = [
        StopPattern(np.array(stops) * VISIT, 60 * np.array([0, *links]), 60 * headway)
        for stops, links, headway in lines
    ]
    travel = Travel(
        *np.zeros((2, 1), np.int32),
        *(np.ones(1), np.full(1, ON_FOOT), walks(1, (0, 0, 0)), walks(1, (0, 3, 0))),
        transfer=walks(4, *((stop, stop, 0) for stop in range(4))),
    )
    found = assign(lay_out(travel, Weights()), patterns)
    assert found.mean == pytest.approx(27.75 * 60)
    assert loads(found) == [1 / 2, 1 / 2, 1 / 12, 5 / 12]


@pytest.mark.parametrize(
    "broken",
    [pattern([]), replace(pattern([0, 1, 2]), links=np.ones(2)), pattern([0, 1], headway=0)],
)
def test_a_malformed_pattern_is_refused(broken):
    with pytest.raises(ValueError, match="A stop pattern needs"):
        trip(0, 1, [broken])
