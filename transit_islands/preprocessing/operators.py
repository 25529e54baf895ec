"""Choose whose buses may be redesigned. The rest keep running, and stay out of the fleet."""

import re
from collections.abc import Sequence

from transit_islands.errors import InputError
from transit_islands.inputs.gtfs import Route
from transit_islands.inputs.tables.headers import plain
from transit_islands.phrases import some_of


def redesigned_routes(
    routes: Sequence[Route], agencies: Sequence[str]
) -> tuple[set[str], list[str]]:
    """Return the ids of the routes to redesign, among those in the area, and notes.

    They are the ordinary buses of the chosen agencies, or by default of all. Coaches, school buses
    and the like count only for an agency that is chosen and has nothing else, or in a feed of them.
    """
    buses = [route for route in routes if route.is_bus]
    known = list(dict.fromkeys(route.agency.name or route.agency.id for route in buses))
    chosen: set[Route] = set()
    for own in [_of_agency(buses, name, known) for name in agencies] or [buses]:
        chosen.update([route for route in own if not route.special_service] or own)
    notes = []
    if kept := [
        f"{x.name} ({x.special_service or x.agency.name})" for x in buses if x not in chosen
    ]:
        notes.append(
            f"Bus routes that keep running as they are, and stay out of the fleet: {len(kept):,} "
            f"({some_of(kept)}). --agency chooses whose buses are redesigned."
        )
    if not agencies and len(names := {x.agency.name or x.agency.id for x in chosen}) > 1:
        notes.append(
            f"The buses of {len(names)} agencies are one fleet, and are all redesigned "
            f"({some_of(sorted(names))}). To choose among them, give --agency NAME."
        )
    return {route.id for route in chosen}, notes


def _ids(agency_id: str) -> tuple[str, str]:
    """An id that an earlier feed has too is read with a prefix, which the user need not know."""
    return agency_id, re.sub(r"^\d+:", "", agency_id)


def _of_agency(buses: list[Route], name: str, known: list[str]) -> list[Route]:
    named = [route for route in buses if plain(route.agency.name) == plain(name)]
    if found := named or [route for route in buses if name in _ids(route.agency.id)]:
        return found
    raise InputError(
        f"--agency {name}: no bus of that agency runs in the area on the date. Give the name or "
        f"the "
        f"id of one that does: {', '.join(map(repr, known[:30])) or 'there is none'}."
    )
