"""Moves on an instance's routes. A route is a row: its number of stops, then the stops.

Each move edits a copy in place and may leave it infeasible. `fit` then repairs or rejects it.
"""

from enum import IntEnum
from typing import NamedTuple

from evaluator.benchmark import BenchmarkModel
from evaluator.jit import Flags, Floats, Ints, Times, kernel
from transit_islands.search.rng import RngState, below, uniform

ANY_LENGTH = -1
"""As the number of stops that is wanted, it leaves a route as long as its move made it."""


class Move(IntEnum):
    NONE = 0
    """The move that was drawn gave no feasible new route."""
    TRIM = 1
    REROUTE = 2
    REVERSE_TAIL = 3
    REBUILD = 4
    SWAP_TAILS = 5
    DUPLICATE = 6


class Graph(NamedTuple):
    """An instance's links and constraints, as the moves read them."""

    neighbours: Ints
    """A row for each stop, laid out like a route."""
    minutes: Floats
    toward: Ints
    """[target, stop] is the next stop on the quickest way to `target`."""
    direct_minutes: Floats
    terminal: Flags
    min_stops: int
    max_stops: int
    enabled: Flags
    """Whether each `Move` may be made. `benchmarks.operators` switches them off in turn."""


@kernel
def copy_route(source: Ints, target: Ints) -> None:
    for position in range(source[0] + 1):
        target[position] = source[position]


@kernel
def position_of(route: Ints, stop: int) -> int:
    """Return the position of a stop, counted from 1, or 0 if the route does not visit it."""
    for position in range(1, route[0] + 1):
        if route[position] == stop:
            return position
    return 0


@kernel
def _append(route: Ints, stop: int) -> bool:
    if route[0] + 1 == len(route) or position_of(route, stop):
        return False
    route[0] += 1
    route[route[0]] = stop
    return True


@kernel
def _reverse_from(route: Ints, first: int) -> None:
    last = route[0]
    for step in range((last - first + 1) // 2):
        route[first + step], route[last - step] = route[last - step], route[first + step]


@kernel
def _maybe_reverse(route: Ints, rng_state: RngState) -> None:
    _reverse_from(route, 1 if uniform(rng_state) < 0.5 else len(route))


@kernel
def _extend(graph: Graph, route: Ints, rng_state: RngState) -> bool:
    """Add a random stop to the route's end, if any is free."""
    choices = graph.neighbours[route[route[0]]]
    for _ in range(2 * choices[0]):
        if _append(route, choices[1 + below(rng_state, choices[0])]):
            return True
    return False


@kernel
def fit(graph: Graph, route: Ints, wanted: int, rng_state: RngState) -> bool:
    """Trim or grow a route toward `wanted` stops and terminals. Return whether it is feasible."""
    _maybe_reverse(route, rng_state)
    wanted = min(route[0], graph.max_stops) if wanted == ANY_LENGTH else wanted
    route[0] = min(route[0], max(wanted, graph.min_stops), graph.max_stops)
    for _ in range(2):
        while route[0] < max(wanted, graph.min_stops) and _extend(graph, route, rng_state):
            pass
        while route[0] > 1 and not graph.terminal[route[route[0]]]:
            route[0] -= 1
        _reverse_from(route, 1)
    # A route trimmed to a single stop grows again from it, terminal or not.
    at_terminals = graph.terminal[route[1]] and graph.terminal[route[route[0]]]
    return bool(at_terminals and route[0] >= graph.min_stops)


@kernel
def _trim(route: Ints, rng_state: RngState) -> None:
    """Cut stops off the end, a few more often than many."""
    route[0] -= int(uniform(rng_state) ** 4 * (route[0] - 1)) + (route[0] > 1)


@kernel
def _reroute(graph: Graph, old: Ints, route: Ints, rng_state: RngState) -> bool:
    """Leave the route, wander for a few stops, and rejoin it a little further on."""
    leave = 1 + below(rng_state, old[0] - 1)
    rejoin = min(leave + 1 + below(rng_state, 4), old[0])
    route[0] = leave
    for _ in range(below(rng_state, 3)):
        _extend(graph, route, rng_state)
    target = old[rejoin]
    if not position_of(graph.neighbours[target], route[route[0]]):
        _append(route, graph.toward[target, route[route[0]]])
    if not position_of(graph.neighbours[target], route[route[0]]):
        return False
    for position in range(rejoin, old[0] + 1):  # noqa: SIM110 (kernels have no generators)
        if not _append(route, old[position]):
            return False
    return True


@kernel
def _reverse_tail(graph: Graph, route: Ints, rng_state: RngState) -> bool:
    """Join the route's end to one of its own stops and reverse the rest (a Pósa rotation)."""
    choices = graph.neighbours[route[route[0]]]
    position = position_of(route, choices[1 + below(rng_state, choices[0])])
    _reverse_from(route, position + 1)
    return bool(0 < position < route[0] - 1)


@kernel
def _rebuild(
    graph: Graph, model: BenchmarkModel, table: Times, route: Ints, rng_state: RngState
) -> None:
    """Start afresh on the quickest way between two stops whose riders lose much time."""
    worst, origin, target = -1.0, 0, 0
    for _ in range(8):
        a, b = below(rng_state, len(table)), below(rng_state, len(table))
        lost = table[b, a] * model.minutes_per_tick - graph.direct_minutes[a, b]
        if lost * model.trips[b, a] > worst:
            worst, origin, target = lost * model.trips[b, a], a, b
    route[0], route[1] = 1, origin
    while _append(route, graph.toward[target, route[route[0]]]):
        pass


@kernel
def _same(a: Ints, b: Ints) -> bool:
    forward = backward = a[0] == b[0]
    for position in range(1, min(a[0], b[0]) + 1):
        forward &= a[position] == b[position]
        backward &= a[position] == b[b[0] + 1 - position]
    return bool(forward or backward)


@kernel
def has_twin(routes: Ints, line: int) -> bool:
    twins = 0
    for route in routes:
        twins += route[0] == routes[line, 0] and _same(route, routes[line])
    return twins > 1


@kernel
def _choose_move(draw: float) -> int:
    if draw < 0.25:
        return Move.TRIM.value
    if draw < 0.91:
        return Move.REROUTE.value
    return Move.REVERSE_TAIL.value if draw < 0.99 else Move.REBUILD.value


@kernel
def change_route(
    graph: Graph,
    model: BenchmarkModel,
    table: Times,
    old: Ints,
    route: Ints,
    wanted: int,
    rng_state: RngState,
) -> int:
    """Make `route` a feasible neighbour of `old`, and return the `Move` that was made.

    `table` holds the present travel times, which show the trips that are served worst.
    """
    _maybe_reverse(old, rng_state)
    copy_route(old, route)
    move, made = _choose_move(uniform(rng_state)), True
    if not graph.enabled[move]:
        made = False
    elif move == Move.TRIM:
        _trim(route, rng_state)
    elif move == Move.REROUTE:
        made = _reroute(graph, old, route, rng_state)
    elif move == Move.REVERSE_TAIL:
        made = _reverse_tail(graph, route, rng_state)
    else:
        _rebuild(graph, model, table, route, rng_state)
    made = made and fit(graph, route, wanted, rng_state) and not _same(old, route)
    return move if made else Move.NONE.value


@kernel
def duplicate_route(graph: Graph, routes: Ints, route: Ints, rng_state: RngState) -> bool:
    """Make `route` a copy of any route, since a needless one costs least as a cheap twin."""
    copy_route(routes[below(rng_state, len(routes))], route)
    return bool(graph.enabled[Move.DUPLICATE.value])


@kernel
def borrow_route(donors: Ints, line: int, old: Ints, route: Ints, rng_state: RngState) -> bool:
    """Make `route` a copy of a donor's route, and return whether that differs from `old`.

    Route sets with a common ancestor have related routes in the same row, so that row is preferred.
    """
    donor = donors[below(rng_state, len(donors))]
    copy_route(donor[line if uniform(rng_state) < 0.6 else below(rng_state, len(donor))], route)
    return not _same(old, route)


@kernel
def _join(head: Ints, head_end: int, tail: Ints, tail_start: int, route: Ints) -> None:
    """Fill `route` with the head, and then as much of the tail as repeats no stop."""
    copy_route(head, route)
    route[0] = head_end
    for position in range(tail_start + 1, tail[0] + 1):
        if not _append(route, tail[position]):
            return


@kernel
def swap_tails(graph: Graph, old: Ints, new: Ints, wanted: int, rng_state: RngState) -> bool:
    """Exchange the tails of the two `old` routes at a stop that they share (2-opt*)."""
    if not graph.enabled[Move.SWAP_TAILS.value]:
        return False
    a, b = old[0], old[1]
    _maybe_reverse(a, rng_state)
    start = below(rng_state, a[0])
    for step in range(a[0]):
        at_a = 1 + (start + step) % a[0]
        at_b = position_of(b, a[at_a])
        if at_b:
            _join(a, at_a, b, at_b, new[0])
            _join(b, at_b, a, at_a, new[1])
            feasible = fit(graph, new[0], wanted, rng_state) and fit(
                graph, new[1], wanted, rng_state
            )
            return feasible and not _same(new[0], a) and not _same(new[0], b)
    return False
