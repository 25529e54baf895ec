"""Bus routes from OpenStreetMap's route relations."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from transit_islands.inputs.osm.tags import Tags

_SAME_STOP_DEGREES = 0.0004  # about 40 m


@dataclass(frozen=True)
class RouteStop:
    id: str
    name: str
    lon: float
    lat: float
    is_platform: bool


@dataclass(frozen=True)
class MappedRoute:
    """One direction or variant of a line. Either its path or its stops may be empty."""

    relation_id: int
    tags: Tags
    path: NDArray[np.float64]
    stops: list[RouteStop]

    @property
    def line(self) -> str:
        return self.tags.get("ref") or self.tags.get("name") or f"r{self.relation_id}"

    @property
    def headway_seconds(self) -> int | None:
        """Return the headway in the `interval` tag, which is MM, HH:MM or HH:MM:SS."""
        interval = self.tags.get("interval", "")
        if not re.fullmatch(r"\d{1,3}(:\d\d){0,2}", interval):
            return None
        parts = [int(part) for part in interval.split(":")]
        units = (60,) if len(parts) == 1 else (3600, 60, 1)
        return sum(part * unit for part, unit in zip(parts, units, strict=False)) or None


def chain_ways(ways: list[list[int]], lonlat: Mapping[int, tuple[float, float]]) -> list[int]:
    """Return the nodes driven, with each way turned to follow the last and cut to the part used."""
    path: list[int] = []
    for k, nodes in enumerate(ways):
        following = ways[k + 1] if k + 1 < len(ways) else []
        if nodes[0] == nodes[-1] and path and path[-1] in nodes:
            path += _round_to(nodes, path[-1], following)
            continue
        if path:
            here = lonlat[path[-1]]
            backwards = math.dist(here, lonlat[nodes[-1]]) < math.dist(here, lonlat[nodes[0]])
        else:
            backwards = nodes[0] in following and nodes[-1] not in following
        path += nodes[::-1] if backwards else nodes
    return path


def merge_stops(stops: list[RouteStop]) -> list[RouteStop]:
    """Keep only the platform where a stop is listed both as a platform and on the road."""
    merged: list[RouteStop] = []
    for stop in stops:
        last = merged[-1] if merged else None
        if (
            last is None
            or math.dist((last.lon, last.lat), (stop.lon, stop.lat)) > _SAME_STOP_DEGREES
        ):
            merged.append(stop)
        elif stop.is_platform:
            merged[-1] = stop
    return merged


def _round_to(ring: list[int], entry: int, following: list[int]) -> list[int]:
    """Return the part of a roundabout from the entry to where the following way leaves it."""
    start = ring.index(entry)
    lap = ring[start:-1] + ring[: start + 1]
    exits = set(following[:1] + following[-1:])
    return lap[: next((k for k, node in enumerate(lap) if k and node in exits), len(lap)) + 1]
