"""Where solutions came from, and how alike the islands have become.

A search need not say who a child's parents are. So a new solution is taken to descend from the
most similar member of the population with which its epoch began.
"""

from collections.abc import Iterable, Sequence
from math import fsum

import numpy as np

from islands.population import Individual, Population, fingerprint_distances

_MOST_MOVES, _PAIRS = 64, 64
_DRAWS = np.random.default_rng(0).random((_PAIRS, 4)).tolist()


def trace(found: Iterable[Individual], before: Population, island: int, epoch: int) -> None:
    """Give new individuals their `ancestors`. A long line keeps its first and its latest moves.

    One that only holds a record on a front has no fingerprint, and so gets none.
    """
    if not (new := [one for one in found if not one.ancestors and len(one.fingerprint)]):
        return
    here = ((epoch, island),)
    lines = [one.ancestors for one in before] or [()]
    extended = {
        x: x if x and x[-1][1] == island else x[:1] + x[1:][-_MOST_MOVES:] + here
        for x in set(lines)
    }
    nearest = (
        fingerprint_distances(new, before).argmin(axis=1).tolist() if len(extended) > 1 else ()
    )
    for k, one in enumerate(new):
        one.ancestors = extended[lines[nearest[k] if nearest else 0]]


def founders(populations: Sequence[Population]) -> int:
    """Count the islands on which the lines of all the islands' best members began."""
    return len({members[0].ancestors[:1] for members in populations if members})


def diversity_across(populations: Sequence[Population]) -> float | None:
    """Estimate the mean distance between two members of different islands, from fixed draws."""
    if (count := len(populations := [one for one in populations if one])) < 2:
        return None
    distances = []
    for island, onward, first, second in _DRAWS:
        here = int(island * count)
        a, b = populations[here], populations[(here + 1 + int(onward * (count - 1))) % count]
        distances.append(a[int(first * len(a))].distance(b[int(second * len(b))]))
    return fsum(distances) / _PAIRS
