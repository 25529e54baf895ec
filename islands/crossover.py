"""A crossover that keeps lines which work together."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from evaluator.jit import Ints
from islands.population import Genes

_LONGEST_CHAIN = 6


def offspring(
    host: Genes, host_parts: list[Ints], donor: Genes, donor_parts: list[Ints], rng: Generator
) -> Iterator[Genes]:
    """The host with one, two, three... of its lines exchanged for the donor's.

    A donor's line takes the place of the host's line most like it. That leaves some hops short
    of service, and the next line taken is the one with which the donor serves them. So lines
    that depend on each other cross over together.
    """
    known = np.unique(np.concatenate([*host_parts, *donor_parts]))
    ours, theirs = np.zeros((len(host), len(known))), np.zeros((len(donor), len(known)))
    for uses, parts in ((ours, host_parts), (theirs, donor_parts)):
        for line, links in enumerate(parts):
            uses[line, np.searchsorted(known, links)] = 1
    shared = theirs @ ours.T
    likeness = shared / np.maximum(theirs.sum(axis=1)[:, None] + ours.sum(axis=1) - shared, 1)
    can_leave, can_come = likeness.max(axis=0) < 1, likeness.max(axis=1) < 1
    child, short = host.copy(), np.zeros(len(known))
    for _ in range(min(_LONGEST_CHAIN, can_leave.sum(), can_come.sum())):
        comes = np.where(can_come, theirs @ short + rng.random(len(donor)), -np.inf).argmax()
        leaves = np.where(can_leave, likeness[comes], -np.inf).argmax()
        can_come[comes] = can_leave[leaves] = False
        short += ours[leaves] - theirs[comes]
        child[leaves] = donor[comes]
        yield child.copy()
