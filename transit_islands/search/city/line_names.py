"""Name a design's new lines so that riders know them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from transit_islands.model.city import City
from transit_islands.model.lines import Line

_LEAST_SHARED = 0.5


def predecessors(city: City, new: Sequence[Line], withdrawn: Sequence[Line]) -> dict[Line, Line]:
    """Pair new lines with withdrawn ones, where either has most of its stops on the other."""
    opposite = city.stops.opposite

    def stops_of(line: Line) -> set[int]:
        stops = np.concatenate([pattern.stops for pattern in line.patterns])
        return set(np.minimum(stops, opposite[stops]).tolist())

    ours, theirs = (list(map(stops_of, lines)) for lines in (new, withdrawn))
    likeness = np.zeros((len(new), len(withdrawn)))
    for row, column in np.ndindex(likeness.shape):
        a, b = ours[row], theirs[column]
        if len(a & b) >= _LEAST_SHARED * min(len(a), len(b)):
            likeness[row, column] = len(a & b) / len(a | b)
    pairs = zip(*linear_sum_assignment(likeness, maximize=True), strict=True)
    return {new[row]: withdrawn[column] for row, column in pairs if likeness[row, column]}


def new_names(city: City, known: Sequence[Line], *, in_own_style: bool) -> Iterator[str]:
    """Yield names that no line has, counting on from the highest of those in `known`.

    They are N1, N2 and so on, or have the form of most of the city's own, such as 47 or L12.
    """
    taken = {
        text for line in (*known, *city.lines, *city.off_peak) for text in (line.id, line.name)
    }
    if city.published:
        taken |= {*city.published.routes.ids, *city.published.routes.short_names}
    if city.week:
        taken |= {
            *city.week.route_lines.routes,
            *(x.name for y in city.other_days.values() for x in y),
        }
    buses = [line for line in city.lines if line.is_bus]
    numbered = [x for line in buses if (x := re.fullmatch(r"(\D{0,8})(\d{1,4})", line.name))]
    prefix, last = "N", 0
    if in_own_style and 2 * len(numbered) > len(buses):
        [(prefix, _)] = Counter(match[1] for match in numbered).most_common(1)
        known = [*known, *buses]
    for line in known:
        if match := re.fullmatch(rf"{re.escape(prefix)}(\d{{1,9}})", line.name):
            last = max(last, int(match[1]))
    return (name for number in count(last + 1) if (name := f"{prefix}{number}") not in taken)
