"""A network as a frequency-based model sees it: stop patterns, each with a headway.

A stop pattern is one direction of one variant of a line. A position is one stop visit of one
pattern, with all patterns laid end to end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.jit import Floats, Ints, kernel
from evaluator.records import record

# A visit is a stop times VISIT, plus these flags.
VISIT, NO_BOARDING, NO_ALIGHTING = 4, 1, 2


@dataclass(frozen=True)
class StopPattern:
    """`links[k]` is the time to `visits[k]`, so `links[0]` is not used."""

    visits: Ints
    links: Floats
    headway: float


@record
class Supply(NamedTuple):
    """Room for a network, which `add_pattern` fills. It is used for many networks in turn."""

    pattern_count: Ints
    """It has one element, since a kernel cannot assign to a field."""
    pattern_start: Ints
    # The rest have an entry for each position.
    visits: Ints
    link: NDArray[np.float32]
    """The time from the visit before."""
    frequency: NDArray[np.float32]
    """The buses in a second."""


def new_supply(patterns: int, positions: int) -> Supply:
    return Supply(
        pattern_count=np.zeros(1, np.int32),
        pattern_start=np.zeros(patterns + 1, np.int32),
        visits=np.zeros(positions, np.int32),
        link=np.zeros(positions, np.float32),
        frequency=np.zeros(positions, np.float32),
    )


@kernel
def position_count(supply: Supply) -> int:
    return int(supply.pattern_start[supply.pattern_count[0]])


@kernel
def add_pattern(supply: Supply, visits: Ints, links: Floats, headway: float) -> None:
    """Add a stop pattern, in which `links[k]` leads to `visits[k]`."""
    start, end = position_count(supply), position_count(supply) + len(visits)
    for step in range(len(visits)):
        supply.visits[start + step] = visits[step]
        supply.link[start + step] = links[step]
        supply.frequency[start + step] = 1 / headway
    supply.visits[start] |= NO_ALIGHTING
    supply.visits[end - 1] |= NO_BOARDING
    supply.pattern_count[0] += 1
    supply.pattern_start[supply.pattern_count[0]] = end


def supply_of(patterns: Sequence[StopPattern]) -> Supply:
    supply = new_supply(len(patterns), sum(len(pattern.visits) for pattern in patterns))
    for pattern in patterns:
        if not 0 < len(pattern.visits) == len(pattern.links) or pattern.headway <= 0:
            raise ValueError("A stop pattern needs a visit, a link for each visit, and a headway.")
        visits, links = np.array(pattern.visits, np.int32), np.array(pattern.links, np.float64)
        add_pattern(supply, visits, links, float(pattern.headway))
    return supply
