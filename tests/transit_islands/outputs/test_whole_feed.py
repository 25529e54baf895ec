"""An unchanged network exports with every row and every column that it came with."""

import io
from collections import Counter
from operator import itemgetter

import gtfs_guru
import pytest

import transit_islands as ti
from benchmarks.cities import write_generated_trips
from benchmarks.feed_counts import CountedFeed
from tests.transit_islands.inputs.test_real_feeds import FEEDS
from tests.transit_islands.preprocessing.small_city import (
    CROSS,
    EAST,
    stop_id,
    write_lines,
    write_trips,
)
from tests.transit_islands.scheduling.week_town import DAYS, write_patterns
from transit_islands.model.feed_files import KEY_COLUMNS
from transit_islands.outputs.gtfs import feed_zip

CITY_FEEDS = "anchorage", "chattanooga", "las_palmas", "madison", "porto", "porto_alegre"
TIMES = "arrival_time", "departure_time"
MENDED = {  # the columns in which a feed has faults that the manual lists, and the rows at fault
    "amazon_type700_loops": ((*TIMES, "stop_sequence"), 396),
    "samtrans_nested": (TIMES, 24),
    "saopaulo_frequencies": (("shape_dist_traveled",), 3227),
    "las_palmas": (("stop_name",), 1),
    "madison": (("shape_dist_traveled",), 8),
}


def exported(city, *network):
    return CountedFeed(io.BytesIO(feed_zip(ti.evaluate(city, *network)[0].week)))


def lost_rows(given, written, mended=()):
    """Count, by file, the rows that were given and not written, apart from some columns."""
    lost = {}
    for name in given.files:
        if name not in KEY_COLUMNS:
            assert written.files[name] == given.files[name]
        elif rows := given.rows(name):
            columns = [x for x in rows[0] if x not in mended]
            old, new = (Counter(map(itemgetter(*columns), x.rows(name))) for x in (given, written))
            lost[name] = len(old - new)
    return {name: count for name, count in lost.items() if count}


def test_a_small_feed_is_whole(week_town, week_feed):
    assert lost_rows(CountedFeed(week_feed), exported(week_town)) == {}


@pytest.mark.parametrize(
    "name", [*(f"feeds/{x}" for x in FEEDS), *(f"cities/{x}/gtfs" for x in CITY_FEEDS)]
)
def test_a_real_feed_is_whole(data, tmp_path, name):
    path = data / f"{name}.zip"
    city = ti.prepare(gtfs=path, od=write_generated_trips(tmp_path / "od.csv", path, trips=20))
    given, written = CountedFeed(path), exported(city)
    mended, count = MENDED.get(name.split("/")[1], ((), 0))
    of_trips_with_one_stop = {"stop_times": 4} if "samtrans" in name else {}
    assert lost_rows(given, written, mended) == of_trips_with_one_stop
    assert sum(lost_rows(given, written).values()) == count


def test_two_feeds_with_the_same_ids_are_exported_as_one(prepare, week_feed, tmp_path):
    lines = {"1": [([(x, y + 1500) for x, y in way], [100] * 3) for way in CROSS["1"]]}
    agency = CountedFeed(week_feed).files["agency"]
    other = write_trips(tmp_path / "other.zip", lines, agency=agency)
    city = prepare(gtfs=[week_feed, other])
    (path := tmp_path / "out.zip").write_bytes(feed_zip(ti.evaluate(city)[0].week))
    assert not gtfs_guru.validate(str(path), date=str(DAYS[0])).errors()
    feed, parts = CountedFeed(path), [CountedFeed(one) for one in (week_feed, other)]
    assert {"1", "2:1"} <= {row["route_id"] for row in feed.rows("routes")}
    assert all(feed.runs(day) == sorted(x for one in parts for x in one.runs(day)) for day in DAYS)


def test_the_outer_part_of_a_line_that_runs_by_frequency_keeps_its_times(prepare, tmp_path):
    lines = CROSS | {"1": [[*EAST, (9000, 492), (9500, 492)], CROSS["1"][1]]}
    given = write_lines(tmp_path / "feed.zip", lines)
    edit = write_patterns(tmp_path / "edit.csv", _1=15, _3=None, _4=None)
    feed = exported(prepare(gtfs=given), edit)
    whole = (x for x in CountedFeed(given).runs(DAYS[0], "1") if x[0][0] == stop_id(EAST[0]))
    assert feed.runs(DAYS[0], "1_outer") == [run[3:] for run in whole]


def test_a_new_stop_and_an_express_read_back_from_the_patterns(cross, tmp_path):
    lines = CROSS | {"X": [EAST[::3]], "Y": [[*EAST[:2], (1000, 492), *EAST[2:]]]}
    [network] = ti.evaluate(cross, write_lines(tmp_path / "new.zip", lines), out=tmp_path / "out")
    [again] = ti.evaluate(cross, tmp_path / "out" / "patterns.csv")
    assert [(x.name, x.stops) for x in again.lines] == [(x.name, x.stops) for x in network.lines]
    assert [len(line.stops) for line in again.lines] == [4, 4, 2, 5]
