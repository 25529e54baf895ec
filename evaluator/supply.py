"""A network as riders meet it: runs of buses, and the rides that can be waited for.

A run is one direction of one variant of a line. A ride is a stretch of a run with the wait for
it. Every run is a ride; so is every stretch that several runs share, with the same calls and the
same times between them, where riders take the first bus that comes and wait half the combined
headway.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from evaluator.jit import Floats, Ints, Times, kernel
from evaluator.simd import never

# A call is a stop times CALL, plus these flags.
CALL, NO_BOARDING, NO_ALIGHTING = 4, 1, 2
RUNS, RIDES = 0, 1


class Service(NamedTuple):
    """Room for a network, filled by `add_run` and `find_rides` and used again for the next."""

    counts: Ints
    """How many RUNS and RIDES there are."""
    run_start: Ints
    # By position, where the runs' calls follow one another:
    calls: Ints
    hop: Times
    """The time from the call before."""
    frequency: Floats
    """Buses a tick; 0 where there is no waiting."""
    run_end: Ints
    same_stop: Ints
    """The previous position at this stop, or -1."""
    last_at_stop: Ints
    # By ride:
    first: Ints
    last: Ints
    wait: Times
    ride_frequency: Floats
    # Scratch for `find_rides`:
    partners: Ints
    shared_hops: Ints


def new_service(stops: int, runs: int, positions: int, dtype: DTypeLike) -> Service:
    # Shared stretches are the forks of a suffix tree, so there are fewer than positions.
    rides = runs + positions

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int32)

    return Service(
        counts=ints(2),
        run_start=ints(runs + 1),
        calls=ints(positions),
        hop=np.zeros(positions, dtype),
        frequency=np.zeros(positions),
        run_end=ints(positions),
        same_stop=ints(positions),
        last_at_stop=ints(stops),
        first=ints(rides),
        last=ints(rides),
        wait=np.zeros(rides, dtype),
        ride_frequency=np.zeros(rides),
        partners=ints(positions),
        shared_hops=ints(positions),
    )


_LONGEST = never(np.uint16)


@kernel
def _as_time(table: Times, ticks: float) -> float:
    """Round and cap a time that is bound for 16 bits."""
    return min(np.rint(ticks), _LONGEST) if table.itemsize == 2 else ticks


@kernel
def add_run(
    service: Service, calls: Ints, hops: Floats, headway: float, tick: float, backward: bool
) -> None:
    """Add a run, where `hops[k]` leads to `calls[k]`; times are divided by `tick`.

    Where the lanes are destinations the sweep goes against the traffic, so runs are kept
    `backward`.
    """
    run, count = service.counts[RUNS], len(calls)
    start = service.run_start[run]
    for step in range(count):
        call, hop = calls[step], hops[step]
        if backward:
            call, hop = calls[count - 1 - step], hops[(count - step) % count]
            call += (call & NO_BOARDING) - (call & NO_ALIGHTING) // 2
        # Feeds often forbid these two, which would only keep a run from sharing its end stops.
        if step == 0:
            call &= ~NO_ALIGHTING
        if step == count - 1:
            call &= ~NO_BOARDING
        service.calls[start + step] = call
        service.hop[start + step] = _as_time(service.hop, hop / tick)
        service.frequency[start + step] = tick / headway if headway else 0.0
        service.run_end[start + step] = start + count - 1
    service.run_start[run + 1] = start + count
    service.counts[RUNS] += 1


@kernel
def hops_in_common(service: Service, p: int, q: int) -> int:
    """How far the runs through two positions go on together."""
    most = min(service.run_end[p] - p, service.run_end[q] - q)
    if service.calls[p] != service.calls[q]:
        return 0
    for hops in range(1, most + 1):
        a, b = p + hops, q + hops
        if service.calls[a] != service.calls[b] or service.hop[a] != service.hop[b]:
            return hops - 1
    return int(most)


@kernel
def _joins(service: Service, p: int, q: int) -> bool:
    """Whether two runs at one stop did not come there together."""
    if p == 0 or q == 0 or service.run_end[p - 1] < p or service.run_end[q - 1] < q:
        return True
    return bool(service.calls[p - 1] != service.calls[q - 1] or service.hop[p] != service.hop[q])


@kernel
def _add_ride(service: Service, first: int, last: int, frequency: float) -> None:
    ride = service.counts[RIDES]
    service.first[ride], service.last[ride] = first, last
    service.ride_frequency[ride] = frequency
    # Whole ticks in floats too, so that a report sends riders the way the search did. The nudge
    # keeps a wait of exactly half a tick from turning on the order in which runs were added.
    wait = np.floor(0.5 / frequency + 0.500001) if frequency else 0.0
    service.wait[ride] = _as_time(service.wait, wait)
    service.counts[RIDES] += 1


@kernel
def _add_shared_rides(service: Service, p: int) -> None:
    """Add the shared stretches that begin at `p`, each once: for its runs' lowest position."""
    found = 0
    q = service.last_at_stop[service.calls[p] // CALL]
    while q >= 0:
        hops = hops_in_common(service, p, q) if q != p else 0
        if hops:
            at = found
            while at and service.shared_hops[at - 1] < hops:
                service.partners[at] = service.partners[at - 1]
                service.shared_hops[at] = service.shared_hops[at - 1]
                at -= 1
            service.partners[at], service.shared_hops[at] = q, hops
            found += 1
        q = service.same_stop[q]
    frequency, begins = service.frequency[p], False
    for at in range(found):
        q, hops = service.partners[at], service.shared_hops[at]
        if q < p:
            return
        frequency += service.frequency[q]
        begins |= _joins(service, p, q)
        if begins and (at + 1 == found or service.shared_hops[at + 1] < hops):
            _add_ride(service, p, p + hops, frequency)


@kernel
def find_rides(service: Service) -> None:
    """List the rides: first the runs, in their order, then the stretches that they share."""
    runs = service.counts[RUNS]
    service.counts[RIDES] = 0
    for run in range(runs):
        first = service.run_start[run]
        _add_ride(service, first, service.run_end[first], service.frequency[first])
    for stop in range(len(service.last_at_stop)):
        service.last_at_stop[stop] = -1
    for p in range(service.run_start[runs]):
        stop = service.calls[p] // CALL
        service.same_stop[p] = service.last_at_stop[stop]
        service.last_at_stop[stop] = p
    for p in range(service.run_start[runs]):
        q = service.last_at_stop[service.calls[p] // CALL]
        while q > p and not _joins(service, p, q):
            q = service.same_stop[q]
        if q > p and service.frequency[p]:
            _add_shared_rides(service, p)
