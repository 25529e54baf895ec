"""A city's trips, walks and lines, in the form that the evaluator takes."""

from dataclasses import replace

import numpy as np

from evaluator.demand import Travel, Walks
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT, StopPattern
from transit_islands.model.arrays import Floats, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Pattern
from transit_islands.model.transfers import TransferRules
from transit_islands.model.walks import WalkFinder, WalkLinks
from transit_islands.settings.design import Settings

_LONG_DWELL_SECONDS = 30


def travel_of(city: City, settings: Settings, longest_transfer_metres: float = np.inf) -> Travel:
    """Return the trips and the walks of a city, in whole seconds.

    Parameters:
        longest_transfer_metres: Leaves out longer walks between stops, but no rule of the feed.
    """
    demand, pace = city.demand, 3.6 / settings.walk_kmh
    finder = WalkFinder(city.footways, city.stops.xy, city.entrances)
    walks = finder.walks(demand, settings.access_metres, settings.transfer_metres, city.walks)

    def timed(links: WalkLinks, places_xy: Floats) -> Walks:
        return Walks(len(places_xy), links.place, links.stop, np.rint(links.metres * pace))

    transfer = timed(walks.transfer, city.stops.xy).up_to(longest_transfer_metres * pace)
    return Travel(
        demand.origin,
        demand.destination,
        demand.trips,
        on_foot=np.rint(walks.on_foot * pace),
        access=timed(walks.access, demand.origins_xy),
        egress=timed(walks.egress, demand.destinations_xy),
        transfer=_obeying(transfer, city.transfer_rules) if city.transfer_rules else transfer,
    )


def _obeying(walks: Walks, rules: TransferRules) -> Walks:
    """Return the transfers with a feed's rules applied."""
    place, stop = np.r_[walks.place, rules.from_stop], np.r_[walks.stop, rules.to_stop]
    time = np.r_[walks.time, np.rint(rules.seconds)]
    order = np.lexsort((time, np.r_[np.ones(len(walks.time), bool), ~rules.is_binding]))
    pairs = place[order].astype(np.int64) << 32 | stop[order]
    kept = order[np.unique(pairs, return_index=True)[1]]
    kept = kept[np.isfinite(time[kept])]
    return replace(walks, place=place[kept], stop=stop[kept], time=time[kept])


def stop_pattern(pattern: Pattern) -> StopPattern:
    return _unrolled(pattern)[0]


def by_own_visits(pattern: Pattern, aboard: Floats, boarded: Floats) -> tuple[Floats, ...]:
    """Turn the riders of a `stop_pattern` into those on each link, boarding, and alighting."""
    visit = _unrolled(pattern)[1]
    alighted = np.maximum(boarded - np.diff(aboard, prepend=0, append=0), 0)
    moves = np.diff(visit) != 0
    sums = (visit[1:][moves] - 1, aboard[moves]), (visit, boarded), (visit, alighted)
    return tuple(np.bincount(at, riders).astype(float) for at, riders in sums)


def _unrolled(pattern: Pattern) -> tuple[StopPattern, Indices]:
    """Return a pattern for the assignment, and the visit of its own that each position stands for.

    A long dwell is two positions, so that those who alight do not sit through it. A loop whose
    riders stay on board has a second lap, on which nobody boards.
    """
    visit, seconds = np.arange(len(pattern.stops)), np.append(0.0, pattern.link_seconds)
    flags = ~pattern.boards * NO_BOARDING + ~pattern.alights * NO_ALIGHTING
    if pattern.onward_seconds >= 0:
        visit, flags = np.r_[visit, visit[1:-1]], np.r_[flags, flags[1:-1] | NO_BOARDING]
        flags[len(pattern.stops) - 1] |= NO_BOARDING
        seconds = np.r_[seconds, seconds[1] + pattern.onward_seconds, seconds[2:-1]]
    if len(pattern.dwell_seconds):
        dwell = np.r_[0, pattern.dwell_seconds][visit]
        at = np.flatnonzero(dwell >= _LONG_DWELL_SECONDS)
        arriving = visit[at], flags[at] | NO_BOARDING, seconds[at] - dwell[at]
        flags[at], seconds[at] = flags[at] | NO_ALIGHTING, dwell[at]
        columns = zip((visit, flags, seconds), arriving, strict=True)
        visit, flags, seconds = (np.insert(column, at, extra) for column, extra in columns)
    visits = (pattern.stops[visit] * VISIT + flags).astype(np.int32)
    return StopPattern(visits, seconds, pattern.headway_seconds), visit.astype(np.int32)
