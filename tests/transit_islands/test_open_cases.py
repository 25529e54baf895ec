"""Each small input of tests/open_cases gives the value that can be worked out on paper.

By the timetable check, a rider waits (headway - 1) / 2 minutes, and walks 80 m a minute.
"""

import csv
import io
import zipfile
from pathlib import Path

import gtfs_guru
import pytest

import transit_islands as ti

CASES = Path(__file__).parents[1] / "open_cases"
FILES = {"osm": "town.osm", "gtfs": "feed*", "od": "od.csv", "zones": "zones.csv"}
MINUTES = "timetable_minutes"


def prepared(case, **settings):
    files = {key: path for key, name in FILES.items() for path in (CASES / case).glob(name)}
    peak = "16:00-18:00" if case == "zeros_for_blank_times" else None
    return ti.prepare(**files, peak=peak, **settings)


@pytest.mark.parametrize(
    ("case", "key", "right", "note"),
    [
        ("timed_transfer", MINUTES, 14.5 + 12 + 2 + 18, None),
        ("fast_and_slow_boats", MINUTES, 14.5 + 15, None),
        ("train_waits_at_station", MINUTES, 14.5 + 10, None),
        ("train_waits_at_station", "mean_minutes", 15 + 10, None),
        ("bus_on_car_ferry", MINUTES, 14.5 + 28, "takes a ferry are closed to new lines"),
        ("express_on_motorway", MINUTES, 7 + 15, None),
        ("small_island", MINUTES, 5 + 14.5 + 10 + 5, None),
        ("ferry_at_pier_head", MINUTES, 3 + 4.5 + 12 + 3, None),
        # In these two, the buses pass on the half minute.
        ("home_above_tunnel", MINUTES, 1 + 5 + 10.5, None),
        ("stop_under_viaduct", MINUTES, 1 + 5 + 10.5, None),
        ("square_as_multipolygon", MINUTES, 4 + 4.5 + 9, None),
        ("gated_estate", MINUTES, 5 + 4.5 + 12, None),
        ("pavement_drawn_apart", MINUTES, 1 + 4.5 + 15, None),
        ("change_inside_station", MINUTES, 14.5 + 15 + 4 + 10, None),
        ("minimum_transfer_time", MINUTES, 9.5 + 10 + 22 + 10, None),
        ("forbidden_transfer", MINUTES, 120, None),
        ("one_stop_misplaced", MINUTES, 4.5 + 15, "are passed over: Stop"),
        ("one_stop_misplaced", "fleet", 3.85, None),
        ("one_stop_misplaced_no_map", MINUTES, 4.5 + 15, "are passed over: Stop L1_5 [L1_5]"),
        ("first_time_12_hours_early", MINUTES, 4.5 + 15, "passed over, in trip 1_"),
        ("first_time_12_hours_early", "fleet", 6 * 1.1, None),
        ("zeros_for_blank_times", "fleet", 6 * 1.1, "00:00:00 in place of a blank"),
        ("runs_share_a_trip_id", "fleet", 6 * 1.1, "read as further runs"),
        ("same_route_from_two_agencies", "fleet", 3 * 1.1, "the stops and times of another"),
        ("route_for_each_trip", "scheduled_fleet", 2 * 2 * 2, "are one line each: 1, 2"),
        ("twice_a_day_line", "fleet", (3 + 90 / 120) * 1.1, None),
        ("one_way_peak_line", "scheduled_fleet", 4, None),
        ("one_way_peak_line", "fleet", 30 / 10 * 1.1, None),
        ("loop_past_its_terminal", "mean_minutes", 7.5 + 12, None),
        ("loop_past_its_terminal", "boardings", 100, None),
        ("train_that_splits", "mean_minutes", 15 + 10, None),
        ("empty_runs_as_service", "coverage", 0.5, "are empty runs"),
        ("stop_passed_not_served", "coverage", 0.5, "passes without serving"),
        ("map_night_and_school_routes", "bus_km", 24 * 4.5, "that are school buses"),
        ("map_withdrawn_routes", "bus_km", 24 * 5, "disused or only proposed"),
        ("interval_in_minutes_and_seconds", "bus_km", 2 * (20 + 12 + 4) * 4.5, "read as minutes"),
        ("od_by_hour", "boardings", 220, "whose hour is within the peak"),
        ("od_with_subtotal_rows", "boardings", 300, "whose mode is Bus"),
        ("od_suppressed_counts", "boardings", 200, "a suppressed trips count (row 3)"),
        ("one_row_for_each_trip", "boardings", 60, "each row is one trip"),
    ],
)
def test_todays_network(case, key, right, note):
    city = prepared(case)
    assert ti.evaluate(city)[0].figures()[key] == pytest.approx(right, rel=2e-3)
    assert note is None or any(note in one for one in city.notes)


def test_an_empty_run_is_no_part_of_a_headway():
    [line] = ti.evaluate(prepared("empty_runs_as_service"))[0].lines
    assert (line.headway_minutes, line.minutes) == (30, 15)


def test_a_line_that_is_drawn_again_on_its_own_route_gains_nothing():
    [edited] = ti.evaluate(prepared("timed_transfer"), CASES / "timed_transfer" / "edit.csv")
    assert edited.timetable_minutes == pytest.approx(46.5 + 2)


def test_a_ferry_is_closed_to_new_lines_unless_a_planner_names_it(tmp_path):
    city, edit = prepared("bus_on_car_ferry"), CASES / "bus_on_car_ferry" / "edit.csv"
    with pytest.raises(ti.InputError, match="no bus can drive from Stop F0"):
        ti.evaluate(city, edit)
    named = edit.read_text().replace(" > ", " > Stop F1 > Stop F2 > ")
    (tmp_path / "edit.csv").write_text(named)
    [edited] = ti.evaluate(city, tmp_path / "edit.csv")
    assert edited.lines[0].minutes == 28


def exported(city, folder, *edit):
    ti.evaluate(city, *edit, out=folder)
    assert not gtfs_guru.validate(str(folder / "gtfs.zip"), date=str(city.date)).errors()
    with zipfile.ZipFile(folder / "gtfs.zip") as feed:
        texts = {name.removesuffix(".txt"): feed.read(name).decode() for name in feed.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def test_an_exported_feed_keeps_its_stations(tmp_path):
    stops = {
        x["stop_id"]: x for x in exported(prepared("export_drops_stations"), tmp_path)["stops"]
    }
    assert stops["000"]["parent_station"] == stops["P2"]["parent_station"] == "ST"
    assert stops["ST"]["location_type"] == "1"


def test_an_exported_feed_keeps_what_an_edit_did_not_change(tmp_path):
    city = prepared("gtfs_round_trip", date="2025-04-16")
    feed = exported(city, tmp_path, CASES / "gtfs_round_trip" / "edit.csv")
    routes, stops = ({x[f"{name}_id"]: x for x in feed[f"{name}s"]} for name in ("route", "stop"))
    trips = {x["route_id"]: x for x in feed["trips"] if x["direction_id"] == "0"}

    def visits(route, column):
        return [x[column] for x in feed["stop_times"] if x["trip_id"] == trips[route]["trip_id"]]

    assert routes["A"]["route_long_name"] == "Harbour - Hospital"
    assert trips["A"]["trip_headsign"] == "To the centre"
    assert visits("A", "pickup_type") == visits("A", "drop_off_type") == list("000320")
    of_stop = "parent_station", "platform_code", "stop_code", "zone_id", "wheelchair_boarding"
    assert [stops["A2"][column] for column in of_stop] == ["ST", "P1", "cA2", "z", "1"]
    assert trips["B"]["wheelchair_accessible"] == trips["B"]["bikes_allowed"] == "1"
    assert set(visits("B", "stop_headsign")) == {"via Central"}
    assert visits("B", "timepoint") == list("101111")
    assert routes["F"]["continuous_pickup"] == "0"
    assert [(x["trip_id"], x["exact_times"]) for x in feed["frequencies"]] == [
        ("F0_0", "0"),
        ("F1_0", "0"),
    ]
    assert any("also stop between their stops (F)" in note for note in city.notes)
    assert feed["feed_info"][0]["feed_lang"] == "es"
    assert feed["translations"][0]["translation"] == "Zero"
    assert feed["transfers"][0]["transfer_type"] == "3"
    assert feed["attributions"][0]["organization_name"] == "Town Open Data (CC BY)"


@pytest.mark.parametrize("case", ["one_stop_misplaced_no_map", "empty_runs_as_service"])
def test_a_stop_that_is_passed_over_is_not_taken_to_lie_outside_the_area(case, tmp_path):
    city, edit = prepared(case), tmp_path / "edit.csv"
    edit.write_text("line,headway_minutes,stops\nNew,20,L1_0 > L1_3\n")
    assert [x["route_id"] for x in exported(city, tmp_path / "out", edit)["routes"]] == ["New"]
