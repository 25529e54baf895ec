"""One model of speed for every bus, and even headways from a timetable."""

from dataclasses import replace

import numpy as np
import pytest

from tests.transit_islands.preprocessing.small_city import EAST, has_note, write_lines
from transit_islands.model.stops import Speeds
from transit_islands.preprocessing.headways import peak_service
from transit_islands.preprocessing.speeds import (
    DEFAULT_SPEEDS,
    RunningTimes,
    fit_speeds,
    held_out_errors,
    seconds_of,
)

TRUE = Speeds(25.0, 3.6 / np.array([45.0, 30.0, 26.0, 22.0, 18.0, 15.0]))
PEAK = 7 * 3600, 9 * 3600


def generated_times(count, noise):
    rng = np.random.default_rng(0)
    stops, metres = rng.integers(5, 60, count), rng.dirichlet([0.4] * 6, count) * 8000
    near, straight = rng.uniform(3000, 8000, count), 8000 / rng.uniform(1, 1.6, count)
    parts = np.c_[stops, near, metres, stops, near / 1.3, straight, np.zeros(count)]
    seconds = seconds_of(parts, TRUE) * rng.lognormal(0, noise, count)
    return RunningTimes(parts, seconds, rng.choice([300.0, 900.0], count), np.arange(count))


def test_the_fit_finds_the_speeds_that_made_the_times():
    observed = generated_times(400, noise=0)
    fitted = fit_speeds(observed)
    assert fitted.dwell_seconds == pytest.approx(TRUE.dwell_seconds, rel=0.03)
    assert fitted.seconds_per_metre == pytest.approx(TRUE.seconds_per_metre, rel=0.05)
    assert fitted.straight_line_weight < 0.02
    assert held_out_errors(observed).max() < 0.03


def test_the_straight_line_counts_as_far_as_it_explains_the_timetable():
    observed = generated_times(400, noise=0)
    observed.seconds[:] = 20 * observed.parts[:, 0] + 0.25 * observed.parts[:, -2]
    assert fit_speeds(observed).straight_line_weight > 0.95


def test_a_link_that_no_bus_has_driven_gets_the_slower_of_the_two_models():
    speeds = replace(TRUE, straight_line=Speeds(25.0, np.array([0.3])), straight_line_weight=0.5)
    for straight, slower in ((1000, 325), (100, 105)):
        driven, undriven = (np.r_[1, 500, 1000, [0] * 5, 1, 0, straight, x] for x in (0, 1))
        assert seconds_of(driven, speeds) == pytest.approx((105 + 25 + 0.3 * straight) / 2)
        assert seconds_of(undriven, speeds) == pytest.approx(slower)


def test_with_no_timetable_a_main_road_is_hardly_quicker_than_a_side_street():
    on_each_class = np.c_[[[1, 500]] * 6, 800 * np.eye(6), [[1, 500, 700, 0]] * 6]
    seconds = seconds_of(on_each_class, DEFAULT_SPEEDS)
    assert 1 < seconds.max() / seconds.min() < 1.1


def test_a_noisy_fit_keeps_the_existing_fleet_and_the_order_of_the_classes():
    observed = generated_times(12, noise=0.4)
    fitted = fit_speeds(observed)
    buses = (seconds_of(observed.parts, fitted) / observed.headway_seconds).sum()
    assert buses == pytest.approx((observed.seconds / observed.headway_seconds).sum())
    assert (np.diff(fitted.seconds_per_metre) >= 0).all()


def test_a_line_has_no_say_in_its_own_held_out_error():
    observed = generated_times(40, noise=0)
    observed.seconds[7] /= 2
    assert held_out_errors(observed)[7] == pytest.approx(1, abs=0.1)


def test_links_are_timed_by_their_length_though_the_feed_spreads_time_evenly(prepare, tmp_path):
    line = [EAST[0], (350, 492), EAST[3]]
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", {"1": [line]}, link_seconds=150))
    short, long = city.lines[0].patterns[0].link_seconds
    assert short + long == pytest.approx(300, abs=1)
    assert short == pytest.approx(20 + 260 / 15, abs=3)


def test_the_fit_is_reported_on_lines_held_out_of_it(cross):
    assert has_note(cross, "On lines held out of the fit, the median error is 0%")


@pytest.mark.parametrize(
    ("minutes", "headway"),
    [
        (range(300, 720, 7), 7 * 60),
        ([*range(300, 720, 20), *range(305, 720, 20)], 10 * 60),
        ([480], 120 * 60),
        ([405], 240 * 60),
        ([300, 600], None),
    ],
    ids=["even", "in pairs", "one run", "half a run", "none"],
)
def test_a_headway_puts_as_many_buses_on_the_road_as_the_timetable(minutes, headway):
    departures = 60.0 * np.array(minutes)
    assert peak_service(departures, np.full(len(departures), 1800.0), PEAK) == (headway, 1800)
