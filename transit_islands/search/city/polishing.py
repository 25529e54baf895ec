"""Choose among a city's finalists by the timetable check, and polish the best of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluator.jit import frozen
from evaluator.supply import VISIT
from islands.population import Genes
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.constraints.districts import DistrictLosses
from transit_islands.scoring.constraints.fleet import Fleet
from transit_islands.scoring.constraints.losers import Losers
from transit_islands.scoring.constraints.travel_time import TravelTime
from transit_islands.scoring.networks import CityNetwork
from transit_islands.search.city.constraints import SLACK, allowed_seconds
from transit_islands.search.city.encoding import BUSES, COUNT, EXISTING, NEW_LINE, UNCHANGED
from transit_islands.search.city.line_decoder import LineDecoder
from transit_islands.search.city.problem import CityProblem
from transit_islands.search.city.timetable_moves import RARE_SECONDS
from transit_islands.search.city.timetable_search import TimetableSearch
from transit_islands.search.defaults import TIME_LIMIT_SECONDS

_FINALISTS = 7
_TIGHTER, _MOST_TIGHTENINGS = 0.9, 3
_DISTRICT_WEIGHT = 3.0
"""At each tightening, the trips of a district that loses too much count this much more."""
_MOVES_AFTER_SEARCH = 50, 3000
_TIMETABLE_SHARE, _TIMETABLE_SECONDS = 0.03, (0.4, 3.0)
"""The CPU time for a timetable, as a share of the islands' and within limits."""
_MORE_IF_RARE = 20
"""Where every rider's bus is rare, the share and the upper limit are so many times larger."""
_LIKELY_PREDECESSORS = 3


def moves_in(problem: CityProblem, seconds: float) -> int:
    """Return a number of moves that takes about this long, and depends on no clock."""
    return int(np.clip(seconds / problem.seconds_per_move, *_MOVES_AFTER_SEARCH))


def rarity(network: CityNetwork) -> float:
    """Return the share of boardings on lines that are too rare for riders to just turn up."""
    rare = (one for one in network.lines if 60 * one.headway_minutes > 1.5 * RARE_SECONDS)
    return sum(one.boardings for one in rare) / (network.boardings or 1)


@dataclass(frozen=True)
class Polisher:
    scorer: CityScorer
    problem: CityProblem
    decoder: LineDecoder

    def rank(self, network: CityNetwork) -> tuple[float, ...]:
        """A miss of the standards that give way counts as that share more of the objective."""
        missed = sum(max(0.0, x.value - x.limit) for x in network.standards if x.is_share)
        first, second = self.scorer.rules.objective.rank(network)
        return len(network.violations), first * (1 + missed), second

    def finalists(
        self, archive: Sequence[Genes], stage: Callable[[str], object]
    ) -> list[CityNetwork]:
        """Return the best of the archive in the order of the check, with the first one polished.

        The search only estimates the figures of the check. If the most promising finalist misses a
        limit by the check, it is annealed a little more within tighter limits.
        """
        scored = [(genes, self._network(genes)) for genes in archive[:_FINALISTS]]
        (genes, network), *others = sorted(scored, key=lambda one: self.rank(one[1])[1:])
        if not network.violations and (fewer := self._put_back(genes)) is not genes:
            network = min(self._network(fewer), network, key=lambda one: len(one.violations))
        if network.violations:
            stage("Bringing the best network within its limits")
            network = self._within_limits(genes, network)
        return sorted([network, *(other for _, other in others)], key=self.rank)

    def timetabled(
        self, networks: Sequence[CityNetwork], evaluations: int
    ) -> tuple[CityNetwork, CityNetwork]:
        """Return the best timetable that is found for any of some networks, and that network.

        They race for half of the effort, and the winner gets the rest. The effort is in proportion
        to the evaluations of the islands, so a short run ends soon.
        """
        settings, more = self.scorer.settings, 1 + _MORE_IF_RARE * rarity(networks[0]) ** 3
        seconds = more * _TIMETABLE_SHARE * evaluations * self.problem.seconds_per_move
        seconds = min(max(_TIMETABLE_SECONDS[0], seconds), more * _TIMETABLE_SECONDS[1])
        if settings.shifts == "only":
            seconds = settings.time_limit or TIME_LIMIT_SECONDS

        def searched(network: CityNetwork, share: float) -> CityNetwork:
            return TimetableSearch(self.scorer, network, share * seconds).best(settings.seed)

        if len(networks) == 1:
            return searched(networks[0], 1), networks[0]
        raced = [(searched(one, 0.5 / len(networks)), one) for one in networks]
        leader, origin = min(raced, key=lambda pair: self.rank(pair[0]))
        return searched(leader, 0.5), origin

    def _network(self, genes: Genes) -> CityNetwork:
        return self.scorer.score(self.decoder.plan(genes))

    def _put_back(self, genes: Genes) -> Genes:
        """Undo each change that gains less than its price, where the limits allow that."""
        problem, existing = self.problem, self.problem.arrays.existing
        price = problem.arrays.constraints.change_price
        for row in (
            np.flatnonzero((genes[:, COUNT] > 0) & (genes[:, BUSES] != UNCHANGED)) if price else ()
        ):
            for line in self._predecessors(genes, int(row)):
                trial = np.array(genes)
                trial[row] = existing.rows[line]
                before, after = problem.evaluate(genes), problem.evaluate(trial)
                if not after.violation and after.score <= before.score * (1 + price):
                    genes = trial
                    break
        return genes

    def _predecessors(self, genes: Genes, row: int) -> list[int]:
        """Return the existing line that a row re-times, or the withdrawn ones most like it."""
        existing, own = self.problem.arrays.existing, int(genes[row, EXISTING])
        if own != NEW_LINE:
            return [own] if existing.usable[own] else []
        is_shared = np.isin(
            existing.visits // VISIT, np.concatenate(self.problem.route(genes[row])[0])
        )
        shared = np.add.reduceat(
            is_shared, existing.pattern_start[existing.line_start[:-1]], dtype=int
        )
        withdrawn = np.setdiff1d(np.flatnonzero(existing.usable), genes[:, EXISTING]).tolist()
        return sorted(withdrawn, key=lambda line: -shared[line])[:_LIKELY_PREDECESSORS]

    def _within_limits(self, genes: Genes, network: CityNetwork) -> CityNetwork:
        """Anneal a little more, within ever tighter limits, while the check finds one exceeded."""
        problem, rng = self.problem, np.random.default_rng(self.scorer.settings.seed)
        for _ in range(_MOST_TIGHTENINGS):
            if network.violations:
                problem = self._tightened(problem, genes, network)
                temperature, moves = problem.temperature(0.9), moves_in(problem, 3)
                if problem.cost(genes) > problem.arrays.constraints.fleet + SLACK:
                    genes = problem.repair(genes, rng)
                genes = problem.anneal(genes, temperature, moves, rng).best
                network = self._network(genes)
        return network

    def _tightened(self, problem: CityProblem, genes: Genes, network: CityNetwork) -> CityProblem:
        """Correct the search's limits by how far the check found them exceeded."""
        rules, constraints = self.scorer.rules, problem.arrays.constraints
        found = np.array([network.slower_5_share or 0, network.slower_10_share or 0]) + 1e-12
        slower = problem.slower_shares(genes) * _TIGHTER * np.divide(rules[Losers].shares, found)
        slower = np.where(found > rules[Losers].shares, slower, constraints.slower_shares)
        constraints = constraints._replace(slower_shares=frozen(slower, np.float64))
        if too_many := [
            x.value / x.limit for y in (Fleet, Budget) for x in rules[y].violations(network)
        ]:
            constraints = constraints._replace(fleet=network.fleet / max(too_many))
        excess = network.timetable_minutes / rules[TravelTime].longest_by_check(network.fleet)
        if excess > 1:
            slack = allowed_seconds(constraints, network.fleet) / (60 * network.rider_minutes)
            longest = constraints.mean_seconds / (slack * excess * 1.002)
            constraints = constraints._replace(mean_seconds=longest)
        if (at_fault := rules[DistrictLosses].origins_at_fault(network)) is not None:
            riders = problem.riders
            trips = riders.trips * (1 + _DISTRICT_WEIGHT * at_fault[:, None])
            scaled = frozen(trips * riders.total_trips / trips.sum(), np.float32)
            problem = replace(problem, riders=riders._replace(trips=scaled))
        return replace(problem, arrays=problem.arrays._replace(constraints=constraints))
