"""The service standards hold by default, give way where they must, and are felt by the search."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

import transit_islands as ti
from tests.transit_islands.search.city.test_finalists import annealed, chosen_from
from transit_islands.model.plans import Plan
from transit_islands.search.city.line_names import new_names, predecessors
from transit_islands.search.city.needs import unmet_share
from transit_islands.search.city.obstacles import limits_in_the_way
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

pytestmark = pytest.mark.slow

ACCESS = "coverage_loss", "left_behind_share", "key_places_share", "thinned_stops_share"


def by_key(network):
    return {one.standard: one for one in network.standards}


def test_today_meets_every_standard_and_withdrawing_lines_does_not(town):
    scorer = set_up(town, Settings()).scorer
    assert len(scorer.today.standards) == 7 and not scorer.today.broken_rules
    violated = {x.rule.name for x in scorer.score(Plan(town.lines[:4])).violations}
    assert violated >= {f"max_{name}" for name in ACCESS}


def test_a_line_that_runs_only_one_way_leaves_its_riders_behind(cross):
    scorer = set_up(cross, Settings()).scorer
    one_way = [replace(line, patterns=line.patterns[:1]) for line in cross.lines]
    found = by_key(scorer.score(Plan(tuple(one_way))))
    assert found["max_left_behind_share"].value > max(0.25, found["max_coverage_loss"].value)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_measures_each_standard_as_the_scorer_does(town, seed):
    setup = set_up(town, Settings())
    genes = setup.problem.sample_rows(2, default_rng(seed))
    measured, limits = by_key(setup.network("", genes)), setup.problem.arrays.constraints
    setup.problem.patterns(genes)
    for key in (f"max_{name}" for name in ACCESS):
        found = unmet_share(getattr(limits, key), setup.problem.workspace.service)
        assert 0 < found == pytest.approx(measured[key].value)
    assert all(measured[key].is_met for key in measured if key[4:] not in ACCESS)


def test_a_default_design_meets_the_standards_and_a_free_one_does_not(town):
    bound, free = (set_up(town, Settings(standards=x)) for x in (None, False))
    found = [bound.network("", annealed(bound, 4000, seed)) for seed in range(5)]
    assert np.mean([best.mean_minutes for best in found]) < 0.98 * bound.existing.mean_minutes
    assert all(one.is_met for best in found for one in best.standards)
    genes = annealed(free, 4000)
    assert not free.network("", genes).standards
    assert not all(one.is_met for one in bound.scorer.score(free.network("", genes).plan).standards)


def test_a_default_gives_way_to_a_small_fleet_but_a_limit_that_is_set_does_not(town):
    def designed(**settings):
        setup = set_up(town, Settings(fleet=25, capacity=np.inf, keep_coverage=False, **settings))
        return setup, setup.network("", annealed(setup, 4000))

    (setup, best), (_, free) = designed(), designed(standards=False)
    missed = [
        sum(max(0, x.value - x.limit) for x in one.standards if x.is_share)
        for one in (best, setup.scorer.score(free.plan))
    ]
    assert not best.broken_rules and 0 < missed[0] < missed[1]
    strict = set_up(town, Settings(fleet=25, max_thinned_stops_share=0)).scorer.score(best.plan)
    assert "max_thinned_stops_share" in {x.rule.name for x in strict.violations}


def test_a_change_that_gains_nothing_is_put_back(town):
    setup = set_up(town, Settings(fleet=60))
    problem, genes = setup.problem, setup.problem.existing_genes()
    changed = problem.repair(genes, default_rng(0))
    dear = problem.arrays.constraints._replace(change_price=1.0)
    problem = replace(problem, arrays=problem.arrays._replace(constraints=dear))
    [best] = replace(setup.polisher, problem=problem).finalists([changed], lambda _: None)
    assert (changed != genes).any() and {line.status for line in best.lines} == {"unchanged"}


def test_a_new_line_takes_the_number_of_the_line_that_it_mostly_follows(town):
    first, second = town.lines[:2]
    shortened = replace(first, patterns=[replace(x, stops=x.stops[:-3]) for x in first.patterns])
    assert predecessors(town, [shortened], [second, first]) == {shortened: first}
    assert predecessors(town, [shortened], [second]) == {}


@pytest.mark.parametrize(("names", "new"), [("1 7", "8"), ("L9 L12", "L13"), ("Red Blue", "N1")])
def test_any_other_is_named_in_the_citys_own_style(cross, names, new):
    lines = [replace(x, id=y, name=y) for x, y in zip(cross.lines, names.split(), strict=True)]
    assert next(new_names(replace(cross, lines=tuple(lines)), (), in_own_style=True)) == new


def test_a_search_that_is_stopped_by_its_limits_names_them(town):
    setup = set_up(town, Settings(max_slower_5_share=0, max_slower_10_share=0))
    assert any("max_slower_5_share" in one for one in limits_in_the_way(setup.problem, 1500))


def test_a_proposal_is_no_worse_than_the_best_single_change(town):
    setup = set_up(town, Settings())
    [best, *_] = chosen_from(setup, setup.problem.existing_genes()).designs
    assert best.timetable_minutes <= setup.single_changes[0].timetable_minutes


def test_a_run_writes_its_standards_and_its_groups(town_run):
    standards, groups = (
        list(csv.DictReader((town_run / name).read_text("utf-8-sig").splitlines()))
        for name in ("standards.csv", "groups.csv")
    )
    assert [row["met"] for row in standards] == ["1"] * 7 and len(groups) == 5
    assert all(row["minutes"] != row["minutes_today"] for row in groups)
    assert float(groups[0]["minutes"]) == pytest.approx(
        ti.report(town_run).best.timetable_minutes, abs=1e-3
    )
    assert all(
        words in (town_run / "report.html").read_text()
        for words in ("Service standards", "Slow walkers")
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"keep_lines": ["1", "2", "3"], "lines": 2}, "3 lines are kept, which is more than"),
        ({"max_changes": 0, "lines": 5}, "would take more changes than max_changes"),
    ],
)
def test_settings_that_contradict_each_other_are_refused_at_once(town, settings, cause):
    with pytest.raises(ti.InputError, match=cause):
        set_up(town, Settings(**settings))


def test_a_search_that_ends_at_todays_network_says_what_it_tried(town):
    setup = set_up(town, Settings(max_changes=0))
    chosen = chosen_from(setup, setup.problem.existing_genes())
    assert "any one limit" in chosen.notes[-1].text
