"""Simulated annealing on an instance's route set."""

from typing import NamedTuple

import numpy as np

from evaluator.benchmark import BenchmarkModel, add_route, fill_table, mean_minutes
from evaluator.jit import Floats, Ints, Times, kernel
from islands.front import Records
from transit_islands.search.benchmark.moves import (
    ANY_LENGTH,
    Graph,
    borrow_route,
    change_route,
    copy_route,
    duplicate_route,
    has_twin,
    position_of,
    swap_tails,
)
from transit_islands.search.rng import RngState, acceptance_threshold, below, uniform

COST_POWER = 6
"""With a price that rises so steeply, a chain keeps its place even where the front is straight."""

_DUPLICATE_SHARE, _BORROW_SHARE = 0.02, 0.06
_MOVES_PER_ROUTE = 24
_SWAPS_PER_PAIR = 4
_MOST_TRIES_PER_EVALUATION = 50  # This ends a chain whose constraints leave almost no move.


class Workspace(NamedTuple):
    """Scratch space, so that annealing allocates nothing."""

    tables: Times
    held: Ints
    """The two routes being worked on."""
    trial: Ints
    roots: Ints


@kernel
def _root(roots: Ints, stop: int) -> int:
    while roots[stop] != stop:
        roots[stop] = roots[roots[stop]]
        stop = roots[stop]
    return stop


@kernel
def count_gaps(routes: Ints, roots: Ints) -> int:
    """Count the connected components, less one, by union-find. A feasible route set has 0."""
    for stop in range(len(roots)):
        roots[stop] = stop
    pieces = len(roots)
    for line in range(len(routes)):
        first = _root(roots, routes[line, 1])
        for position in range(2, routes[line, 0] + 1):
            other = _root(roots, routes[line, position])
            pieces -= other != first
            roots[other] = first
        if pieces == 1:
            break
    return pieces - 1


@kernel
def route_minutes(minutes: Floats, route: Ints) -> float:
    """Return the time to drive a route one way, in its quicker direction."""
    out = back = 0.0
    for position in range(1, route[0]):
        out += minutes[route[position], route[position + 1]]
        back += minutes[route[position + 1], route[position]]
    return min(out, back)


@kernel
def _copy_routes(source: Ints, target: Ints) -> None:
    for line in range(len(source)):
        copy_route(source[line], target[line])
        for position in range(source[line, 0] + 1, target.shape[1]):
            target[line, position] = 0  # so that equal networks have equal genes


@kernel
def _crossing_pair(routes: Ints, rng_state: RngState) -> tuple[int, int]:
    """Choose two different routes, if there are two, and prefer a pair that shares a stop."""
    count = len(routes)
    a = b = below(rng_state, count)
    stop = routes[a, 1 + below(rng_state, routes[a, 0])]
    for _ in range(count - 1):
        b = (a + 1 + below(rng_state, count - 1)) % count
        if position_of(routes[b], stop):
            break
    return a, b


@kernel
def total_minutes(graph: Graph, routes: Ints) -> float:
    minutes = 0.0
    for route in routes:
        minutes += route_minutes(graph.minutes, route)
    return minutes


@kernel
def _beaten_budget(records: Records, cost: float, minutes: float) -> int:
    """Return the least budget that allows a cost, if its record is slower than this, or else -1."""
    low, high = 0, len(records.budgets)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if records.budgets[middle] < cost else (low, middle)
    return low if low < len(records.budgets) and minutes < records.scores[low] else -1


@kernel
def _set_record(records: Records, budget: int, routes: Ints, minutes: float) -> None:
    for dearer in range(budget, len(records.budgets)):
        if records.scores[dearer] < minutes:
            break
        records.scores[dearer], records.is_new[dearer] = minutes, dearer == budget
    _copy_routes(routes, records.genes[budget])


@kernel
def _wanted_stops(graph: Graph, route: Ints, is_priced: bool, rng_state: RngState) -> int:
    """Draw the length for a changed route. Where route time is free, longer is seldom worse."""
    draw = uniform(rng_state)
    if not is_priced:
        return graph.max_stops - (draw < 0.05)
    if draw < 0.25:
        return ANY_LENGTH
    return int(min(route[0] + (draw < 0.475) - (draw > 0.775), graph.max_stops))


@kernel
def _is_worth_a_turn(routes: Ints, pair: tuple[int, int], rng_state: RngState) -> bool:
    """Most routes of a cheap network are twins of the cheapest, and few moves on those succeed."""
    return uniform(rng_state) < 0.1 or not (has_twin(routes, pair[0]) or has_twin(routes, pair[1]))


@kernel
def anneal_time(
    graph: Graph,
    model: BenchmarkModel,
    weight: float,
    pinned: float,
    records: Records,
    donors: Ints,
    routes: Ints,
    best: Ints,
    temperature: float,
    evaluations: int,
    workspace: Workspace,
    rng_state: RngState,
) -> int:
    """Anneal the mean travel time of `routes`, and return the number of evaluations.

    The evaluation is incremental. Two routes are taken out, the rest are evaluated once, and each
    of many moves on those two is evaluated only for what it adds. `best` keeps the best route set.

    With a `weight`, the score also has that weight times a power of the total route time, and
    `records` keeps the quickest route set that was tried within each budget. Some moves then take a
    route from the route sets of `donors`. Mean travel times count by their distance from `pinned`,
    which is 0 except in breaking ties.
    """
    rest, others, table = workspace.tables[0], workspace.tables[1], workspace.tables[2]
    held, trial = workspace.held, workspace.trial
    fill_table(model, routes, table)
    cost, is_priced = total_minutes(graph, routes), weight > 0
    score = abs(mean_minutes(model, table) - pinned) + weight * cost**COST_POWER
    violation = count_gaps(routes, workspace.roots)
    record = violation, score
    scored = tried = 0
    while scored < evaluations and tried < _MOST_TRIES_PER_EVALUATION * evaluations:
        pair = _crossing_pair(routes, rng_state)
        if is_priced and not _is_worth_a_turn(routes, pair, rng_state):
            continue
        sides = 1 + (pair[0] != pair[1])
        held[1, 0] = 0
        for side in range(sides):
            copy_route(routes[pair[side]], held[side])
            routes[pair[side], 0] = 0
        fill_table(model, routes, rest)
        for side in range(sides):
            copy_route(held[side], routes[pair[side]])
        for move in range(sides * _MOVES_PER_ROUTE + (sides - 1) * _SWAPS_PER_PAIR):
            tried += 1
            side = move // _MOVES_PER_ROUTE
            wanted = _wanted_stops(graph, held[side % 2], is_priced, rng_state)
            if side < sides:
                if move % _MOVES_PER_ROUTE == 0:
                    add_route(model, held[1 - side], rest, others)
                old, route = held[side], trial[side]
                draw = uniform(rng_state) if is_priced else 1.0
                if draw < _DUPLICATE_SHARE:
                    made = duplicate_route(graph, routes, route, rng_state)
                elif len(donors) and draw < _DUPLICATE_SHARE + _BORROW_SHARE:
                    made = borrow_route(donors, pair[side], old, route, rng_state)
                else:
                    made = change_route(graph, model, others, old, route, wanted, rng_state) > 0
                copy_route(held[1 - side], trial[1 - side])
            else:
                made = swap_tails(graph, held, trial, wanted, rng_state)
            if not made:
                continue
            if side < sides:
                add_route(model, trial[side], others, table)
            else:
                add_route(model, trial[0], rest, others)
                add_route(model, trial[1], others, table)
            scored += 1
            minutes, new_cost, budget = mean_minutes(model, table), cost, -1
            if is_priced:
                new_cost += total_minutes(graph, trial) - total_minutes(graph, held)
                budget = _beaten_budget(records, new_cost, minutes)
            new_score = abs(minutes - pinned) + weight * new_cost**COST_POWER
            ceiling = violation, score + acceptance_threshold(rng_state, temperature)
            if violation or new_score <= ceiling[1] or budget >= 0:
                for side in range(sides):
                    copy_route(trial[side], routes[pair[side]])
                new = count_gaps(routes, workspace.roots), new_score
                if budget >= 0 and not new[0]:
                    _set_record(records, budget, routes, minutes)
                if new <= ceiling:
                    (violation, score), cost = new, new_cost
                    _copy_routes(trial, held)
                    if new < record:
                        record = new
                        _copy_routes(routes, best)
                for side in range(sides):
                    copy_route(held[side], routes[pair[side]])
            if scored == evaluations:
                break
    return scored


@kernel
def anneal_cost(
    graph: Graph,
    model: BenchmarkModel,
    routes: Ints,
    best: Ints,
    temperature: float,
    evaluations: int,
    workspace: Workspace,
    rng_state: RngState,
) -> int:
    """Anneal the total route time of `routes`, as `anneal_time` does the mean travel time."""
    held, trial, table = workspace.held, workspace.trial, workspace.tables[0]
    fill_table(model, routes, table)
    score, violation = 0.0, count_gaps(routes, workspace.roots)
    record = violation, score
    scored = tried = 0
    while scored < evaluations and tried < _MOST_TRIES_PER_EVALUATION * evaluations:
        tried += 1
        draw = uniform(rng_state)
        a = below(rng_state, len(routes))
        pair = _crossing_pair(routes, rng_state) if draw < 0.15 else (a, a)
        sides = 1 + (pair[0] != pair[1])
        for side in range(sides):
            copy_route(routes[pair[side]], held[side])
        wanted = held[0, 0] + below(rng_state, 3) - 1 if uniform(rng_state) < 0.5 else held[0, 0]
        wanted = min(wanted, graph.max_stops)
        if sides == 2:
            made = swap_tails(graph, held, trial, wanted, rng_state)
        elif draw < 0.2:
            made = duplicate_route(graph, routes, trial[0], rng_state)
        else:
            made = change_route(graph, model, table, held[0], trial[0], wanted, rng_state) > 0
        if not made:
            continue
        scored += 1
        new_score = score
        for side in range(sides):
            new_score += route_minutes(graph.minutes, trial[side])
            new_score -= route_minutes(graph.minutes, held[side])
        ceiling = violation, score + acceptance_threshold(rng_state, temperature)
        if not violation and new_score > ceiling[1]:
            continue
        for side in range(sides):
            copy_route(trial[side], routes[pair[side]])
        new = count_gaps(routes, workspace.roots), new_score
        if new > ceiling:
            for side in range(sides):
                copy_route(held[side], routes[pair[side]])
            continue
        violation, score = new
        if new < record:
            record = new
            _copy_routes(routes, best)
    return scored


def new_workspace(graph: Graph, tables: Times) -> Workspace:
    pair = np.zeros((2, route_width(graph)), np.int32)
    return Workspace(tables, pair, pair.copy(), np.zeros(len(graph.terminal), np.int32))


def route_width(graph: Graph) -> int:
    """Return room for a count, and for the stops that a move adds before `fit` trims them."""
    return graph.max_stops + 4
