"""Simulated annealing on an instance's route set."""

from typing import NamedTuple

import numpy as np

from evaluator.benchmark import BenchmarkModel, add_route, fill_table, mean_minutes
from evaluator.jit import Floats, Ints, Times, kernel
from transit_islands.problems.benchmark.moves import (
    Graph,
    change_route,
    copy_route,
    duplicate_route,
    position_of,
    swap_tails,
)
from transit_islands.problems.rng import RngState, acceptance_threshold, below, uniform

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
def anneal_time(
    graph: Graph,
    model: BenchmarkModel,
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
    """
    rest, others, table = workspace.tables[0], workspace.tables[1], workspace.tables[2]
    held, trial = workspace.held, workspace.trial
    fill_table(model, routes, table)
    score, violation = mean_minutes(model, table), count_gaps(routes, workspace.roots)
    record = violation, score
    scored = tried = 0
    while scored < evaluations and tried < _MOST_TRIES_PER_EVALUATION * evaluations:
        pair = _crossing_pair(routes, rng_state)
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
            wanted = graph.max_stops - (uniform(rng_state) < 0.05)
            if side < sides:
                if move % _MOVES_PER_ROUTE == 0:
                    add_route(model, held[1 - side], rest, others)
                if not change_route(
                    graph, model, others, held[side], trial[side], wanted, rng_state
                ):
                    continue
                copy_route(held[1 - side], trial[1 - side])
                add_route(model, trial[side], others, table)
            elif swap_tails(graph, held, trial, wanted, rng_state):
                add_route(model, trial[0], rest, others)
                add_route(model, trial[1], others, table)
            else:
                continue
            scored += 1
            new_score = mean_minutes(model, table)
            ceiling = violation, score + acceptance_threshold(rng_state, temperature)
            if violation or new_score <= ceiling[1]:
                for side in range(sides):
                    copy_route(trial[side], routes[pair[side]])
                new = count_gaps(routes, workspace.roots), new_score
                if new <= ceiling:
                    violation, score = new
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
