"""Changed lines get a week of service like today's, as a count of the exported feed finds it."""

import csv
import datetime
import io
import pickle
from dataclasses import fields, replace

import gtfs_guru
import numpy as np
import pytest

import transit_islands as ti
from benchmarks.feed_counts import HOUR, CountedFeed, dates
from tests.transit_islands.inputs.small_map import lonlat
from tests.transit_islands.preprocessing.small_city import (
    EAST,
    NORTH,
    OD_HEADER,
    has_note,
    stop_id,
    write_table,
)
from tests.transit_islands.scheduling.week_town import (
    DAYS,
    HOLIDAY,
    SATURDAY,
    SUNDAY,
    WEDNESDAY,
    write_patterns,
    write_week,
)
from transit_islands.model.week import adds_at_night, periods_of
from transit_islands.outputs.gtfs import feed_zip
from transit_islands.scheduling.holidays import recurrences

YEAR = dates(datetime.date(2023, 1, 1), datetime.date(2023, 12, 31))
LATER = {"service_dates": ["2027-09-01", "2028-06-30"]}
REDESIGN = {"_1": 7.5, "_2": None, "_3": None, "N": 7.5}


@pytest.fixture(scope="module")
def today(week_feed):
    return CountedFeed(week_feed)


@pytest.fixture
def scored(week_town, tmp_path):
    def scored(edit=REDESIGN, **settings):
        return ti.evaluate(week_town, write_patterns(tmp_path / "edit.csv", **edit), **settings)[0]

    return scored


def exported(network):
    return CountedFeed(io.BytesIO(feed_zip(network.week)))


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("peak", [(7, 9), (6.5, 8.5), (16, 18), (4, 6), (11, 15), (22, 25)])
def test_the_periods_cover_the_day_and_one_is_the_peak(peak):
    periods = periods_of(seconds := tuple(int(HOUR * x) for x in peak))
    assert [x.start for x in periods] == [0, *(x.end for x in periods[:-1])]
    assert [x.name.endswith("peak") for x in periods if x[1:] == seconds] == [True]


def test_todays_hours_are_those_of_an_independent_count(week_town, today):
    [network] = ti.evaluate(week_town, cost_per_hour=50, cost_per_km=2, cost_per_bus=1000)
    hours = [network.week.in_a_day(kind).hours for kind in ("weekday", "saturday", "sunday")]
    assert hours == pytest.approx(list(map(today.hours, DAYS)))
    assert network.annual_hours == pytest.approx(today.hours(*YEAR), rel=0.003)
    runs = sum(len(today.runs(day)) for day in YEAR)
    assert network.annual_km == pytest.approx(1.5 * runs, rel=0.01)
    costs = 50 * network.annual_hours + 2 * network.annual_km + 1000 * network.buses
    assert network.annual_cost == pytest.approx(costs)


def test_each_kind_of_day_keeps_its_hours_and_its_night_departures(scored, today):
    feed = exported(network := scored())
    for day in DAYS:
        assert 0.9 * today.hours(day) <= feed.hours(day) <= today.hours(day)
        assert [feed.departures(day, x, x + 1) for x in range(5)] == [
            today.departures(day, x, x + 1) for x in range(5)
        ]
    assert feed.runs(HOLIDAY) == feed.runs(SUNDAY) != feed.runs(WEDNESDAY)
    assert network.annual_hours == pytest.approx(feed.hours(*YEAR), rel=0.003)
    assert network.day_bus_hours == pytest.approx(feed.hours(WEDNESDAY))


def test_no_stop_loses_its_first_or_last_bus_and_none_gains_hours(scored, today):
    feed = exported(scored())
    for day in DAYS:
        before, after = today.calls(day), feed.calls(day)
        for stop in before.keys() & after.keys():
            old, new = ([x for x in one[stop] if x >= 5 * HOUR] for one in (before, after))
            assert -900 <= min(new) - min(old) <= 300 and -300 <= max(new) - max(old) <= 900


def test_trips_run_at_their_hours_speeds_and_on_a_clock_face(scored):
    runs = [run for run in exported(scored()).runs(WEDNESDAY, "1") if run[0][0] == stop_id(EAST[0])]
    starts, taken = np.array([(run[0][2], run[-1][1] - run[0][2]) for run in runs]).T
    assert set(taken[starts < 18 * HOUR]) == {600} and set(taken[starts > 20 * HOUR]) == {480}
    for first, last in ((7, 9), (11, 15), (19.5, 21.5)):
        [gap] = set(np.diff(starts[(starts >= first * HOUR) & (starts < last * HOUR)]))
        assert HOUR % gap == 0 and gap >= 450


def test_the_exported_week_has_the_peak_that_was_checked(scored, week_town, tmp_path):
    network = scored()
    (path := tmp_path / "gtfs.zip").write_bytes(feed_zip(network.week))
    assert not gtfs_guru.validate(str(path), date=str(WEDNESDAY)).errors()
    [again] = ti.evaluate(week_town, path)
    for figure in ("timetable_minutes", "buses", "day_bus_hours", "annual_hours", "annual_km"):
        assert getattr(again, figure) == pytest.approx(getattr(network, figure))
    assert exported(again).files == exported(network).files


def test_a_new_line_has_a_name_a_fare_and_ids_that_last(scored):
    feed, other = exported(scored()), exported(scored(REDESIGN | {"_4": None}))
    routes = {row["route_id"]: row for row in feed.rows("routes")}
    assert routes.keys() == {"1", "4", "5", "N"} == {x["route_id"] for x in feed.rows("fare_rules")}
    assert routes["N"]["route_long_name"] == "At 1008 250 - At 1008 1250"
    assert routes["1"]["route_color"] == "111111" and feed.files["licence"].startswith(b"Use it")
    trips, others = ({x["trip_id"]: x for x in one.rows("trips")} for one in (feed, other))
    in_peak = {x for x in trips if x.startswith("N_weekday_0_07")}
    assert len(in_peak) == 8 and in_peak <= others.keys()
    assert {trips[x]["trip_headsign"] for x in in_peak} == {"At 1008 1250"}


def test_service_dates_repeat_the_week_and_bring_a_moving_holiday_again(scored, tmp_path):
    published, feed = exported(scored()), exported(network := scored(**LATER))
    likes = {
        (2027, 8, 31): None,
        (2027, 9, 1): WEDNESDAY,
        (2027, 9, 4): SATURDAY,
        (2028, 4, 10): WEDNESDAY,
        (2028, 4, 17): SUNDAY,
        (2028, 6, 30): WEDNESDAY,
        (2028, 7, 1): None,
    }
    for date, like in likes.items():
        assert feed.runs(datetime.date(*date)) == (published.runs(like) if like else [])
    (path := tmp_path / "gtfs.zip").write_bytes(feed_zip(network.week))
    assert not gtfs_guru.validate(str(path), date="2027-09-15").errors()
    own = exported(scored(**LATER, holidays=["2027-09-02"]))
    assert own.runs(datetime.date(2027, 9, 2)) == published.runs(SUNDAY)
    assert own.runs(datetime.date(2028, 4, 17)) == published.runs(WEDNESDAY)


def test_a_local_holiday_recurs_if_it_is_seen_twice_and_a_single_event_does_not():
    date = datetime.date
    special = [date(2022, 3, 8), date(2022, 6, 24), date(2023, 6, 24)]
    found = recurrences(special, dates(date(2027, 1, 1), date(2027, 12, 31)), "Europe/Lisbon")
    assert found == ({date(2027, 6, 24): date(2023, 6, 24)}, [date(2022, 3, 8)])


@pytest.mark.parametrize(
    ("hour", "minutes", "adds"),
    [(23.9, 15, True), (5.1, -10, False), (0.9, 10, True), (1.5, 10, False), (4.9, 10, False)],
)
def test_a_shift_may_not_add_to_an_hour_of_the_night(hour, minutes, adds):
    assert adds_at_night(np.array([8 * HOUR, int(hour * HOUR)]), 60 * minutes) == adds


def test_a_shift_moves_the_weekdays_of_a_line_that_runs_every_day(week_town, today, tmp_path):
    rows = write_patterns(tmp_path / "edit.csv").read_text().splitlines()
    shifts = ["shift_minutes", *("7" if row.startswith("4") else "" for row in rows[1:])]
    (tmp_path / "edit.csv").write_text("\n".join(map(",".join, zip(rows, shifts, strict=True))))
    feed = exported(ti.evaluate(week_town, tmp_path / "edit.csv")[0])
    starts = [[run[0][2] for run in one.runs(WEDNESDAY, "4")] for one in (today, feed)]
    assert set(np.diff(starts, axis=0)[0]) == {420}
    assert all(feed.runs(day) == today.runs(day) for day in (SATURDAY, SUNDAY, HOLIDAY))


@pytest.mark.parametrize("form", ["share", "hours", "money"])
def test_a_budget_in_any_form_is_kept_over_a_year(scored, week_town, today, form):
    costs = {"cost_per_hour": 40, "cost_per_km": 3}
    [existing] = ti.evaluate(week_town, **costs)
    whole = {"share": 1, "hours": existing.annual_hours, "money": existing.annual_cost}
    budget = costs | {f"budget_{form}": 0.9 * whole[form]}
    network = scored({"_1": 12, "_2": 12, "_3": None}, **budget)
    assert 0.85 < exported(network).hours(*YEAR) / today.hours(*YEAR) <= 0.9005
    assert network.annual_cost <= 0.9005 * existing.annual_cost
    assert not any("budget" in rule for rule in network.broken_rules)
    assert (
        "it spends 111.1% of its budget for a year"
        in ti.evaluate(week_town, **budget)[0].broken_rules
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget_share": 0.9, "fleet": 3}, "each set the budget; give only one"),
        ({"budget_money": 9}, "needs cost_per_hour"),
        ({"budget_share": 0.9, "objective": "cost"}, "needs the objective time"),
        ({"service_dates": ["2028-06-30", "2027-09-01"]}, "the first day and then the last"),
        ({"service_dates": ["2027-09-01"]}, "the first day and then the last"),
        ({"holidays": ["Easter"]}, "'Easter' is not a date"),
    ],
)
def test_settings_that_cannot_hold_are_refused(week_town, settings, message):
    with pytest.raises(ti.InputError, match=message):
        ti.evaluate(week_town, **settings)


def test_a_line_of_the_peak_alone_does_not_stand_in_for_one_that_runs_all_week(scored, week_town):
    def left_behind(network):
        return next(x.value for x in network.standards if x.standard == "max_left_behind_share")

    assert left_behind(scored({"_1": None})) > 0.1
    assert left_behind(scored({"_1": None, "_3": 10})) == left_behind(scored({"_3": None})) == 0


def test_a_report_names_the_periods_that_fall_short(scored, tmp_path):
    scored({"_1": None}, out=tmp_path / "out")
    met = {(x["day"], x["period"]): x["met"] for x in table(tmp_path / "out" / "periods.csv")}
    assert (met["weekday", "midday"], met["sunday", "evening"], met["weekday", "night"]) == tuple(
        "001"
    )
    assert (
        "Outside the studied peak, a standard is missed"
        in (tmp_path / "out" / "report.html").read_text()
    )
    budget = table(tmp_path / "out" / "budget.csv")
    assert [row["day"] for row in budget] == ["weekday", "saturday", "sunday", "year"]
    assert all(float(row["hours"]) < float(row["hours_today"]) for row in budget)


def test_the_trips_that_are_given_for_a_period_draw_its_buses(prepare, week_feed, tmp_path):
    def midday_trips_of_line_1(way):
        ends = [[*lonlat(x[0]), *lonlat(x[-1]), 10] for x in (EAST, way)]
        od = write_table(tmp_path / "od.csv", [[*OD_HEADER, "hour"], [*ends[0], 7], [*ends[1], 12]])
        city, edit = prepare(gtfs=week_feed, od=od), {"_1": 6, "_2": 6, "_3": None}
        assert set(city.period_trips.periods) == {"midday"}
        [network] = ti.evaluate(city, write_patterns(tmp_path / "edit.csv", **edit), budget_share=1)
        return sum(11 <= x[0][2] / HOUR < 15 for x in exported(network).runs(WEDNESDAY, "1"))

    assert midday_trips_of_line_1(EAST) > midday_trips_of_line_1(NORTH)


def test_a_city_of_one_day_exports_days_of_its_kind_and_has_no_year(week_town, tmp_path):
    city = replace(week_town, week=None)
    [network] = ti.evaluate(city, write_patterns(tmp_path / "edit.csv", **REDESIGN), **LATER)
    feed = exported(network)
    assert network.annual_hours is None and not feed.runs(datetime.date(2027, 9, 4))
    assert feed.hours(datetime.date(2027, 9, 6)) == pytest.approx(network.day_bus_hours)
    with pytest.raises(ti.InputError, match="Give budget_share, or prepare it again"):
        ti.evaluate(city, budget_hours=1000)


def test_a_fault_on_another_day_costs_only_the_other_days(prepare, week_feed, tmp_path):
    visits = CountedFeed(week_feed).files["stop_times"].decode()
    bad = visits.replace("5-0-sun-540,1,750_992,09:03:20", "5-0-sun-540,1,750_992,soon")
    city = prepare(gtfs=write_week(tmp_path / "bad.zip", stop_times=bad))
    assert city.week is None and has_note(city, "'soon' is not a time")
    assert has_note(city, "Until then, only 2023-03-15 is read")


def test_a_faulty_calendar_is_never_left_out_of_an_export(prepare, week_feed, tmp_path):
    calendar = CountedFeed(week_feed).files["calendar"].decode() + "old,1,1,1,1,1,0,0,soon,later\n"
    city = prepare(gtfs=write_week(tmp_path / "bad.zip", calendar=calendar))
    assert has_note(city, "Until then, only 2023-03-15 is read")
    assert exported(ti.evaluate(city)[0]).runs(WEDNESDAY) == CountedFeed(week_feed).runs(WEDNESDAY)


def test_a_feed_that_has_only_one_sound_day_is_scored_on_it(scored, week_town, tmp_path):
    network = scored()
    files = {name: text.decode() for name, text in exported(network).files.items()}
    files["calendar"] += "old,1,1,1,1,1,0,0,soon,later\n"
    [again] = ti.evaluate(week_town, write_week(tmp_path / "bad.zip", **files))
    assert list(again.week.days) == ["weekday"]
    assert exported(again).hours(WEDNESDAY) == pytest.approx(exported(network).hours(WEDNESDAY))


def test_a_fare_goes_with_the_last_line_that_has_it(prepare, tmp_path):
    fares = "fare_id,price,currency_type,payment_method,transfers\nf,2,EUR,0,\ng,1,EUR,0,\n"
    rules = "fare_id,route_id\nf,1\nf,2\ng,3\n"
    city = prepare(gtfs=write_week(tmp_path / "f.zip", fare_attributes=fares, fare_rules=rules))
    [network] = ti.evaluate(city, write_patterns(tmp_path / "edit.csv", _3=None))
    assert [row["fare_id"] for row in exported(network).rows("fare_attributes")] == ["f"]


def test_a_weekday_plan_is_scored_on_a_city_of_a_saturday(prepare, week_feed, tmp_path):
    city = prepare(gtfs=week_feed, date=SUNDAY, peak="08:00-09:00")
    [network] = ti.evaluate(city, write_patterns(tmp_path / "edit.csv", _1=30, _2=30))
    assert network.line_count == 4 and list(network.week.days) == ["weekday", "saturday", "sunday"]
    assert stop_id((250, 992)) in prepare(gtfs=week_feed).stops.ids


def test_a_feed_of_other_dates_is_scored_on_a_day_of_the_same_kind(
    scored, week_town, tmp_path, capsys
):
    network = scored(**LATER)
    (path := tmp_path / "later.zip").write_bytes(feed_zip(network.week))
    assert ti.evaluate(week_town, path)[0].timetable_minutes == pytest.approx(
        network.timetable_minutes
    )
    assert "nothing runs on 2023-03-15, so" in capsys.readouterr().err
    assert ti.evaluate(week_town, path, date="2027-09-04")[0].bus_hours < 0.7 * network.bus_hours
    with pytest.raises(ti.InputError, match="no bus runs on 2030-01-01"):
        ti.evaluate(week_town, path, date="2030-01-01")


def test_the_hours_of_a_day_are_one_of_a_networks_fields(scored):
    network = replace(scored(), name="Another")
    figures = {one.name: getattr(network, one.name) for one in fields(network)}
    assert figures["day_bus_hours"] == pytest.approx(exported(network).hours(WEDNESDAY))


def test_a_network_can_be_sent_to_another_process(scored):
    network = scored()
    assert pickle.loads(pickle.dumps(network)).annual_hours == network.annual_hours
