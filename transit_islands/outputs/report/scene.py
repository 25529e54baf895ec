"""What every map of a run shows: the ground, and each network's lines on it.

A city is drawn in its own metres. An instance is scaled to the size of a town, so that whole
numbers are fine enough for both.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.instance import Instance
from transit_islands.model.lines import Line, Pattern, main_pattern
from transit_islands.model.plans import NEW
from transit_islands.model.polylines import unit
from transit_islands.model.shapes import link_paths
from transit_islands.model.streets import RoadClass
from transit_islands.outputs.changes import gap_minutes
from transit_islands.outputs.comparison import DESIGN, EXISTING, PROPOSED, title_of_best
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.palette import LineColours
from transit_islands.outputs.run_data import CityRun, InstanceRun
from transit_islands.phrases import natural_order
from transit_islands.scoring.networks import CityLine, CityNetwork, InstanceNetwork, Network

OSM_CREDIT = "© OpenStreetMap contributors"
WIDTHS = ((7.5, 3.4), (15.0, 2.2), (np.inf, 1.3))
"""How wide a line is drawn, for headways of up to so many minutes."""

STOPLESS_METRES = 1000.0
"""A link that is longer than this is drawn as one on which the bus serves nobody."""

_INSTANCE_SPAN = 10_000
_MARGIN = 0.05
_DETAIL_METRES = 2.0


@dataclass(frozen=True)
class Stroke:
    paths: Sequence[Floats]
    colour: str
    width: float


@dataclass(frozen=True, kw_only=True)
class DrawnLine(Stroke):
    name: str
    minutes: float
    stops: Sequence[int]
    stop_names: Sequence[str]
    figures: CityLine | None = None


@dataclass(frozen=True)
class Drawing:
    network: Network
    lines: list[DrawnLine]

    @property
    def strokes(self) -> list[DrawnLine]:
        """The widest first, so that it hides no other."""
        return sorted(self.lines, key=lambda line: -line.width)


@dataclass(frozen=True)
class Scene:
    ground: list[Stroke]
    existing: Drawing | None
    designs: list[Drawing]
    box: Floats
    """The lower left and upper right corners of a view that holds every line."""
    credit: str = ""
    nodes: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    node_names: Sequence[str] = ()
    title_of_best: str = PROPOSED
    others: dict[str, Drawing] = field(default_factory=dict)
    """By title, the networks that the map can show in place of the best."""

    @property
    def compared(self) -> dict[str, Drawing]:
        before = {EXISTING: self.existing} if self.existing else {}
        return before | {self.title_of_best: self.designs[0]}

    @property
    def mapped(self) -> dict[str, Drawing]:
        return self.compared | self.others


def listing_order(line: CityLine) -> tuple[bool, list[tuple[int, str]]]:
    """Return the key by which lines are listed: today's and then the new ones, each by name."""
    return line.status == NEW, natural_order(line.name)


def simplified(paths: Sequence[Floats], tolerance: float) -> list[Floats]:
    """Paths that meet end to end are joined, and points that add nothing are left out."""
    if not paths:
        return []
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    pieces = shapely.multilinestrings(shapely.linestrings(np.concatenate(paths), indices=owner))
    lines = shapely.simplify(
        shapely.get_parts(shapely.line_merge(pieces)), tolerance, preserve_topology=False
    )
    points, owner = shapely.get_coordinates(lines, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(owner)) + 1) if len(points) else []


def city_scene(run: CityRun) -> Scene:
    city = run.source
    streets: tuple[list[Floats], list[Floats]] = [], []
    for path, road_class in zip(city.streets.polylines(), city.streets.road_class, strict=True):
        streets[int(road_class < RoadClass.MINOR)].append(path)
    ground = [
        Stroke(simplified(city.waters, _DETAIL_METRES), palette.WATER, 1.6),
        Stroke(simplified(streets[0], _DETAIL_METRES), palette.SIDE_STREET, 0.7),
        Stroke(simplified(streets[1], _DETAIL_METRES), palette.MAIN_STREET, 1.2),
    ]
    colours = LineColours()

    def drawing(network: CityNetwork) -> Drawing:
        lines, stops = sorted(network.lines, key=listing_order), network.city.stops
        ways = [main_pattern(line.service).stops.tolist() for line in lines]
        drawn = (
            DrawnLine(
                [_way(network.city, line.service, pattern) for pattern in line.service.patterns],
                colour if line.service.is_bus else palette.INK,
                next(
                    x for longest, x in WIDTHS if (gap_minutes(network, line) or np.inf) <= longest
                ),
                name=line.name,
                minutes=line.minutes,
                stops=way,
                stop_names=list(map(stops.name_or_id, way)),
                figures=line,
            )
            for line, way, colour in zip(lines, ways, colours.of(ways), strict=True)
        )
        return Drawing(network, list(drawn))

    existing = drawing(run.existing) if run.existing else None
    designs = list(map(drawing, run.designs))
    named = {DESIGN: run.start} if run.start and run.is_edit else {}
    named |= {one.name: one for one in (*run.others, *run.stages[:-1])}
    others = {title: drawing(network) for title, network in named.items()}
    drawings = filter(None, (existing, *designs, *others.values()))
    paths = [path for one in drawings for line in one.lines for path in line.paths]
    box, credit = _box(np.concatenate(paths or [city.stops.xy])), OSM_CREDIT * city.uses_osm
    return Scene(
        ground, existing, designs, box, credit, title_of_best=title_of_best(run), others=others
    )


def _way(city: City, line: Line, pattern: Pattern) -> Floats:
    if not line.is_bus:
        return city.stops.xy[pattern.stops]
    return np.concatenate(link_paths(city, line, pattern))


def instance_scene(run: InstanceRun) -> Scene:
    instance = run.source
    span = np.ptp(instance.xy, axis=0).max() or 1
    xy = (instance.xy - instance.xy.min(axis=0)) * _INSTANCE_SPAN / span
    links = xy[np.argwhere(np.triu(np.isfinite(instance.link_minutes)))]
    colours = LineColours()
    drawings = [
        Drawing(network, _routes(instance, xy, network, colours)) for network in run.designs
    ]
    ground, names = [Stroke(list(links), palette.MAIN_STREET, 1)], list(map(str, instance.ids))
    return Scene(ground, None, drawings, _box(xy), nodes=xy, node_names=names)


def _routes(
    instance: Instance, xy: Floats, network: InstanceNetwork, colours: LineColours
) -> list[DrawnLine]:
    """Routes that share a link run along it side by side."""
    index = {node: number for number, node in enumerate(instance.ids)}
    routes = [[index[node] for node in route] for route in network.routes]
    sharing = Counter(frozenset(link) for route in routes for link in pairwise(route))
    width = float(np.clip(9 / np.sqrt(len(routes)), 1.0, 3.4))
    lane_width = _INSTANCE_SPAN * min(width / 520, 0.025 / max(sharing.values(), default=1))
    taken: Counter[frozenset[int]] = Counter()

    def lane(a: int, b: int) -> Floats:
        link = frozenset((a, b))
        taken[link] += 1
        across = unit(xy[max(link)] - xy[min(link)])[::-1] * [1, -1]
        return np.asarray(
            xy[[a, b]] + across * lane_width * (taken[link] - (sharing[link] + 1) / 2)
        )

    return [
        DrawnLine(
            [np.concatenate([lane(a, b) for a, b in pairwise(route)] or [xy[route * 2]])],
            colour,
            width,
            name=str(number + 1),
            minutes=float(instance.link_minutes[route[:-1], route[1:]].sum()),
            stop_names=[str(instance.ids[node]) for node in route],
            stops=route,
        )
        for number, (route, colour) in enumerate(zip(routes, colours.of(routes), strict=True))
    ]


def _box(xy: Floats) -> Floats:
    """No narrower than 1 by 2, so that a town along one road still has room around it."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    longest = max((high - low).max(), 1.0)
    size = np.maximum(high - low, longest / 2) + 2 * _MARGIN * longest
    return np.array([(low + high - size) / 2, (low + high + size) / 2])
