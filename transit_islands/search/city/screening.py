"""Screen a move by a first-order estimate, which costs a small part of a full assignment."""

from typing import NamedTuple

import numpy as np

from evaluator.frequency.first_order import Change, estimate_tile, index_change, new_change
from evaluator.frequency.optimal_strategies import clear
from evaluator.frequency.riders import LANES, Riders, Rows
from evaluator.jit import Flags, Floats, Ints, aligned, kernel
from evaluator.records import record
from evaluator.simd import filled, load, store, total
from evaluator.supply import position_count
from transit_islands.search.city.assessment import (
    SECONDS,
    SLOWER_5,
    SLOWER_10,
    add_trips,
    is_plainly_over,
)
from transit_islands.search.city.constraints import CityArrays, shortfalls_of
from transit_islands.search.city.decoding import (
    MOST_MOVED_LINES,
    Workspace,
    add_line,
    count_service,
    count_violation,
    is_repeat,
)
from transit_islands.search.city.encoding import BUSES, COUNT, UNCHANGED, WIDTH
from transit_islands.search.city.energy import Prices, State, energy_of, greatest_rise
from transit_islands.search.city.existing import fleet_of
from transit_islands.search.city.line_statistics import (
    LineStatistics,
    expected_load,
    new_statistics,
)

_MOST_GAIN = 0.6
"""A new route seldom saves more than this share of the time of one bus's riders. A move that would
need to, to pay for the buses that it takes or the limits that it breaks, is not estimated."""


@record
class Screen(NamedTuple):
    change: Change
    statistics: LineStatistics
    moved: Ints
    """The network after the move that is being screened."""
    moved_cycle: Floats
    bundle_cycle: Floats
    """The cycle times of the lines after and before that move."""
    is_moved: Flags
    """For each row of the genes, whether the move changes it."""
    service: Ints
    """For each stop, its service after the moves that have passed the screen."""
    sums: Rows
    estimate: Floats
    """The change in the mean travel time, and in the two shares of trips that lose much."""


def new_screen(workspace: Workspace) -> Screen:
    rows = len(workspace.cycle)
    return Screen(
        change=new_change(workspace.labels),
        statistics=new_statistics(workspace),
        moved=np.zeros((rows, WIDTH), np.int32),
        moved_cycle=np.zeros(rows),
        bundle_cycle=np.zeros(rows),
        is_moved=np.zeros(rows, np.bool_),
        service=np.zeros_like(workspace.service),
        sums=aligned((3, LANES), np.float32),
        estimate=np.zeros(3),
    )


@kernel
def add_move(arrays: CityArrays, lines: Ints, solved: Workspace, screen: Screen) -> None:
    """Withdraw the moved rows' patterns from a solved network, and add their new ones after it."""
    supply, is_withdrawn = solved.supply, screen.change.is_withdrawn
    clear(is_withdrawn[: position_count(supply)])
    for pattern in range(supply.pattern_count[0]):
        row = solved.pattern_line[pattern]
        if row < len(lines) and screen.is_moved[row]:
            for position in range(supply.pattern_start[pattern], supply.pattern_start[pattern + 1]):
                is_withdrawn[position] = True
    for row in range(len(lines)):
        if screen.is_moved[row] and lines[row, COUNT]:
            add_line(arrays, lines[row], row, solved)


@kernel
def count_visits(solved: Workspace, screen: Screen, first_added: int, sign: int) -> None:
    """Apply the move to the screen's `service`, or with a `sign` of -1 take it back."""
    supply, added = solved.supply, solved.supply.pattern_start[first_added]
    for pattern in range(supply.pattern_count[0]):
        first = supply.pattern_start[pattern]
        if first >= added or screen.change.is_withdrawn[first]:
            count_service(solved, pattern, screen.service, sign if first >= added else -sign)


@kernel
def estimate_unless_slower(
    arrays: CityArrays,
    riders: Riders,
    solved: Workspace,
    screen: Screen,
    first_added: int,
    most_rise: float,
    first_tile: int,
) -> bool:
    """Fill the screen's `estimate`, or return False once the rise is plainly over `most_rise`."""
    change, labels, sums, tiles = screen.change, solved.labels, screen.sums, len(riders.trips)
    index_change(solved.supply, labels, change, first_added)
    clear(screen.estimate)
    rise = squares = 0.0
    for done in range(1, tiles + 1):
        tile = (first_tile + done) % tiles
        estimate_tile(riders, solved.supply, labels, solved.flows, change, first_added, tile)
        store(sums, SECONDS, 0, load(change.transfer_seconds, 0, 0))
        for which in (SLOWER_5, SLOWER_10):
            store(sums, which, 0, filled(0.0))
        on_foot, baseline, trips = riders.on_foot[tile], arrays.baseline[tile], riders.trips[tile]
        for number, origin in enumerate(change.origins.values[: change.origins.size[0]]):
            add_trips(on_foot, baseline, trips, origin, change.by_bus, number, sums, 1.0)
            add_trips(on_foot, baseline, trips, origin, labels.by_bus[tile], origin, sums, -1.0)
        for part in range(len(sums)):
            screen.estimate[part] += total(load(sums, part, 0)) / riders.total_trips
        rises = load(sums, SECONDS, 0)
        rise, squares = rise + total(rises), squares + total(rises * rises)
        if is_plainly_over(rise, squares, done, tiles, most_rise * riders.total_trips):
            return False
    return True


@kernel
def find_moved(arrays: CityArrays, bundle: Ints, moved: Ints, screen: Screen) -> bool:
    """Mark the rows that a move changed, and return whether it can join the bundle."""
    count, can_join = 0, not count_violation(arrays, moved)
    for row in range(len(moved)):
        differs = False
        for column in range(WIDTH):
            differs |= moved[row, column] != bundle[row, column]
        screen.is_moved[row], count = differs, count + differs
        if differs and (screen.statistics.is_fixed[row] or is_repeat(moved, row, len(moved))):
            can_join = False
    return can_join and 0 < count <= MOST_MOVED_LINES


@kernel
def _by_headways(
    arrays: CityArrays, solved: Workspace, screen: Screen, first_added: int
) -> tuple[float, float]:
    """Guess the changes in mean travel time and in overload from the moved lines' headways alone.

    The first is on the hopeful side, for a move that changes no route.
    """
    supply, statistics, rise, over = solved.supply, screen.statistics, 0.0, 0.0
    for row in range(len(screen.moved)):
        if not screen.is_moved[row]:
            continue
        frequency = 0.0
        for pattern in range(first_added, supply.pattern_count[0]):
            if solved.pattern_line[pattern] == row:
                frequency += supply.frequency[supply.pattern_start[pattern]]
        over -= solved.overload[row]
        if frequency and statistics.frequency[row]:
            ratio = statistics.frequency[row] / frequency
            rise += statistics.marginal[row] * np.log(ratio)
            if screen.moved[row, BUSES] != UNCHANGED:
                over += max(
                    0.0, expected_load(statistics, row, ratio) / arrays.constraints.capacity - 1
                )
    return rise, over


@kernel
def screen_move(
    arrays: CityArrays,
    riders: Riders,
    same_routes: bool,
    state: State,
    threshold: float,
    prices: Prices,
    solved: Workspace,
    screen: Screen,
    first_tile: int,
) -> tuple[bool, State]:
    """Return whether a move passes the screen, and the state that is then expected."""
    moved, first_added = screen.moved, solved.supply.pattern_count[0]
    ceiling = energy_of(arrays, state, prices) + threshold
    add_move(arrays, moved, solved, screen)
    count_visits(solved, screen, first_added, 1)
    fleet = fleet_of(arrays.existing, moved)
    shortfalls = shortfalls_of(arrays, moved, screen.moved_cycle, screen.service)
    hoped_rise, over = _by_headways(arrays, solved, screen, first_added)
    over = state.overload + over if state.overload + over > 1e-12 else 0.0
    most_rise = greatest_rise(arrays, state, fleet, shortfalls, over, ceiling, prices)
    if not same_routes:
        most_gain = _MOST_GAIN * state.seconds / arrays.constraints.fleet
        hoped_rise = -np.inf if arrays.minimises_cost else -most_gain
    passes = hoped_rise <= most_rise and estimate_unless_slower(
        arrays, riders, solved, screen, first_added, most_rise, first_tile
    )
    expected = State(
        state.seconds + screen.estimate[SECONDS],
        fleet,
        shortfalls,
        over,
        state.slower_5 + screen.estimate[SLOWER_5],
        state.slower_10 + screen.estimate[SLOWER_10],
    )
    passes = passes and energy_of(arrays, expected, prices) <= ceiling
    if not passes:
        count_visits(solved, screen, first_added, -1)
    solved.supply.pattern_count[0] = first_added
    return passes, expected
