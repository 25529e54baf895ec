"""Pulses, shifts and shared buses, on towns that can be worked out on paper."""

import csv
import io

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.inputs.small_feed import VISITS, write_feed
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.outputs.test_gtfs_feed import assert_valid_and_reads_back
from tests.transit_islands.preprocessing.small_city import OD_HEADER, write_table
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.outputs.patterns import patterns_csv
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.rider_groups import WITH_LATE_BUSES
from transit_islands.search.city.timetable_search import TimetableSearch
from transit_islands.settings.design import Settings

pytestmark = pytest.mark.slow

PLACES = {"hub": (0, 0), "A": (9000, 0), "B": (-9000, 0), "C": (0, 9000)}


def hub_town(folder, lines, trips):
    """Each line is its headway, its minutes one way, and when it leaves the hub and its far end."""
    runs = [
        (f"{line}{direction}-{start}", line, direction, start, minutes)
        for line, (headway, minutes, *leaves) in lines.items()
        for direction in (0, 1)
        for start in range(4 * 60 + leaves[direction], 13 * 60, headway)
    ]
    feed = write_feed(
        folder / "feed.zip",
        stops="stop_id,stop_lon,stop_lat\n" + as_text([x, *lonlat(PLACES[x])] for x in PLACES),
        routes="route_id,route_short_name,route_type\n" + as_text([x, x, 3] for x in lines),
        trips="trip_id,route_id,direction_id,service_id\n"
        + as_text([*x[:3], "week"] for x in runs),
        stop_times=VISITS
        + as_text(
            [trip, k, stop, *["{}:{:02}:00".format(*divmod(start + k * minutes, 60))] * 2]
            for trip, line, direction, start, minutes in runs
            for k, stop in enumerate(("hub", line)[:: 1 - 2 * direction])
        ),
    )
    od = [[*lonlat(PLACES[a]), *lonlat(PLACES[b]), count] for (a, b), count in trips.items()]
    od = write_table(folder / "od.csv", [OD_HEADER, *od])
    return ti.prepare(gtfs=feed, od=od, date="2023-03-15")


@pytest.fixture(scope="module")
def staggered(tmp_path_factory):
    """Three hourly lines reach the hub 20 minutes apart, and each leaves it 10 minutes later.

    A trip between two far ends waits 30 minutes for its first bus, rides for 20, waits 30 or 50 at
    the hub, and rides for 20 more. So the mean is 110 minutes, and 70 plus the wait in a pulse.
    """
    lines = {"A": (60, 20, 10, 40), "B": (60, 20, 30, 0), "C": (60, 20, 50, 20)}
    trips = {(a, b): 10 for a in lines for b in lines if a != b}
    return hub_town(tmp_path_factory.mktemp("staggered"), lines, trips)


def searched(city, **settings):
    scorer = CityScorer(city, Settings(**settings))
    return scorer, TimetableSearch(scorer, scorer.today, 60).best(0)


@pytest.fixture(scope="module")
def pulsed(staggered):
    return searched(staggered)


def test_three_hourly_lines_get_one_pulse_with_just_the_slack_that_late_buses_need(pulsed):
    scorer, best = pulsed
    ways = {(x.id, one.direction): one for x in best.schedule.lines for one in x.patterns}
    waits = [
        (ways[b, 0].departures[0] - ways[a, 1].arrivals[0]) % 3600 / 60
        for a in "ABC"
        for b in "ABC".replace(a, "")
    ]
    # A change takes a minute and a half, and a bus may come in up to four minutes late.
    assert min(waits) >= 2 and max(waits) <= 7
    assert best.timetable_minutes == pytest.approx(69.5 + np.mean(waits))
    assert (best.buses, best.bus_hours) == (3, scorer.today.bus_hours) and not best.broken_rules
    assert {line.status for line in best.lines} <= {"shifted", "unchanged"}
    [late] = (
        group
        for group in scorer.comparisons(best)["by_group"].value
        if group.group == WITH_LATE_BUSES
    )
    assert best.timetable_minutes < late.minutes < 0.8 * late.minutes_today


def test_shifts_read_back_from_the_feed_and_from_the_patterns(staggered, pulsed, tmp_path):
    best, feed, patterns = pulsed[1], tmp_path / "gtfs.zip", tmp_path / "patterns.csv"
    feed.write_bytes(feed_zip(best.week))
    patterns.write_bytes(patterns_csv(staggered, best.editable_plan))
    assert_valid_and_reads_back(staggered, best, feed)
    for file in (feed, patterns):
        [again] = ti.evaluate(staggered, file)
        assert again.timetable_minutes == best.timetable_minutes
        assert [x.shift_minutes for x in again.lines] == [x.shift_minutes for x in best.lines]
        [limited] = ti.evaluate(staggered, file, keep_lines=["A", "B", "C"], max_changes=1)
        assert {x.rule.name for x in limited.violations} == {"keep_lines", "max_changes"}


def test_a_shift_that_cannot_be_made_is_refused_with_its_row(staggered, tmp_path):
    table = list(csv.DictReader(io.StringIO(patterns_csv(staggered, staggered.plan).decode())))
    rows = [[*row.values(), -600 * (k == 1)] for k, row in enumerate(table)]
    edit = write_table(tmp_path / "edit.csv", [[*table[0], "shift_minutes"], *rows])
    with pytest.raises(ti.InputError, match=r"row 3: line A cannot be shifted.*Clear its shift"):
        ti.evaluate(staggered, edit)


@pytest.mark.parametrize(
    ("settings", "most"),
    [({"shifts": "none"}, 0), ({"keep_lines": ["A", "B"]}, 1), ({"max_changes": 1}, 1)],
)
def test_lines_are_shifted_only_as_far_as_the_settings_allow(staggered, settings, most):
    _, best = searched(staggered, shifts=settings.pop("shifts", "only"), **settings)
    moved = {line.name for line in best.lines if line.status != "unchanged"}
    assert len(moved) == most and moved.isdisjoint(settings.get("keep_lines", ()))


def test_a_run_can_be_asked_for_shifts_alone_and_names_them(staggered, local_ray, tmp_path):
    result = ti.design(staggered, shifts="only", time_limit=5, out=tmp_path)
    assert result.epochs == 1 and result.best.timetable_minutes < 80
    assert {line.status for line in result.best.lines} <= {"shifted", "unchanged"}
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Shifted: " in report and "With late buses, " in report


def test_a_short_line_and_a_long_one_share_four_buses_at_a_common_headway(tmp_path):
    """With layovers, A takes 40 minutes out and back and B takes 80. Today each has two buses.

    Nearly everyone rides B. Both can run every 30 minutes on the same four buses and the same
    bus-hours, but only if those go on from one line to the other.
    """
    lines = {"A": (20, 18, 0, 0), "B": (40, 36, 0, 0)}
    city = hub_town(tmp_path, lines, {("B", "hub"): 100, ("hub", "B"): 100, ("A", "hub"): 1})
    limits = {"capacity": np.inf, "max_headway_minutes": 40, "max_slower_5_share": 1}
    scorer, best = searched(city, **limits)
    assert [line.headway_minutes for line in best.lines] == [30, 30]
    assert (scorer.today.buses, best.buses, best.scheduled_fleet) == (4, 4, 5)
    assert not best.broken_rules
    assert "buses" in CityScorer(city, Settings(interlining=False)).score(best.plan).first_faults
    feed = tmp_path / "gtfs.zip"
    feed.write_bytes(feed_zip(best.week))
    assert_valid_and_reads_back(city, best, feed, **limits)
