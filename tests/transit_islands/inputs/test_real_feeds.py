"""Real feeds, against partridge, an independent GTFS library."""

import math
import zipfile
from collections import Counter

import partridge
import pytest

from transit_islands.inputs.gtfs import read_timetable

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
def test_trips_and_stops_agree_with_partridge(shared, tmp_path, name):
    path = shared / "data" / "feeds" / f"{name}.zip"
    timetable = read_timetable([path], None)
    feed = load_with_partridge(path, timetable.date, tmp_path)
    calls = feed.stop_times.sort_values("stop_sequence", kind="stable").groupby("trip_id")
    stops = {trip: ids for trip, ids in calls.stop_id.agg(list).items() if len(ids) > 1}
    repeats = Counter()
    for window in feed.frequencies.itertuples():
        repeats[window.trip_id] += math.ceil(
            (window.end_time - window.start_time) / window.headway_secs
        )

    runs = {run.trip_id: run for run in timetable.runs}
    assert {
        trip: [timetable.stops.ids[s] for s in run.stops] for trip, run in runs.items()
    } == stops
    assert Counter(run.trip_id for run in timetable.runs) == {t: repeats[t] or 1 for t in stops}
    departures = calls.departure_time.first()
    assert all(
        run.departure_seconds[0] == departures[t] for t, run in runs.items() if not repeats[t]
    )
    placed = feed.stops.set_index("stop_id").loc[list(timetable.stops.ids)]
    assert timetable.stops.lonlat == pytest.approx(placed[["stop_lon", "stop_lat"]].to_numpy())
