"""Route sets in the published format: a title, a count, and that many lines like 1-2-3."""

import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from transit_islands.decoding import read_text
from transit_islands.errors import InputError

_ROUTE = re.compile(r"\d{1,15}(\s*[-\N{EN DASH}]\s*\d{1,15})*-?")
_COUNT = re.compile(r"\d{1,9}")
_FREQUENCY = re.compile(r"\d+([.,]\d+)?")


@dataclass(frozen=True)
class RouteSet:
    title: str
    routes: tuple[tuple[int, ...], ...]
    """Node ids, as in the instance's files."""


def read_route_sets(path: Path) -> list[RouteSet]:
    """Read a file of route sets.

    Frequencies after a set's routes are skipped, because the benchmark measure has no waiting time.
    """
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    lines = deque((number, line) for number, line in numbered if line)
    if not lines:
        raise InputError(f"{path}: it is empty. Give a title, a count and routes like 1-2-3.")
    sets = []
    while lines:
        sets.append(_next_set(lines, path))
    return sets


def _next_set(lines: deque[tuple[int, str]], path: Path) -> RouteSet:
    start, title = lines.popleft()
    if not lines or not _COUNT.fullmatch(lines[0][1]):
        raise InputError(
            f"{path}, line {start}: {title[:60]!r} is not followed by a number of routes. "
            "A set is a title, a count, and that many lines like 1-2-3."
        )
    count = int(lines.popleft()[1])
    routes: list[tuple[int, ...]] = []
    last = start
    while len(routes) < count and lines and _ROUTE.fullmatch(lines[0][1]):
        last, route = lines.popleft()
        routes.append(tuple(map(int, re.findall(r"\d+", route))))
    if len(routes) < count or not count:
        place = f"line {lines[0][0]}" if lines else "at its end"
        raise InputError(
            f"{path}, {place}: expected route {len(routes) + 1} of {count} in {title[:60]!r}, "
            "like 1-2-3. Correct the route or the count."
        )
    # Frequencies follow the routes directly, which tells them from a title that is a number.
    while lines and lines[0][0] == last + 1 and _FREQUENCY.fullmatch(lines[0][1]):
        last, _ = lines.popleft()
    return RouteSet(title, tuple(routes))
