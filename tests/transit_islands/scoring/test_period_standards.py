"""The standards hold in every period, as a count of the exported feed finds it."""

import numpy as np
import pytest

import transit_islands as ti
from benchmarks.feed_counts import HOUR, CountedFeed
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.preprocessing.small_city import NORTH, stop_id
from tests.transit_islands.scheduling.test_week import exported
from tests.transit_islands.scheduling.week_town import DAYS, WEDNESDAY, write_patterns, write_week
from transit_islands.model.week import periods_of
from transit_islands.scheduling.calls import calls_by_period
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.settings.design import Settings

PERIODS = periods_of((7 * HOUR, 9 * HOUR))


def split_line_2(path, **headways):
    """Its halves overlap at one stop, so each night trip can go to only one of them."""
    south = [(992, y) for _, y in NORTH[::-1]]
    halves = {"A": (NORTH[:3], south[1:]), "B": (NORTH[2:], south[:2])}
    rows = (
        [line, way, 10, " > ".join(map(stop_id, stops))]
        for line, ways in halves.items()
        for way, stops in enumerate(ways)
    )
    path.write_text(write_patterns(path, _2=None, **headways).read_text() + as_text(rows))
    return path


def missed(city, network):
    periods = CityScorer(city, Settings()).comparisons(network)["by_period"].value
    assert sum(bool(one.standards) for one in periods) > 12
    return [one.name for one in periods if not one.is_met]


@pytest.mark.parametrize("seed", range(6))
def test_with_todays_hours_they_hold_all_week_if_they_do_in_the_peak(week_town, tmp_path, seed):
    headways = np.random.default_rng(seed).choice([7.5, 12, 15], 3).tolist()
    edit = {"_1": headways[0], "_2": headways[1], "_3": None, "_4": 2 * headways[2]}
    [network] = ti.evaluate(week_town, write_patterns(tmp_path / "e.csv", **edit), budget_share=1)
    assert all(one.is_met for one in network.standards) and not missed(week_town, network)
    week = network.week
    for kind, date in zip(week.days, DAYS, strict=True):
        calls = exported(network).calls(date)
        found = calls_by_period(week.days[kind].lines, PERIODS, len(week_town.stops.ids))
        for period, by_stop in zip(PERIODS, found, strict=True):
            start, end = period.core
            plain = [sum(start <= x < end for x in calls.get(y, ())) for y in week_town.stops.ids]
            assert np.floor(by_stop).tolist() == plain


def test_a_night_that_no_new_line_can_serve_keeps_todays_trips(week_town, week_feed, tmp_path):
    out, today = tmp_path / "out", CountedFeed(week_feed)
    [network] = ti.evaluate(week_town, split_line_2(tmp_path / "edit.csv"), out=out)
    feed = exported(network)
    assert feed.runs(WEDNESDAY, "2") == [
        run for run in today.runs(WEDNESDAY, "2") if run[0][2] < 5 * HOUR
    ]
    assert feed.departures(WEDNESDAY, 0, 5) == today.departures(WEDNESDAY, 0, 5) == 4
    assert not missed(week_town, network)
    report = (out / "report.html").read_text()
    assert "that is 4 trips of these lines: 2." in report and "every other period" in report
    [again] = ti.evaluate(week_town, out / "service.csv")
    assert exported(again).runs(WEDNESDAY) == feed.runs(WEDNESDAY)


@pytest.mark.parametrize(("edit", "settings"), [({"_1": None}, {}), ({}, {"standards": False})])
def test_no_old_route_comes_back_where_the_peak_is_not_held_to_them(
    week_town, tmp_path, edit, settings
):
    [network] = ti.evaluate(week_town, split_line_2(tmp_path / "edit.csv", **edit), **settings)
    assert not any(exported(network).runs(day, "2") for day in DAYS)


def test_trips_of_some_days_alone_are_not_lost_in_silence(prepare, week_feed, tmp_path):
    files = {name: text.decode() for name, text in CountedFeed(week_feed).files.items()}
    files["calendar"] += "fri,0,0,0,0,1,0,0,20230101,20231231\n"
    files["trips"] += "late,2,fri,0\n"
    files["stop_times"] += as_text(
        ["late", k, stop_id(x), *[f"23:{18 * k:02}:00"] * 2] for k, x in enumerate(NORTH)
    )
    city = prepare(gtfs=write_week(tmp_path / "fridays.zip", **files))
    ti.evaluate(city, split_line_2(tmp_path / "edit.csv"), out=tmp_path / "out")
    said = (
        "On 52 days a year, the replaced lines run more than on the usual day of that kind, by 47"
    )
    assert said in (tmp_path / "out" / "report.html").read_text()
