"""The proposal is never worse than today or its re-timing, and keeps the limits of the check."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.random import default_rng

from islands.population import Fitness
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings

pytestmark = pytest.mark.slow


def chosen_from(setup, genes):
    finalist = SimpleNamespace(genes=genes, fitness=Fitness(0, 0))
    return setup.choose(SimpleNamespace(archive=[finalist], evaluations=0))


def annealed(setup, evaluations=1500, seed=0):
    problem, rng = setup.problem, default_rng(seed)
    return problem.anneal(problem.sample(rng), problem.temperature(0.8), evaluations, rng).best


def test_a_search_that_found_nothing_better_gives_the_retimed_network_and_says_so(town):
    setup = set_up(town, Settings(max_slower_5_share=1, keep_coverage=False, capacity=np.inf))
    setup.single_changes = ()  # They are rivals too.
    chosen = chosen_from(setup, setup.problem.existing_genes())
    timetabled, origin = setup.polisher.timetabled([setup.existing, chosen.retimed], 0)
    assert origin is chosen.retimed
    assert chosen.designs[0].timetable_minutes == timetabled.timetable_minutes
    assert timetabled.timetable_minutes <= chosen.retimed.timetable_minutes
    assert chosen.retimed.timetable_minutes < setup.existing.timetable_minutes
    assert "beat the re-timed network" in chosen.notes[0].text


def test_with_no_loser_allowed_the_proposal_is_no_worse_than_today(town):
    setup = set_up(town, Settings(max_slower_5_share=0))
    [best, *_] = chosen_from(setup, annealed(set_up(town, Settings(max_slower_5_share=1)))).designs
    assert (best.slower_5_share, best.broken_rules) == (0, ())
    assert best.timetable_minutes <= setup.existing.timetable_minutes


def test_a_finalist_with_too_many_losers_is_brought_within_the_limit(town):
    genes = annealed(set_up(town, Settings(max_slower_5_share=1)))
    losers = set_up(town, Settings()).network("", genes).slower_5_share
    chosen = chosen_from(set_up(town, Settings(max_slower_5_share=0.7 * losers)), genes)
    assert chosen.notes == () and chosen.designs[0].slower_5_share <= 0.7 * losers


def test_the_check_improves_the_offsets(town):
    setup = set_up(town, Settings(max_slower_5_share=1, interlining=False))
    network = setup.network("", annealed(setup))
    tuned, _ = setup.polisher.timetabled([network], evaluations=10**6)
    assert tuned.timetable_minutes < network.timetable_minutes - 0.02
    assert (tuned.mean_minutes, tuned.fleet) == (network.mean_minutes, network.fleet)


def test_a_cheaper_network_is_no_slower_by_the_check(town):
    setup = set_up(town, Settings(objective="cost"))
    [best, *_] = chosen_from(setup, annealed(setup)).designs
    assert best.fleet < 0.95 * setup.existing.fleet
    assert best.timetable_minutes <= setup.existing.timetable_minutes


def test_rare_lines_that_share_few_buses_can_still_be_redesigned(town):
    def rare(line, copy):
        patterns = (one.at_headway(6000) for one in line.patterns)
        return replace(line, id=f"{line.id}.{copy}", patterns=tuple(patterns))

    lines = tuple(rare(line, copy) for line in town.lines for copy in range(5))
    setup = set_up(replace(town, lines=lines, published=None), Settings())
    assert setup.existing.fleet == pytest.approx(25, abs=4)
    best = setup.network("", annealed(setup, 3000))
    assert best.mean_minutes < 0.97 * setup.existing.mean_minutes
