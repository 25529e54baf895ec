"""Set up a city for the search, and score the genes that it finds as networks."""

from functools import cached_property

import numpy as np

from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork
from transit_islands.model.plans import Plan
from transit_islands.problems.city.arrays import city_arrays, typical_lines
from transit_islands.problems.city.front import CityFront
from transit_islands.problems.city.line_decoder import LineDecoder
from transit_islands.problems.city.metrics import CityScorer
from transit_islands.problems.city.single_changes import best_single_changes
from transit_islands.problems.goals import Goal
from transit_islands.problems.waypoints import Region, distant_pairs
from transit_islands.settings.design import Settings

_MOVES_AFTER_SEARCH = 50, 3000


class CitySetup:
    def __init__(self, city: City, settings: Settings, start: Plan | None = None) -> None:
        self.source, self.settings, self.notes = city, settings, city.notes
        self.scorer = scorer = CityScorer(city, settings, start.lines if start else ())
        self.start = scorer.score_plan("Start", start) if start else None
        self.objective, existing = scorer.objective, scorer.existing
        _require_consistent(scorer)
        if self.start and self.start.broken_rules:
            self.notes += (f"In the starting network, {'; '.join(self.start.broken_rules[:3])}.",)
        unguarded = settings.max_slower_5_share is None and scorer.slower_limits[0] == 1
        if unguarded and existing and scorer.model.has_fleet and settings.preset != "paper":
            cause = "The settings rule out the existing network"
            cause = "A front includes smaller fleets" if self.objective.is_front else cause
            self.notes += (
                f"{cause}, so there is no default limit on the trips that get slower. Give "
                "max_slower_5_share to set one.",
            )
        arrays, riders = city_arrays(scorer), scorer.model.riders
        lines, constraints = typical_lines(arrays.existing, scorer.fleet), arrays.constraints
        on_foot = float(np.average(riders.on_foot, weights=riders.trips))
        self.problem = scorer.model.problem(
            arrays=arrays,
            region=_region(city, settings, constraints.terminal),
            typical_lines=int(np.clip(lines, constraints.fewest_lines, constraints.most_lines)),
            typical_seconds=60 * existing.rider_minutes if existing else on_foot,
        )
        self._decoder = LineDecoder(scorer, self.problem)
        self.front = CityFront(self.problem, scorer.fleets) if self.objective.is_front else None

    @property
    def existing(self) -> CityNetwork | None:
        return self.scorer.today

    def network(self, name: str, genes: Genes) -> CityNetwork:
        return self.scorer.score(name, *self._decoder.lines(genes))

    def moves_in(self, seconds: float) -> int:
        """Return a number of moves that takes about this long, and depends on no clock."""
        return int(np.clip(seconds / self.problem.seconds_per_move, *_MOVES_AFTER_SEARCH))

    def measure(self, genes: Genes) -> CityNetwork:
        return self.scorer.measure("", *self._decoder.lines(genes))

    @cached_property
    def retimed(self) -> CityNetwork | None:
        """The existing lines with their frequencies re-optimised, if that is feasible."""
        is_custom = self.objective.goal == Goal.CUSTOM
        if not self.existing or not self.scorer.model.has_fleet or is_custom or self.start:
            return None
        genes = self.problem.retimed(self.moves_in(1.5), np.random.default_rng(self.settings.seed))
        network = self.network("Today's lines, re-timed", genes)
        new = any(line.status == "new" for line in network.lines)
        return None if new or network.broken_rules else network

    @cached_property
    def single_changes(self) -> tuple[CityNetwork, ...]:
        """The changes to one existing line that gain most, and that the check confirms."""
        is_for_time = self.objective.goal == Goal.TIME and self.scorer.model.has_fleet
        if not self.existing or self.existing.broken_rules or self.start or not is_for_time:
            return ()
        rng, today = np.random.default_rng(self.settings.seed), self.existing.timetable_minutes
        found = best_single_changes(self.problem, self.moves_in(1.5), rng)
        networks = (self.network("One change", genes) for genes in found)
        gaining = (
            one
            for one in networks
            if not one.broken_rules
            and one.timetable_minutes < today
            and (one.slower_5_share or 0) <= (one.quicker_5_share or 0)
        )
        return tuple(sorted(gaining, key=lambda one: one.timetable_minutes))


def _require_consistent(scorer: CityScorer) -> None:
    settings, existing = scorer.settings, scorer.existing
    if unsupported := scorer.model.unsupported(settings):
        raise InfeasibleError(
            f"the {scorer.model.name} model has one headway and no fleet, so it cannot follow "
            f"{', '.join(unsupported)}; use --set model=rider"
        )
    if settings.preset == "paper" and settings.max_changes is not None:
        raise InfeasibleError(
            "the paper's search starts from random lines, so it cannot keep to max_changes; "
            "leave out one or the other"
        )
    if existing is None:
        has_limit = settings.max_changes is not None and not scorer.limits.has_start
        if scorer.objective.goal == Goal.COST or has_limit:
            raise InfeasibleError(
                "the city has no buses, so there is nothing for --objective cost or max_changes to "
                "keep; leave them out"
            )
        return
    kept = [scorer.buses(line) for line in scorer.limits.kept_lines if line.is_bus]
    if (
        scorer.model.has_fleet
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
