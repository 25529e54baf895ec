import datetime
import zipfile

import pytest

from tests.transit_islands.inputs.small_feed import TABLES, VISITS, WEEK, visits, write_feed
from transit_islands.errors import InputError
from transit_islands.inputs.gtfs import read_timetable

DAY = datetime.date(2023, 3, 15)
TRIPS = "trip_id,route_id,service_id,direction_id\n"
ROUTES = "route_id,route_short_name,route_type\n"
DATES = "service_id,date,exception_type\n"


@pytest.fixture
def read(tmp_path):
    return lambda date=DAY, **changes: read_timetable(
        [write_feed(tmp_path / "a.zip", **changes)], date
    )


def paths(timetable):
    """Each trip as its route, direction and stops."""
    return sorted(
        (
            timetable.routes[trip.route].id,
            trip.direction,
            "".join(timetable.stops.ids[s] for s in trip.stops),
        )
        for trip in timetable.trips
    )


def minutes(seconds):
    return (seconds / 60 - 7 * 60).tolist()


def noted(timetable, words):
    return any(words in note for note in timetable.notes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"inside": "export/gtfs/"},
        {"encoding": "utf-8-sig"},
        {"encoding": "cp1252"},
        {"calendar": None, "calendar_dates": DATES + "week,20230315,1\n"},
        {"frequencies": "", "shapes": "\r\n"},
        {name: text + text.partition("\n")[2] for name, text in TABLES.items()},
        {"stop_times": VISITS + "out,30,D,7:10,\nout,4,A,,7:00:00 AM\nout,20,B,7:03:00,7:04:00\n"},
    ],
    ids=["plain", "nested", "mark", "legacy", "dates alone", "empty files", "rows twice", "typed"],
)
def test_a_feed_reads_the_same_however_it_is_packed(read, changes):
    timetable = read(**changes)
    (trip,) = timetable.trips
    assert paths(timetable) == [("01", 0, "ABD")]
    assert timetable.stops.names == ("Peñón", "Market", "Port")
    assert (minutes(trip.arrival_seconds), minutes(trip.departure_seconds)) == (
        [0, 3, 10],
        [0, 4, 10],
    )
    assert timetable.timezone == "Africa/Libreville"


def test_a_folder_is_a_feed(tmp_path):
    with zipfile.ZipFile(write_feed(tmp_path / "a.zip", inside="gtfs/")) as archive:
        archive.extractall(tmp_path)
    assert paths(read_timetable([tmp_path], DAY)) == [("01", 0, "ABD")]


def test_frequencies_run_from_their_start_to_before_their_end(read):
    windows = "trip_id,start_time,end_time,headway_secs\n"
    windows += "out,8:00:00,8:30:00,900\nout,8:30:00,9:00:00,1800"
    trips = read(frequencies=windows).trips
    assert [minutes(trip.departure_seconds) for trip in trips] == [
        [t, t + 4, t + 10] for t in (60, 75, 90)
    ]


@pytest.mark.parametrize("clock", ["24:05:00", "00:05:00"])
def test_times_run_on_past_midnight(read, clock):
    (trip,) = read(stop_times=VISITS + f"out,1,A,23:55:00,\nout,2,D,{clock},\n").trips
    assert trip.arrival_seconds.tolist() == [86_100, 86_700]


@pytest.mark.parametrize(
    ("times", "expected", "note"),
    [
        (["7:00", "", "", "7:10"], [0, 2, 8, 10], "by distance between timed stops (rows 3, 4)"),
        (["", "7:02", "7:08", ""], [0, 2, 8, 10], "at 33 km/h (rows 2, 5)"),
        (["7:00", "7:05", "7:04", "7:10"], [0, 5, 5, 10], "given that time (row 4)"),
    ],
)
def test_blank_and_falling_times_are_mended_and_named(read, times, expected, note):
    rows = "".join(f"out,{at},{'ABCD'[at]},{time},{time}\n" for at, time in enumerate(times))
    timetable = read(stop_times=VISITS + rows)
    assert minutes(timetable.trips[0].arrival_seconds) == expected
    assert noted(timetable, note)


def test_loops_branches_and_short_turns_keep_their_stops_and_get_a_direction(read):
    timetable = read(
        routes=ROUTES + "01,1,3\nring,2,3\n",
        trips=TRIPS + "out,01,week,\nshort,01,week,\nback,01,week,\nloop,ring,week,\n",
        stop_times=visits(out="ABCD", short="AB", back="DCA", loop="ABCA"),
    )
    expected = [("01", 0, "AB"), ("01", 0, "ABCD"), ("01", 1, "DCA"), ("ring", 0, "ABCA")]
    assert paths(timetable) == expected


def test_a_direction_published_as_a_route_joins_its_line(read):
    timetable = read(
        routes=ROUTES + "01,1,3\n02,1R,3\n",
        trips=TRIPS + "out,01,week,0\nback,02,week,0\n",
        stop_times=visits(out="ABD", back="DBA"),
    )
    assert paths(timetable) == [("01", 0, "ABD"), ("01", 1, "DBA")]
    assert noted(timetable, "02 for 01")


def test_routes_of_two_names_that_each_run_both_ways_stay_apart(read):
    timetable = read(
        routes=ROUTES + "01,1,3\n02,2,3\n",
        trips=TRIPS + "a,01,week,0\nb,01,week,1\nc,02,week,0\nd,02,week,1\n",
        stop_times=visits(a="ABD", b="DBA", c="DBA", d="ABD"),
    )
    assert [route.id for route in timetable.routes] == ["01", "02"]


def test_a_platform_takes_what_it_lacks_from_its_station(read):
    stops = (
        "stop_id,stop_name,stop_lon,stop_lat,parent_station\nS,Hall,10,1,\nA,,,,S\nD,Port,11,1,\n"
    )
    timetable = read(stops=stops)
    assert timetable.stops.names == ("Hall", "Port")
    assert timetable.stops.lonlat.tolist() == [[10, 1], [11, 1]]
    assert noted(timetable, "a stop_id that is not in stops.txt (row 3)")


def test_only_type_1_forbids_boarding_or_alighting(read):
    header = VISITS.strip() + ",pickup_type,drop_off_type\n"
    (trip,) = read(stop_times=header + "out,1,A,7:00,,,1\nout,2,B,,,2,3\nout,3,D,7:10,,1,0\n").trips
    assert (trip.boards.tolist(), trip.alights.tolist()) == (
        [True, True, False],
        [False, True, True],
    )


@pytest.mark.parametrize(
    ("route_type", "is_bus"), [(11, True), (204, True), (715, True), (0, False), (900, False)]
)
def test_extended_route_types(read, route_type, is_bus):
    assert read(routes=ROUTES + f"01,1,{route_type}\n").routes[0].is_bus == is_bus


def test_a_shape_is_put_in_order(read):
    (trip,) = read(
        trips="trip_id,route_id,service_id,shape_id\nout,01,week,s\n",
        shapes="shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\ns,11,0,10\nx,5,5,1\ns,10,0,9",
    ).trips
    assert trip.shape.tolist() == [[10, 0], [11, 0]]
    assert read().trips[0].shape is None


def test_the_default_date_passes_over_holidays_and_events(read):
    changes = "week,20230315,2\nfair,20230315,1\nfair,20230314,1\nweek,20230316,2\n"
    timetable = read(
        None,
        trips=TRIPS + "out,01,week,0\nback,01,week,1\nextra,01,fair,0\n",
        stop_times=visits(out="ABD", back="DBA", extra="AD"),
        calendar_dates=DATES + changes,
    )
    assert timetable.date == datetime.date(2023, 3, 9)
    assert noted(timetable, "no date was given")


def test_the_default_date_is_not_in_the_years_that_one_service_runs_on(read):
    timetable = read(
        None,
        trips=TRIPS + "out,01,week,0\nback,01,week,1\nextra,01,ever,0\n",
        stop_times=visits(out="ABD", back="DBA", extra="AD"),
        calendar=TABLES["calendar"] + "ever,1,1,1,1,1,1,1,20000101,99991231\n",
    )
    assert len(timetable.trips) == 3


def test_feeds_share_a_stop_at_one_place_and_rename_what_clashes(tmp_path):
    moved = TABLES["stops"].replace("10.05", "10.09")
    feeds = [write_feed(tmp_path / "a.zip"), write_feed(tmp_path / "b.zip", stops=moved)]
    timetable = read_timetable(feeds, DAY)
    assert paths(timetable) == [("01", 0, "ABD"), ("2:01", 0, "AB2:D")]
    assert noted(timetable, "became 2:D, 2:01")
    with pytest.raises(InputError, match="only once"):
        read_timetable(feeds[:1] * 2, DAY)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"date": datetime.date(2026, 12, 21)},
            "no bus runs on 2026-12-21. The feed covers 2023-03-06 to 2023-03-31; "
            "try --date 2023-03-07",
        ),
        ({"stops": None}, "it has no stops.txt"),
        ({"calendar": None}, "no trip has a day of service"),
        ({"date": None, "calendar": WEEK + "week,0,0,0,0,0,0,0,20230306,20230331"}, "on any day"),
        ({"stop_times": VISITS + "out,1,A,7h,\n"}, "stop_times.txt, row 2: arrival_time '7h'"),
        ({"stop_times": VISITS + "out,1,A,7:00,\n"}, "no trip of 2023-03-15 can be used"),
    ],
)
def test_an_unusable_feed_says_why(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)
