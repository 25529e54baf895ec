"""Each move in a city does what it is for. Moves are drawn as the search draws them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pytest
from numpy.random import default_rng

from transit_islands.search.city.assessment import assess
from transit_islands.search.city.constraints import traced_cycle
from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, FIRST, UNCHANGED
from transit_islands.search.city.existing import fleet_of
from transit_islands.search.city.line_statistics import gather_statistics, new_statistics
from transit_islands.search.city.moves import Move, change_network
from transit_islands.search.factory import set_up
from transit_islands.search.rng import new_rng_state
from transit_islands.settings.design import Settings


class Change(NamedTuple):
    """Two networks, and the rows whose routes differ between them."""

    old: np.ndarray
    new: np.ndarray
    rows: np.ndarray


@pytest.fixture(scope="module")
def problem(town):
    return set_up(town, Settings(standards=False)).problem


@pytest.fixture(scope="module")
def drawn(problem):
    rng, found = default_rng(0), defaultdict(list)
    rng_state, statistics = new_rng_state(rng), new_statistics(problem.workspace)
    for _ in range(10):
        old = problem.sample_rows(3, rng)
        solved, path = problem.workspace, problem.workspace.path
        assess(problem.arrays, problem.riders, old, solved, solved.tile_sums, np.inf, np.inf)
        gather_statistics(problem.arrays, problem.riders, old, solved, statistics)
        cycles = [traced_cycle(problem.arrays, x, path) if x[COUNT] else 0.0 for x in old]
        for _ in range(2000):
            new = old.copy()
            move = change_network(
                problem.arrays, old, new, np.array(cycles), statistics, path, False, rng_state
            )
            rows = np.flatnonzero(np.delete(old != new, BUSES, axis=1).any(axis=1))
            found[move].append(Change(old, new, rows))
    return found


def share(changes, holds):
    assert len(changes) >= 20
    return np.mean([holds(*change) for change in changes])


def share_of_lines(changes, holds):
    """Return the share of single changed lines for which something holds of the old and the new."""
    assert all(len(change.rows) <= 1 for change in changes)
    return share([(old[row], new[row]) for old, new, rows in changes for row in rows], holds)


def line_count(genes):
    return np.count_nonzero(genes[:, COUNT])


def waypoints(line):
    return set(line[FIRST : FIRST + line[COUNT]].tolist())


def terminals(line):
    return {line[FIRST], line[FIRST + line[COUNT] - 1]}


def test_moves_keep_to_the_fleet(problem, drawn):
    fleet = problem.arrays.constraints.fleet
    for move in set(Move) - {Move.NONE}:
        spare = [fleet - fleet_of(problem.arrays.existing, x.new) for x in drawn[move][:50]]
        assert min(spare) >= 0, move


def test_shifting_a_bus_changes_frequencies_and_no_route(drawn):
    def shifts(old, new, rows):
        return not len(rows) and (new[:, BUSES] != old[:, BUSES]).any()

    assert share(drawn[Move.SHIFT_BUS], shifts) == 1
    assert share(drawn[Move.SHIFT_BUS], lambda a, b, _: (b[:, BUSES] > a[:, BUSES]).any()) > 0.3


def test_dropping_a_line_frees_its_row(drawn):
    assert share_of_lines(drawn[Move.DROP_LINE], lambda old, new: old[COUNT] > 0 == new[COUNT]) == 1


def test_moving_a_waypoint_takes_the_line_through_a_stop_near_it(problem, drawn):
    def is_near(old, new):
        near = problem.arrays.nearby[list(waypoints(old) - terminals(old))]
        return terminals(old) == terminals(new) and waypoints(new) - waypoints(old) <= {*near.flat}

    assert share_of_lines(drawn[Move.MOVE_WAYPOINT], is_near) == 1
    assert share_of_lines(drawn[Move.MOVE_WAYPOINT], lambda a, b: waypoints(b) > waypoints(a)) == 0
    assert share_of_lines(drawn[Move.MOVE_WAYPOINT], lambda a, b: a[COUNT] == b[COUNT]) > 0.3


def test_dropping_a_waypoint_keeps_the_terminals(drawn):
    def drops(old, new):
        return terminals(old) == terminals(new) and waypoints(new) < waypoints(old)

    assert share_of_lines(drawn[Move.DROP_WAYPOINT], drops) == 1


def test_a_detour_lengthens_a_line_more_often_than_a_shortcut_does(problem, drawn):
    def is_longer(old, new):
        return problem.route(new)[1] > problem.route(old)[1]

    assert share_of_lines(drawn[Move.SHORTCUT], is_longer) < 0.35
    assert share_of_lines(drawn[Move.DETOUR], is_longer) > 0.5


def test_changing_a_terminal_keeps_the_other_one(drawn):
    def kept(count):
        return lambda old, new: len(terminals(old) & terminals(new)) == count

    assert share_of_lines(drawn[Move.CHANGE_TERMINAL], kept(0)) == 0
    assert share_of_lines(drawn[Move.CHANGE_TERMINAL], kept(1)) > 0.8


def test_swapping_tails_pairs_the_same_terminals_anew(drawn):
    def swaps(old, new, rows):
        before, after = ([terminals(line) for line in genes[rows]] for genes in (old, new))
        return len(rows) == 2 and before != after and set.union(*before) == set.union(*after)

    assert share(drawn[Move.SWAP_TAILS], swaps) > 0.5


def test_merging_makes_one_line_of_two(drawn):
    def merges(old, new, rows):
        return line_count(new) == line_count(old) - 1

    def joins_their_ends(old, new, rows):
        before = [terminals(line) for line in old[rows]]
        return any(all(terminals(line) & ends for ends in before) for line in new[rows])

    assert share(drawn[Move.MERGE_LINES], merges) == 1
    assert share(drawn[Move.MERGE_LINES], joins_their_ends) > 0.6


def test_a_line_is_added_along_a_desire_line(problem, drawn):
    wanted = {*problem.arrays.desire_lines.flat}
    added = drawn[Move.ADD_LINE]
    assert share_of_lines(added, lambda _, new: waypoints(new) - terminals(new) <= wanted) == 1
    assert share(added, lambda old, new, _: line_count(new) > line_count(old)) > 0.3


def test_restoring_brings_back_an_existing_line_unchanged(problem, drawn):
    def is_restored(_, new):
        original = problem.arrays.existing.rows[new[EXISTING]]
        return new[BUSES] == UNCHANGED and (new == original).all()

    assert share_of_lines(drawn[Move.RESTORE_LINE], is_restored) == 1


def test_once_max_changes_is_used_up_no_other_line_is_rerouted_or_retimed(town):
    problem, rng_state = (
        set_up(town, Settings(max_changes=1)).problem,
        new_rng_state(default_rng(0)),
    )
    old, solved = problem.existing_genes(), problem.workspace
    old[0, BUSES] = np.ceil(problem.arrays.existing.buses[old[0, EXISTING]]) - 1
    statistics, moved = new_statistics(solved), set()
    cycles = [traced_cycle(problem.arrays, x, solved.path) if x[COUNT] else 0.0 for x in old]
    for _ in range(2000):
        new = old.copy()
        move = change_network(
            problem.arrays, old, new, np.array(cycles), statistics, solved.path, False, rng_state
        )
        if move == Move.SHIFT_BUS or Move.MOVE_WAYPOINT <= move <= Move.CHANGE_TERMINAL:
            moved.update(np.flatnonzero((old != new).any(axis=1)).tolist())
    assert moved == {0}
