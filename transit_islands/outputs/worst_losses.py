"""The worst losses of a proposal, by name, to stand beside its gain."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.arrays import Floats
from transit_islands.model.catchments import is_hospital
from transit_islands.outputs.changes import WITHDRAWN, Outcome
from transit_islands.outputs.city_rows import Rows
from transit_islands.outputs.place_names import place_names
from transit_islands.outputs.stop_losses import LostStop, ThinnedStop
from transit_islands.phrases import some_of
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.reach import reach_by_origin

_NAMED, _FELT_MINUTES, _FELT_SHARE = 2, 1, 0.1
_BY_HOSPITAL_METRES, _SAME_PLACE_METRES = 250, 400


def losing_areas(existing: CityNetwork, proposal: CityNetwork, districts: Rows) -> list[str]:
    """Name the districts that lose most. If none loses time or reach, name the zones that do."""
    rows = [row for row in districts if row["kind"] == "district" and not row["few_origins"]]
    keys = "trips", "minutes_today", "minutes", "reach_45_today", "reach_45"
    by_district = _losses(np.array([[row[key] for row in rows] for key in keys]))
    found = [f"{rows[k]['name']}: {text}." for k, text in by_district.items()]
    if not found:
        demand, both = proposal.city.demand, (existing, proposal)
        minutes, reach = [x.block_minutes for x in both], [reach_by_origin(x, 45) for x in both]
        by_zone = _losses(np.array([np.bincount(demand.origin, demand.trips), *minutes, *reach]))
        names = place_names(proposal.city, demand.origins_xy[list(by_zone)])
        found = [f"{name}: {text}." for name, text in zip(names, by_zone.values(), strict=True)]

    def uncovered(row: dict[str, Any]) -> float:
        return float((row["resident_coverage_today"] or 0) - (row["resident_coverage"] or 0))

    if felt := [row for row in rows if uncovered(row) >= _FELT_SHARE]:
        row = max(felt, key=lambda one: uncovered(one) * one["residents"])
        shares = f"{row['resident_coverage_today']:.0%} to {row['resident_coverage']:.0%}"
        found.append(f"{row['name']}: homes near a bus fall from {shares}.")
    return found


def _losses(figures: Floats) -> dict[int, str]:
    """Choose the areas that lose most time in all, and the one that loses most reach."""
    trips, today, minutes, reach_today, reach = figures
    lost, unreached, found = minutes - today, reach_today - reach, defaultdict(list)
    for k in np.argsort(-trips * lost * (lost >= _FELT_MINUTES))[:_NAMED].tolist():
        if lost[k] >= _FELT_MINUTES:
            found[k].append(f"a trip takes {lost[k]:.1f} minutes longer")
    for k in np.argsort(-unreached)[:1].tolist():
        if unreached[k] >= _FELT_SHARE:
            found[k].append(
                f"reach in 45 minutes falls from {reach_today[k]:.0%} to {reach[k]:.0%}"
            )
    return {k: ", and ".join(texts) for k, texts in found.items()}


def losing_stops(
    proposal: CityNetwork, lost: Sequence[LostStop], thinned: Sequence[ThinnedStop]
) -> Iterator[tuple[int, str]]:
    """Yield stops with what they lose: any by a hospital, and those whose riders walk most."""
    city, by_name = proposal.city, dict[str, tuple[int, str]]()
    hospitals = KDTree(city.places.xy[is_hospital(city.places)])
    by_hospital = {
        one for one in lost if hospitals.query(city.stops.xy[one.stop])[0] < _BY_HOSPITAL_METRES
    }
    has_counts = any(one.counted > 0 for one in lost)

    def harm(one: LostStop) -> tuple[bool, float]:
        riders = np.nan_to_num(one.counted) if has_counts else one.riders
        is_far = one.walk_metres > _BY_HOSPITAL_METRES
        return one in by_hospital and is_far, (riders + 1) * one.walk_metres

    for one in sorted(lost, key=harm, reverse=True):
        where = " by this hospital or health centre" * (one in by_hospital)
        way = " in one direction" * _keeps_a_side(proposal, one.stop)
        text = f"no bus{way}{where}, and a walk of {one.walk}"
        by_name.setdefault(city.stops.name_or_id(one.stop), (one.stop, text))
    yield from list(by_name.values())[:_NAMED]
    for stop, today, buses in thinned[:1]:
        yield stop, f"buses an hour fall from {today:.3g} to {buses:.3g}"


def _keeps_a_side(proposal: CityNetwork, stop: int) -> bool:
    """Whether a bus still calls across the street, or at a nearby stop of the same name."""
    assert proposal.stop_use
    stops = proposal.city.stops
    is_near = np.hypot(*(stops.xy - stops.xy[stop]).T) < _SAME_PLACE_METRES
    sides = [
        k for k in np.flatnonzero(is_near).tolist() if stops.name_or_id(k) == stops.name_or_id(stop)
    ]
    return bool(proposal.stop_use.served[[stops.opposite[stop], *sides]].any())


def withdrawn_lines(outcomes: Sequence[Outcome]) -> Iterator[str]:
    gone = sorted((x for x in outcomes if x.kind == WITHDRAWN), key=lambda x: -x.line.boardings)
    if gone:
        names = some_of([one.line.name for one in gone])
        yield f"Lines {names} are withdrawn." if gone[1:] else f"Line {names} is withdrawn."
