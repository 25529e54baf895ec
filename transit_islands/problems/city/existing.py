"""The existing lines, as the arrays that the search reads."""

import math
from dataclasses import replace

import numpy as np

from evaluator.jit import frozen
from transit_islands.model.lines import Line, buses, headway_seconds, main_pattern
from transit_islands.problems.city.checks import PlannerConstraints
from transit_islands.problems.city.constraints import ExistingLines
from transit_islands.problems.city.encoding import BUSES, WIDTH, Legs, line_through, waypoints_along
from transit_islands.problems.city.travel import stop_pattern


def existing_lines(limits: PlannerConstraints, legs: Legs) -> ExistingLines:
    lines, layover = limits.city.lines, limits.settings.layover_share
    patterns = [stop_pattern(pattern) for line in lines for pattern in line.patterns]
    fleet = np.array([buses(line, layover) for line in lines])
    rows = [
        line_through(waypoints_along(legs, main_pattern(line).stops), existing=number)
        for number, line in enumerate(lines)
    ]
    for row, line, count in zip(rows, lines, fleet, strict=True):
        if any(limits.headway_violations(line)):
            row[BUSES] = math.ceil(count)  # It no longer counts as unchanged, so the limits apply.
    usable = np.array([not limits.route_violations(line) for line in lines], bool) & ~limits.kept
    return ExistingLines(
        line_start=frozen(np.cumsum([0, *(len(line.patterns) for line in lines)]), np.int32),
        pattern_start=frozen(np.cumsum([0, *(len(one.visits) for one in patterns)]), np.int32),
        visits=frozen(np.concatenate([[], *(one.visits for one in patterns)]), np.int32),
        link_seconds=frozen(np.concatenate([[], *(one.links for one in patterns)]), np.float64),
        headway_seconds=frozen([one.headway for one in patterns], np.float64),
        buses=frozen(fleet, np.float64),
        cycle_seconds=frozen(fleet * [headway_seconds(line) for line in lines], np.float64),
        rows=frozen(np.reshape(rows, (-1, WIDTH)), np.int32),
        kept=frozen(limits.kept, np.bool_),
        usable=frozen(usable, np.bool_),
        is_bus=frozen([line.is_bus for line in lines], np.bool_),
    )


def with_scaled_headways(line: Line, factor: float) -> Line:
    """Return the line with even headways, each multiplied and rounded up as the search does."""
    patterns = tuple(
        replace(
            pattern,
            headway_seconds=math.ceil(pattern.headway_seconds * factor),
            departures=pattern.departures[:0],
        )
        for pattern in line.patterns
    )
    return replace(line, patterns=patterns)
