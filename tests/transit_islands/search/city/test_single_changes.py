"""The short list of single changes."""

import pytest
from numpy.random import default_rng

from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, UNCHANGED
from transit_islands.search.city.single_changes import best_single_changes
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


@pytest.mark.slow
def test_each_change_is_to_another_line(town):
    problem = set_up(town, Settings(standards=False)).problem
    for seed in range(4):
        changes = best_single_changes(problem, 3000, default_rng(seed))
        kept = {
            frozenset(x[(x[:, COUNT] > 0) & (x[:, BUSES] == UNCHANGED), EXISTING]) for x in changes
        }
        assert len(kept) == len(changes) > 1
