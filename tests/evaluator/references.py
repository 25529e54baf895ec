"""The rider model and the instances' measure by SciPy's Dijkstra, from their definitions.

The kernels are tested against these, and timed against them in `benchmarks/`.
"""

import math
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT


def itinerary(pattern):
    """(call, hop, call, ..., call). A ban that binds nobody, at either end, is left out."""
    visits = [int(visit) for visit in pattern.visits]
    visits[0] &= ~NO_ALIGHTING
    visits[-1] &= ~NO_BOARDING
    steps = zip(map(float, pattern.links), visits, strict=True)
    return tuple(item for step in steps for item in step)[1:]


def stretches(patterns):
    """For every part of a course, each (run, index of its first call) that drives it."""
    driven = defaultdict(list)
    for number, pattern in enumerate(patterns):
        whole = itinerary(pattern)
        for first in range(0, len(whole), 2):
            for last in range(first + 2, len(whole), 2):
                driven[whole[first : last + 1]].append((number, first // 2))
    return driven


def wait_for(headways):
    """Half the combined headway, to the nearest whole unit of time."""
    if not all(headways):
        return 0
    return math.floor(round(0.5 / sum(1 / headway for headway in headways), 6) + 0.5)


def rides(patterns):
    """(course, wait) for each run, and for each corridor as far as the same runs share it."""
    driven = stretches(patterns)
    shared = {stretch: users for stretch, users in driven.items() if len(users) > 1}
    inner = {
        part
        for stretch, users in shared.items()
        for part in (stretch[2:], stretch[:-2])
        if len(shared.get(part, ())) == len(users)
    }
    return [(itinerary(pattern), wait_for([pattern.headway])) for pattern in patterns] + [
        (stretch, wait_for([patterns[number].headway for number, _ in users]))
        for stretch, users in shared.items()
        if stretch not in inner
    ]


def _graph(edges, nodes):
    """From (tails, heads, times), no two between the same nodes. Times of 0 stay as edges."""
    tail, head, time = (np.concatenate(column) for column in zip(*edges, strict=True))
    return csr_array((time, (tail.astype(np.int32), head.astype(np.int32))), shape=(nodes, nodes))


def rider_graph(travel, patterns):
    """Nodes: origins, destinations, stops to board at, stops alighted at, then hops of rides."""
    access, egress, transfer = travel.access, travel.egress, travel.transfer
    ends, ready, arrived, nodes = np.cumsum([access.count, egress.count, *[transfer.count] * 2])
    edges = [
        (access.place, ready + access.stop, access.time),
        (arrived + egress.stop, ends + egress.place, egress.time),
        (arrived + transfer.place, ready + transfer.stop, transfer.time + travel.penalty),
    ]
    for stretch, wait in rides(patterns):
        stop, bans = np.divmod(stretch[::2], VISIT)
        links = np.array(stretch[1::2])
        link_end = nodes + np.arange(len(links))
        on, off = bans[:-1] & NO_BOARDING == 0, bans[1:] & NO_ALIGHTING == 0
        edges += [
            (ready + stop[:-1][on], link_end[on], wait + links[on]),
            (link_end[:-1], link_end[1:], links[1:]),
            (link_end[off], arrived + stop[1:][off], np.zeros(off.sum())),
        ]
        nodes += len(links)
    return _graph(edges, nodes)


def times_by_bus(travel, graph):
    """Each pair's quickest trip with a bus in it, searched from the side with fewer zones."""
    origins, destinations = travel.access.count, travel.egress.count
    if origins <= destinations:
        found = dijkstra(graph, indices=np.arange(origins))
        return found[travel.origin, origins + travel.destination]
    found = dijkstra(graph.T, indices=origins + np.arange(destinations))
    return found[travel.destination, travel.origin]


def rider_times(travel, patterns):
    """Each pair's trip, by bus or on foot."""
    return np.minimum(times_by_bus(travel, rider_graph(travel, patterns)), travel.on_foot)


def rider_mean(travel, patterns):
    return float(np.average(rider_times(travel, patterns), weights=travel.trips))


def route_stop_graph(link_minutes, routes, transfer_minutes):
    """Nodes: stops, then (route, stop). Every boarding costs a transfer, the first too."""
    nodes, edges = len(link_minutes), [(np.zeros(0),) * 3]
    for route in routes:
        aboard = nodes + np.arange(len(route))
        edges += [
            (route, aboard, np.full(len(route), float(transfer_minutes))),
            (aboard, route, np.zeros(len(route))),
            (aboard[:-1], aboard[1:], link_minutes[route[:-1], route[1:]]),
            (aboard[1:], aboard[:-1], link_minutes[route[1:], route[:-1]]),
        ]
        nodes += len(route)
    return _graph(edges, nodes)


def route_times(link_minutes, routes, transfer_minutes):
    """Minutes by [origin, destination]: riding, and the penalty for each transfer."""
    stops = len(link_minutes)
    graph = route_stop_graph(link_minutes, routes, transfer_minutes)
    times = dijkstra(graph, indices=np.arange(stops))[:, :stops] - transfer_minutes
    np.fill_diagonal(times, 0)
    return times


def route_mean(link_minutes, trips, routes, transfer_minutes):
    times = route_times(link_minutes, routes, transfer_minutes)
    return float(np.average(times[trips > 0], weights=trips[trips > 0]))
