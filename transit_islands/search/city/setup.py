"""Set up a city for the search, and score the genes that it finds as networks."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from islands.epoch import Search
from islands.merging import MergingSearch
from islands.population import Genes
from islands.problem import InfeasibleError
from transit_islands.model.arrays import Flags
from transit_islands.model.city import City
from transit_islands.model.notes import Note, NoteKind
from transit_islands.model.plans import NEW, Plan
from transit_islands.scheduling.notes import notes_on_the_week
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.travel_models import BlocksModel
from transit_islands.search.city.arrays import city_arrays, typical_lines
from transit_islands.search.city.blocks_problem import BlocksProblem
from transit_islands.search.city.constraints import SLACK
from transit_islands.search.city.front import CityFront
from transit_islands.search.city.line_decoder import LineDecoder
from transit_islands.search.city.obstacles import note_on_limits
from transit_islands.search.city.polishing import Polisher, moves_in, rarity
from transit_islands.search.city.problem import CityProblem
from transit_islands.search.city.single_changes import best_single_changes
from transit_islands.search.city.stages import stages_of
from transit_islands.search.defaults import EPOCH_SECONDS
from transit_islands.search.transit_setup import Chosen, Stage, TransitSetup, nothing_beat
from transit_islands.search.waypoints import Region, distant_pairs
from transit_islands.settings.design import Settings

_STOPS_PER_BUS, _MOSTLY_RARE = 8, 0.5
_MOVES_BETWEEN_MERGES, _MOST_MERGES = 1300, 600
"""Networks that have drifted apart combine badly, but each merge takes some full assignments."""


class CitySetup(TransitSetup[CityNetwork]):
    problem: CityProblem

    def __init__(self, scorer: CityScorer) -> None:
        rules = scorer.rules
        self.scorer, self.source, self.settings = scorer, scorer.city, scorer.settings
        self.objective, self.budget = rules.objective, rules[Fleet].buses + SLACK
        self.start = scorer.score(rules.start, "Start") if rules.start else None
        _require_consistent(scorer)
        self.notes = *scorer.city.note_records, *self._notes_on_limits()
        self.closing_notes = notes_on_the_week(rules[Budget].today)
        self.problem = _problem(scorer)
        self._decoder = LineDecoder(scorer, self.problem)
        self.polisher = Polisher(scorer, self.problem, self._decoder)
        if self.objective.is_front:
            self.front = CityFront(self.problem, rules[Fleet].budgets)

    @classmethod
    def of(cls, city: City, settings: Settings, start: Plan | None) -> "CitySetup":
        """Set a city up. If it has no buses and no fleet is given, one is assumed."""
        if settings.fleet or city.has_buses:
            return cls(CityScorer(city, settings, start))
        fleet = max(2, len(city.stops.ids) // _STOPS_PER_BUS)
        setup = cls(CityScorer(city, settings.filled(fleet=fleet), start))
        text = (
            f"The city has no buses and --fleet is not given, so a fleet of {fleet} is assumed: "
            f"one bus for {_STOPS_PER_BUS} stops."
        )
        setup.notes += (Note(NoteKind.GENERAL, text),)
        return setup

    def search(self, settings: Settings, island: int = 0) -> Search[Any]:
        """Migrants that replace nobody are merged, if the compiled model is the objective."""
        is_other = self.front or self.objective.is_own or settings.preset == "paper"
        if is_other or settings.replacement != "nobody":
            return super().search(settings)
        seconds = max(
            EPOCH_SECONDS[0],
            _MOVES_BETWEEN_MERGES * self.problem.seconds_per_move,
            (settings.time_limit or 0) / _MOST_MERGES,
        )
        seconds = min(seconds, EPOCH_SECONDS[1])
        population, evaluations = settings.population or 0, settings.epoch_evaluations
        sure = int(min(_MOVES_BETWEEN_MERGES, seconds / self.problem.seconds_per_move))
        return MergingSearch(
            population, evaluations, seconds, settings.temperature, sure_evaluations=sure
        )

    def network(self, name: str, genes: Genes) -> CityNetwork:
        return self.scorer.score(self._decoder.plan(genes), name)

    def measure(self, genes: Genes) -> CityNetwork:
        return self.scorer.assigner.network(self._decoder.plan(genes), "")

    def work_ahead(self) -> None:
        super().work_ahead()
        self.scorer.weeks.work_ahead()

    def comparisons(self, network: CityNetwork) -> dict[str, Any]:
        return self.scorer.comparisons(network) | {"stages": stages_of(self.scorer, network)}

    @property
    def existing(self) -> CityNetwork | None:
        return self.scorer.today

    @cached_property
    def retimed(self) -> CityNetwork | None:
        if not (self.existing and self._is_chosen_by_check) or self.start:
            return None
        rng = np.random.default_rng(self.settings.seed)
        genes = self.problem.retimed(moves_in(self.problem, 1.5), rng)
        network = self.network("Today's lines, re-timed", genes)
        return (
            None if network.violations or any(x.status == NEW for x in network.lines) else network
        )

    @cached_property
    def single_changes(self) -> tuple[CityNetwork, ...]:
        is_for_time = self._is_chosen_by_check and not self.objective.is_cost
        if not self.existing or self.existing.violations or self.start or not is_for_time:
            return ()
        rng, today = np.random.default_rng(self.settings.seed), self.existing.timetable_minutes
        found = best_single_changes(self.problem, moves_in(self.problem, 1.5), rng)
        networks = (self.network("One change", genes) for genes in found)
        gaining = (
            one
            for one in networks
            if not one.violations
            and one.timetable_minutes < today
            and (one.slower_5_share or 0) <= (one.quicker_5_share or 0)
        )
        return tuple(sorted(gaining, key=lambda one: one.timetable_minutes))

    def finalists(
        self, archive: list[Genes], evaluations: int, stage: Stage
    ) -> Chosen[CityNetwork]:
        """Rank the finalists by the timetable check, and choose the departures of the best.

        A rival that beats them all comes first. Where buses are rare, a good timetable can gain
        more than new routes do, so the lines that the search began from always get one too.
        """
        if not self._is_chosen_by_check:
            return super().finalists(archive, evaluations, stage)
        polisher, first = self.polisher, self.start or self.existing
        found, *others = polisher.finalists(archive, stage)
        rivals = self.rivals() | dict(
            zip(["best single change"], self.single_changes, strict=False)
        )
        rivals = {name: one for name, one in rivals.items() if not one.violations}
        contenders = [min([*rivals.values(), found], key=polisher.rank), found]
        if first and not first.violations and rarity(first) > _MOSTLY_RARE:
            contenders.append(first)
        distinct = {one.timetable_minutes: one for one in reversed(contenders)}
        stage("Choosing the lines' departures")
        best, origin = polisher.timetabled(list(distinct.values()), evaluations)
        is_found = origin.timetable_minutes == found.timetable_minutes
        designs = [best, *others] if is_found else [best, found, *others]
        if self.settings.shifts == "only":
            return Chosen(designs, self.retimed)
        beaten = [name for name, one in rivals.items() if one is origin]
        notes = [nothing_beat(name, has_new_times=best is not origin) for name in beaten[:1]]
        is_today = self.existing and origin.timetable_minutes == self.existing.timetable_minutes
        if is_today or origin is self.retimed:
            stage("Looking for the limits that are in the way")
            notes.append(note_on_limits(self.problem, moves_in(self.problem, 1)))
        if beaten and found.violations:
            text = f"In the search's best network, {found.first_faults}."
            notes.append(Note(NoteKind.CHOICE, text))
        return Chosen(designs, self.retimed, tuple(notes))

    @property
    def _is_chosen_by_check(self) -> bool:
        """The blocks model and a user's own objective keep the order that they give themselves."""
        return self.scorer.model.has_fleet and not self.objective.is_own

    def _notes_on_limits(self) -> Iterator[Note]:
        rules, settings = self.scorer.rules, self.settings
        if self.start and self.start.violations:
            yield Note(NoteKind.CHOICE, f"In the starting network, {self.start.first_faults}.")
        is_lifted = settings.max_slower_5_share is None and rules[Losers].shares[0] == 1
        if is_lifted and rules.existing and rules.has_fleet and settings.preset != "paper":
            kind, cause = NoteKind.GENERAL, "The settings rule out the existing network"
            if self.objective.is_front:
                kind, cause = NoteKind.CHOICE, "A front includes smaller fleets"
            yield Note(
                kind,
                f"{cause}, so there is no default limit on the trips that get slower. Give "
                "max_slower_5_share to set one.",
            )


def _problem(scorer: CityScorer) -> CityProblem:
    arrays, riders, existing = city_arrays(scorer), scorer.model.riders, scorer.rules.existing
    constraints = arrays.constraints
    lines = typical_lines(arrays.existing, constraints.fleet)
    on_foot = float(np.average(riders.on_foot, weights=riders.trips))
    fields: dict[str, Any] = {
        "arrays": arrays,
        "riders": riders,
        "region": _region(scorer.city, scorer.settings, constraints.terminal),
        "typical_lines": int(np.clip(lines, constraints.fewest_lines, constraints.most_lines)),
        "typical_seconds": 60 * existing.rider_minutes if existing else on_foot,
    }
    if isinstance(scorer.model, BlocksModel):
        return BlocksProblem(blocks=scorer.model.blocks, **fields)
    return CityProblem(**fields)


def _require_consistent(scorer: CityScorer) -> None:
    settings, rules = scorer.settings, scorer.rules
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
    if rules.existing is None:
        if settings.stages:
            raise InfeasibleError("it has no buses for stages to start from; leave out stages")
        has_limit = settings.max_changes is not None and not rules.start
        if rules.objective.is_cost or has_limit:
            raise InfeasibleError(
                "the city has no buses, so there is nothing for --objective cost or max_changes to "
                "keep; leave them out"
            )
        return
    count = sum(line.is_bus for line in rules.baseline.lines)
    if (
        settings.max_changes is not None
        and abs((settings.lines or count) - count) > settings.max_changes
    ):
        raise InfeasibleError(
            f"there are {count} lines to begin with, so {settings.lines} would take more changes "
            f"than max_changes ({settings.max_changes}); raise that, or leave out --lines"
        )
    kept = [scorer.assigner.buses(line) for line in rules.kept.lines if line.is_bus]
    if settings.lines and len(kept) > settings.lines:
        raise InfeasibleError(
            f"{len(kept)} lines are kept, which is more than --lines {settings.lines}; raise "
            "--lines, or keep fewer"
        )
    fleet = rules[Fleet].buses
    if rules.has_fleet and sum(kept) + max((settings.lines or 0) - len(kept), 1) > fleet:
        raise InfeasibleError(
            f"a fleet of {round(fleet, 2)} is too small: kept lines take {sum(kept):.1f} "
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
