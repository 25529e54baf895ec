"""The timetable router against a plain search from each origin at each moment."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evaluator.demand import Travel
from evaluator.timetable import profile_scan
from evaluator.timetable.connections import ScheduledPattern
from evaluator.timetable.profile_scan import door_to_door, travel_time_matrix
from tests.evaluator import references
from tests.evaluator.small_cities import random_city, scheduled, walks


@given(st.integers(0, 10_000), st.sampled_from([1, 9, 70]))
def test_times_agree_with_the_reference(seed, destinations):
    travel, patterns = random_city(seed, origins=4, destinations=destinations)
    timetable, moments = scheduled(patterns, seed), np.array([900, 960, 1020, 2500])
    expected = references.door_to_door(travel, timetable, moments)
    np.testing.assert_array_equal(door_to_door(travel, timetable, moments), expected)


@given(st.integers(0, 10_000), st.sampled_from([1, 9, 400]))
def test_the_matrix_has_the_time_of_every_pair(seed, destinations):
    travel, patterns = random_city(seed, origins=3, destinations=destinations)
    timetable, moments = scheduled(patterns, seed), np.array([900, 960, 1020, 2500])
    on_foot = np.random.default_rng(seed).integers(1, 9000, (3, destinations)).astype(float)
    origin, destination = np.indices(on_foot.shape, np.int32).reshape(2, -1)
    pairs = {"origin": origin, "destination": destination, "trips": np.ones(len(origin))}
    expected = door_to_door(replace(travel, on_foot=on_foot.ravel(), **pairs), timetable, moments)
    found = travel_time_matrix(travel, timetable, moments, on_foot)
    np.testing.assert_array_equal(found.ravel(), expected)


def test_destinations_taken_in_several_parts_give_the_same_times(monkeypatch):
    travel, patterns = random_city(2, destinations=30, patterns=10)
    arguments = travel, scheduled(patterns, 0), np.arange(0, 3600, 60)
    whole = door_to_door(*arguments)
    monkeypatch.setattr(profile_scan, "_DESTINATIONS_AT_ONCE", 7)
    np.testing.assert_array_equal(door_to_door(*arguments), whole)
    assert (whole < travel.on_foot).any()


def line(stops, *departures):
    always = np.ones(len(stops), bool)
    times = np.add.outer(np.array(departures, int), 100 * np.arange(len(stops)))
    return ScheduledPattern(np.array(stops), always, always, times, times)


def seconds(patterns, moments, on_foot=5000):
    """A rider walks 30 s to stop 0 and 40 s from stop 3. Stops 1 and 2 are 50 s apart."""
    travel = Travel(
        *np.zeros((2, 1), np.int32),
        *(np.ones(1), np.full(1, float(on_foot)), walks(1, (0, 0, 30)), walks(1, (0, 3, 40))),
        transfer=walks(4, *((stop, stop, 0) for stop in range(4)), (1, 2, 50), (2, 1, 50)),
    )
    return door_to_door(travel, patterns, np.array(moments))[0]


def test_a_bus_is_caught_to_the_second_and_missed_a_second_later():
    assert seconds([line([0, 3], 1030, 1630)], [1000]) == 170
    assert seconds([line([0, 3], 1030, 1630)], [1001]) == 769


@pytest.mark.parametrize(("onward", "expected"), [(1180, 320), (1179, 1140)])
def test_a_transfer_needs_the_time_to_walk(onward, expected):
    assert seconds([line([0, 1], 1030), line([2, 3], onward, 2000)], [1000]) == expected


def test_bunched_buses_are_worse_than_even_ones():
    moments = np.arange(0, 1200, 60)
    even, bunched = line([0, 3], 30, 630, 1230), line([0, 3], 30, 90, 1230)
    assert seconds([even], moments) == 170 + 270
    assert seconds([bunched], moments) > 170 + 500


def test_a_rider_walks_at_the_moments_when_that_is_quicker():
    assert seconds([line([0, 3], 30, 3630)], [0, 60], on_foot=900) == (170 + 900) / 2


def test_no_trip_counts_for_more_than_two_hours():
    assert seconds([], [0], on_foot=20_000) == 7200
    assert seconds([line([0, 3], 8000)], [0], on_foot=20_000) == 7200


def test_a_link_that_takes_no_time_is_refused():
    with pytest.raises(ValueError, match="at least one second"):
        seconds([replace(line([0, 3], 30), arrivals=np.array([[30, 30]]))], [0])
