"""Real feeds, against partridge, an independent GTFS library."""

import math
import zipfile
from collections import Counter

import partridge
import pytest

from benchmarks.cities import write_generated_trips
from transit_islands.inputs.gtfs import read_timetable
from transit_islands.preprocessing.pipeline import prepare_city
from transit_islands.settings.prepare import PrepareSettings

MISPLACED = ["17191323"]  # In AtB's feed, it is 22 km from the stop a minute before it.
FEEDS = [
    "amazon_type700_loops",
    "atb_non_utf8_calendar_dates",
    "cairns_past24",
    "grapeline_bom",
    "samtrans_nested",
    "saopaulo_frequencies",
]


def load_with_partridge(path, date, folder):
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)
    unpacked = str(next(folder.rglob("stops.txt")).parent)
    services = partridge.read_service_ids_by_date(unpacked)[date]
    return partridge.load_feed(unpacked, {"trips.txt": {"service_id": services}})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FEEDS)
def test_a_feed_prepares_and_its_trips_and_stops_agree_with_partridge(data, tmp_path, name):
    path = data / "feeds" / f"{name}.zip"
    timetable = read_timetable([path], None)
    feed = load_with_partridge(path, timetable.date, tmp_path)
    visits = feed.stop_times.sort_values("stop_sequence", kind="stable").groupby("trip_id")
    stops = {trip_id: ids for trip_id, ids in visits.stop_id.agg(list).items() if len(ids) > 1}
    repeats = Counter()
    for window in feed.frequencies.itertuples():
        repeats[window.trip_id] += math.ceil(
            (window.end_time - window.start_time) / window.headway_secs
        )

    trips = {trip.trip_id: trip for trip in timetable.trips}
    departures = visits.departure_time.agg(lambda times: times.fillna(-1).tolist())
    for twin in stops.keys() - trips.keys():
        assert any((stops[x], departures[x]) == (stops[twin], departures[twin]) for x in trips)
        assert f"times of another ({twin})" in " ".join(timetable.notes)
        del stops[twin]
    assert {
        trip_id: [timetable.stops.ids[s] for s in trip.stops] for trip_id, trip in trips.items()
    } == stops
    assert Counter(trip.trip_id for trip in timetable.trips) == {t: repeats[t] or 1 for t in stops}
    for trip_id, times in visits.departure_time.agg(list).items():
        if trip_id in trips and not repeats[trip_id]:
            first_timed = next(at for at, time in enumerate(times) if not math.isnan(time))
            assert trips[trip_id].departure_seconds[first_timed] == times[first_timed]
    placed = feed.stops.set_index("stop_id").loc[list(timetable.stops.ids)]
    assert timetable.stops.lonlat == pytest.approx(placed[["stop_lon", "stop_lat"]].to_numpy())

    od = write_generated_trips(tmp_path / "od.csv", path, trips=300)
    city = prepare_city(PrepareSettings(gtfs=path, od=od))
    assert city.date == timetable.date
    rules = feed.stop_times.reindex(columns=["pickup_type", "drop_off_type"]).astype(float)
    usable = feed.stop_times[(rules != 1).any(axis=1) & ~feed.stop_times.stop_id.isin(MISPLACED)]
    used = usable.sort_values("stop_sequence", kind="stable").groupby("trip_id").stop_id.agg(list)
    stops = {trip_id: used[trip_id] for trip_id in stops}
    served = {city.stops.ids[x] for y in city.whole_day for z in y.patterns for x in z.stops}
    assert served == {stop for ids in stops.values() for stop in ids}
    patterns = [p.stops for line in city.lines for p in line.patterns]
    assert patterns and all([city.stops.ids[s] for s in p] in stops.values() for p in patterns)
    assert city.demand.trips.sum() > 250


def test_no_feed_is_passed_over(data):
    assert sorted(path.stem for path in (data / "feeds").glob("*.zip")) == FEEDS
