"""A generated town, written as the OSM and GTFS files that a real one would have."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from transit_islands.demo_town.buildings import place_buildings
from transit_islands.demo_town.buses import plan_lines
from transit_islands.demo_town.files import DATE, write_gtfs, write_osm
from transit_islands.demo_town.streets import lay_streets

__all__ = ["TownFiles", "write_town"]


@dataclass(frozen=True)
class TownFiles:
    osm: Path
    gtfs: Path
    date: datetime.date


def write_town(folder: Path, *, seed: int = 0, scale: float = 1) -> TownFiles:
    """Write a town of about 7 by 6 km with 12 lines.

    `scale` multiplies the area and the numbers of stops and lines.
    """
    rng = np.random.default_rng(seed)
    plan = lay_streets(scale, rng)
    folder.mkdir(parents=True, exist_ok=True)
    files = TownFiles(folder / "generated_town.osm", folder / "generated_town_gtfs.zip", DATE)
    write_osm(files.osm, plan, place_buildings(plan, scale, rng))
    write_gtfs(files.gtfs, plan, plan_lines(plan, scale, rng))
    return files
