"""A network takes over what gains in another island's network."""

import numpy as np
import pytest
from numpy.random import default_rng

from islands.memetic import MemeticSearch
from islands.merging import MergingSearch
from transit_islands.runs.runner import Job
from transit_islands.search.city.encoding import line_through
from transit_islands.search.city.offers import offers_of
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


@pytest.fixture(scope="module")
def problem(town):
    return set_up(town, Settings(standards=False)).problem


def test_merging_two_short_searches_beats_the_better_of_them(problem):
    gains = []
    for rng in map(default_rng, range(8)):
        ends = [problem.anneal(problem.sample(rng), 0.0, 60, rng).best for _ in range(2)]
        better, other = sorted(ends, key=problem.evaluate)
        merged = problem.merge(better, other, 1000, rng)
        assert ((merged.last != better) & (merged.last != other))[:, 3:].sum() == 0
        assert problem.evaluate(merged.last).violation == 0
        gains.append(problem.evaluate(better).score - problem.evaluate(merged.best).score)
    assert min(gains) >= 0 < np.median(gains)


def test_a_merge_counts_its_evaluations_and_keeps_to_their_limit(problem):
    rng, today = default_rng(0), problem.existing_genes()
    donor = problem.anneal(today, problem.temperature(0), 500, rng).last
    assert problem.merge(today, donor, 2, rng).evaluations == 2
    assert problem.merge(today, donor, 1000, rng).evaluations > 2
    assert problem.merge(today, today, 1000, rng).evaluations == 0


def test_lines_that_swapped_their_tails_are_offered_together():
    ours = np.array([line_through(x) for x in ([1, 2], [3, 4], [5, 6], [7, 8])])
    theirs = np.array([line_through(x) for x in ([1, 4], [3, 2], [5, 9, 6], [7, 8])])
    offers = offers_of(ours, theirs, default_rng(0))
    assert sorted(offers.rows.tolist()) == [[0, 0], [0, 1], [1, 1], [2, 2]]
    np.testing.assert_array_equal(offers.lines, theirs[offers.rows])


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({}, MergingSearch),
        ({"objective": "cost", "topology": "star"}, MergingSearch),
        ({"replacement": "better"}, MemeticSearch),
        ({"objective": lambda network: network.fleet, "replacement": "nobody"}, MemeticSearch),
    ],
)
def test_a_city_merges_the_migrants_that_replace_nobody(town, settings, kind):
    job = Job.of(set_up(town, Settings(**settings)))
    assert {type(search) for search in job.model.searches} == {kind}
