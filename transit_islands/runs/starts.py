"""A run's own copy of the network that it starts from."""

from pathlib import Path
from typing import cast

from transit_islands.inputs.plans import read_plan
from transit_islands.inputs.route_sets import read_route_sets
from transit_islands.model.city import City
from transit_islands.model.instance import Source
from transit_islands.model.plans import Plan, Start
from transit_islands.outputs.patterns import patterns_csv
from transit_islands.outputs.tables import route_sets

START_PATTERNS, START_ROUTES = "start.csv", "start.txt"


def start_file(source: Source, start: Start) -> tuple[str, bytes]:
    """Return the name and the content of the file that keeps a start."""
    if isinstance(start, Plan):
        return START_PATTERNS, patterns_csv(cast(City, source), start)
    return START_ROUTES, route_sets("Start", start)


def load_start(source: Source, folder: Path) -> Start | None:
    if (folder / START_PATTERNS).exists():
        return read_plan(cast(City, source), folder / START_PATTERNS)[0]
    return read_route_sets(path)[0].routes if (path := folder / START_ROUTES).exists() else None
