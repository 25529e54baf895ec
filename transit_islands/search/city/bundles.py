"""Gather moves that pass the screen into a bundle, which one full assignment then judges."""

from typing import NamedTuple

from evaluator.frequency.first_order import add_unserved_transfers
from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, kernel
from transit_islands.search.city.constraints import CityArrays
from transit_islands.search.city.decoding import Workspace
from transit_islands.search.city.encoding import COUNT, EXISTING, NEW_LINE
from transit_islands.search.city.energy import Prices, State, energy_of, greatest_rise
from transit_islands.search.city.moves import Move, change_network
from transit_islands.search.city.offers import Offers, take_offer
from transit_islands.search.city.rerouting import copy_line, drop_needless_waypoints
from transit_islands.search.city.screening import Screen, find_moved, screen_move
from transit_islands.search.rng import RngState, acceptance_threshold, below

_TRIES_FOR_FIRST, _TRIES_FOR_NEXT = 2000, 200
"""The draws in a row that may give no move. Constraints, or the bundle itself, can leave none."""


class Order(NamedTuple):
    """What a chain asks of its next bundle."""

    size: int
    evaluations: int
    """The most moves that may be screened for it."""
    temperature: float
    retime: bool
    """Whether only buses may be moved."""
    is_screened: bool


class Bundle(NamedTuple):
    size: int
    evaluations: int
    ceiling: float
    """The energy up to which it is accepted."""
    most_rise: float
    """The rise in mean travel time beyond which it cannot be."""


@kernel
def _copy(lines: Ints, cycles: Floats, to_lines: Ints, to_cycles: Floats) -> None:
    for row in range(len(lines)):
        copy_line(lines[row], to_lines[row])
        to_cycles[row] = cycles[row]


@kernel
def _begin(riders: Riders, solved: Workspace, screen: Screen) -> None:
    for row in range(len(solved.cycle)):
        screen.bundle_cycle[row] = solved.cycle[row]
    for stop in range(len(solved.service)):
        screen.service[stop] = solved.service[stop]
    for tile in range(len(riders.trips)):
        add_unserved_transfers(riders, solved.labels, tile)


@kernel
def fill_bundle(
    arrays: CityArrays,
    riders: Riders,
    lines: Ints,
    state: State,
    prices: Prices,
    order: Order,
    offers: Offers,
    solved: Workspace,
    screen: Screen,
    rng_state: RngState,
) -> Bundle:
    """Apply moves on different lines to `lines`, which are at first the solved network's.

    The screen's statistics must be of that network too. The moves are drawn at random, unless
    there are offers to take.
    """
    _begin(riders, solved, screen)
    moved, cycle, statistics, path = (
        screen.moved,
        screen.moved_cycle,
        screen.statistics,
        solved.path,
    )
    expected, ceiling, size, scored = state, energy_of(arrays, state, prices), 0, 0
    tries_left = _TRIES_FOR_FIRST
    while tries_left and scored < order.evaluations and size < order.size:
        tries_left -= 1
        _copy(lines, screen.bundle_cycle, moved, cycle)
        if not len(offers.rows):
            move = change_network(
                arrays, lines, moved, cycle, statistics, path, order.retime, rng_state
            )
        elif take_offer(arrays, offers, moved, cycle, statistics, path, rng_state):
            move = Move.ADD_LINE.value
        else:
            break
        if not move:
            continue
        if not find_moved(arrays, lines, moved, screen) and order.is_screened:
            continue
        scored, tries_left = scored + 1, _TRIES_FOR_NEXT if size else _TRIES_FOR_FIRST
        threshold = acceptance_threshold(rng_state, order.temperature)
        if order.is_screened:
            first_tile, same_routes = below(rng_state, len(riders.trips)), move == Move.SHIFT_BUS
            passes, after = screen_move(
                arrays, riders, same_routes, expected, threshold, prices, solved, screen, first_tile
            )
            if not passes:
                continue
            expected = after
        _copy(moved, cycle, lines, screen.bundle_cycle)
        ceiling, size, tries_left = ceiling + threshold, size + 1, _TRIES_FOR_NEXT
        for row in range(len(moved)):
            statistics.is_fixed[row] |= screen.is_moved[row]
            if screen.is_moved[row] and lines[row, COUNT] and lines[row, EXISTING] == NEW_LINE:
                drop_needless_waypoints(arrays, lines[row], path)
    rise = greatest_rise(arrays, state, expected.fleet, expected.shortfalls, 0.0, ceiling, prices)
    return Bundle(size, scored, ceiling, rise)
