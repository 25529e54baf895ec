"""The timetable check runs real departures, chooses the best design and gives the headlines."""

import json
from dataclasses import replace

import numpy as np
import pytest

import transit_islands as ti
from transit_islands.model.plans import Plan
from transit_islands.outputs.kinds import outputs_of
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.timetable_check import moments_of
from transit_islands.settings.design import Settings


def scorer_of(city, **settings):
    return CityScorer(city, Settings(**settings))


def with_departures(line, change):
    patterns = (
        replace(x.at_headway(x.headway_seconds), departures=change(x)) for x in line.patterns
    )
    return replace(line, patterns=tuple(patterns))


@pytest.mark.parametrize(
    ("peak", "first", "count"),
    [((420, 540), 435, 60), ((420, 490), 430, 60), ((420, 450), 420, 30)],
)
def test_riders_set_out_at_every_minute_of_an_hour_within_the_peak(peak, first, count):
    assert (moments_of(60 * np.array(peak)) / 60).tolist() == list(range(first, first + count))


def test_bunched_buses_lose_time_by_the_check_though_their_headway_is_the_same(town):
    bunched = [with_departures(x, lambda p: np.repeat(p.departures[::3], 3)) for x in town.lines]
    existing, network = (
        scorer_of(town).score(Plan(x, timetable=x)) for x in (town.lines, tuple(bunched))
    )
    assert network.mean_minutes == existing.mean_minutes
    assert network.timetable_minutes > existing.timetable_minutes + 3
    assert network.slower_5_share > max(0.2, network.slower_10_share)
    assert network.quicker_5_share == existing.quicker_5_share == existing.slower_5_share == 0


def test_the_check_counts_clock_time_whatever_the_weights_and_the_penalty(town):
    [plain], [weighted] = (
        ti.evaluate(town, **settings)
        for settings in ({}, {"walk_weight": 2, "wait_weight": 2, "transfer_minutes": 10})
    )
    assert weighted.timetable_minutes == plain.timetable_minutes
    assert weighted.mean_minutes > 1.3 * plain.mean_minutes


def test_a_bus_that_starts_after_the_peak_still_finishes_a_trip(town):
    early = replace(town, peak_seconds=(7 * 3600, 7 * 3600 + 600))
    first, *others = town.lines
    later = with_departures(first, lambda p: p.departures[p.departures > 7 * 3600 + 600])
    later = replace(later, patterns=tuple(replace(x, headway_seconds=0) for x in later.patterns))
    without, with_it = (replace(early, lines=tuple(others), off_peak=x) for x in ((), (later,)))
    [slow], [quick] = ti.evaluate(without), ti.evaluate(with_it)
    assert quick.mean_minutes == slow.mean_minutes
    assert quick.timetable_minutes < slow.timetable_minutes


def test_a_city_with_no_buses_has_no_shares_of_gain(town):
    network = scorer_of(replace(town, lines=())).score(town.plan)
    assert network.quicker_5_share is None and network.timetable_minutes > 0


def test_the_check_ranks_the_designs_and_gives_the_headline(town_run):
    summary, run = json.loads((town_run / "summary.json").read_text()), ti.report(town_run)
    minutes = [design["timetable_minutes"] for design in summary["designs"]]
    assert minutes == sorted(minutes) and len(minutes) > 1
    before = summary["existing"]["timetable_minutes"]
    assert outputs_of(run).headline().endswith(f"from {before:.1f} to {minutes[0]:.1f} minutes")
