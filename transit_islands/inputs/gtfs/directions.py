"""Give every trip a direction, and join a line's two directions where they are separate routes."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from transit_islands.inputs.gtfs.timetable import Route, Timetable, Trip
from transit_islands.inputs.gtfs.trips import NO_DIRECTION
from transit_islands.phrases import some_of

_NEAR_METRES = 400.0
_LEAST_SHARED = 0.7


def with_directions(timetable: Timetable, source: str) -> Timetable:
    xy = timetable.stops.rough_xy()
    by_route: list[list[Trip]] = [[] for _ in timetable.routes]
    for trip in timetable.trips:
        by_route[trip.route].append(trip)
    routes, notes = timetable.routes, list(timetable.notes)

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
    lines = tuple(routes[at] for at in kept)
    return replace(timetable, routes=lines, trips=tuple(trips), notes=tuple(notes))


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
