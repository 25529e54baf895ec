import csv
import io
import json
import subprocess
import sys
import zipfile
from collections import defaultdict

import gtfs_guru
import numpy as np
import pytest

import transit_islands as ti
from benchmarks.cities import CITIES
from benchmarks.data import REFEREES
from benchmarks.feed_counts import CountedFeed
from tests.transit_islands.inputs.small_feed import VISITS, write_feed
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.preprocessing.small_city import (
    CROSS,
    EAST,
    NORTH,
    WEST,
    stop_id,
    write_lines,
)
from transit_islands.model.lines import Line
from transit_islands.model.plans import Plan
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.scoring.constraints.headways import HEADWAYS_MINUTES
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


def assert_valid_and_reads_back(city, network, feed, **settings):
    report = gtfs_guru.validate(str(feed), date=str(city.date))
    assert [notice.code for notice in report.errors()] == []
    [again] = ti.evaluate(city, feed, **settings)
    assert again.mean_minutes == pytest.approx(network.mean_minutes, abs=1e-3)
    assert again.timetable_minutes == pytest.approx(network.timetable_minutes, abs=1e-3)
    assert len(again.broken_rules) == len(network.broken_rules)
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


def test_a_feed_keeps_todays_stops_with_their_first_and_last_bus(town, town_files, town_run):
    def places(feed):
        stops = rows(feed, "stops.txt")
        return {(x["stop_id"], float(x["stop_lon"]), float(x["stop_lat"])) for x in stops}

    assert places(town_run / "gtfs.zip") <= places(town_files.gtfs)
    before, after = (
        CountedFeed(x).calls(town.date) for x in (town_files.gtfs, town_run / "gtfs.zip")
    )
    with (town_run / "lines.csv").open(encoding="utf-8-sig") as table:
        changed = [x["line"] for x in csv.DictReader(table) if x["status"] != "unchanged"]
    feed, xy = (
        CountedFeed(town_run / "gtfs.zip"),
        dict(zip(town.stops.ids, town.stops.xy, strict=True)),
    )
    routes = [x["route_id"] for x in feed.rows("routes") if x["route_short_name"] in changed]
    called = {visit[0] for x in routes for run in feed.runs(town.date, x) for visit in run[:-1]}
    assert len(called) > len(before) / 2
    for stop, times in before.items():
        # An unchanged line gets no further trip, so the bus may be a changed line's nearby.
        near = (
            [stop] if stop in called else [x for x in after if np.hypot(*(xy[x] - xy[stop])) <= 500]
        )
        if called.intersection(near):
            assert min(min(after[x]) for x in near) <= min(times) + 300
            assert max(max(after[x]) for x in near) >= max(times) - 300


def trips_of(feed, route_id):
    """Each trip of a route as its stops and times."""
    wanted = {trip["trip_id"] for trip in rows(feed, "trips.txt") if trip["route_id"] == route_id}
    visits = defaultdict(list)
    for x in rows(feed, "stop_times.txt"):
        if x["trip_id"] in wanted:
            visits[x["trip_id"]].append((x["stop_id"], x["arrival_time"], x["departure_time"]))
    return sorted(visits.values())


def test_what_is_not_redesigned_is_copied_as_it_was_published(prepare, tmp_path):
    """Line 1 and the train are left alone, the night line runs at 02:00, and line 2 is replaced."""
    far_east, far_north = [*EAST, (9000, 492), (9500, 492)], [*NORTH, (1008, 9000), (1008, 9500)]
    patterns = {"1": far_east, "2": far_north, "rail": EAST[::3], "night": WEST}
    starts = {"1": (420, 437, 1400), "2": (425, 485), "rail": (420, 430), "night": (120,)}
    trips = [(f"{line} {start}", line, start) for line in starts for start in starts[line]]

    def clock(minutes):
        return f"{minutes // 60:02}:{minutes % 60:02}:00"

    source = write_feed(
        tmp_path / "source.zip",
        agency="agency_id,agency_name,agency_url,agency_timezone\n"
        "B,Buses,https://example.com/b,Africa/Libreville\n"
        "R,Trains,https://example.com/r,Africa/Libreville\n",
        stops="stop_id,stop_name,stop_lon,stop_lat\n"
        + as_text([stop_id(x), f"At {x[0]}", *lonlat(x)] for x in {*far_east, *far_north, *WEST}),
        routes="route_id,agency_id,route_short_name,route_long_name,route_type\n"
        "1,B,1,East,3\n2,B,2,North,3\nrail,R,,Coast line,2\nnight,B,N,,3\n",
        trips="trip_id,route_id,service_id\n" + as_text([*trip[:2], "week"] for trip in trips),
        stop_times=VISITS
        + as_text(
            [trip, k, stop_id(point), clock(start + k * (k + 1)), clock(start + k * (k + 1) + 1)]
            for trip, line, start in trips
            for k, point in enumerate(patterns[line])
        ),
    )
    city = prepare(gtfs=source)
    scorer = set_up(city, Settings(min_line_km=0, fleet=2)).scorer
    kept, old = ([line for line in city.lines if (line.id == "2") == x] for x in (False, True))
    pattern = old[0].patterns[0].at_headway(1800)
    network = scorer.score(Plan((*kept, Line("N1", "N1", (pattern,)))))
    feed = tmp_path / "gtfs.zip"
    feed.write_bytes(feed_zip(network.week))

    assert_valid_and_reads_back(city, network, feed, fleet=2)
    for line in ("1", "rail", "night"):
        assert trips_of(feed, line) == trips_of(source, line)
    assert trips_of(feed, "2_outer") == [trip[3:] for trip in trips_of(source, "2")]
    assert rows(feed, "agency.txt") == rows(source, "agency.txt")
    routes = {row["route_id"]: row for row in rows(feed, "routes.txt")}
    assert routes["rail"] == rows(source, "routes.txt")[2] and routes["N1"]["agency_id"] == "B"
    assert rows(feed, "feed_info.txt")[0]["feed_end_date"] == "20230331"


def test_a_new_line_takes_no_id_of_a_route_outside_the_area(prepare, tmp_path):
    lines = CROSS | {"N1": [[(9000, 0), (9500, 0)]]}
    city = prepare(gtfs=write_lines(tmp_path / "feed.zip", lines))
    setup = set_up(city, Settings(standards=False))
    network = setup.measure(setup.problem.sample_rows(0, np.random.default_rng(0)))
    assert [line.name for line in network.lines] == ["N2", "N3"]


@pytest.mark.parametrize("name", ["las_palmas_od", "duitama"])
def test_a_real_city_improves_and_its_feed_is_valid(name, data, tmp_path):
    city = ti.prepare(**CITIES[name](tmp_path))
    setup, rng = set_up(city, Settings()), np.random.default_rng(0)
    chain = setup.problem.anneal(
        setup.problem.sample(rng), setup.problem.temperature(0.9), 400, rng
    )
    network = setup.network("", chain.best)
    assert network.mean_minutes < setup.existing.mean_minutes
    assert [rule for rule in network.broken_rules if "slower" not in rule] == []
    (tmp_path / "gtfs.zip").write_bytes(feed_zip(network.week))
    assert_valid_and_reads_back(city, network, tmp_path / "gtfs.zip")
    referee = sys.executable, REFEREES / "count_buses.py", tmp_path / "gtfs.zip"
    needed = json.loads(subprocess.check_output([*referee, "--date", str(city.date)]))
    changed = [line for line in network.lines if line.status != "unchanged"]
    assert changed
    for line in changed:
        assert needed.get(line.name, needed.get(line.service.id)) <= line.buses
        assert round(line.headway_minutes, 6) in HEADWAYS_MINUTES
    if name == "las_palmas_od":
        assert refereed(data, tmp_path / "gtfs.zip")["claimed_time_ratio"] > 0.95


def refereed(data, feed):
    city = data / "cities" / "las_palmas"
    command = [sys.executable, REFEREES / "score_feed.py", feed, city / "demand.csv"]
    command += ["--date", "2023-04-19", "--today", city / "gtfs.zip"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
