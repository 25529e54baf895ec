"""The end of what `prepare` prints: what each file gave, and figures that no real city has."""

from collections.abc import Iterator, Sized

import numpy as np
import shapely

from transit_islands.inputs.gtfs import Timetable
from transit_islands.inputs.osm.reader import StreetMap
from transit_islands.model.city import City
from transit_islands.model.lines import Line, headway_seconds, metres, per_second, seconds
from transit_islands.phrases import counted, some_of
from transit_islands.preprocessing.access import share_with_no_stop
from transit_islands.settings.prepare import PrepareSettings

_HEADWAY_MINUTES, _SPEEDS_KMH, _TRIPS_A_BUS_HOUR = (1, 180), (5, 70), (0.5, 500)
_LONGEST_MEDIAN_KM, _LONGEST_RUN_HOURS, _MOST_RESIDENTS = 50, 4, 50e6
_LINE_KMH, _MOST_BUSES_A_KM, _MOST_WITH_NO_STOP = (4, 100), 4, 0.4


def files_read(
    settings: PrepareSettings,
    street_map: StreetMap | None,
    timetable: Timetable | None,
    area: tuple[np.ndarray, ...],
) -> Iterator[str]:
    """Account for the files that are not tables. Each table accounts for itself."""
    if street_map:
        counts: dict[str, Sized] = {
            "street": street_map.streets,
            "footway": street_map.footways,
            "place": street_map.places,
            "bus route": street_map.routes,
        }
        found = ", ".join(counted(len(x), noun) for noun, x in counts.items())
        yield f"{settings.osm}: {found}."
    if timetable:
        routes = {trip.published.route for trip in timetable.trips}
        agencies = sorted({route.agency.name or route.agency.id for route in routes} - {""})
        yield (
            f"{', '.join(map(str, settings.gtfs))}: {counted(len(timetable.trips), 'trip')} on "
            f"{timetable.date}, of {counted(len(routes), 'route')} at "
            f"{counted(len(timetable.stops.ids), 'stop')}, in the time zone {timetable.timezone}"
            + (f", run by {some_of(agencies)}." if agencies else ".")
        )
    if settings.boundary:
        outline = shapely.build_area(shapely.MultiLineString([shapely.LineString(x) for x in area]))
        yield f"{settings.boundary}: the area within it has {outline.area / 1e6:,.1f} km²."


def warnings(city: City) -> Iterator[str]:
    for doubt, remedy in (*_doubts_of_service(city), *_doubts_of_demand(city)):
        yield f"Warning: {doubt}, which is unlike a real city. Check {remedy}."


def _doubts_of_service(city: City) -> Iterator[tuple[str, str]]:
    if not (buses := [line for line in city.lines if line.is_bus]):
        return
    minutes = np.median([headway_seconds(line) for line in buses]) / 60
    if not _HEADWAY_MINUTES[0] <= minutes <= _HEADWAY_MINUTES[1]:
        yield (
            f"the median line runs every {minutes:,.1f} minutes",
            "the headways' unit, --date and --peak",
        )
    speed = _kmh(buses)
    if not _SPEEDS_KMH[0] <= speed <= _SPEEDS_KMH[1]:
        yield f"buses average {speed:,.0f} km/h", "the times and the stops' positions"
    elif odd := [
        f"{x.name} at {_kmh([x]):,.0f} km/h"
        for x in buses
        if not _LINE_KMH[0] <= _kmh([x]) <= _LINE_KMH[1]
    ]:
        yield f"lines run at unlikely speeds ({some_of(odd)})", "their times and their stops"
    if crowded := [
        f"{line.name} with {per_second([line], seconds):,.0f}"
        for line in buses
        if per_second([line], seconds)
        > _MOST_BUSES_A_KM * max(sum(map(metres, line.patterns)) / 1000, 1)
    ]:
        yield (
            f"lines have over {_MOST_BUSES_A_KM} buses for each kilometre ({some_of(crowded)})",
            "their times, and whether their trips are given twice",
        )
    hours = {line.name: max(map(seconds, line.patterns)) / 3600 for line in buses}
    if slow := [name for name, taken in hours.items() if taken > _LONGEST_RUN_HOURS]:
        yield (
            f"lines take over {_LONGEST_RUN_HOURS} hours one way ({some_of(slow)})",
            "the order of their stops",
        )


def _kmh(lines: list[Line]) -> float:
    return 3.6 * per_second(lines, metres) / per_second(lines, seconds)


def _doubts_of_demand(city: City) -> Iterator[tuple[str, str]]:
    demand, (start, end) = city.demand, city.peak_seconds
    if (share := share_with_no_stop(city)) > _MOST_WITH_NO_STOP:
        yield (
            f"{share:.0%} of the trips have an end with no stop within a walk",
            "that the trips and the lines are of the same area, and the map's footways and gates",
        )
    if bus_hours := per_second(city.lines, seconds) * (end - start) / 3600:
        trips = demand.trips.sum() / bus_hours
        if not _TRIPS_A_BUS_HOUR[0] <= trips <= _TRIPS_A_BUS_HOUR[1]:
            remedy = (
                "the column of trips, and give --demand-scale if they are of a day or all modes"
            )
            yield f"there are {trips:,.1f} trips for each hour that a bus drives", remedy
    apart = demand.origins_xy[demand.origin] - demand.destinations_xy[demand.destination]
    km = np.quantile(np.hypot(*apart.T) / 1000, 0.5, weights=demand.trips, method="inverted_cdf")
    if km > _LONGEST_MEDIAN_KM:
        yield f"the median trip is {km:,.0f} km long", "the zones' ids and --crs"
    residents = city.places.sizes[np.array(city.places.kinds, str) == "community"].sum()
    if residents > _MOST_RESIDENTS:
        yield f"the area has {residents:,.0f} residents", "the column of population and its unit"
