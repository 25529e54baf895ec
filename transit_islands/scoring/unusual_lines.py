"""Notes on the lines of an edit that a search would not have made."""

from collections.abc import Iterator

from transit_islands.model.plans import NEW, RETIMED
from transit_islands.scoring.constraints.headways import Headways
from transit_islands.scoring.constraints.line_length import LineLength
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.rules import Rules


def unusual_lines(network: CityNetwork, rules: Rules) -> Iterator[str]:
    """Name the changed lines that are outside a search's default limits, and so break no rule."""
    for line in (one for one in network.lines if one.status in (RETIMED, NEW)):
        ranges = {"minutes between buses": (line.headway_minutes, *rules[Headways].seconds, 60)}
        if line.status == NEW:
            ranges["km"] = line.km, *rules[LineLength].metres, 1000
            ranges["stops"] = len(line.stops), *rules[LineLength].stops, 1
        for name, (value, least, most, unit) in ranges.items():
            if not least <= round(value * unit, 6) <= most:
                yield (
                    f"Line {line.name} has {value:.3g} {name}, where a search would keep to "
                    f"between {least / unit:.3g} and {most / unit:.3g}."
                )
