"""Give every trip a direction, and join the routes that are one line under several ids."""

from collections import Counter, defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from transit_islands.inputs.gtfs.timetable import Route, Timetable, Trip
from transit_islands.inputs.gtfs.trips import NO_DIRECTION
from transit_islands.phrases import some_of

_NEAR_METRES = 400.0
_LEAST_SHARED, _LEAST_ALONG = 0.7, 0.5


def with_directions(timetable: Timetable, source: str) -> Timetable:
    xy = timetable.stops.rough_xy()
    by_route: list[list[Trip]] = [[] for _ in timetable.routes]
    for trip in timetable.trips:
        by_route[trip.route].append(trip)
    notes, lines = list(timetable.notes), _namesakes(timetable.routes, by_route, xy)
    routes = tuple(timetable.routes[line[0]] for line in lines)
    if names := [route.name for route, line in zip(routes, lines, strict=True) if len(line) > 1]:
        notes.append(
            f"{source}: routes that share a name and their streets are one line each: "
            f"{some_of(names)}."
        )
    by_route = [_together([by_route[at] for at in line], xy) for line in lines]

    by_way = [directed(trips, xy) for trips in by_route]
    if inferred := [routes[at].name for at, trips in enumerate(by_route) if by_way[at] != trips]:
        notes.append(f"{source}: directions are told from the stops on {some_of(inferred)}.")

    returns = _return_routes(routes, by_way, xy)
    if pairs := [f"{routes[back].id} for {routes[out].id}" for out, back in returns.items()]:
        notes.append(
            f"{source}: routes that are another's way back are joined to it ({some_of(pairs)})."
        )
    kept = sorted(set(range(len(routes))) - set(returns.values()))
    trips: list[Trip] = []
    for index, at in enumerate(kept):
        trips += [replace(trip, route=index) for trip in by_way[at]]
        if at in returns:
            back = 1 - by_way[at][0].direction
            trips += [replace(trip, route=index, direction=back) for trip in by_way[returns[at]]]
    routes = tuple(routes[at] for at in kept)
    return replace(timetable, routes=routes, trips=tuple(trips), notes=tuple(notes))


def _namesakes(
    routes: tuple[Route, ...], by_route: list[list[Trip]], xy: NDArray[np.float64]
) -> list[list[int]]:
    """Group an agency's routes of one name and kind, where one runs mostly along another."""
    courses: dict[object, dict[tuple[int, ...], int]] = defaultdict(dict)
    graph = nx.empty_graph(len(routes))
    for at, route in enumerate(routes):
        known = courses[route.agency, route.route_type, route.is_booked, route.name.casefold()]
        if (own := tuple(_commonest_stops(by_route[at]))) in known:
            graph.add_edge(at, known[own])
            continue
        for theirs, other in known.items():
            a, b = sorted((xy[list(own)], xy[list(theirs)]), key=len)
            if np.mean(KDTree(b).query(a)[0] <= _NEAR_METRES) > _LEAST_ALONG:
                graph.add_edge(at, other)
        known[own] = at
    return sorted(map(sorted, nx.connected_components(graph)))


def _together(by_route: list[list[Trip]], xy: NDArray[np.float64]) -> list[Trip]:
    """Put a line's routes together. Each may have numbered its directions in its own way."""
    trips = [trip for route in by_route for trip in route]
    if len(by_route) == 1:
        return trips
    is_loop = [_near(xy[trip.stops[0]], xy[trip.stops[-1]]) for trip in trips]
    first = {*by_route[0]}
    return [
        trip if loops or trip in first else replace(trip, direction=NO_DIRECTION)
        for trip, loops in zip(trips, is_loop, strict=True)
    ]


def directed(trips: list[Trip], xy: NDArray[np.float64]) -> list[Trip]:
    """Return one route's trips, each with a direction.

    Published directions are kept, unless they are missing or the same on trips that run both ways.
    """
    is_two_way = {0, 1} <= {trip.direction for trip in trips}
    spans = np.array([xy[trip.stops[-1]] - xy[trip.stops[0]] for trip in trips])
    lengths = np.hypot(*spans.T)
    guide = max(range(len(trips)), key=lambda at: (trips[at].direction >= 0, len(trips[at].stops)))
    forward = max(trips[guide].direction, 0)
    opposed = spans @ spans[guide] < -0.5 * lengths * lengths[guide]
    # The ends of a loop say nothing of which way it goes.
    opposed &= np.minimum(lengths, lengths[guide]) > _NEAR_METRES
    found = []
    for trip, direction in zip(
        trips, np.where(opposed, 1 - forward, forward).tolist(), strict=True
    ):
        stands = trip.direction == direction or (is_two_way and trip.direction != NO_DIRECTION)
        found.append(trip if stands else replace(trip, direction=direction))
    return found


def _return_routes(
    routes: tuple[Route, ...], by_route: list[list[Trip]], xy: NDArray[np.float64]
) -> dict[int, int]:
    """Pair one-way routes between the same ends that share a name or run on the same streets."""
    paths = {
        at: xy[_commonest_stops(trips)]
        for at, trips in enumerate(by_route)
        if len({trip.direction for trip in trips}) == 1
    }
    paths = {at: path for at, path in paths.items() if not _near(path[0], path[-1])}
    if not paths:
        return {}
    one_way = list(paths)
    starts = KDTree([path[0] for path in paths.values()])
    likeness = {}
    for out, path in paths.items():
        for back in (one_way[at] for at in starts.query_ball_point(path[-1], _NEAR_METRES)):
            same_mode = routes[out].route_type == routes[back].route_type
            if out < back and same_mode and _near(paths[back][-1], path[0]):
                same_name = routes[out].name == routes[back].name
                likeness[out, back] = same_name + shared_share(path, paths[back])
    returns, free = {}, set(paths)
    for out, back in sorted(likeness, key=lambda pair: (-likeness[pair], pair)):
        if likeness[out, back] >= _LEAST_SHARED and {out, back} <= free:
            returns[out] = back
            free -= {out, back}
    return returns


def _commonest_stops(trips: list[Trip]) -> list[int]:
    return list(Counter(tuple(trip.stops.tolist()) for trip in trips).most_common(1)[0][0])


def _near(a: NDArray[np.float64], b: NDArray[np.float64]) -> bool:
    return bool(np.hypot(*(a - b)) <= _NEAR_METRES)


def shared_share(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    """Return the share of both paths' stops that are near a stop of the other."""
    gaps = np.r_[KDTree(a).query(b)[0], KDTree(b).query(a)[0]]
    return float(np.mean(gaps <= _NEAR_METRES))
