"""Changes follow a feed's stations, pathways and transfers."""

import pytest

from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.inputs.table_forms import as_text
from tests.transit_islands.preprocessing.small_city import (
    CROSS,
    EAST,
    NORTH,
    has_note,
    numbers,
    stop_id,
    write_trips,
)
from transit_islands.scoring.travel import travel_of
from transit_islands.settings.design import Settings

A, B = EAST[1], NORTH[1]
"""They are 516 m apart along the streets, and 365 m in a straight line."""
ON_FOOT = pytest.approx(387, abs=6)
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id\n"
PATHWAYS = "pathway_id,from_stop_id,to_stop_id,is_bidirectional,traversal_time,length\n"


@pytest.fixture
def city_with(prepare, tmp_path):
    def prepared(in_station=False, **tables):
        points = [point for ways in CROSS.values() for way in ways for point in way]
        rows = [[stop_id(x), *lonlat(x), 0, "ST" * (in_station and x in (A, B))] for x in points]
        rows += [["ST", *lonlat(A), 1, ""], ["DOOR", *lonlat((300, 450)), 2, "ST"]]
        stops = "stop_id,stop_lon,stop_lat,location_type,parent_station\n" + as_text(rows)
        tables = {x: text.format(a=stop_id(A), b=stop_id(B)) for x, text in tables.items()}
        lines = {line: [(way, [100] * 3) for way in ways] for line, ways in CROSS.items()}
        return prepare(gtfs=write_trips(tmp_path / "feed.zip", lines, stops=stops, **tables))

    return prepared


def changes(city):
    """The seconds from A to B, from B to A, and from A to A."""
    walks, (a, b) = travel_of(city, Settings()).transfer, numbers(city, [A, B])
    times = dict(zip(zip(walks.place, walks.stop, strict=True), walks.time, strict=True))
    return [times.get(pair) for pair in ((a, b), (b, a), (a, a))]


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("", [ON_FOOT, ON_FOOT, 0]),
        ("{a},{b},2,600,", [600, ON_FOOT, 0]),
        ("{a},{b},2,90,", [90, ON_FOOT, 0]),
        ("{a},{b},1,,", [0, ON_FOOT, 0]),
        ("{b},{a},3,,\n{a},{a},3,,", [ON_FOOT, None, None]),
    ],
)
def test_a_rule_holds_in_its_own_direction(city_with, rows, right):
    assert changes(city_with(transfers=TRANSFERS + rows)) == right


def test_a_rule_for_a_station_holds_for_its_stops_unless_they_have_their_own(city_with):
    city = city_with(True, transfers=TRANSFERS + "{a},{b},2,60,\nST,ST,2,240,")
    assert changes(city) == [60, 240, 240]


def test_a_rule_that_cannot_be_applied_is_noted(city_with):
    city = city_with(transfers=TRANSFERS + "{a},{b},3,,1\n{a},nowhere,3,,")
    assert changes(city) == [ON_FOOT, ON_FOOT, 0]
    assert has_note(city, "only for some routes or trips (row 2)")
    assert has_note(city, "a stop that is not in stops.txt (row 3)")


def test_a_faulty_file_of_transfers_is_noted_and_passed_over(city_with):
    city = city_with(transfers=TRANSFERS + "{a},{b},never,,")
    assert has_note(city, "row 2: transfer_type 'never' is not a number from 0 to 5")


def test_the_stops_of_a_station_are_joined_directly(city_with):
    assert changes(city_with(True))[:2] == pytest.approx([365 * 1.3 * 0.75] * 2, abs=3)


def test_pathways_give_times_or_lengths_and_may_be_one_way(city_with):
    city = city_with(
        True, pathways=PATHWAYS + "1,{a},DOOR,1,30,\n2,DOOR,{b},0,,40\n3,{b},{a},0,200,"
    )
    assert changes(city)[:2] == [60, 200]
    access = city.walks.access  # The trip starts at the entrance.
    assert access.metres[access.stop == numbers(city, [B])[0]] == [40]
