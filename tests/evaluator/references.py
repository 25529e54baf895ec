"""The evaluator's models from their definitions, with SciPy's Dijkstra and plain loops.

The kernels are tested against these, and timed against them in `benchmarks/`.
"""

import heapq
from collections import defaultdict
from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evaluator.demand import LONGEST_TRIP_SECONDS
from evaluator.supply import NO_ALIGHTING, NO_BOARDING, VISIT


def _graph(edges, nodes):
    """From (tails, heads, times), no two between the same nodes. Times of 0 stay as edges."""
    tail, head, time = (np.concatenate(column) for column in zip(*edges, strict=True))
    return csr_array((time, (tail.astype(np.int32), head.astype(np.int32))), shape=(nodes, nodes))


def strategy_arcs(travel, patterns, weights):
    """The arcs (tail, head, time, frequency) of the graph on which Spiess and Florian work."""

    def walks(table, tail, head, extra=0):
        rows = zip(table.place.tolist(), table.stop.tolist(), table.time.tolist(), strict=True)
        return [((tail, a), (head, b), weights.walk * time + extra, inf) for a, b, time in rows]

    arcs = walks(travel.access, "origin", "waiting")
    arcs += walks(travel.transfer, "alighted", "waiting", weights.transfer_penalty)
    arcs += [(b, a, *rest) for a, b, *rest in walks(travel.egress, "destination", "alighted")]
    for number, pattern in enumerate(patterns):
        stops, bans = (part.tolist() for part in np.divmod(pattern.visits, VISIT))
        for k in range(len(stops) - 1):
            leaving, arriving = ("leaving", number, k), ("arriving", number, k + 1)
            arcs.append((leaving, arriving, float(pattern.links[k + 1]), inf))
            arcs.append((arriving, ("leaving", number, k + 1), 0, inf))
            if not bans[k] & NO_BOARDING:
                arcs.append((("waiting", stops[k]), leaving, 0, 1 / pattern.headway))
            if not bans[k + 1] & NO_ALIGHTING:
                arcs.append((arriving, ("alighted", stops[k + 1]), 0, inf))
    return arcs


def optimal_strategy(arcs, destination, wait_factor):
    """The label-setting algorithm of Spiess and Florian (1989).

    It returns each node's expected time, and the attractive arcs in the order of their settling.
    """
    into, attractive = defaultdict(list), []
    for number, arc in enumerate(arcs):
        into[arc[1]].append(number)
    time, combined, weighted = {destination: 0.0}, defaultdict(float), defaultdict(float)
    queue, settled = sorted((arcs[k][2], k) for k in into[destination]), set()
    while queue:
        via, number = heapq.heappop(queue)
        tail, _, _, frequency = arcs[number]
        if number in settled or via >= time.get(tail, inf):
            continue
        settled.add(number)
        attractive.append(arcs[number])
        combined[tail] += frequency
        weighted[tail] += frequency * via
        time[tail] = via if frequency == inf else (wait_factor + weighted[tail]) / combined[tail]
        for earlier in into[tail]:
            heapq.heappush(queue, (time[tail] + arcs[earlier][2], earlier))
    return time, [(*arc, combined[arc[0]]) for arc in attractive]


def assignment(travel, patterns, weights):
    """Each pair's time, the total wait, and each pattern's trips and boardings by link."""
    arcs, wait_factor = strategy_arcs(travel, patterns, weights), weights.wait / 2
    longest = LONGEST_TRIP_SECONDS * max(1, weights.walk, weights.wait)
    times, waited = np.minimum(travel.on_foot * weights.walk, longest), 0.0
    aboard = [np.zeros(len(pattern.visits) - 1) for pattern in patterns]
    boarded = [np.zeros(len(pattern.visits)) for pattern in patterns]
    for destination in np.unique(travel.destination).tolist():
        time, attractive = optimal_strategy(arcs, ("destination", destination), wait_factor)
        volume = defaultdict(float)
        for pair in np.flatnonzero(travel.destination == destination):
            origin = "origin", travel.origin[pair]
            if time.get(origin, inf) < times[pair]:
                times[pair], volume[origin] = time[origin], travel.trips[pair]
        for tail, head, _, frequency, combined in reversed(attractive):
            flow = volume[tail] * (1 if frequency == inf else frequency / combined)
            volume[head] += flow
            waited += 0 if frequency == inf else flow * wait_factor / combined
            if tail[0] == "leaving":
                aboard[tail[1]][tail[2]] += flow
            elif tail[0] == "waiting":
                boarded[head[1]][head[2]] += flow
    return times, waited, aboard, boarded


def earliest_arrivals(travel, patterns, origin, moment):
    """The earliest arrival by bus at each destination, by riding every trip until nothing gains."""

    def walks_of(table, place):
        return zip(table.stop[table.place == place], table.time[table.place == place], strict=True)

    ready = defaultdict(lambda: inf, {s: moment + t for s, t in walks_of(travel.access, origin)})
    arrived, before = defaultdict(lambda: inf), None
    while before != dict(arrived):
        before = dict(arrived)
        for pattern in patterns:
            for arrivals, departures in zip(pattern.arrivals, pattern.departures, strict=True):
                is_aboard = False
                for k, time in enumerate(arrivals):
                    stop = pattern.stops[k]
                    if is_aboard and pattern.alights[k] and time < arrived[stop]:
                        arrived[stop] = time
                        for other, walk in walks_of(travel.transfer, stop):
                            ready[other] = min(ready[other], time + walk)
                    is_aboard |= pattern.boards[k] and ready[stop] <= departures[k]
    return [
        min(
            (arrived.get(stop, inf) + walk for stop, walk in walks_of(travel.egress, x)),
            default=inf,
        )
        for x in range(travel.egress.count)
    ]


def door_to_door(travel, patterns, moments):
    """Each pair's mean time over the moments of departure."""
    by_bus = np.array(
        [
            [np.subtract(earliest_arrivals(travel, patterns, origin, at), at) for at in moments]
            for origin in range(travel.access.count)
        ]
    )[travel.origin, :, travel.destination]
    return np.minimum(by_bus, travel.on_foot.clip(0, LONGEST_TRIP_SECONDS)[:, None]).mean(axis=1)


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
