import csv
import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pytest

import transit_islands as ti
from benchmarks.cities import CITIES
from transit_islands.model.departures import departures
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.problems.factory import set_up
from transit_islands.settings.design import Settings


def assert_valid_and_reads_back(city, network, feed):
    report = gtfs_guru.validate(str(feed), date=str(city.date))
    assert [notice.code for notice in report.errors()] == []
    [again] = ti.evaluate(city, feed)
    assert again.mean_minutes == pytest.approx(network.mean_minutes, abs=1e-3)
    assert again.timetable_minutes == pytest.approx(network.timetable_minutes, abs=1e-3)
    assert again.fleet == pytest.approx(network.fleet, rel=1e-4)


def rows(feed, name):
    return list(csv.DictReader(io.StringIO(zipfile.ZipFile(feed).read(name).decode())))


def test_every_feed_of_a_run_is_valid_and_reads_back(town, town_run):
    designs = json.loads((town_run / "summary.json").read_text())["designs"]
    for rank, figures in enumerate(designs, 1):
        feed = town_run / ("" if rank == 1 else f"designs/{rank}") / "gtfs.zip"
        assert_valid_and_reads_back(town, type("Figures", (), figures), feed)


def test_the_existing_feed_has_the_real_departures_and_scores_as_the_existing_network(
    town, town_files, town_run
):
    def starts(feed):
        visits = rows(feed, "stop_times.txt")
        first = min(visit["stop_sequence"] for visit in visits)
        return {(x["stop_id"], x["departure_time"]) for x in visits if x["stop_sequence"] == first}

    assert starts(town_run / "existing.zip") == starts(town_files.gtfs)
    assert_valid_and_reads_back(town, ti.evaluate(town)[0], town_run / "existing.zip")


def test_a_feed_keeps_todays_stops_and_runs_all_morning(town, town_files, town_run):
    def places(feed):
        stops = rows(feed, "stops.txt")
        return {(x["stop_id"], float(x["stop_lon"]), float(x["stop_lat"])) for x in stops}

    assert places(town_run / "gtfs.zip") <= places(town_files.gtfs)
    starts = {}
    for call in rows(town_run / "gtfs.zip", "stop_times.txt"):
        if call["stop_sequence"] == "1":
            starts.setdefault(call["trip_id"].rpartition("_")[0], []).append(call["departure_time"])
    assert all(min(times) <= "05:15:00" and max(times) >= "12:00:00" for times in starts.values())


def test_two_lines_on_one_street_take_turns(town):
    pattern = replace(town.lines[0].patterns[0], headway_seconds=600, departures=np.zeros(0))
    one, other = departures([pattern, pattern], town.peak_seconds)
    assert set(np.diff(sorted(one + other))) == {300}


@pytest.mark.parametrize("name", ["las_palmas_od", "duitama", "porto_alegre"])
def test_a_real_city_improves_and_its_feed_is_valid(name, shared, tmp_path):
    city = ti.prepare(**CITIES[name](tmp_path))
    setup, rng = set_up(city, Settings()), np.random.default_rng(0)
    chain = setup.problem.anneal(
        setup.problem.sample(rng), setup.problem.temperature(0.9), 400, rng
    )
    network = setup.network("", chain.best)
    assert network.mean_minutes < setup.existing.mean_minutes
    assert network.broken_rules == ()
    (tmp_path / "gtfs.zip").write_bytes(feed_zip(city, network))
    assert_valid_and_reads_back(city, network, tmp_path / "gtfs.zip")
    if name == "las_palmas_od":
        assert refereed(shared, tmp_path / "gtfs.zip")["claimed_time_ratio"] > 0.95


def refereed(shared, feed):
    city = shared / "data" / "cities" / "las_palmas"
    command = [sys.executable, shared / "referee" / "score_feed.py", feed, city / "demand.csv"]
    command += ["--date", "2023-04-19", "--today", city / "gtfs.zip"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
