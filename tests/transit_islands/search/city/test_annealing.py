"""What a chain keeps between calls, the statistics of its lines, and the relief of overloads."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from evaluator.frequency.skims import assign
from transit_islands.scoring.travel import stop_pattern
from transit_islands.search.city.assessment import assess
from transit_islands.search.city.decoding import new_workspace
from transit_islands.search.city.encoding import BUSES, COUNT
from transit_islands.search.city.existing import fleet_of
from transit_islands.search.city.fleet import allocate_fleet, relieve_lines
from transit_islands.search.city.line_statistics import gather_statistics, new_statistics
from transit_islands.search.factory import set_up
from transit_islands.search.rng import new_rng_state
from transit_islands.settings.design import Settings


@pytest.fixture(scope="module")
def setup(town):
    return set_up(town, Settings())


def surveyed(problem, genes):
    solved = new_workspace(problem.arrays, problem.riders)
    statistics = new_statistics(solved)
    assess(problem.arrays, problem.riders, genes, solved, solved.tile_sums, np.inf, np.inf)
    gather_statistics(problem.arrays, problem.riders, genes, solved, statistics)
    return solved, statistics


def test_a_chain_does_not_depend_on_what_the_process_did_before(setup):
    used, temperature = setup.problem, setup.problem.temperature(0.5)
    genes = used.sample(default_rng(0))
    for seed in range(4):
        fresh = replace(used)
        one, other = (x.anneal(genes, temperature, 150, default_rng(seed)) for x in (used, fresh))
        np.testing.assert_array_equal(one.last, other.last)
        np.testing.assert_array_equal(one.best, other.best)
        assert used.evaluate(one.best) == replace(used).evaluate(one.best)
        assert (one.last != genes).any()
        genes = one.last


def test_a_lines_marginal_value_is_the_slope_of_the_mean_travel_time(setup):
    problem, step = setup.problem, 0.01
    genes = problem.sample_rows(1, default_rng(0))
    _, statistics = surveyed(problem, genes)
    lines = setup.measure(genes).lines

    def mean_seconds(changed, factor):
        patterns = [
            replace(stop_pattern(one), headway=one.headway_seconds * factor ** (line is changed))
            for line in lines
            for one in line.service.patterns
        ]
        return assign(problem.riders, patterns).mean

    slopes = [
        (mean_seconds(line, np.exp(step)) - mean_seconds(line, np.exp(-step))) / (2 * step)
        for line in lines
    ]
    used = genes[:, COUNT] > 0
    np.testing.assert_allclose(statistics.marginal[used], slopes, rtol=0.03, atol=0.1)
    np.testing.assert_allclose(statistics.load[used], [x.peak_load for x in lines], rtol=1e-4)


def test_buses_are_taken_from_the_line_that_misses_them_least_unless_it_is_full(setup):
    problem, rng = setup.problem, default_rng(0)
    genes = problem.sample_rows(1, rng)
    solved, statistics = surveyed(problem, genes)
    row, fleet = genes[:, BUSES].argmax(), fleet_of(problem.arrays.existing, genes)
    constraints = problem.arrays.constraints._replace(fleet=fleet - 0.5)
    arrays, capacity = problem.arrays._replace(constraints=constraints), constraints.capacity

    def times_chosen(marginal, load):
        statistics.load[:] = 0
        statistics.marginal[row], statistics.load[row], count = marginal, load, 0
        for _ in range(200):
            lines = genes.copy()
            allocate_fleet(arrays, lines, solved.cycle, statistics, -1, -1, new_rng_state(rng))
            count += lines[row, BUSES] < genes[row, BUSES]
        return count

    assert times_chosen(0, 0) > 40
    assert times_chosen(1e6, 0) < 10 and times_chosen(0, capacity) < 10


def test_only_an_overloaded_line_is_given_more_buses(town, setup):
    genes = setup.problem.sample_rows(1, default_rng(0))
    loads = surveyed(setup.problem, genes)[1].load
    problem = set_up(town, Settings(capacity=float(0.95 * loads.max()))).problem
    (solved, statistics), lines = surveyed(problem, genes), genes.copy()
    assert relieve_lines(problem.arrays, lines, solved.cycle, solved.overload, statistics)
    np.testing.assert_array_equal(lines[:, BUSES] > genes[:, BUSES], loads > 0.95 * loads.max())
    assert surveyed(problem, lines)[0].overload.sum() < solved.overload.sum()
