"""A city, set up for the search."""

import math
from itertools import compress, count
from typing import Any

import numpy as np

from evaluator.demand import riders_model
from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.model.arrays import Flags, Indices
from transit_islands.model.city import City
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.networks import CityNetwork
from transit_islands.model.stops import link_rows
from transit_islands.problems.city.arrays import city_arrays, typical_lines
from transit_islands.problems.city.encoding import (
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    UNCHANGED,
)
from transit_islands.problems.city.existing import stretched
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.city.problem import BlocksProblem, CityProblem
from transit_islands.problems.city.travel_models import PAPER_HEADWAY_SECONDS
from transit_islands.problems.waypoints import Region, distant_pairs
from transit_islands.settings.design import Settings

_STOPS_A_BUS = 8
_RETIMING_SECONDS, _RETIMING_MOVES = 1.0, (300, 3000)


class CitySetup:
    def __init__(self, city: City, settings: Settings) -> None:
        self.source, self.notes = city, city.notes
        if not any(line.is_bus for line in city.lines) and settings.fleet is None:
            settings = settings.filled(fleet=max(2, len(city.stops.ids) // _STOPS_A_BUS))
            self.notes += (
                f"No bus runs today and --fleet is not given, so a fleet of {settings.fleet} is "
                f"assumed: one bus for {_STOPS_A_BUS} stops.",
            )
        self.scorer = scorer = CityScorer(city, settings)
        self.settings, self.existing = scorer.settings, scorer.existing
        _require_consistent(scorer)
        arrays = city_arrays(scorer)
        shared: dict[str, Any] = {
            "town": arrays,
            "riders": riders_model(scorer.travel, np.uint16),
            "region": _region(city, self.settings, arrays.constraints.terminal),
            "typical_lines": int(
                np.clip(
                    typical_lines(arrays.existing, scorer.fleet),
                    arrays.constraints.fewest_lines,
                    arrays.constraints.most_lines,
                )
            ),
            "typical_seconds": 60 * scorer.existing.rider_minutes
            if scorer.existing
            else float(np.average(scorer.travel.on_foot, weights=scorer.travel.trips)),
        }
        by_blocks = self.settings.model == "blocks"
        self.problem = (
            BlocksProblem(**shared, blocks=scorer.blocks) if by_blocks else CityProblem(**shared)
        )

    def network(self, name: str, genes: Genes) -> CityNetwork:
        return self.scorer.score(name, *self._lines(genes))

    def measure(self, genes: Genes) -> CityNetwork:
        return self.scorer.measure("", *self._lines(genes))

    def retimed(self) -> CityNetwork | None:
        """What re-timing alone gains, where today's lines can keep to the rules that way."""
        own_objective = self.settings.objective not in ("time", "cost")
        if not self.existing or self.settings.model == "blocks" or own_objective:
            return None
        moves = int(np.clip(_RETIMING_SECONDS / self.problem.seconds_per_move, *_RETIMING_MOVES))
        genes = self.problem.retimed(moves, np.random.default_rng(self.settings.seed))
        network = self.network("Today's lines, re-timed", genes)
        new = any(line.status == "new" for line in network.lines)
        return None if new or network.broken_rules else network

    def _lines(self, genes: Genes) -> tuple[list[Line], dict[str, tuple[int, ...]]]:
        """In the order in which the search lays them out, so that ties fall the same way."""
        existing, old = self.problem.arrays.existing, self.source.lines
        taken = {text for line in old for text in (line.id, line.name)}
        names = (name for number in count(1) if (name := f"N{number}") not in taken)
        lines, waypoints = [], {}
        for row in genes[genes[:, COUNT] > 0]:
            if row[EXISTING] == NEW_LINE:
                lines.append(self._new_line(next(names), row))
                waypoints[lines[-1].id] = tuple(row[FIRST : FIRST + row[COUNT]].tolist())
            elif row[BUSES] == UNCHANGED:
                lines.append(old[row[EXISTING]])
            else:
                lines.append(
                    stretched(old[row[EXISTING]], existing.buses[row[EXISTING]] / row[BUSES])
                )
        return lines + [old[number] for number in np.flatnonzero(existing.kept)], waypoints

    def _new_line(self, name: str, row: Indices) -> Line:
        ways, cycle = self.problem.ways(row)
        by_blocks, links = self.settings.model == "blocks", self.source.links
        headway = PAPER_HEADWAY_SECONDS if by_blocks else math.ceil(cycle / row[BUSES])
        patterns = []
        for direction, stops in enumerate(ways):
            rows, always = link_rows(links, stops), np.ones(len(stops), bool)
            timing = links.seconds[rows], links.metres[rows], headway
            patterns.append(Pattern(stops, *timing, direction, always, always))
        return Line(name, name, tuple(patterns))


def _require_consistent(scorer: CityScorer) -> None:
    settings, existing = scorer.settings, scorer.existing
    fleet_keys = "objective", "capacity", "min_headway_minutes", "max_headway_minutes"
    unused = settings.changed(*fleet_keys, *(["fleet"] if existing else []))
    if settings.model == "blocks" and (unused or settings.preset != "paper"):
        raise InfeasibleError(
            f"the blocks model has one headway and no fleet, so it cannot follow "
            f"{', '.join(unused) or 'the default search'}; use --set model=rider"
        )
    if settings.preset == "paper" and settings.max_changes is not None:
        raise InfeasibleError(
            "the paper's search starts from random lines, so it cannot keep to max_changes; "
            "leave out one or the other"
        )
    if existing is None:
        if settings.objective == "cost" or settings.max_changes is not None:
            raise InfeasibleError(
                "no bus runs today, so there is nothing for --objective cost or max_changes to "
                "keep; leave them out"
            )
        return
    kept = [line.buses for line in compress(existing.lines, scorer.limits.kept) if line.buses]
    if (
        settings.model == "rider"
        and sum(kept) + max((settings.lines or 0) - len(kept), 1) > scorer.fleet
    ):
        raise InfeasibleError(
            f"a fleet of {scorer.fleet:.1f} is too small: kept lines take {sum(kept):.1f} "
            "buses, and every other line needs one; raise --fleet, or ask for fewer lines"
        )


def _region(city: City, settings: Settings, terminal: Flags) -> Region:
    stops = city.stops
    terminals = np.flatnonzero(terminal).astype(np.int32)
    pairs = distant_pairs(stops.xy, terminals, settings.min_terminal_distance)
    if not len(pairs) or (settings.lines or 0) > len(pairs):
        raise InfeasibleError(
            f"its {len(terminals)} terminals make {len(pairs)} pairs that are far enough apart, "
            "and each line needs one; lower --lines or min_terminal_distance, or allow more "
            "terminals"
        )
    enough = min(settings.waypoint_min_lines, stops.lines_through.max())
    waypoints = np.flatnonzero(stops.lines_through >= enough).astype(np.int32)
    return Region(stops.xy, pairs, waypoints, settings.region_margin)
