"""What can be laid over the map: places, demand, terminals, waypoints and minutes gained."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array

from transit_islands.model.arrays import Floats
from transit_islands.model.city import City
from transit_islands.model.instance import Instance
from transit_islands.model.zones import cells, centres
from transit_islands.outputs.city_rows import Rows
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.marks import Data, marks, stroke
from transit_islands.outputs.report.scene import Scene
from transit_islands.outputs.run_data import CityRun
from transit_islands.outputs.stop_losses import LostStop
from transit_islands.scoring.constraints.terminals import allowed_terminals
from transit_islands.scoring.networks import CityNetwork

_MOST_FLOWS, _ZONES_ACROSS = 250, 16
_FLOW_WIDTHS = (0.6, 1.5, 3.0, 5.0)
_PLACES = {
    ("community",): ("Homes", palette.GREEN, "circle"),
    ("office", "estate", "street"): ("Workplaces", palette.ORANGE, "square"),
    ("school",): ("Schools", palette.PURPLE, "diamond"),
    ("shop", "health"): ("Shops and health", palette.BLUE, "square"),
}
_GAIN_STEPS = (-5, -2, -0.5, 0.5, 2, 5)
_GAIN_LABELS = (
    *("Over 5 slower", "2 to 5 slower", "0.5 to 2 slower", "About the same"),
    *("0.5 to 2 quicker", "2 to 5 quicker", "Over 5 quicker"),
)
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])


class Key(NamedTuple):
    label: str
    colour: str
    shape: str

    def marks(
        self, xy: Floats, pixels: float | list[float], labels: Sequence[str] | None = None
    ) -> Data:
        return marks(xy, self.shape, self.colour, pixels, labels)


_GAIN_KEYS = [Key(*x, "square") for x in zip(_GAIN_LABELS, palette.LOSS_TO_GAIN, strict=True)][::-1]


@dataclass(frozen=True)
class Layer:
    title: str
    keys: list[Key]
    strokes: Sequence[Data] = ()
    marks: Sequence[Data] = ()
    beneath: bool = False
    """Whether it lies under the lines, which then fade to let it show."""


def instance_layers(instance: Instance, scene: Scene) -> list[Layer]:
    a, b = np.nonzero(instance.trips)
    ends = [f"Terminal {node}" for node in np.array(instance.ids)[instance.terminal]]
    return [
        _demand(scene.nodes, coo_array((instance.trips[a, b], (a, b)), instance.trips.shape)),
        _terminals(scene.nodes[instance.terminal], ends),
    ]


def city_layers(run: CityRun, districts: Rows, lost: Sequence[LostStop]) -> list[Layer]:
    source, best, existing = run.source, run.best, run.existing
    terminals = np.flatnonzero(allowed_terminals(source, run.settings))
    return [
        *([_gains(source, existing, best), _lost_stops(best, lost)] if existing else []),
        *([_districts(source, districts)] if existing and districts else []),
        *([_places(source)] if source.places.kinds else []),
        _city_demand(source),
        _terminals(source.stops.xy[terminals], [source.stops.names[stop] for stop in terminals]),
        _waypoints(source, best, run.settings.waypoint_min_lines),
    ]


def _gains(city: City, existing: CityNetwork, best: CityNetwork) -> Layer:
    demand, metres = city.demand, city.demand.block_metres
    square = cells(demand.origins_xy, metres)
    trips = np.bincount(demand.origin, demand.trips)
    saved = trips * (existing.block_minutes - best.block_minutes)
    gained = np.bincount(square, saved) / np.bincount(square, trips)
    corners = np.floor(demand.origins_xy[np.unique(square, return_index=True)[1]] / metres)
    outlines, step = (corners[:, None] + _SQUARE) * metres, np.digitize(gained, _GAIN_STEPS)
    squares = [
        stroke(outlines[step == k], colour, 0, fill=True, fillOpacity=0.8)
        for k, colour in enumerate(palette.LOSS_TO_GAIN)
    ]
    labels = [f"{abs(one):.1f} minutes {'lost' if one < 0 else 'gained'} a trip" for one in gained]
    crosses, middles = (
        Key("A cross marks each slower zone", palette.INK, "cross"),
        (corners + 0.5) * metres,
    )
    points = crosses.marks(middles[gained < _GAIN_STEPS[2]], 4), crosses.marks(middles, 0, labels)
    return Layer("Minutes gained or lost", [*_GAIN_KEYS, crosses], squares, points, beneath=True)


def _districts(city: City, rows: Rows) -> Layer:
    """The first row is the whole city's, and the districts follow in their order."""
    assert city.district_areas
    near_stops = shapely.box(*city.stops.xy.min(axis=0) - 2000, *city.stops.xy.max(axis=0) + 2000)
    polygons = shapely.simplify(shapely.intersection(city.district_areas.polygons, near_stops), 20)
    shown = [
        (x, row) for x, row in zip(polygons, rows[1:], strict=False) if x.area and row["minutes"]
    ]
    gained = np.array([row["minutes_today"] - row["minutes"] for _, row in shown])
    step, areas = np.digitize(gained, _GAIN_STEPS), []
    for k in np.argsort([-polygon.area for polygon, _ in shown]):  # One may lie within another.
        parts = (one for one in shapely.get_parts(shown[k][0]) if one.area)
        rings = [np.array(one.exterior.coords) for one in parts]
        fill = {"fill": True, "fillColor": palette.LOSS_TO_GAIN[step[k]], "fillOpacity": 0.7}
        areas.append(stroke(rings, palette.MUTED, 0.5, **fill))
    labels = [
        f"{row['name']}: {abs(one):.1f} minutes {'lost' if one < 0 else 'gained'} a trip"
        + ", at few points" * row["few_origins"]
        for (_, row), one in zip(shown, gained, strict=True)
    ]
    centres_xy = shapely.get_coordinates(shapely.point_on_surface([x for x, _ in shown]))
    points = [marks(centres_xy, "circle", palette.MUTED, 4, labels)]
    return Layer("Minutes by district", _GAIN_KEYS, areas, points, beneath=True)


def _lost_stops(best: CityNetwork, lost: Sequence[LostStop]) -> Layer:
    stops, key = best.city.stops, Key("No bus in the peak any more", palette.VERMILION, "cross")
    labels = [f"{stops.name_or_id(x.stop)}: {x.walk} to the next stop" for x in lost]
    points = key.marks(stops.xy[[one.stop for one in lost]], 8, labels)
    return Layer("Stops that lose service", [key], marks=[points])


def _places(city: City) -> Layer:
    places, kinds = city.places, np.array(city.places.kinds)
    points, keys = [], []
    for group, look in _PLACES.items():
        if not (chosen := np.isin(kinds, group)).any():
            continue
        sizes = places.sizes[chosen]
        largest = float(np.clip(85 / np.sqrt(len(sizes)), 4, 11))
        pixels = np.maximum(2, largest * np.sqrt(sizes / (sizes.max() or 1))).round(1).tolist()
        keys.append(Key(*look))
        points.append(keys[-1].marks(places.xy[chosen], pixels))
    return Layer("Places", keys, marks=points, beneath=True)


def _city_demand(city: City) -> Layer:
    """Gather the zones into districts, since the flows between zones are too many to read."""
    demand = city.demand
    xy = np.concatenate([demand.origins_xy, demand.destinations_xy])
    zone = cells(xy, max(demand.block_metres, np.ptp(xy, axis=0).max() / _ZONES_ACROSS))
    ends = zone[demand.origin], zone[len(demand.origins_xy) + demand.destination]
    zones_xy = centres(xy, zone, np.ones(len(xy)))
    return _demand(zones_xy, coo_array((demand.trips, ends), (len(zones_xy),) * 2))


def _demand(xy: Floats, trips: coo_array) -> Layer:
    both_ways = (trips.tocsr() + trips.tocsr().T).tocoo()
    once = both_ways.row < both_ways.col
    largest = np.argsort(-both_ways.data[once], kind="stable")[:_MOST_FLOWS]
    flows, pairs = both_ways.data[once][largest], np.column_stack(both_ways.coords)[once][largest]
    step = np.ceil(len(_FLOW_WIDTHS) * flows / flows.max(initial=0)) - 1
    strokes = [
        stroke(xy[pairs[step == k]], palette.INK, width, opacity=0.25 + 0.15 * k)
        for k, width in enumerate(_FLOW_WIDTHS)
    ]
    label = f"The {len(flows)} largest flows: {flows.sum() / trips.sum():.0%} of trips"
    return Layer("Demand", [Key(label, palette.INK, "line")], strokes, beneath=True)


def _terminals(xy: Floats, names: list[str]) -> Layer:
    key = Key("Where a line may end", palette.INK, "square")
    return Layer("Terminals", [key], marks=[key.marks(xy, 8, names)])


def _waypoints(city: City, best: CityNetwork, least_lines: int) -> Layer:
    stops = city.stops
    shared = np.flatnonzero(stops.lines_through >= min(least_lines, stops.lines_through.max()))
    chosen = np.array(
        sorted({stop for one in best.plan.waypoints.values() for stop in one[1:-1]}), int
    )
    keys = [
        Key("The paper's critical points", palette.MUTED, "circle"),
        Key("Waypoints of the new lines", palette.INK, "diamond"),
    ]
    points = [
        key.marks(stops.xy[some], pixels, [stops.names[stop] for stop in some])
        for key, some, pixels in zip(keys, (shared, chosen), (5, 9), strict=True)
    ]
    return Layer("Waypoints", keys, marks=points)
