"""Our assignment beside AequilibraE's, and our timetable router beside cafein, on Las Palmas.

Each pair does the same work on one core, and must agree. It needs the `referees` extra.
Run: python -m benchmarks.peers
"""

import os
import tempfile
import warnings
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

os.environ["RAYON_NUM_THREADS"] = "1"  # cafein reads this when it is imported.

import cafein
import geopandas
import numpy as np
import pandas as pd
from aequilibrae.paths import HyperpathGenerating

import transit_islands as ti
from benchmarks.cities import las_palmas_od
from benchmarks.kernels import seconds
from evaluator.demand import LONGEST_TRIP_SECONDS, Walks
from evaluator.frequency.riders import Weights, cells
from evaluator.frequency.skims import assign
from tests.evaluator.references import strategy_arcs
from transit_islands.outputs.gtfs import checked_feed_zip
from transit_islands.scoring.reach import REACH_MINUTES
from transit_islands.scoring.timetable_check import TimetableCheck
from transit_islands.scoring.travel import stop_pattern
from transit_islands.search.city.setup import CitySetup
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

WALK_KMH, WALK_MINUTES, CAFEIN_KMH = 4.8, 15, 3.6
PERCENTILES = list(range(5, 100, 10))


def assignment(setup: CitySetup) -> None:
    """AequilibraE waits a whole headway, so it is given twice the frequencies."""
    travel, riders = setup.scorer.model.search_travel, setup.scorer.model.riders
    patterns = [stop_pattern(one) for line in setup.source.lines for one in line.patterns]
    found = assign(riders, patterns)
    by_bus = found.by_bus[cells(travel)]
    # Only trips that gain by a bus are given to it, since it knows no walk all the way.
    pairs = np.flatnonzero(by_bus < riders.on_foot[cells(travel)])
    arcs, number = strategy_arcs(travel, patterns, Weights(transfer_penalty=120)), {}
    ends = [("origin", k) for k in range(travel.access.count)]
    ends += [("destination", k) for k in range(travel.egress.count)]
    for node in (*ends, *(node for arc in arcs for node in arc[:2])):
        number.setdefault(node, len(number))
    rows = [(number[tail], number[head], cost, 2 * buses) for tail, head, cost, buses in arcs]
    edges = pd.DataFrame(rows, columns=["tail", "head", "trav_time", "freq"])
    origins = travel.origin[pairs].astype(np.uint32)
    destinations = (travel.access.count + travel.destination[pairs]).astype(np.uint32)
    theirs = HyperpathGenerating(
        edges,
        o_vert_ids=np.arange(travel.access.count),
        d_vert_ids=travel.access.count + np.arange(travel.access.count) % travel.egress.count,
        nodes_to_indices=np.arange(len(number)),
    )
    their_seconds = seconds(
        lambda: theirs.assign(origins, destinations, travel.trips[pairs], threads=1)
    )
    volume = theirs._edges["volume"].to_numpy()
    boarding = edges.assign(volume=volume)[np.isfinite(edges["freq"]) & (volume > 0)]
    riding = np.array([tail[0] == "leaving" for tail, *_ in arcs])
    their_ride = volume[riding] @ edges["trav_time"][riding] / riders.total_trips
    their_times = []
    for pair in pairs[:: len(pairs) // 200]:
        theirs.run(travel.origin[pair], travel.access.count + travel.destination[pair], 1.0)
        their_times.append(theirs.u_i_vec[travel.origin[pair]] - by_bus[pair])
    our_seconds = seconds(lambda: assign(riders, patterns))
    print(
        f"Assignment: the times of {len(their_times)} pairs differ by at most "
        f"{np.abs(their_times).max():.2f} s. Mean in-vehicle time is {found.ride:.1f} s against "
        f"AequilibraE's {their_ride:.1f}, and boardings a trip are "
        f"{found.by_boardings @ np.arange(5):.4f} against "
        f"{boarding['volume'].sum() / riders.total_trips:.4f}. It takes "
        f"{our_seconds * 1e3:.1f} ms, and AequilibraE {their_seconds / our_seconds:.0f} times that."
    )


def router(setup: CitySetup, osm: Path, scratch: Path) -> None:
    """Both get the existing timetable, and ours is given cafein's walks."""
    city, travel = setup.source, setup.scorer.check.travel
    (scratch / "feed.zip").write_bytes(checked_feed_zip(setup.existing.schedule, "Existing"))
    footways = cafein.StreetNetwork.from_osm(osm, modes=("walk",))

    def points(xy: np.ndarray) -> geopandas.GeoDataFrame:
        places = geopandas.points_from_xy(*city.to_lonlat(xy).T)
        return geopandas.GeoDataFrame({"id": np.arange(len(xy))}, geometry=places, crs=4326)

    def walks(places: np.ndarray, others: np.ndarray, minutes: float) -> Walks:
        found = (
            cafein.TravelTimeMatrix(
                footways,
                transport_mode="walk",
                max_street_time=minutes * WALK_KMH / CAFEIN_KMH,
                origins=points(places),
                destinations=points(others),
                output_time_units="seconds",
            )
            .dropna()
            .sort_values(["from_id", "to_id"])
        )
        place, stop = (found[column].to_numpy(np.int32) for column in ("from_id", "to_id"))
        taken = found["travel_time"].to_numpy(float) * CAFEIN_KMH / WALK_KMH
        return Walks(
            len(places), place, stop, np.where((places is others) & (place == stop), 0, taken)
        )

    homes, goals, stops = city.demand.origins_xy, city.demand.destinations_xy, city.stops.xy
    whole, walked = walks(homes, goals, 120), np.full((len(homes), len(goals)), np.inf)
    walked[whole.place, whole.stop] = whole.time
    on_foot = np.minimum(walked[travel.origin, travel.destination], LONGEST_TRIP_SECONDS)
    access, egress, transfer = (walks(xy, stops, WALK_MINUTES) for xy in (homes, goals, stops))
    same_walks = replace(travel, on_foot=on_foot, access=access, egress=egress, transfer=transfer)
    check = TimetableCheck(setup.scorer.check.day, same_walks, WALK_KMH)

    walking = {"walking_speed_kmph": WALK_KMH, "max_walking_time": WALK_MINUTES}
    network = cafein.TransportNetwork.from_gtfs(
        scratch / "feed.zip", osm_pbf=osm, trip_distances=False, street_modes=(), **walking
    )

    def their_matrix() -> pd.DataFrame:
        return cafein.TravelTimeMatrix(
            network,
            departure=datetime.combine(city.date, time(7, 15)),
            departure_time_window=60,
            percentiles=PERCENTILES,
            origins=points(homes),
            destinations=points(goals),
            output_time_units="seconds",
            **walking,
        )

    matrix, by_bus = their_matrix(), np.full((len(homes), len(goals), len(PERCENTILES)), np.inf)
    columns = [f"travel_time_p{percentile}" for percentile in PERCENTILES]
    by_bus[matrix["from_id"], matrix["to_id"]] = matrix[columns].to_numpy(float, na_value=np.inf)
    theirs = np.minimum(by_bus[travel.origin, travel.destination], on_foot[:, None]).mean(axis=1)
    their_minutes = np.minimum(by_bus, walked[..., None]).mean(axis=2) / 60
    leaving, arriving = (np.bincount(x, travel.trips) for x in (travel.origin, travel.destination))
    for minutes in REACH_MINUTES:
        reach = leaving @ (their_minutes <= minutes) @ arriving / travel.trips.sum() ** 2
        ours = setup.existing.figures()[f"reach_{minutes}"]
        print(f"reach_{minutes} is {ours:.2%} on our own walks, and {reach:.2%} by cafein.")
    our_seconds = seconds(lambda: check.minutes(check.day.existing))
    print(
        f"Router: the mean is {check.mean(check.existing_minutes):.2f} minutes on cafein's walks "
        f"and {setup.existing.timetable_minutes:.2f} on our own, against cafein's "
        f"{check.mean(theirs / 60):.2f}. It takes {our_seconds * 1e3:.0f} ms, and cafein, which "
        f"also finds its access walks, {seconds(their_matrix) / our_seconds:.0f} times that."
    )


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        files = las_palmas_od(Path(scratch))
        setup = set_up(ti.prepare(**files), Settings())
        assignment(setup)
        router(setup, files["osm"], Path(scratch))


if __name__ == "__main__":
    main()
