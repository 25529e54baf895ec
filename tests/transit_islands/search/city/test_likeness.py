import numpy as np

from transit_islands.search.city.constraints import traced_cycle
from transit_islands.search.city.encoding import EXISTING, NEW_LINE
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


def test_a_line_that_is_too_long_for_a_new_one_starts_its_moves_from_a_part_of_itself(town):
    longest = max(town.lines, key=lambda line: line.is_bus * line.patterns[0].link_seconds.sum())
    minutes = 0.8 * longest.patterns[0].link_seconds.sum() / 60
    problem = set_up(town, Settings(max_line_minutes=minutes)).problem
    line = np.array(problem.arrays.existing.rows[town.lines.index(longest)])
    line[EXISTING] = NEW_LINE
    assert traced_cycle(problem.arrays, line, problem.workspace.path) > 0
    own, new = (
        np.concatenate([x.stops for x in longest.patterns]),
        np.concatenate(problem.route(line)[0]),
    )
    assert np.isin(new, own).mean() > 0.8 and np.isin(own, new).mean() > 0.5
