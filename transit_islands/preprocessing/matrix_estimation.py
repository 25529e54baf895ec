"""Estimate the peak's trips from counts at stops.

The method is that of Spiess (1990), "A gradient approach for the O-D matrix adjustment problem",
publication 693 of the Centre de recherche sur les transports. The trips of a prior matrix are
multiplied, step by step, by factors that follow the gradient of the misfit with the counts.

Here the factors are those of a trip's two ends only. A count then says how many people travel from
and to a place, and nothing of which places today's lines happen to join. A factor cannot make trips
where the prior has none, so half of the prior is a gravity model between the counted places.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from evaluator.frequency.riders import Weights, cells, lay_out
from evaluator.frequency.skims import assign, skim
from evaluator.jit import frozen
from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.demand import Demand, SearchPoints
from transit_islands.model.zones import cells as squares
from transit_islands.scoring.count_sites import CountSites
from transit_islands.scoring.stop_use import stop_use
from transit_islands.scoring.travel import by_own_visits, stop_pattern, travel_of
from transit_islands.scoring.travel_models import SEARCH_TRANSFER_METRES
from transit_islands.settings.design import Settings

_ROUNDS, _STEP, _MOST_FACTOR = 25, 0.5, 20.0
_DRAWS, _SCATTER_METRES, _DECAY_METRES, _NEGLIGIBLE_SHARE = 500, 60.0, 1500.0, 5e-4
_MOMENTUM, _TOLL_SECONDS, _MOST_LACKING = 0.7, 4.0, 2.0
_NEIGHBOUR_METRES, _DOUBT = 500.0, 1.5
_HELD_OUT_METRES, _HELD_OUT_SHARE = 600.0, 0.2
_TRANSFER_SECONDS, _CALLS, _CHECK_METRES = 120.0, 30, 80.0


class Fitted(NamedTuple):
    demand: Demand
    search_points: SearchPoints
    note: str


def fitted_demand(city: City, source: str, *, has_prior: bool) -> Fitted:
    """Fit to all the counts. A first fit, without some of them, tells how far to trust that."""
    sites, rng = CountSites(city), np.random.default_rng(0)
    square = squares(sites.xy, _HELD_OUT_METRES)
    held = sites.is_compared & (rng.random(square.max() + 1) < _HELD_OUT_SHARE)[square]
    held &= sites.in_peak[0, sites.is_compared & ~held].sum() > 0
    trial = _fit(city, sites, np.where(held, np.nan, sites.in_peak), has_prior)[2]
    demand, search_points, found = _fit(city, sites, sites.in_peak, has_prior)
    rivals = {"the number of buses alone": sites.buses}
    if has_prior:
        rivals["the unfitted trips"] = _Loading(city.as_searched, sites).riders(city.demand.trips)[
            0
        ]
    against = " and ".join(
        f"{sites.agreement(x, held):.2f} for {name}" for name, x in rivals.items()
    )
    note = (
        f"The trips were fitted to the counts of {source}, and their riders correlate with those "
        f"at {sites.agreement(found, sites.is_compared):.2f}. "
    ) + (
        f"A fit without the counts of {held.sum():,} sites predicts them at "
        f"{sites.agreement(trial, held):.2f}, against {against}."
        if np.isfinite(sites.agreement(trial, held))
        else "They are too few to hold some out for a test."
    )
    prior = f" It began from these: {city.demand.basis}" * has_prior
    basis = f"Modelled trips, fitted to the boardings that {source} counts.{prior}"
    return Fitted(replace(demand, basis=basis), search_points, note)


class _Loading:
    """Assigns any numbers of trips between a city's pairs of zones to today's lines."""

    def __init__(self, city: City, sites: CountSites) -> None:
        longest = SEARCH_TRANSFER_METRES if city.footways else np.inf
        travel = travel_of(city, Settings(), longest)
        self._city, self._sites, self._cells = city, sites, cells(travel)
        self._riders = lay_out(travel, Weights(transfer_penalty=_TRANSFER_SECONDS))
        self._patterns = [pattern for line in city.lines for pattern in line.patterns]
        self._supply = list(map(stop_pattern, self._patterns))
        by_bus = skim(self._riders, self._supply)
        self.goes_by_bus = (by_bus < self._riders.on_foot)[self._cells]

    def riders(self, trips: Floats) -> Floats:
        """Return the modelled riders at each site, as `CountSites.in_peak` has the counted ones."""
        laid_out = np.zeros(self._riders.trips.shape)
        laid_out[self._cells] = trips
        found = assign(self._riders._replace(trips=frozen(laid_out, np.float32)), self._supply)
        flows = map(by_own_visits, self._patterns, found.aboard, found.boarded)
        use = stop_use(len(self._city.stops.ids), dict(zip(self._patterns, flows, strict=True)))
        return self._sites.modelled(use.boardings, use.alightings)

    def met(self, values: Floats) -> Floats:
        """Return, for each pair, the sum of some values at the sites where it boards and alights.

        That is how fast its time grows if each of those takes longer by its value.
        """
        longer, shorter = (self.times(values * x) for x in (_TOLL_SECONDS, -_TOLL_SECONDS))
        return np.asarray((longer - shorter) / (2 * _TOLL_SECONDS) * self.goes_by_bus)

    def times(self, tolls: Floats) -> Floats:
        """Return each pair's time by bus, if boarding and alighting take longer at each site."""
        riders, (boarding, alighting) = self._riders, tolls[:, self._sites.of_stop]
        access, feeding = riders.access, riders.feeding
        boarded = np.repeat(range(len(feeding.start) - 1), np.diff(feeding.start))
        changing = feeding.time + alighting[feeding.stop] + boarding[boarded]
        egress = np.where(
            riders.egress < riders.longest, riders.egress + alighting[:, None], riders.longest
        )
        tolled = riders._replace(
            access=access._replace(time=frozen(access.time + boarding[access.stop], np.float32)),
            feeding=feeding._replace(time=frozen(changing, np.float32)),
            egress=frozen(egress, np.float32),
        )
        return np.asarray(skim(tolled, self._supply)[self._cells])


def _fit(
    city: City, sites: CountSites, counts: Floats, has_prior: bool
) -> tuple[Demand, SearchPoints, Floats]:
    """Return the trips, the search's own points for them, and the boardings that they give."""
    targets = _completed(sites, counts)
    parts = [_between_sites(sites, targets, city.demand.block_metres)]
    searched = _joined(parts := parts + [city.as_searched.demand] * has_prior)
    loading = _Loading(replace(city, demand=searched, walks=None, search_points=None), sites)
    is_served, prior = sites.buses > 0, np.zeros(len(searched.trips))
    of_part = np.repeat(range(len(parts)), [len(one.trips) for one in parts])
    for own in (searched.trips * (of_part == k) for k in range(len(parts))):
        if boarded := loading.riders(own)[0].sum():
            prior += own * targets[0, is_served].sum() / len(parts) / boarded
    ends, zones = (
        (searched.origins_xy, searched.destinations_xy),
        (searched.origin, searched.destination),
    )
    factors, speeds = ([np.zeros(len(xy)) for xy in ends] for _ in range(2))
    little = 0.05 * targets[0].mean()
    for _ in range(_ROUNDS):
        trips = prior * np.exp(factors[0][zones[0]] + factors[1][zones[1]])
        found = loading.riders(trips)
        # This is the gradient of the squared differences between square roots.
        lacking = np.nan_to_num(np.sqrt((targets + little) / (found + little)) - 1) * is_served
        wanted, by_bus = (
            trips * loading.met(lacking.clip(max=_MOST_LACKING)),
            trips * loading.goes_by_bus,
        )
        for factor, speed, zone in zip(factors, speeds, zones, strict=True):
            speed[:] = _MOMENTUM * speed + np.bincount(zone, wanted) / (
                np.bincount(zone, by_bus) + 1e-9
            )
            factor[:] = (factor + _STEP * speed).clip(*np.log([1 / _MOST_FACTOR, _MOST_FACTOR]))
    # A point's factor holds only where it is, so the check's points are near the search's.
    rng = np.random.default_rng(1)
    origins, destinations = (xy + rng.normal(0, _CHECK_METRES, xy.shape) for xy in ends)
    checked = replace(searched, origins_xy=origins, destinations_xy=destinations, trips=trips)
    return checked, SearchPoints(np.concatenate(ends)), found[0]


def _completed(sites: CountSites, counts: Floats) -> Floats:
    """Guess the riders at the uncounted sites, from their buses and the riders a bus nearby."""
    found, buses = counts.copy(), np.log1p(sites.buses)
    for own in (row for row in found if not np.isnan(row).all()):
        is_known, unit = ~np.isnan(own), 0.1 * np.nanmean(own) or 1
        known = np.log1p(own[is_known] / unit)
        terms = np.c_[np.ones(len(buses)), buses, np.log1p(sites.calls_a_day / _CALLS)]
        usual = terms @ np.linalg.lstsq(terms[is_known], known)[0]
        near = np.exp(-cdist(sites.xy[~is_known], sites.xy[is_known]) / _NEIGHBOUR_METRES)
        local = near @ (known - usual[is_known]) / (near.sum(axis=1) + _DOUBT)
        own[~is_known] = unit * np.expm1(usual[~is_known] + local).clip(0) * (buses[~is_known] > 0)
    return found


def _between_sites(sites: CountSites, targets: Floats, block_metres: float) -> Demand:
    """Return a gravity model between points around the sites, which are off their stops."""
    rng, leaving = np.random.default_rng(0), targets[0]
    arriving = leaving if np.isnan(targets[1]).all() else targets[1]
    origins = np.flatnonzero(leaving > 0)
    order = np.argsort(squares(sites.xy, _DECAY_METRES / 2), kind="stable")
    marks = (np.arange(_DRAWS) + 0.5) / _DRAWS * arriving.sum()
    drawn = order[np.searchsorted(np.cumsum(arriving[order]), marks)]
    destinations, sizes = np.unique(drawn, return_counts=True)
    apart = cdist(sites.xy[origins], sites.xy[destinations])
    pull = sizes * (apart + 1) * np.exp(-(apart - apart.min(axis=1, keepdims=True)) / _DECAY_METRES)
    shares = pull / pull.sum(axis=1, keepdims=True)
    is_kept = (shares >= _NEGLIGIBLE_SHARE) | (shares == shares.max(axis=0))
    trips = coo_array(leaving[origins, None] * shares * is_kept)
    origin, destination = (one.astype(np.int32) for one in trips.coords)
    starts, ends = (
        sites.xy[x] + rng.normal(0, _SCATTER_METRES, (len(x), 2)) for x in (origins, destinations)
    )
    return Demand(starts, ends, origin, destination, trips.data, block_metres, "")


def _joined(parts: list[Demand]) -> Demand:
    whole, *others = parts
    for one in others:
        whole = replace(
            whole,
            origins_xy=np.r_[whole.origins_xy, one.origins_xy],
            destinations_xy=np.r_[whole.destinations_xy, one.destinations_xy],
            origin=np.r_[whole.origin, one.origin + len(whole.origins_xy)],
            destination=np.r_[whole.destination, one.destination + len(whole.destinations_xy)],
            trips=np.r_[whole.trips, one.trips],
        )
    return whole
