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
VISIT, NO_BOARDING, NO_ALIGHTING = 4, 1, 2
PATTERNS, RIDES = 0, 1


class Supply(NamedTuple):
    """Room for a network, which `add_pattern` and `find_sections` fill. It is used many times."""

    counts: Ints
    """How many RUNS and RIDES there are."""
    pattern_start: Ints
    # By position, where the runs' calls follow one another:
    visits: Ints
    link: Times
    """The time from the call before."""
    frequency: Floats
    """Buses a tick; 0 where there is no waiting."""
    pattern_end: Ints
    same_stop: Ints
    """The previous position at this stop, or -1."""
    last_at_stop: Ints
    # By ride:
    first: Ints
    last: Ints
    wait: Times
    ride_frequency: Floats
    # Scratch for `find_sections`:
    partners: Ints
    shared_links: Ints


def new_supply(stops: int, patterns: int, positions: int, dtype: DTypeLike) -> Supply:
    # Shared stretches are the forks of a suffix tree, so there are fewer than positions.
    rides = patterns + positions

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int32)

    return Supply(
        counts=ints(2),
        pattern_start=ints(patterns + 1),
        visits=ints(positions),
        link=np.zeros(positions, dtype),
        frequency=np.zeros(positions),
        pattern_end=ints(positions),
        same_stop=ints(positions),
        last_at_stop=ints(stops),
        first=ints(rides),
        last=ints(rides),
        wait=np.zeros(rides, dtype),
        ride_frequency=np.zeros(rides),
        partners=ints(positions),
        shared_links=ints(positions),
    )


_LONGEST = never(np.uint16)


@kernel
def _as_time(table: Times, ticks: float) -> float:
    """Round and cap a time that is bound for 16 bits."""
    return min(np.rint(ticks), _LONGEST) if table.itemsize == 2 else ticks


@kernel
def add_pattern(
    supply: Supply, visits: Ints, links: Floats, headway: float, tick: float, backward: bool
) -> None:
    """Add a run, where `links[k]` leads to `visits[k]`; times are divided by `tick`.

    Where the lanes are destinations the sweep goes against the traffic, so runs are kept
    `backward`.
    """
    pattern, count = supply.counts[PATTERNS], len(visits)
    start = supply.pattern_start[pattern]
    for step in range(count):
        visit, link = visits[step], links[step]
        if backward:
            visit, link = visits[count - 1 - step], links[(count - step) % count]
            visit += (visit & NO_BOARDING) - (visit & NO_ALIGHTING) // 2
        # Feeds often forbid these two, which would only keep a run from sharing its end stops.
        if step == 0:
            visit &= ~NO_ALIGHTING
        if step == count - 1:
            visit &= ~NO_BOARDING
        supply.visits[start + step] = visit
        supply.link[start + step] = _as_time(supply.link, link / tick)
        supply.frequency[start + step] = tick / headway if headway else 0.0
        supply.pattern_end[start + step] = start + count - 1
    supply.pattern_start[pattern + 1] = start + count
    supply.counts[PATTERNS] += 1


@kernel
def links_in_common(supply: Supply, p: int, q: int) -> int:
    """How far the runs through two positions go on together."""
    most = min(supply.pattern_end[p] - p, supply.pattern_end[q] - q)
    if supply.visits[p] != supply.visits[q]:
        return 0
    for links in range(1, most + 1):
        a, b = p + links, q + links
        if supply.visits[a] != supply.visits[b] or supply.link[a] != supply.link[b]:
            return links - 1
    return int(most)


@kernel
def _joins(supply: Supply, p: int, q: int) -> bool:
    """Whether two runs at one stop did not come there together."""
    if p == 0 or q == 0 or supply.pattern_end[p - 1] < p or supply.pattern_end[q - 1] < q:
        return True
    return bool(supply.visits[p - 1] != supply.visits[q - 1] or supply.link[p] != supply.link[q])


@kernel
def _add_ride(supply: Supply, first: int, last: int, frequency: float) -> None:
    ride = supply.counts[RIDES]
    supply.first[ride], supply.last[ride] = first, last
    supply.ride_frequency[ride] = frequency
    # Whole ticks in floats too, so that a report sends riders the way the search did. The nudge
    # keeps a wait of exactly half a tick from turning on the order in which runs were added.
    wait = np.floor(0.5 / frequency + 0.500001) if frequency else 0.0
    supply.wait[ride] = _as_time(supply.wait, wait)
    supply.counts[RIDES] += 1


@kernel
def _add_shared_rides(supply: Supply, p: int) -> None:
    """Add the shared stretches that begin at `p`, each once: for its runs' lowest position."""
    found = 0
    q = supply.last_at_stop[supply.visits[p] // VISIT]
    while q >= 0:
        links = links_in_common(supply, p, q) if q != p else 0
        if links:
            at = found
            while at and supply.shared_links[at - 1] < links:
                supply.partners[at] = supply.partners[at - 1]
                supply.shared_links[at] = supply.shared_links[at - 1]
                at -= 1
            supply.partners[at], supply.shared_links[at] = q, links
            found += 1
        q = supply.same_stop[q]
    frequency, begins = supply.frequency[p], False
    for at in range(found):
        q, links = supply.partners[at], supply.shared_links[at]
        if q < p:
            return
        frequency += supply.frequency[q]
        begins |= _joins(supply, p, q)
        if begins and (at + 1 == found or supply.shared_links[at + 1] < links):
            _add_ride(supply, p, p + links, frequency)


@kernel
def find_sections(supply: Supply) -> None:
    """List the rides: first the runs, in their order, then the stretches that they share."""
    patterns = supply.counts[PATTERNS]
    supply.counts[RIDES] = 0
    for pattern in range(patterns):
        first = supply.pattern_start[pattern]
        _add_ride(supply, first, supply.pattern_end[first], supply.frequency[first])
    for stop in range(len(supply.last_at_stop)):
        supply.last_at_stop[stop] = -1
    for p in range(supply.pattern_start[patterns]):
        stop = supply.visits[p] // VISIT
        supply.same_stop[p] = supply.last_at_stop[stop]
        supply.last_at_stop[stop] = p
    for p in range(supply.pattern_start[patterns]):
        q = supply.last_at_stop[supply.visits[p] // VISIT]
        while q > p and not _joins(supply, p, q):
            q = supply.same_stop[q]
        if q > p and supply.frequency[p]:
            _add_shared_rides(supply, p)
