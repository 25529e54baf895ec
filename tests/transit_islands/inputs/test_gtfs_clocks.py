"""Times that are slips, and days and zones as the GTFS reference defines them."""

import datetime

import pytest

from tests.transit_islands.inputs.small_feed import TABLES, VISITS, WEEK, visits, write_feed
from transit_islands.errors import InputError
from transit_islands.inputs.gtfs import read_timetable

DAY, HOUR = datetime.date(2023, 3, 15), 3600
TRIPS = "trip_id,route_id,service_id,block_id\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
EVEN_STOPS = "stop_id,stop_lon,stop_lat\n" + "".join(
    f"{x},10.0{k},0\n" for k, x in enumerate("ABCDE")
)


@pytest.fixture
def read(tmp_path):
    def timetable(date=DAY, peak=(7 * HOUR, 9 * HOUR), **changes):
        return read_timetable([write_feed(tmp_path / "a.zip", **changes)], date, peak=peak)

    return timetable


def timed(times, trip="out"):
    """Stop times at A, B, C and so on. A time may be an arrival and a departure, like 7:00/7:01."""
    pairs = (time.partition("/") for time in times.split())
    return "".join(f"{trip},{k},{'ABCDE'[k]},{a},{b or a}\n" for k, (a, _, b) in enumerate(pairs))


def starts(timetable):
    return sorted(trip.departure_seconds[0] / HOUR for trip in timetable.trips)


@pytest.mark.parametrize(
    "times",
    [
        "1:00 13:03 13:06 13:09 13:12",
        "12:00 13:03 13:06 13:09 13:12",
        "23:00 13:03 13:06 13:09 13:12",
        "13:00 1:03 13:06 13:09 13:12",
        "13:00 13:03 13:36 13:09 13:12",
        "13:00 13:03 3:06/13:06 13:09 13:12",
        "13:00 13:03 13:06/23:06 13:09 13:12",
        "13:00 13:03 13:06 13:09 23:12",
        "13:00 13:03 13:06 13:09 3:12",
        "13:00 0:00 0:00 0:00 13:12",
    ],
)
def test_one_wrong_time_is_passed_over_and_its_trip_is_named(read, times):
    timetable = read(stops=EVEN_STOPS, stop_times=VISITS + timed(times))
    assert (timetable.trips[0].departure_seconds - 13 * HOUR).tolist() == [0, 180, 360, 540, 720]
    assert any("in trip out" in note for note in timetable.notes)


@pytest.mark.parametrize(
    ("times", "minutes"),
    [
        ("23:54 23:57 0:00 0:03", [0, 3, 6, 9]),
        ("12:54 12:57 1:00 1:03", [0, 3, 6, 9]),
        ("23:30 0:00 0:00 23:39", [0, 3, 6, 9]),
        ("7:00 7:03/8:30 8:33 8:36", [0, 90, 93, 96]),
        ("7:00 7:03 8:30 8:33", [0, 3, 90, 93]),
    ],
    ids=["midnight", "12-hour clock", "zeros before midnight", "long dwell", "long wait"],
)
def test_times_that_only_look_wrong(read, times, minutes):
    [trip] = read(stops=EVEN_STOPS, stop_times=VISITS + timed(times)).trips
    assert ((trip.departure_seconds - trip.departure_seconds[0]) / 60).tolist() == minutes


def test_a_trip_that_takes_half_a_day_between_its_only_two_stops_is_left_out(read):
    timetable = read(
        trips=TRIPS + "out,01,week,\nodd,01,week,\n",
        stop_times=VISITS + timed("7:00 7:05") + timed("1:00 13:05", "odd"),
    )
    assert starts(timetable) == [7]
    assert any("hours between two stops, in trip odd" in note for note in timetable.notes)


@pytest.mark.parametrize("order", [list, sorted], ids=["run by run", "stop by stop"])
def test_runs_under_one_trip_id_are_trips_of_their_own(read, order):
    rows = (timed("7:00 7:20 7:40") + timed("7:30 7:50 8:10")).splitlines(keepends=True)
    assert starts(read(stop_times=VISITS + "".join(order(rows)))) == [7, 7.5]


def test_runs_under_one_trip_id_may_differ_in_length(read):
    rows = timed("7:00 7:20 7:40 7:50") + timed("7:30 7:50 8:10")
    assert [len(trip.stops) for trip in read(stop_times=VISITS + rows).trips] == [4, 3]


@pytest.mark.parametrize(
    ("stop", "position"), [("C", "10.02,0.3"), ("E", "10.54,0"), ("A", "0,10")]
)
def test_a_stop_that_cannot_be_reached_in_time_is_named(read, stop, position):
    stops = "".join(
        x if x[0] != stop else f"{stop},{position}\n" for x in EVEN_STOPS.splitlines(True)
    )
    stops += "F,10.00,0.1\nG,10.01,0.1\n"
    timetable = read(
        stops=stops,
        trips=TRIPS + "out,01,week,\nother,01,week,\n",
        stop_times=visits(out="ABCDE", other="FG"),
    )
    assert [timetable.stops.ids[at] for at in timetable.misplaced] == [stop]


def test_a_long_spur_that_the_timetable_allows_for_is_real(read):
    stops = EVEN_STOPS.replace("10.02,0", "10.02,0.06")
    assert not read(stops=stops, stop_times=VISITS + timed("7:00 7:03 7:15 7:27 7:30")).misplaced


def test_a_stop_with_no_time_zone_has_its_agencys(read):
    stops = (
        "stop_id,stop_lon,stop_lat,stop_timezone\nA,10,0,Europe/Lisbon\nB,10.01,0,\nD,10.05,0,\n"
    )
    timetable = read(stops=stops, agency="agency_name,agency_timezone\nBuses,Europe/Madrid\n")
    assert (timetable.timezone, starts(timetable)) == ("Europe/Madrid", [7])


def test_night_trips_stay_with_their_day_though_a_train_of_the_day_before_reaches_the_peak(read):
    stops = TABLES["stops"].replace("10.01,0", "11,0").replace("10.04,0", "12,0")
    timetable = read(
        stops=stops,
        trips=TRIPS + "night,01,week,\ntrain,01,week,\n",
        stop_times=VISITS + timed("25:00 26:00", "night") + timed("22:00 30:00 32:00", "train"),
    )
    assert starts(timetable) == [6, 22, 25]


def test_a_frequency_of_the_day_before_may_reach_the_peak(read):
    timetable = read(frequencies=FREQUENCIES + "out,12:00:00,33:00:00,3600\n")
    assert starts(timetable) == [7, 8, *range(12, 33)]


@pytest.mark.parametrize(("day", "start"), [(19, 7), (26, 8)])
def test_the_day_before_is_an_hour_nearer_when_the_clocks_go_forward(read, day, start):
    timetable = read(
        datetime.date(2023, 3, day),
        agency="agency_name,agency_timezone\nBuses,Europe/Madrid\n",
        calendar=WEEK + "week,1,1,1,1,1,1,1,20230306,20230331\n",
        stop_times=VISITS + timed("31:00 31:05"),
    )
    assert starts(timetable) == [start, 31]


def test_a_frequency_from_midnight_has_no_time_before_it(read):
    timetable = read(
        stop_times=VISITS + timed("6:59:30/7:00 7:05"),
        frequencies=FREQUENCIES + "out,00:00:00,01:00:00,1800\n",
    )
    assert [trip.arrival_seconds[0] for trip in timetable.trips] == [0, 1770]


FLEX = "trip_id,stop_sequence,location_id,start_pickup_drop_off_window,end_pickup_drop_off_window\n"
ON_DEMAND = "dial,1,zone,7:00,18:00\ndial,2,zone,7:00,18:00\n"


def test_trips_on_demand_are_left_out_for_what_they_are(read):
    header = VISITS.strip() + ",location_id,start_pickup_drop_off_window\n"
    timetable = read(
        trips=TRIPS + "out,01,week,\ndial,01,week,\n",
        stop_times=header + timed("7:00 7:05") + "dial,1,,,,zone,7:00\ndial,2,,,,zone,7:00\n",
    )
    assert starts(timetable) == [7]
    [note] = [one for one in timetable.notes if "left out" in one]
    assert "2 rows left out for being served on demand" in note


def test_a_feed_of_only_such_trips_is_passed_over_beside_another(tmp_path):
    flex = tmp_path / "flex"
    flex.mkdir()
    tables = TABLES | {"trips": TRIPS + "dial,01,week,\n", "stop_times": FLEX + ON_DEMAND}
    for name in tables.keys() - {"stops"}:
        (flex / f"{name}.txt").write_text(tables[name])
    (flex / "locations.geojson").write_text("{}")
    timetable = read_timetable([flex, write_feed(tmp_path / "a.zip")], DAY)
    assert starts(timetable) == [7] and any(
        "no trip with fixed times" in x for x in timetable.notes
    )
    with pytest.raises(InputError, match=r"Give a feed of fixed routes.*on demand"):
        read_timetable([flex], DAY)


@pytest.mark.parametrize(("block", "kind", "is_through"), [("", 4, True), ("b", 5, False)])
def test_a_feed_may_say_whether_riders_stay_seated(read, block, kind, is_through):
    timetable = read(
        stops=EVEN_STOPS,
        routes="route_id,route_type\n1,3\n2,3\n",
        trips=TRIPS + f"a,1,week,{block}\nb,2,week,{block}\n",
        stop_times=VISITS
        + timed("7:00 7:03 7:06", "a")
        + "b,1,C,7:07,\nb,2,D,7:10,\nb,3,E,7:13,\n",
        transfers=f"from_trip_id,to_trip_id,transfer_type\na,b,{kind}\n",
    )
    assert bool(timetable.through) == is_through


def test_routes_of_one_name_are_one_line_only_where_they_share_streets(read):
    timetable = read(
        stops=EVEN_STOPS + "X,11,0\nY,11.01,0\n",
        routes="route_id,route_short_name,route_type\na,1,3\nb,1,3\nc,1,3\n",
        trips="trip_id,route_id,service_id,direction_id\np,a,week,0\nq,b,week,0\nr,c,week,0\n",
        stop_times=visits(p="ABCDE", q="DCB", r="XY"),
    )
    lines = [(timetable.routes[trip.route].id, trip.direction) for trip in timetable.trips]
    assert lines == [("a", 0), ("a", 1), ("c", 0)]
