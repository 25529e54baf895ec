"""Ordinary feeds that are easy to misread. A line of two trips every ten minutes has one bus."""

import datetime

import pytest

import transit_islands as ti
from tests.transit_islands.inputs.small_feed import WEEK, write_feed
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    SOUTH,
    WEST,
    has_note,
    stop_id,
)
from transit_islands.errors import InputError
from transit_islands.inputs.gtfs import feed as feeds
from transit_islands.inputs.gtfs import locality, read_timetable
from transit_islands.model.lines import per_second, seconds
from transit_islands.outputs.gtfs import feed_zip

NAME = {"name": "out.zip"}
MARCH = "20230306,20230331"
FAR = [(90_000, 0), (90_500, 0)]


def trips(
    route,
    *ways,
    service="week",
    hours=(6, 10),
    after=0,
    every=600,
    pickup=0,
    block=None,
    links=None,
):
    """Return trips that take 100 s a link, as (route, service, block, pickup, visits)."""
    return [
        (route, service, block and f"{block}{start}", pickup, list(zip(way, times, strict=False)))
        for way in ways
        for start in range(int(hours[0] * 3600), int(hours[1] * 3600), every)
        for times in [[start + after + x for x in links or range(0, 9999, 100)]]
    ]


def write(
    path, listed, *, kinds=None, calendar=None, zone="Africa/Libreville", stop_zone="", prefix=""
):
    """`kinds` gives some routes a type and an agency."""
    points = dict.fromkeys(point for *_, visits in listed for point, _ in visits)
    routes = {route: (kinds or {}).get(route, (3, "town")) for route, *_ in listed}
    rows = [
        [k, at, prefix + stop_id(point), *[f"{x // 3600}:{x // 60 % 60}:{x % 60}"] * 2, pickup]
        for k, (*_, pickup, visits) in enumerate(listed)
        for at, (point, x) in enumerate(visits)
    ]
    return write_feed(
        path,
        agency=f"agency_id,agency_name,agency_timezone\ntown,Town Buses,{zone}\nother,Other,{zone}",
        stops="stop_id,stop_lon,stop_lat,stop_timezone\n"
        + as_text([prefix + stop_id(x), *lonlat(x), stop_zone] for x in points),
        routes="route_id,route_type,agency_id\n" + as_text([x, *routes[x]] for x in routes),
        trips="trip_id,route_id,service_id,block_id\n"
        + as_text([k, *x[:3]] for k, x in enumerate(listed)),
        stop_times="trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type\n"
        + as_text(rows),
        calendar=WEEK
        + "".join(
            f"{x},1,1,1,1,1,0,0,{y}\n"
            for x, y in (calendar or {"week": MARCH, "again": MARCH}).items()
        ),
    )


@pytest.fixture
def city_of(prepare, tmp_path):
    def city_of(listed, feed=None, **settings):
        return prepare(gtfs=write(tmp_path / "feed.zip", listed, **feed or {}), **settings)

    return city_of


def buses(city):
    return round(per_second(city.lines, seconds), 1)


@pytest.mark.parametrize("service", ["week", "again"])
def test_trips_given_twice_count_once(city_of, service):
    city = city_of(trips("1", EAST, WEST) + trips("1", EAST, WEST, service=service))
    assert buses(city) == 1 and has_note(city, "48 trips left out for having the stops and times")


def test_a_second_bus_in_a_block_of_its_own_counts(city_of):
    assert (
        buses(city_of(trips("1", EAST, WEST, block="a") + trips("1", EAST, WEST, block="b"))) == 2
    )


def test_a_line_that_two_feeds_have_under_other_ids_counts_once(prepare, tmp_path):
    first = write(tmp_path / "a.zip", trips("1", EAST, WEST))
    second = write(
        tmp_path / "b.zip", trips("X1", EAST, WEST) + trips("2", NORTH, SOUTH), prefix="b"
    )
    city = prepare(gtfs=[first, second])
    assert ([line.id for line in city.lines], buses(city)) == (["1", "2"], 2)


def test_a_line_that_leaves_the_map_keeps_the_times_that_it_has_inside(city_of):
    out = trips("1", [*EAST, FAR[0]], links=(0, 100, 200, 300, 3000))
    city = city_of(
        out + trips("1", [FAR[0], *WEST], hours=(5, 10), links=(0, 2700, 2800, 2900, 3000))
    )
    assert buses(city) == 1 and city.lines[0].patterns[1].departures[0] == 5 * 3600 + 2700


def test_the_default_date_is_one_of_full_service_in_the_area(city_of):
    elsewhere = trips("X", FAR, service="summer", every=60)
    holiday = trips("1", EAST, WEST, service="summer", every=900)
    calendar = {"week": MARCH, "summer": "20230403,20230929"}
    listed = trips("1", EAST, WEST) + trips("2", NORTH, SOUTH) + holiday + elsewhere
    city = city_of(listed, {"calendar": calendar}, date=None)
    assert (city.date.month, buses(city)) == (3, 2) and has_note(city, "32 on most weekdays")
    city = city_of(listed, {"calendar": calendar}, date="2023-05-10")
    assert has_note(city, "96 in its full weeks") and has_note(city, "not on 2023-05-10: 2.")


@pytest.mark.parametrize(("date", "hours"), [("2023-03-15", (24, 27)), ("2023-03-18", (23, 27))])
def test_trips_of_the_service_day_before_count(city_of, date, hours):
    city = city_of(trips("1", EAST, WEST, hours=hours, after=30), peak="00:30-02:30", date=date)
    assert buses(city) == 1 and city.published.trips.arrivals.values.min() >= 0


@pytest.mark.parametrize(("zone", "hours"), [("Asia/Tokyo", (21, 25)), ("America/Lima", (11, 15))])
def test_the_peak_is_by_the_clock_of_the_stops(city_of, zone, hours):
    city = city_of(trips("1", EAST, WEST, hours=hours), {"zone": "UTC", "stop_zone": zone})
    assert (buses(city), city.timezone) == (1, zone)
    assert city.lines[0].patterns[0].departures[0] == 6 * 3600


def test_a_second_feed_in_another_time_zone_is_moved(prepare, tmp_path):
    first = write(tmp_path / "a.zip", trips("2", NORTH, SOUTH, hours=(5, 8.5)), zone="UTC")
    city = prepare(gtfs=[first, write(tmp_path / "b.zip", trips("1", EAST, WEST))])
    assert (buses(city), city.timezone) == (2, "Africa/Libreville")


@pytest.mark.parametrize(("kind", "pickup"), [(715, 0), (3, 2), (200, 0), (712, 0), (714, 0)])
def test_special_services_keep_running_outside_the_fleet(city_of, tmp_path, kind, pickup):
    listed = trips("1", EAST, WEST) + trips("2", NORTH, SOUTH, pickup=pickup)
    city = city_of(listed, {"kinds": {"2": (kind, "town")}})
    assert [line.is_bus for line in city.lines] == [True, False] and buses(city) == 1
    assert has_note(city, "stay out of the fleet: 1 (2 (")
    [today] = ti.evaluate(city)
    (tmp_path / "out.zip").write_bytes(feed_zip(today.week))
    assert ti.evaluate(city, tmp_path / "out.zip")[0].figures() == today.figures() | NAME


def test_the_booked_trips_of_an_ordinary_line_are_set_apart(city_of):
    city = city_of(trips("1", EAST, WEST) + trips("1", EAST, WEST, after=300, pickup=2))
    assert [(line.id, line.is_bus) for line in city.lines] == [("1", True), ("1_booked", False)]


@pytest.mark.parametrize(("agency", "chosen"), [((), "12"), ("town buses", "1"), (["other"], "2")])
def test_an_agency_is_chosen_by_name_or_id(city_of, tmp_path, agency, chosen):
    listed, feed = trips("1", EAST, WEST) + trips("2", NORTH, SOUTH), {"kinds": {"2": (3, "other")}}
    city = city_of(listed, feed, agency=agency)
    assert "".join(line.id for line in city.lines if line.is_bus) == chosen
    assert len(city.lines) == 2 and buses(city) == len(chosen) and has_note(city, "--agency")
    assert ti.evaluate(city, tmp_path / "feed.zip")[0].fleet == ti.evaluate(city)[0].fleet
    with pytest.raises(InputError, match="'Town Buses', 'Other'"):
        city_of(listed, feed, agency="nobody")


def test_riders_stay_seated_where_the_bus_of_a_block_runs_through(city_of, tmp_path):
    [whole] = ti.evaluate(city_of(trips("A", EAST)))
    city = city_of(trips("A", EAST[:2], block="b") + trips("B", EAST[1:], after=100, block="b"))
    [through] = ti.evaluate(city, keep_lines=["B"])
    assert [line.name for line in city.lines] == ["A + B"] and through.figures() == whole.figures()
    (tmp_path / "out.zip").write_bytes(feed_zip(through.week))
    assert ti.evaluate(city, tmp_path / "out.zip")[0].figures() == whole.figures() | NAME


@pytest.mark.parametrize(("way", "after"), [(EAST[2:], 500), (EAST[2::-1], 200)])
def test_a_bus_that_rests_or_turns_back_joins_no_lines(city_of, way, after):
    listed = trips("A", EAST[:3], block="b") + trips("B", way, after=after, block="b")
    assert [len(x.stops) for line in city_of(listed).lines for x in line.patterns] == [3, len(way)]


def test_a_train_keeps_its_departures_and_its_own_times(city_of):
    listed = [
        x
        for at in (0, 600)
        for x in trips("R", NORTH, every=3600, after=at, links=(0, 30, 200, 240))
    ]
    city = city_of(trips("1", EAST, WEST) + listed, {"kinds": {"R": (2, "other")}})
    [pattern] = city.lines[1].patterns
    assert (set(pattern.departures % 3600), pattern.link_seconds.tolist()) == (
        {0, 600},
        [30, 170, 40],
    )


def test_a_large_feed_is_read_in_blocks_and_only_for_the_area(city_of, tmp_path, monkeypatch):
    listed = trips("X", FAR) + trips("1", EAST, WEST) + trips("Y", FAR[::-1])
    whole = city_of(listed)
    monkeypatch.setattr(locality, "LARGE_FEED_BYTES", 0)
    monkeypatch.setattr(feeds, "BLOCK_BYTES", 300)
    cut = city_of(listed)
    assert [sorted(x.published.routes.ids) for x in (whole, cut)] == [["1", "X", "Y"], ["1"]]
    assert ti.evaluate(cut)[0].figures() == ti.evaluate(whole)[0].figures()


@pytest.mark.parametrize("size", [70, 101, 333])
def test_rows_keep_their_numbers_in_any_blocks(tmp_path, monkeypatch, size):
    rows = "".join(
        f'{"out" if k % 7 else "odd"},{k},{"ABCD"[k % 4]},7:{k:02}:00,,"a\nb"\r\n'
        for k in range(40)
    )
    path = write_feed(
        tmp_path / "f.zip",
        stop_times="trip_id,stop_sequence,stop_id,arrival_time,departure_time,x\n" + rows,
    )
    whole = read_timetable([path], datetime.date(2023, 3, 15))
    monkeypatch.setattr(feeds, "BLOCK_BYTES", size)
    parts = read_timetable([path], whole.date)
    assert parts.notes == whole.notes and "rows 2, 16, 30" in " ".join(whole.notes)
    assert parts.trips[0].arrival_seconds.tolist() == whole.trips[0].arrival_seconds.tolist()
