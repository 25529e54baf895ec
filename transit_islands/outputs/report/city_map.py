"""The data of a city's map: each network's lines and timetable, and what it does to today's."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.spatial import KDTree

from transit_islands.model.lines import Line, Pattern
from transit_islands.model.shapes import link_paths
from transit_islands.model.week import DAYTIME, periods_of
from transit_islands.outputs import changes
from transit_islands.outputs.report import journeys, names, palette, words
from transit_islands.outputs.report.maps import PathPool
from transit_islands.outputs.report.marks import Data
from transit_islands.outputs.report.scene import STOPLESS_METRES, Drawing, Scene
from transit_islands.outputs.stop_losses import calls_per_hour, lost_stops
from transit_islands.outputs.stretches import Stretch, main_ways
from transit_islands.phrases import clock, natural_order
from transit_islands.scheduling.service_rows import service_in
from transit_islands.scheduling.week import Week
from transit_islands.scoring.constraints.line_shape import FACING_METRES
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.timetable_check import moments_of

_OTHER_HOURS_WIDTH = 1.3
_NO_BUS = "\N{EN DASH}"


def city_map(scene: Scene, best: CityNetwork, existing: CityNetwork | None) -> Data:
    """Networks that came from feeds may have stops of their own, and so each names its city."""
    pool, cities, networks = PathPool(), list[Data](), []
    numbers: dict[int, int] = {}
    for title, drawing in scene.mapped.items():
        network = drawing.network
        assert isinstance(network, CityNetwork)
        own = best if network is existing else network
        if id(own.walking) not in numbers:
            cities += [city] if (city := _city(own)) not in cities else []
            numbers[id(own.walking)] = cities.index(city)
        data = _NetworkData(network, pool)
        compared = data.compared_with(existing) if existing and network is not existing else {}
        networks.append(
            {"title": title, "city": numbers[id(own.walking)], **data.of(drawing), **compared}
        )
    return {
        "networks": networks,
        "hasToday": bool(existing),
        "cities": cities,
        "paths": pool.paths,
        "moments": moments_of(best.city.peak_seconds).tolist(),
        "peak": " to ".join(map(clock, best.city.peak_seconds)),
        "districts": names.district_names(best.city),
        "streetLabels": names.street_labels(best.city),
        "streets": names.streets_with_stops(best.city),
    }


def _city(network: CityNetwork) -> Data:
    stops, alteration = network.city.stops, network.city.alteration
    return journeys.places_and_walks(network) | {
        "stops": {
            "ids": stops.ids,
            "names": list(map(stops.name_or_id, range(len(stops.ids)))),
            "xy": stops.xy.round().astype(int).tolist(),
            "opposite": stops.opposite.tolist(),
            "closed": alteration.closed_stops if alteration else (),
        }
    }


class _NetworkData:
    def __init__(self, network: CityNetwork, pool: PathPool) -> None:
        self._network, self._city, self._pool = network, network.city, pool

    def of(self, drawing: Drawing) -> Data:
        network, city = self._network, self._city
        in_peak = [
            self._line(one.figures.service, one.colour, one.width)
            | {"facts": words.line_facts(network, one.figures), "inPeak": True}
            for one in drawing.lines
            if one.figures
        ]
        others = sorted(changes.other_hours(network), key=lambda line: natural_order(line.name))
        running = [
            (line, one)
            for line in network.schedule.lines
            for one in line.patterns
            if journeys.checked_trips(one, city).any()
        ]
        return {
            "lines": [
                *in_peak,
                *(self._line(x, palette.MUTED, _OTHER_HOURS_WIDTH) for x in others),
            ],
            "patterns": [self._timed(*one) for one in running],
            "times": journeys.packed_times([one for _, one in running], city),
        }

    def compared_with(self, existing: CityNetwork) -> Data:
        network = self._network
        outcomes = {
            one.line.service.id: {
                "text": words.outcome(one),
                "ways": [
                    self._way(one.line.service, way) | {"stretches": list(map(self._stretch, some))}
                    for way, some in groupby(one.stretches, lambda stretch: stretch.pattern)
                ],
                "successors": [line.service.id for line in one.successors],
            }
            for one in changes.outcomes(existing, network)
        }
        for line, kind in changes.outcomes_in_other_hours(existing, network):
            outcomes[line.id] = {"text": kind.capitalize(), "ways": [], "successors": []}
        lost = {
            one.stop: {
                "stop": one.next_stop,
                "walk": one.walk,
                "lines": one.next_lines,
                "isSameWay": one.is_same_way,
            }
            for one in lost_stops(existing, network)
        }
        return {"outcomes": outcomes, "lost": lost}

    def _line(self, line: Line, colour: str, width: float) -> Data:
        ways = main_ways(line)
        return {
            "id": line.id,
            "name": line.name,
            "colour": colour,
            "width": width,
            "ways": [self._way(line, one) | {"oneWay": self._one_way(one, ways)} for one in ways],
            "week": _week(self._network.week, line.id),
        }

    def _way(self, line: Line, pattern: Pattern) -> Data:
        links = zip(pattern.stops[:-1], pattern.stops[1:], strict=True)
        keys = [(line.is_bus, self._city.stops.xy[list(pair)].tobytes()) for pair in links]
        is_long = (pattern.link_metres > STOPLESS_METRES) & line.is_bus
        return {
            "stops": pattern.stops.tolist(),
            "paths": self._pool.numbers(keys, lambda: link_paths(self._city, line, pattern)),
            "stopless": {
                k: f"{pattern.link_metres[k] / 1000:.1f}" for k in np.flatnonzero(is_long).tolist()
            },
        }

    def _one_way(self, pattern: Pattern, ways: Sequence[Pattern]) -> list[int]:
        """Return the stop visits that have no stop for the way back nearby."""
        xy = self._city.stops.xy
        if back := [one.stops for one in ways if one.direction != pattern.direction]:
            apart = KDTree(xy[np.concatenate(back)]).query(xy[pattern.stops])[0]
            return list(np.flatnonzero(apart > FACING_METRES).tolist())
        # A loop comes back where it passes near a stop in the opposite direction.
        points = xy[pattern.stops]
        heading, near = (
            np.gradient(points, axis=0),
            KDTree(points).query_ball_point(points, FACING_METRES),
        )
        return [k for k, others in enumerate(near) if (heading[others] @ heading[k] >= 0).all()]

    def _timed(self, line: Line, pattern: Pattern) -> Data:
        return self._way(line, pattern) | {
            "line": line.id,
            "calls": calls_per_hour(pattern, self._city).round(4).tolist(),
            "boards": pattern.boards.astype(int).tolist(),
            "alights": pattern.alights.astype(int).tolist(),
            "trips": int(journeys.checked_trips(pattern, self._city).sum()),
        }

    def _stretch(self, stretch: Stretch) -> Data:
        lines = [(x.service.id, words.how_often(self._network, x)) for x in stretch.lines]
        return {"first": stretch.first, "last": stretch.last, "lines": lines}


def _week(week: Week, line_id: str) -> list[list[str]]:
    """Return a table of a line's hours and headways, with a column for each kind of day."""
    days = {kind: [x for x in day.lines if x.id == line_id] for kind, day in week.days.items()}
    rows = [["", *map(str.capitalize, days)]]
    for title, end in (("First bus", min), ("Last bus", max)):
        times = (
            [t for x in day for y in x.patterns for t in y.departures] for day in days.values()
        )
        rows.append([title, *(clock(end(x) % DAYTIME[1]) if x else _NO_BUS for x in times)])
    for period in periods_of(week.city.peak_seconds):
        services = [service_in(day[0], period) if day else None for day in days.values()]
        cells = [
            words.headway(x.headway / 60) if x and (x.out or x.back) else _NO_BUS for x in services
        ]
        if set(cells) != {_NO_BUS}:
            rows.append([period.name.capitalize(), *cells])
    return rows
