"""Boardings that were counted by stop."""

import csv

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    has_note,
    numbers,
    stop_id,
    write_table,
)
from tests.transit_islands.scheduling.week_town import write_patterns
from transit_islands.inputs.counts import read_counts
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.model.city import load_city

A, B = EAST[0], NORTH[2]


@pytest.fixture
def read(week_town, tmp_path):
    def read(*rows, **options):
        path = write_table(tmp_path / "counts.csv", rows)
        by_line, counts, notes = read_counts(path, week_town, ReadOptions(**options))
        found = counts.by_stop(len(week_town.stops.ids))[numbers(week_town, [A, B])]
        return found.tolist(), counts, by_line, " ".join(notes)

    return read


@pytest.mark.parametrize(
    "rows",
    [
        [["stop_id", "boardings"], [stop_id(A), 30], [stop_id(B), 5], ["Total", 35]],
        [["Stop name", "Ons"], ["at 250 492", 30], ["At 1008 1250", 5]],
        [["lon", "lat", "riders"], [*lonlat((260, 485)), 30], [*lonlat((1012, 1270)), 5]],
        [["stop", "Saturday", "Weekday"], [stop_id(A), 1, 30], [stop_id(B), 2, 5]],
        [["stop_id", "lon", "lat", "ons"], [stop_id(B), *lonlat(A), 30], ["9", *lonlat(B), 5]],
        [["route", "stop", "ons"], [1, stop_id(A), 20], [3, stop_id(A), 10], [2, stop_id(B), 5]],
    ],
    ids=["ids", "names", "positions", "days", "old ids", "lines"],
)
def test_a_days_counts_read_the_same_in_any_form(read, rows):
    found, counts, by_line, notes = read(*rows)
    assert found == [30, 5] and np.isnan(counts.alightings).all()
    assert "2 of the 32 stops have a count, with 35 boardings" in notes
    assert f"the peak has {counts.peak_share[0]:.0%}" in notes and 0.1 < counts.peak_share[0] < 0.2
    assert bool(by_line) == ("route" in rows[0])


def test_counts_by_the_hour_or_by_a_chosen_period_are_those_of_the_peak(read):
    by_hour = [[stop_id(x), hour, hour, 1] for x in (A, B) for hour in (6, 7, 8, 9)]
    found, counts, _, notes = read(["stop_id", "hour", "boardings", "alightings"], *by_hour)
    assert (found, counts.alightings.tolist(), counts.peak_share[0]) == ([15, 15], [2, 2], 1)
    assert "They are those of the peak" in notes
    rows = ["stop_id", "period", "boardings"], [stop_id(A), "AM", 4], [stop_id(A), "PM", 9]
    with pytest.raises(ti.InputError, match='--rows "period=AM"'):
        read(*rows)
    found, counts, *_ = read(*rows, rows={"period": ("AM",)})
    assert (found[0], counts.peak_share[0]) == (4, 1)


def test_blank_alightings_are_uncounted(read):
    counts = read(["stop_id", "ons", "offs"], [stop_id(A), 30, 4], [stop_id(B), 5, ""])[1]
    assert np.sort(counts.alightings) == pytest.approx([4, np.nan], nan_ok=True)


def test_a_count_that_is_at_no_stop_is_named(read):
    rows = [*lonlat(A), 30], [*lonlat((250, 800)), 7], [*lonlat((9000, 0)), 2]
    found, counts, _, notes = read(["lon", "lat", "boardings"], *rows)
    assert np.isnan(found[1]) and sorted(counts.boardings) == [7, 30]
    assert "Another 7 are over 150 m" in notes and "being at no stop of Grid (row 4)" in notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["stop_id", "boardings"], ["X", 3]], "none of its boardings is at a stop of Grid"),
        (
            [["stop_id", "boardings"], [stop_id(A), "many"]],
            "row 2: boardings 'many' is not a number",
        ),
        ([["stop_id", "boardings"], [stop_id(A), -1]], "row 2: boardings '-1' is negative"),
        ([["stop_id", "total"], [stop_id(A), 3]], "no column boardings"),
    ],
)
def test_counts_that_cannot_be_used_are_refused(read, rows, message):
    with pytest.raises(ti.InputError, match=message):
        read(*rows)


def test_counted_riders_are_a_standard_and_are_listed_at_a_lost_stop(prepare, week_feed, tmp_path):
    rows = ["stop_id", "boardings"], [stop_id(A), 900], [stop_id(NORTH[-1]), 100]
    prepare(gtfs=week_feed, counts=write_table(tmp_path / "counts.csv", rows)).save(
        tmp_path / "city"
    )
    city, edit = load_city(tmp_path / "city"), write_patterns(tmp_path / "edit.csv", _2=None)
    assert (
        has_note(city, "2 of the 32 stops have a count") and not ti.evaluate(city)[0].broken_rules
    )
    [network] = ti.evaluate(city, edit, out=tmp_path / "out")
    assert "far from a bus: 10.00%, more than max_counted_loss_share" in " ".join(
        network.broken_rules
    )
    stops = csv.DictReader((tmp_path / "out" / "stops.csv").read_text().splitlines())
    lost = {x["stop_id"]: x["counted_boardings"] for x in stops if x["loses_service"] == "1"}
    assert lost[stop_id(NORTH[-1])] == "100.0" and lost[stop_id(NORTH[0])] == ""
    assert "Counted boardings</th>" in (tmp_path / "out" / "report.html").read_text()
