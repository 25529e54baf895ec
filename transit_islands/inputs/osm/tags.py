"""What OpenStreetMap's tags mean to a bus, to someone on foot, and to the demand model."""

import re
from collections.abc import Mapping
from math import inf
from typing import TypeAlias

from transit_islands.model.footways import NOT_A_STREET, OFF_GROUND, PRIVATE
from transit_islands.model.streets import RoadClass

Tags: TypeAlias = Mapping[str, str]


_ROADS = {
    "motorway": RoadClass.MOTORWAY,
    "trunk": RoadClass.MOTORWAY,
    "primary": RoadClass.PRIMARY,
    "secondary": RoadClass.SECONDARY,
    "busway": RoadClass.SECONDARY,
    "bus_guideway": RoadClass.SECONDARY,
    "tertiary": RoadClass.TERTIARY,
    "unclassified": RoadClass.MINOR,
    "residential": RoadClass.MINOR,
    "road": RoadClass.MINOR,
    "living_street": RoadClass.SERVICE,
    "service": RoadClass.SERVICE,
}
_ROADS_IF_SIGNED = {"pedestrian", "track"}
_BUS_KEYS = ("bus", "psv")
_ACCESS_KEYS = (*_BUS_KEYS, "motor_vehicle", "vehicle", "access")  # the most specific decides
_WELCOME = {"yes", "designated", "official", "permissive"}
_BARRED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_BUS_LANE_KEYS = ("busway", "busway:left", "busway:right")
_WALLS = {"wall", "city_wall", "retaining_wall", "fence"}
_BLOCKING_BARRIERS = {
    *("bollard", "block", "jersey_barrier", "planter", "log", "debris", "guard_rail", "hedge"),
    *("cycle_barrier", "motorcycle_barrier", "stile", "horse_stile", "kissing_gate"),
    *("wicket_gate", "turnstile", "full-height_turnstile", *_WALLS),
}
_GATES = {"gate", "door", "wicket_gate", "sliding_gate", "turnstile", "full-height_turnstile"}
_DOUBTFUL_BARRIERS = {"lift_gate", "chain", "height_restrictor", "swing_gate"}
_NOT_THROUGH = {"destination", "customers", "permit", "residents"}
_TOO_ROUGH = {"very_bad", "horrible", "very_horrible", "impassable"}
_PRIVATE_SERVICE = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_BUS_METRES = {"maxheight": 3.0, "maxwidth": 2.5, "maxlength": 10.0, "width": 2.5}
_BUS_TONNES = {"maxweight": 10.0, "maxweightrating": 10.0, "maxaxleload": 6.0}
"""The least limits that a single-deck bus passes."""
_WEIGHT = re.compile(r"(\d+(?:[.,]\d+)?) *(t|kg|st|lbs)?")
_TONNES = {None: 1.0, "t": 1.0, "kg": 0.001, "st": 0.907, "lbs": 0.000454}
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?) *(m|ft|')? *(?:(\d+) *(?:in|\"))?")
_BUS_GATES = {"bus_trap", "sump_buster"}
_HOMES = {"apartments", "residential", "house", "detached", "semidetached_house", "terrace"}
_SCHOOLS = {"school", "college", "university"}
_HEALTH = {"hospital", "clinic", "doctors"}
_WORK_LAND = {"commercial", "industrial"}
_FOOTWAYS = {
    *("footway", "path", "pedestrian", "steps", "corridor", "platform", "elevator", "track"),
    *("cycleway", "bridleway", "trunk", "primary", "secondary", "tertiary", "unclassified"),
    *("residential", "road", "living_street", "service"),
}
_FOOTWAYS_IF_SIGNED = {"motorway", "busway", "bus_guideway"}
_FOOT_KEYS = ("foot", "access")
_SIDEWALKS = {"both", "left", "right", "yes"}
_SIDEWALK_KEYS = "sidewalk", "sidewalk:left", "sidewalk:right", "sidewalk:both"
_RAILWAYS = {"rail", "subway", "narrow_gauge", "light_rail", "funicular"}
DISTRICT_KINDS = (
    "city",
    "town",
    "borough",
    "suburb",
    "village",
    "quarter",
    "neighbourhood",
    "hamlet",
)


def road_class(tags: Tags) -> RoadClass | None:
    """Return the class of a way that a bus may drive on, and None for any other."""
    highway = tags.get("highway", "").removesuffix("_link")
    if tags.get("area") == "yes":
        return None
    signed = _first(tags, _BUS_KEYS) in _WELCOME
    if highway in _ROADS_IF_SIGNED:
        return RoadClass.MINOR if signed else None
    road = _ROADS.get(highway)
    for_buses = highway in ("busway", "bus_guideway")
    if road is None or _is_barred(tags, _BUS_KEYS if for_buses else _ACCESS_KEYS):
        return None
    return min(road, RoadClass.TERTIARY) if signed else road


def directions(tags: Tags) -> tuple[bool, bool]:
    """Return whether a bus may drive along the way's nodes, and whether against them."""
    oneway = _first(tags, ("oneway:bus", "oneway:psv"))
    if oneway is None and not _has_contraflow_lane(tags):
        implied = is_roundabout(tags) or tags.get("highway") == "motorway"
        oneway = tags.get("oneway", "yes" if implied else "no")
    if oneway == "reversible":  # its direction in the peak is unknown
        return False, False
    forward = oneway not in ("-1", "reverse")
    backward = oneway not in ("yes", "true", "1")
    if not any("ward" in key for key in tags):
        return forward, backward
    return _is_open(tags, "forward", forward), _is_open(tags, "backward", backward)


def is_unfit_for_buses(tags: Tags) -> bool:
    """Return whether a way or a barrier is closed to new lines, unless a bus uses it today."""
    is_signed = _first(tags, _BUS_KEYS) in _WELCOME
    if tags.get("smoothness") in _TOO_ROUGH or _is_too_small(tags, is_signed):
        return True
    if is_signed:
        return False
    if tags.get("service") in _PRIVATE_SERVICE or tags.get("locked") == "yes":
        return True
    access = _first(tags, _ACCESS_KEYS)
    if tags.get("barrier") == "height_restrictor":
        return _metres(tags.get("maxheight", "")) == inf
    if tags.get("barrier") in _DOUBTFUL_BARRIERS or _sinks(tags):
        return access not in _WELCOME
    values = {value.strip() for value in (access or "yes").split(";")}
    return bool(values & _NOT_THROUGH) and values <= _NOT_THROUGH | _BARRED


def _is_too_small(tags: Tags, is_signed: bool) -> bool:
    """A sign that lets buses in frees them from legal limits, but not from physical ones."""
    for key, text in tags.items():
        name, _, suffix = key.partition(":")
        if name in _BUS_METRES or name in _BUS_TONNES:
            own = _first(tags, tuple(f"{name}:{vehicle}" for vehicle in _BUS_KEYS))
            is_physical = name == "width" or suffix.startswith("physical")
            if is_physical and suffix.partition(":")[0] in ("", "physical"):
                limit = text
            elif suffix in ("", "forward", "backward", *_BUS_KEYS) and (own or not is_signed):
                limit = own or text
            else:
                continue
            if _metres(limit) < _BUS_METRES.get(name, 0) or _tonnes(limit) < _BUS_TONNES.get(
                name, 0
            ):
                return True
    return False


def _tonnes(text: str) -> float:
    match = _WEIGHT.fullmatch(text.strip())
    return float(match[1].replace(",", ".")) * _TONNES[match[2]] if match else inf


def _metres(text: str) -> float:
    """Read a limit such as 2.2, 2.2 m or 7'6". One with no number, such as `default`, is none."""
    if not (match := _LENGTH.fullmatch(text.strip())):
        return inf
    number = float(match[1].replace(",", "."))
    return 0.3048 * (number + int(match[3] or 0) / 12) if match[2] in ("ft", "'") else number


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def blocks_buses(tags: Tags) -> bool:
    """Return whether a node is a barrier that a bus cannot pass."""
    if _first(tags, _ACCESS_KEYS[:-1]) in _WELCOME or "barrier" not in tags:
        return False
    if tags["barrier"] in _BUS_GATES or _sinks(tags):
        return _is_barred(tags, _BUS_KEYS)
    return tags["barrier"] in _BLOCKING_BARRIERS or _is_barred(tags)


def _sinks(tags: Tags) -> bool:
    """Return whether a barrier is a bollard that sinks into the road, as for buses."""
    return tags.get("barrier") == "bollard" and tags.get("bollard") in ("rising", "retractable")


def turn_rule(tags: Tags) -> str | None:
    """Return the value of a turn restriction that binds buses, such as `no_left_turn`."""
    rule = _first(tags, ("restriction:bus", "restriction:psv"))
    exempt = {vehicle.strip() for vehicle in tags.get("except", "").split(";")}
    binding = ("restriction", "restriction:bus", "restriction:psv")
    if rule is None and tags.get("type") in binding and exempt.isdisjoint(_BUS_KEYS):
        rule = tags.get("restriction")
    # A ban on turning at a red light leaves the turn open.
    return rule if rule and rule.startswith(("no_", "only_")) and "on_red" not in rule else None


def footway_kind(tags: Tags) -> int | None:
    """Return the flags of a way that people may walk on, in both directions, or else None."""
    highway, access = tags.get("highway", "").removesuffix("_link"), _first(tags, _FOOT_KEYS)
    if highway in _FOOTWAYS_IF_SIGNED or (highway in _FOOTWAYS and tags.get("motorroad") == "yes"):
        has_sidewalk = any(tags.get(key) in _SIDEWALKS for key in _SIDEWALK_KEYS)
        access = tags.get("foot", "yes" if has_sidewalk else "no")
        if not has_sidewalk and access not in _WELCOME:
            return None
    elif highway not in _FOOTWAYS and not is_quay_or_platform(tags):
        return None
    if (is_private := access == "private") or not is_barring(access or "yes"):
        is_street = highway in _ROADS and not is_private
        return (
            NOT_A_STREET * (not is_street) + OFF_GROUND * is_off_ground(tags) + PRIVATE * is_private
        )
    return None


def is_quay_or_platform(tags: Tags) -> bool:
    is_platform = "platform" in (tags.get("public_transport"), tags.get("railway"))
    return is_platform or tags.get("man_made") in ("pier", "quay")


def is_square(tags: Tags) -> bool:
    """Return whether a way or a relation is an area that people may cross in any direction."""
    is_area = tags.get("area") == "yes" or tags.get("type") == "multipolygon"
    return is_area and footway_kind(tags) is not None


def is_off_ground(tags: Tags) -> bool:
    """Return whether a way is on a bridge, in a tunnel or on another floor."""
    if (
        tags.get("tunnel", "no") not in ("no", "building_passage")
        or tags.get("bridge", "no") != "no"
    ):
        return True
    return tags.get("location") == "underground" or "0" not in tags.get("level", "0").split(";")


def blocks_walkers(tags: Tags) -> bool:
    """Return whether a node is a barrier that nobody may pass on foot, or only with a key."""
    barrier = tags.get("barrier")
    if barrier is None or tags.get("foot") in _WELCOME:
        return barrier is not None and tags.get("locked") == "yes"
    # A lift gate or a bollard that is tagged as private stops only vehicles.
    if barrier not in _GATES:
        return (barrier in _WALLS and "entrance" not in tags) or _is_barred(tags, ("foot",))
    return tags.get("locked") == "yes" or _is_barred(tags, _FOOT_KEYS)


def has_keyholders(tags: Tags) -> bool:
    """Return whether a barrier that stops the public lets through those who live behind it."""
    return tags.get("barrier") not in _WALLS and _first(tags, _FOOT_KEYS) == "private"


def is_water(tags: Tags) -> bool:
    return tags.get("waterway") in ("river", "canal") or tags.get("natural") == "coastline"


def is_shore(tags: Tags) -> bool:
    """Return whether a way or a relation is the outline of a sea, a lake or a wide river."""
    is_outline = tags.get("natural") in ("coastline", "water") or tags.get("landuse") == "reservoir"
    return (is_outline or tags.get("waterway") in ("riverbank", "dock")) and not is_off_ground(tags)


def is_obstacle(tags: Tags) -> bool:
    """Return whether a way cannot be crossed on foot, other than where a footway crosses it."""
    is_fast_road = tags.get("highway") in ("motorway", "trunk") and footway_kind(tags) is None
    is_wall = tags.get("barrier") in _WALLS or tags.get("natural") == "cliff"
    is_railway = tags.get("railway") in _RAILWAYS and tags.get("embedded", "no") == "no"
    is_any = is_fast_road or is_wall or is_railway or is_water(tags) or is_shore(tags)
    return is_any and not is_off_ground(tags)


def place_kind(tags: Tags) -> str | None:
    """Return the kind of place that the demand model takes a feature for, or None."""
    building, amenity = tags.get("building"), tags.get("amenity")
    if amenity in _SCHOOLS or building in _SCHOOLS:
        return "school"
    if tags.get("office", "no") != "no" or building == "office":
        return "office"
    if building in _HOMES:
        return "home"
    if amenity in _HEALTH:
        return "health"
    if tags.get("shop", "no") not in ("no", "vacant") or amenity == "marketplace":
        return "shop"
    return "estate" if tags.get("landuse") in _WORK_LAND else None


def _first(tags: Tags, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if key in tags:
            return tags[key]
    return None


def _is_barred(tags: Tags, keys: tuple[str, ...] = _ACCESS_KEYS) -> bool:
    return is_barring(_first(tags, keys) or "yes")


def is_barring(access: str) -> bool:
    """Return whether a value of an access tag keeps the public out."""
    return {value.strip() for value in access.split(";")} <= _BARRED


def _has_contraflow_lane(tags: Tags) -> bool:
    lanes = [tags.get(key) for key in _BUS_LANE_KEYS]
    on_both_sides = lanes[1:] == ["lane", "lane"] or tags.get("busway:both") == "lane"
    return on_both_sides or "opposite" in lanes or "opposite_lane" in lanes


def _is_open(tags: Tags, direction: str, by_default: bool) -> bool:
    signed = _first(tags, tuple(f"{key}:{direction}" for key in _BUS_KEYS))
    if signed is not None:
        return signed not in _BARRED
    count = _first(tags, tuple(f"lanes:{key}:{direction}" for key in _BUS_KEYS))
    lanes = _first(tags, tuple(f"{key}:lanes:{direction}" for key in _BUS_KEYS)) or ""
    if count not in (None, "0") or not _WELCOME.isdisjoint(lanes.split("|")):
        return True
    # The most specific vehicle decides, and for one vehicle, the key with a direction.
    keys = tuple(key + suffix for key in _ACCESS_KEYS for suffix in (f":{direction}", ""))
    closed = next((tags[key] in _BARRED and ":" in key for key in keys if key in tags), False)
    return by_default and not closed
