"""Trips that are fitted to counts, in a generated town whose true trips are known."""

from dataclasses import replace

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.preprocessing.small_city import OD_HEADER, has_note, write_table
from tests.transit_islands.search.city.test_finalists import annealed
from transit_islands.preprocessing.matrix_estimation import _Loading
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.count_sites import CountSites
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


@pytest.fixture(scope="module")
def files(town, town_files, tmp_path_factory):
    """The counts are the true riders. The start has no trips to the east, and too many in all."""
    folder, demand = tmp_path_factory.mktemp("fitting"), town.demand
    use = ti.evaluate(town)[0].stop_use
    counts = zip(
        town.stops.ids,
        ["07:00-09:00"] * len(use.served),
        use.boardings,
        use.alightings,
        strict=True,
    )
    ends = demand.origins_xy[demand.origin], demand.destinations_xy[demand.destination]
    is_west = ends[1][:, 0] < np.quantile(
        ends[1][:, 0], 0.6, weights=demand.trips, method="inverted_cdf"
    )
    rows = np.c_[town.to_lonlat(ends[0]), town.to_lonlat(ends[1]), 3 * demand.trips][is_west]
    return {
        "gtfs": town_files.gtfs,
        "date": town_files.date,
        "counts": write_table(folder / "counts.csv", [["stop_id", "time", "ons", "offs"], *counts]),
        "od": write_table(folder / "od.csv", [OD_HEADER, *rows.tolist()]),
        "osm": town_files.osm,
        "spread_zones": False,
    }


@pytest.fixture(scope="module")
def fitted(files):
    return ti.prepare(**files, fit_demand=True)


def by_quarters(city, town):
    """Return the shares of the trips between nine parts of the town."""
    demand, edges = city.demand, np.quantile(town.stops.xy, [1 / 3, 2 / 3], axis=0).T
    ends = demand.origins_xy[demand.origin], demand.destinations_xy[demand.destination]
    start, end = (
        3 * np.digitize(x, edges[0]) + np.digitize(y, edges[1]) for x, y in map(np.transpose, ends)
    )
    return np.bincount(9 * start + end, demand.trips, 81) / demand.trips.sum()


@pytest.mark.slow
def test_fitting_brings_a_wrong_start_nearer_to_the_true_trips(town, files, fitted):
    start, true = ti.prepare(**files), by_quarters(town, town)
    before, after = (np.abs(by_quarters(city, town) - true).sum() for city in (start, fitted))
    assert after < 0.7 * before
    boardings = [ti.evaluate(city)[0].boardings for city in (town, fitted)]
    assert boardings[1] == pytest.approx(boardings[0], rel=0.1)
    assert has_note(fitted, "for the number of buses alone and") and "fitted" in fitted.demand.basis


@pytest.mark.slow
def test_a_design_for_the_fitted_trips_gains_for_the_true_ones(town, fitted):
    setup, scorer = set_up(fitted, Settings()), CityScorer(town, Settings())
    network = setup.network("", annealed(setup, 4000))
    assert fitted.stops.ids == town.stops.ids
    assert scorer.score(network.plan).timetable_minutes < 0.99 * scorer.today.timetable_minutes
    assert [x.is_met for x in network.standards if x.standard == "max_counted_loss_share"] == [True]


@pytest.mark.slow
def test_a_feed_and_counts_are_enough(files, tmp_path):
    city = ti.prepare(gtfs=files["gtfs"], counts=files["counts"], out=tmp_path / "city")
    use, sites = ti.evaluate(tmp_path / "city")[0].stop_use, CountSites(city)
    assert sites.agreement(sites.of(use.boardings), sites.is_compared) > 0.9


@pytest.mark.slow
def test_the_gradient_is_what_loading_each_pair_alone_gives(fitted):
    city, rng = replace(fitted.as_searched, walks=None), np.random.default_rng(0)
    loading = _Loading(city, sites := CountSites(city))
    values = rng.uniform(-0.2, 0.2, (2, len(sites.xy)))
    pairs, met = rng.choice(len(city.demand.trips), 40), loading.met(values)
    alone = [(loading.riders(np.arange(len(met)) == pair) * values).sum() for pair in pairs]
    assert np.median(np.abs(met[pairs] - alone)) < 0.002
    # Where two ways are equally quick, the slope differs on each side, and a loading lies between.
    less, now, more = (loading.times(x * values)[pairs] for x in (-1, 0, 1))
    is_between = (more - now - 0.002 <= alone) & (alone <= now - less + 0.002)
    assert is_between[loading.goes_by_bus[pairs]].all()


def test_fitting_needs_counts_by_stop(prepare, tmp_path):
    with pytest.raises(ti.InputError, match="--fit-demand fits the trips to --counts"):
        ti.prepare(gtfs="feed.zip", od="od.csv", fit_demand=True)
    with pytest.raises(ti.InputError, match="can be fitted only to boardings at the stops"):
        prepare(
            counts=write_table(tmp_path / "c.csv", [["line", "boardings"], [1, 5]]), fit_demand=True
        )
