"""Giving every run a direction, and joining a line's two directions where they are two routes."""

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
    for run in timetable.runs:
        by_route[run.route].append(run)
    routes, notes = timetable.routes, list(timetable.notes)

    directed = [_directed(runs, xy) for runs in by_route]
    if inferred := [routes[at].name for at, runs in enumerate(by_route) if directed[at] != runs]:
        notes.append(f"{source}: directions are told from the stops on {some_of(inferred)}.")

    returns = _return_routes(routes, directed, xy)
    if pairs := [f"{routes[back].id} to {routes[out].id}" for out, back in returns.items()]:
        notes.append(
            f"{source}: routes that are another's way back are joined to it "
            f"({len(pairs):,}: {some_of(pairs)})."
        )
    kept = sorted(set(range(len(routes))) - set(returns.values()))
    runs: list[Trip] = []
    for index, at in enumerate(kept):
        runs += [replace(run, route=index) for run in directed[at]]
        if at in returns:
            back = 1 - directed[at][0].direction
            runs += [replace(run, route=index, direction=back) for run in directed[returns[at]]]
    lines = tuple(routes[at] for at in kept)
    return replace(timetable, routes=lines, runs=tuple(runs), notes=tuple(notes))


def _directed(runs: list[Trip], xy: NDArray[np.float64]) -> list[Trip]:
    """Published directions stand, unless they are missing or the same on runs both ways."""
    is_two_way = {0, 1} <= {run.direction for run in runs}
    spans = np.array([xy[run.stops[-1]] - xy[run.stops[0]] for run in runs])
    lengths = np.hypot(*spans.T)
    guide = max(range(len(runs)), key=lambda at: (runs[at].direction >= 0, len(runs[at].stops)))
    forward = max(runs[guide].direction, 0)
    opposed = spans @ spans[guide] < -0.5 * lengths * lengths[guide]
    # The ends of a loop say nothing of which way it goes.
    opposed &= np.minimum(lengths, lengths[guide]) > _NEAR_METRES
    directed = []
    for run, direction in zip(runs, np.where(opposed, 1 - forward, forward).tolist(), strict=True):
        stands = run.direction == direction or (is_two_way and run.direction != NO_DIRECTION)
        directed.append(run if stands else replace(run, direction=direction))
    return directed


def _return_routes(
    routes: tuple[Route, ...], by_route: list[list[Trip]], xy: NDArray[np.float64]
) -> dict[int, int]:
    """Pairs of one-way routes between the same ends, with one name or along the same streets."""
    paths = {
        at: xy[_commonest_stops(runs)]
        for at, runs in enumerate(by_route)
        if len({run.direction for run in runs}) == 1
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
                likeness[out, back] = same_name + _shared(path, paths[back])
    returns, free = {}, set(paths)
    for out, back in sorted(likeness, key=lambda pair: (-likeness[pair], pair)):
        if likeness[out, back] >= _LEAST_SHARED and {out, back} <= free:
            returns[out] = back
            free -= {out, back}
    return returns


def _commonest_stops(runs: list[Trip]) -> list[int]:
    return list(Counter(tuple(run.stops.tolist()) for run in runs).most_common(1)[0][0])


def _near(a: NDArray[np.float64], b: NDArray[np.float64]) -> bool:
    return bool(np.hypot(*(a - b)) <= _NEAR_METRES)


def _shared(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    """The share of both paths' stops that are near a stop of the other."""
    gaps = np.r_[KDTree(a).query(b)[0], KDTree(b).query(a)[0]]
    return float(np.mean(gaps <= _NEAR_METRES))
