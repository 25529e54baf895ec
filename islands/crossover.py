"""A crossover for solutions that are sets of rows, which keeps together rows that work together."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from islands.population import Genes

_LONGEST_CHAIN = 6


def exchange_rows(
    recipient: Genes,
    recipient_covers: list[NDArray[np.int32]],
    donor: Genes,
    donor_covers: list[NDArray[np.int32]],
    rng: Generator,
) -> Iterator[Genes]:
    """Yield the recipient with one, two, three and more of its rows exchanged for the donor's.

    This is an ejection chain. Each row covers some numbered elements. A donor's row replaces the
    recipient's row that is most like it by the Jaccard index. That uncovers some elements, and the
    next row to come is the one with which the donor covers them.
    """
    known = np.unique(np.concatenate([*recipient_covers, *donor_covers]))
    ours, theirs = np.zeros((len(recipient), len(known))), np.zeros((len(donor), len(known)))
    for incidence, covers in ((ours, recipient_covers), (theirs, donor_covers)):
        for row, elements in enumerate(covers):
            incidence[row, np.searchsorted(known, elements)] = 1
    shared = theirs @ ours.T
    likeness = shared / np.maximum(theirs.sum(axis=1)[:, None] + ours.sum(axis=1) - shared, 1)
    can_leave, can_come = likeness.max(axis=0) < 1, likeness.max(axis=1) < 1
    child, uncovered = recipient.copy(), np.zeros(len(known))
    for _ in range(min(_LONGEST_CHAIN, can_leave.sum(), can_come.sum())):
        comes = np.where(can_come, theirs @ uncovered + rng.random(len(donor)), -np.inf).argmax()
        leaves = np.where(can_leave, likeness[comes], -np.inf).argmax()
        can_come[comes] = can_leave[leaves] = False
        uncovered += ours[leaves] - theirs[comes]
        child[leaves] = donor[comes]
        yield child.copy()
