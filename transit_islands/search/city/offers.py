"""Moves that take a line or two from another island's network."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluator.jit import Flags, Floats, Ints, kernel
from evaluator.records import record
from islands.population import Genes
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.encoding import COUNT, FIRST, WIDTH, Path
from transit_islands.search.city.fleet import allocate_fleet
from transit_islands.search.city.line_statistics import LineStatistics
from transit_islands.search.city.rerouting import copy_line
from transit_islands.search.rng import RngState


@record
class Offers(NamedTuple):
    """Each offer is two rows of the genes, which may be the same, and a line for each."""

    rows: Ints
    lines: Ints
    is_tried: Flags


NO_OFFERS = Offers(
    np.zeros((0, 2), np.int32), np.zeros((0, 2, WIDTH), np.int32), np.zeros(0, np.bool_)
)


def _terminals(line: Ints) -> set[int]:
    return {line[FIRST], line[FIRST + line[COUNT] - 1]} if line[COUNT] else set()


def offers_of(genes: Genes, donor: Genes, rng: Generator) -> Offers:
    """Offer each line in which a donor differs, in random order.

    Two lines between which a terminal has passed were merged or have swapped their tails, so they
    are also offered together.
    """
    rows = np.flatnonzero((donor != genes).any(axis=1)).tolist()
    ours, theirs = ({row: _terminals(x[row]) for row in rows} for x in (genes, donor))
    pairs = {
        (min(a, b), max(a, b))
        for a, b in product(rows, rows)
        if a == b or (ours[a] - theirs[a]) & (theirs[b] - ours[b])
    }
    offered = rng.permutation(np.array(sorted(pairs), np.int32).reshape(-1, 2))
    return Offers(offered, np.array(donor[offered]), np.zeros(len(offered), np.bool_))


@kernel
def take_offer(
    arrays: CityArrays,
    offers: Offers,
    lines: Ints,
    cycle: Floats,
    statistics: LineStatistics,
    path: Path,
    rng_state: RngState,
) -> bool:
    """Apply the next offer whose rows are free to change, and return whether there was one."""
    for offer, rows in enumerate(offers.rows):
        if offers.is_tried[offer] or statistics.is_fixed[rows[0]] or statistics.is_fixed[rows[1]]:
            continue
        offers.is_tried[offer] = True
        for which, row in enumerate(rows):
            line = offers.lines[offer, which]
            copy_line(line, lines[row])
            cycle[row] = traced_cycle(arrays, line, path) if line[COUNT] else 0.0
        allocate_fleet(arrays, lines, cycle, statistics, rows[0], -1, rng_state)
        return True
    return False
