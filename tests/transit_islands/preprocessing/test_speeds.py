"""One model of speed for every bus, and even headways from a timetable."""

import numpy as np
import pytest

from tests.transit_islands.preprocessing.small_city import EAST, has_note, write_lines
from transit_islands.model.stops import Speeds
from transit_islands.preprocessing.headways import peak_service
from transit_islands.preprocessing.speeds import (
    RunningTimes,
    fit_speeds,
    held_out_errors,
    seconds_of,
)

TRUE = Speeds(25.0, 3.6 / np.array([45.0, 30.0, 26.0, 22.0, 18.0, 15.0]))
PEAK = 7 * 3600, 9 * 3600


def generated_times(count, noise):
    rng = np.random.default_rng(0)
    parts = np.c_[rng.integers(5, 60, count), rng.dirichlet([0.4] * 6, count) * 8000]
    seconds = seconds_of(parts, TRUE) * rng.lognormal(0, noise, count)
    return RunningTimes(parts, seconds, rng.choice([300.0, 900.0], count), np.arange(count))


def test_the_fit_finds_the_speeds_that_made_the_times():
    observed = generated_times(400, noise=0)
    fitted = fit_speeds(observed)
    assert fitted.dwell_seconds == pytest.approx(TRUE.dwell_seconds, rel=0.03)
    assert fitted.seconds_per_metre == pytest.approx(TRUE.seconds_per_metre, rel=0.05)
    assert held_out_errors(observed).max() < 0.03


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
