"""A planner edits `service.csv`, and `evaluate` scores that."""

import csv
import io

import pytest

import transit_islands as ti
from benchmarks.feed_counts import HOUR, CountedFeed
from tests.transit_islands.scheduling.week_town import DAYS, SUNDAY, WEDNESDAY, write_patterns
from transit_islands.outputs.gtfs import feed_zip


@pytest.fixture(scope="module")
def folder(week_town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    edit = write_patterns(folder / "edit.csv", _2=None, N=7.5)
    ti.evaluate(week_town, edit, out=folder / "out")
    return folder / "out"


def rows_of(folder):
    return list(csv.DictReader((folder / "service.csv").read_text().splitlines()))


@pytest.fixture
def edited(week_town, folder):
    def edited(line="", day="", period="", /, **cells):
        """Change one row, or with no cells delete it."""
        rows = rows_of(folder)
        with (folder / "mine.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            for row in rows:
                is_it = (row["line"], row["day"], row["period"]) == (line, day, period)
                writer.writerows([row | cells] * bool(cells) if is_it else [row])
        [network] = ti.evaluate(week_town, folder / "mine.csv")
        return network, CountedFeed(io.BytesIO(feed_zip(network.week)))

    return edited


def starts(feed, day, line, first_hour, last_hour):
    times = (run[0][2] / HOUR for run in feed.runs(day, line))
    return sorted({time for time in times if first_hour <= time < last_hour})


def test_its_rows_describe_the_feed(folder):
    rows, feed = rows_of(folder), CountedFeed(folder / "gtfs.zip")
    for kind, day in zip(("weekday", "saturday", "sunday"), DAYS, strict=True):
        hours = sum(float(row["hours"]) for row in rows if row["day"] == kind)
        assert hours == pytest.approx(feed.hours(day), abs=0.1)
    [row] = (x for x in rows if (x["line"], x["day"], x["period"]) == ("1", "saturday", "midday"))
    assert list(row.values())[3:8] == ["09:00", "15:40", "20.0", "2", "7.0"]


def test_it_reads_back_the_same(edited, folder):
    assert edited()[1].files == CountedFeed(folder / "gtfs.zip").files


@pytest.mark.parametrize("line", ["N", "1", "5"])
def test_an_edit_changes_its_own_period_and_nothing_else(edited, line):
    hours = {"first_bus": "10:00", "last_bus": "12:00", "first_bus_back": "", "last_bus_back": ""}
    (before, old), (after, new) = (
        edited(),
        edited(line, "sunday", "midday", headway_minutes=40, **hours),
    )
    assert starts(new, SUNDAY, line, 9, 16) == pytest.approx([10, 10 + 2 / 3, 11 + 1 / 3, 12])
    assert starts(new, SUNDAY, line, 16, 24) == starts(old, SUNDAY, line, 16, 24)
    assert new.runs(WEDNESDAY) == old.runs(WEDNESDAY)
    assert after.annual_hours < before.annual_hours
    assert after.timetable_minutes == before.timetable_minutes


def test_a_row_that_is_deleted_has_no_service(edited):
    assert not starts(edited("1", "weekday", "evening")[1], WEDNESDAY, "1", 19, 22)


def test_an_edit_of_the_peak_changes_the_peaks_figures(edited):
    (before, _), (after, _) = edited(), edited("1", "weekday", "morning peak", headway_minutes=30)
    [line] = (one for one in after.lines if one.name == "1")
    assert (line.status, line.headway_minutes) == ("retimed", 30) and after.fleet < before.fleet


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"line": "9"}, r"mine.csv, row \d+: there is no bus line '9'"),
        ({"day": "Friday"}, "day 'Friday' is not one of weekday, saturday, sunday"),
        ({"period": "lunch"}, "period 'lunch' is not one of night, early"),
        ({"day": "saturday"}, "has another row for the saturday midday. Keep one"),
        ({"last_bus": "17:00"}, "'17:00' is not in the midday, from 09:00 to before 16:00"),
        ({"first_bus": "15:59"}, "is before first_bus"),
        ({"first_bus": "noon"}, "'noon' is not a time"),
        ({"headway_minutes": ""}, "is not a headway of 0.5 minutes or more"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(edited, cells, message):
    with pytest.raises(ti.InputError, match=message):
        edited("1", "sunday", "midday", **cells)
