"""Every operator keeps to a planner's settings. The searches run here, without Ray."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pytest

import transit_islands as ti
from evaluator.jit import frozen
from islands.epoch import EpochParameters
from islands.memetic import MemeticSearch
from islands.paper import PaperSearch
from transit_islands.model.city import City
from transit_islands.model.shapes import links_on
from transit_islands.model.stops import link_rows
from transit_islands.runs.sources import load_source
from transit_islands.scoring.constraints.headways import HEADWAYS_MINUTES
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.search.city.encoding import COUNT, EXISTING, NEW_LINE
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

pytestmark = pytest.mark.slow


def searched(source, epochs=4, **settings):
    """The case, and its best network. On the way, the search's scores must be the report's.

    The service standards are off, so that each limit is tried alone. They have their own tests.
    Interlining is off too, which leaves just the budget by headways that the kernels keep to.
    """
    free = {"standards": False, "interlining": False} if isinstance(source, City) else {}
    setup = set_up(source, Settings(**free, **settings))
    paper = settings.get("preset") == "paper"
    search = PaperSearch(population=6, generations=2, tries=2) if paper else MemeticSearch(2, 400)
    population, found = (), []
    for epoch in range(epochs + 1):
        parameters = EpochParameters(
            setup.settings.seed, 0, epoch, max(0, epoch - 1) / epochs, 1 / epochs
        )
        outcome = search(setup.problem, population, parameters, setup.problem.evaluate_batch)
        population = outcome.population
        found += [outcome.best, population[-1]]
    for one in found:
        network = setup.network("", one.genes)
        assert is_feasible_by_kernels(setup, one.genes) == (not by_the_search(network))
        cost = network.route_minutes
        if isinstance(source, City):
            # A new line may be one of today's again. The search has given it whole buses.
            is_new = one.genes[one.genes[:, COUNT] > 0, EXISTING] == NEW_LINE
            cost = network.fleet + sum(
                -round(x.buses, 6) % 1 for x in compress(network.lines, is_new)
            )
        reported = cost if "objective" in settings else network.mean_minutes
        assert one.fitness.violation or one.score == pytest.approx(reported, rel=2e-3)
    best = setup.network("", min(found, key=lambda one: one.fitness).genes)
    assert by_the_search(best) == []
    return setup, best


def by_the_search(network):
    """The violations that the search must find too. It only estimates those of the check."""
    by_the_check = "max_slower_5_share", "max_slower_10_share", "timetable_minutes"
    return [one for one in network.violations if one.rule.name not in by_the_check]


def is_feasible_by_kernels(setup, genes):
    """The search's verdict, without its estimate of the losers or its reserve on travel time."""
    problem = setup.problem
    if arrays := getattr(problem, "arrays", None):
        exact = {"slower_shares": frozen([np.inf, np.inf], np.float64), "reserve": 0.0}
        constraints = arrays.constraints._replace(**exact)
        problem = replace(problem, arrays=arrays._replace(constraints=constraints))
    return not problem.evaluate(genes).violation


def patterns(network):
    return [pattern for line in network.lines for pattern in line.service.patterns]


def test_new_lines_run_both_ways_on_open_links_between_terminals(town):
    setup, best = searched(town, capacity_percentile=100, max_slower_5_share=1)
    assert best.mean_minutes < 0.95 * setup.existing.mean_minutes
    new = [line for line in best.lines if line.status == "new"]
    assert new
    ends = town.stops.terminal | np.isin(
        np.arange(len(town.stops.ids)), town.stops.opposite[town.stops.terminal]
    )
    for line in new:
        assert line.buses == round(line.buses)
        assert round(line.headway_minutes, 6) in HEADWAYS_MINUTES
        assert line.scheduled_buses <= line.buses
        assert [pattern.direction for pattern in line.service.patterns] == [0, 1]
        for pattern in line.service.patterns:
            rows = link_rows(town.links, pattern.stops)
            assert (rows >= 0).all() and town.links.open[rows].all()
            assert len(set(pattern.stops)) == len(pattern.stops)
            assert ends[pattern.stops[[0, -1]]].all()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_kept_lines_and_banned_streets(town, preset):
    kept = town.lines[0]
    avoided = link_rows(town.links, kept.patterns[0].stops)
    busy = link_rows(town.links, town.lines[5].patterns[0].stops)[8]
    street = str(town.streets.way_id[town.link_geometry.arcs[busy][0] // 2])
    banned = links_on(town, [street])
    assert banned.any() and not banned[avoided].any()
    settings = {"keep_lines": kept.name, "banned_streets": street, "keep_coverage": False}
    _, best = searched(town, preset=preset, **settings)
    assert [line.status for line in best.lines if line.name == kept.name] == ["unchanged"]
    others = [p for line in best.lines if line.name != kept.name for p in line.service.patterns]
    assert not any(banned[link_rows(town.links, pattern.stops)].any() for pattern in others)


def test_rail_is_kept_and_needs_no_buses(town):
    rail = replace(town.lines[0], is_bus=False, route_type=0)
    setup, best = searched(replace(town, lines=(rail, *town.lines[1:])))
    assert [(x.status, x.buses) for x in best.lines if not x.service.is_bus] == [("unchanged", 0)]
    assert best.fleet <= setup.existing.fleet < ti.evaluate(town)[0].fleet


@pytest.mark.parametrize("changes", [0, 3])
def test_at_most_so_many_lines_change(town, changes):
    setup, best = searched(town, epochs=1, max_changes=changes)
    assert sum(line.status == "unchanged" for line in best.lines) >= len(town.lines) - changes
    assert (best.mean_minutes < setup.existing.mean_minutes - 1e-6) == (changes > 0)


def test_a_fixed_number_of_lines_and_a_fleet(town):
    _, best = searched(town, lines=9, fleet=70)
    assert best.line_count == 9
    assert 68 <= best.fleet <= 70


def test_limits_on_length_stops_detour_and_headway(town):
    limits = {"min_line_km": 3, "max_line_km": 7, "max_stops": 18, "max_detour": 1.3}
    headways = {"min_headway_minutes": 6, "max_headway_minutes": 15}
    _, best = searched(town, keep_coverage=False, capacity=np.inf, **limits, **headways)
    for pattern in patterns(best):
        assert 3000 <= pattern.link_metres.sum() <= 7000
        assert len(pattern.stops) <= 18
        assert 360 <= pattern.headway_seconds <= 901


def test_required_stops_and_allowed_terminals(town):
    stops = town.stops
    allowed = np.flatnonzero(stops.terminal)[::2]
    required = town.lines[3].patterns[0].stops[[4, 9]]
    ids = {"terminals": allowed, "required_stops": required}
    named = {key: [stops.ids[stop] for stop in chosen] for key, chosen in ids.items()}
    _, best = searched(town, keep_coverage=False, capacity=np.inf, **named)
    assert set(required) <= {stop for pattern in patterns(best) for stop in pattern.stops}
    ends = {stop for pattern in patterns(best) for stop in pattern.stops[[0, -1]]}
    assert ends <= {*allowed, *stops.opposite[allowed]}


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"headways_minutes": [5, 10, 20]}, {5, 10, 20}),
        ({"min_headway_minutes": 11, "max_headway_minutes": 11.5}, {11, 11.5}),
    ],
)
def test_changed_lines_have_allowed_headways(town, settings, allowed):
    _, best = searched(town, keep_coverage=False, capacity=np.inf, **settings)
    found = {round(line.headway_minutes, 6) for line in best.lines if line.status != "unchanged"}
    assert found and found <= allowed


def test_an_empty_list_allows_any_headway(town):
    _, best = searched(town, headways_minutes=[])
    assert {round(line.headway_minutes, 6) for line in best.lines} - set(HEADWAYS_MINUTES)


def test_the_search_feels_the_limit_on_losers(town):
    _, free = searched(town, max_slower_5_share=1)
    guarded = [searched(town, max_slower_5_share=0.005, seed=seed)[1] for seed in range(5)]
    assert max(one.slower_5_share for one in guarded) < 0.015 < free.slower_5_share
    minutes = np.mean([one.mean_minutes for one in guarded])
    assert free.mean_minutes < minutes < 0.98 * ti.evaluate(town)[0].mean_minutes


def test_the_default_limit_on_losers_is_lifted_where_today_is_ruled_out(town):
    for settings, limits in (({}, (0.03, 0.005)), ({"fleet": 30}, (1, 1))):
        setup = set_up(town, Settings(**settings))
        assert setup.scorer.rules[Losers].shares == pytest.approx(limits)
        assert any("max_slower_5_share" in note.text for note in setup.notes) == bool(settings)
    assert (
        set_up(town, Settings(fleet=30, max_slower_5_share=0.2)).scorer.rules[Losers].shares[0]
        == 0.2
    )


def test_one_odd_line_does_not_set_the_capacity(town):
    loads = sorted(line.peak_load for line in ti.evaluate(town)[0].lines)
    [usual], [fullest] = (ti.evaluate(town, capacity_percentile=x) for x in (90, 100))
    assert loads[len(loads) // 2] < usual.capacity < fullest.capacity == loads[-1]
    assert usual.broken_rules == ()


def test_a_capacity_under_todays_is_met(town):
    capacity = 0.7 * ti.evaluate(town)[0].peak_load
    assert searched(town, capacity=capacity)[1].peak_load <= capacity


def test_the_cost_objective_saves_buses_and_keeps_the_mean_trip(town):
    setup, best = searched(town, objective="cost", capacity_percentile=100, max_slower_5_share=1)
    assert best.fleet < 0.9 * setup.existing.fleet
    assert best.mean_minutes <= setup.existing.mean_minutes + 1e-4


def test_a_city_with_no_buses_is_given_a_fleet_and_told_so(town):
    setup, best = searched(replace(town, lines=()))
    assert setup.existing is None
    assert f"a fleet of {setup.settings.fleet} is assumed" in setup.notes[-1].text
    assert 0 < best.fleet <= setup.settings.fleet
    assert best.walk_only_share < 0.5


@pytest.mark.parametrize("settings", [{}, {"objective": "cost"}, {"preset": "paper"}])
def test_an_instance_is_solved_within_its_rules(grid, settings):
    _, best = searched(load_source(grid), lines=5, min_stops=3, max_stops=8, **settings)
    assert {node for route in best.routes for node in route} == set(range(1, 17))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lines": 4000, "fleet": 9000}, "pairs that are far enough apart"),
        ({"lines": 12, "fleet": 5}, "raise --fleet"),
        ({"keep_lines": "no such line"}, "keep_lines: .* has no line"),
        ({"required_stops": "no such stop"}, "required_stops: .* has no stop"),
        ({"banned_streets": "no such street"}, "has no street"),
        ({"preset": "paper", "fleet": 40}, "cannot follow fleet"),
        ({"preset": "paper", "max_changes": 2}, "starts from random lines"),
        ({"model": "blocks"}, "cannot follow the default search"),
        ({"min_line_km": 90}, "no line between two terminals"),
    ],
)
def test_a_city_refuses_limits_that_cannot_be_met(town, settings, message):
    with pytest.raises(ti.InputError, match=message):
        ti.design(town, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "say how many with --lines"),
        ({"lines": 2, "max_stops": 5}, "reach at most 9 of its 16 nodes"),
        ({"lines": 4, "min_stops": 17}, "lower --min-stops"),
        ({"lines": 20, "max_stops": 2}, r"on no route of 2 stops between terminals \(6\)"),
        ({"lines": 4, "fleet": 3}, "only a city has fleet"),
        ({"lines": 4, "topology": "torus", "islands": 5}, "such as 4, 6, 8"),
        ({"lines": 4, "topology": "rnig"}, "Did you mean 'ring'"),
        ({"lines": 4, "selection": "first"}, "no selection called"),
    ],
)
def test_an_instance_refuses_limits_that_cannot_be_met(grid, settings, message):
    with pytest.raises(ti.InputError, match=message):
        ti.design(grid, **settings)
