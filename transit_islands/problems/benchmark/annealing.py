"""Simulated annealing on an instance's route set."""

from typing import NamedTuple

import numpy as np

from evaluator.benchmark import BenchmarkModel, add_route, fill_table, mean_minutes
from evaluator.jit import Floats, Ints, Times, kernel
from transit_islands.problems.benchmark.moves import (
    Graph,
    change_route,
    copy_route,
    position_of,
    swap_tails,
)
from transit_islands.problems.rng import RngState, acceptance_threshold, below, uniform

_MOVES_A_ROUTE = 24
_SWAPS_A_PAIR = 4
_GIVE_UP_AFTER = 50  # tries a score, where the rules leave next to no legal move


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
def gaps(routes: Ints, roots: Ints) -> int:
    """One less than the pieces that the stops fall into: 0 if all are served and connected."""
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
    """The time to drive a route one way: the quicker, where the two differ."""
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
    """Two different routes where there are two, if possible with a stop in common."""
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
    """Lower the mean trip of `routes`, keeping the best met in `best`. Returns the scores made.

    It takes two routes out, scores the rest once, and then tries many moves on those two, each
    scored only for what it adds.
    """
    rest, others, table = workspace.tables[0], workspace.tables[1], workspace.tables[2]
    held, trial = workspace.held, workspace.trial
    fill_table(model, routes, table)
    score, broken = mean_minutes(model, table), gaps(routes, workspace.roots)
    record = broken, score
    scored = tried = 0
    while scored < evaluations and tried < _GIVE_UP_AFTER * evaluations:
        pair = _crossing_pair(routes, rng_state)
        sides = 1 + (pair[0] != pair[1])
        held[1, 0] = 0
        for side in range(sides):
            copy_route(routes[pair[side]], held[side])
            routes[pair[side], 0] = 0
        fill_table(model, routes, rest)
        for side in range(sides):
            copy_route(held[side], routes[pair[side]])
        for move in range(sides * _MOVES_A_ROUTE + (sides - 1) * _SWAPS_A_PAIR):
            tried += 1
            side = move // _MOVES_A_ROUTE
            wanted = graph.max_stops - (uniform(rng_state) < 0.05)
            if side < sides:
                if move % _MOVES_A_ROUTE == 0:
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
            ceiling = broken, score + acceptance_threshold(rng_state, temperature)
            if broken or new_score <= ceiling[1]:
                for side in range(sides):
                    copy_route(trial[side], routes[pair[side]])
                new = gaps(routes, workspace.roots), new_score
                if new <= ceiling:
                    broken, score = new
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
    """Lower the route minutes of `routes`, as `anneal_time` does the mean trip."""
    held, trial, table = workspace.held, workspace.trial, workspace.tables[0]
    fill_table(model, routes, table)
    score, broken = 0.0, gaps(routes, workspace.roots)
    record = broken, score
    scored = tried = 0
    while scored < evaluations and tried < _GIVE_UP_AFTER * evaluations:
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
            # A route that others have made needless does best to double a cheap one.
            copy_route(routes[below(rng_state, len(routes))], trial[0])
            made = True
        else:
            made = change_route(graph, model, table, held[0], trial[0], wanted, rng_state)
        if not made:
            continue
        scored += 1
        new_score = score
        for side in range(sides):
            new_score += route_minutes(graph.minutes, trial[side])
            new_score -= route_minutes(graph.minutes, held[side])
        ceiling = broken, score + acceptance_threshold(rng_state, temperature)
        if not broken and new_score > ceiling[1]:
            continue
        for side in range(sides):
            copy_route(trial[side], routes[pair[side]])
        new = gaps(routes, workspace.roots), new_score
        if new > ceiling:
            for side in range(sides):
                copy_route(held[side], routes[pair[side]])
            continue
        broken, score = new
        if new < record:
            record = new
            _copy_routes(routes, best)
    return scored


def new_workspace(graph: Graph, tables: Times) -> Workspace:
    pair = np.zeros((2, route_width(graph)), np.int32)
    return Workspace(tables, pair, pair.copy(), np.zeros(len(graph.terminal), np.int32))


def route_width(graph: Graph) -> int:
    """Room for a count and for the stops that a move adds before `fit` trims them."""
    return graph.max_stops + 4
