"""Simulated annealing on a city's network, with delayed acceptance (Christen and Fox 2005).

Each move must first pass a screen, which estimates its effect. Moves on different lines that have
passed make a bundle, and one full assignment then accepts or rejects the bundle.
"""

from math import inf

import numpy as np

from evaluator.frequency.loading import WAIT
from evaluator.frequency.riders import Riders
from islands.population import Genes
from islands.problem import Annealed
from transit_islands.search.city.assessment import Assessment, assess
from transit_islands.search.city.bundles import Bundle, Order, fill_bundle
from transit_islands.search.city.constraints import CityArrays
from transit_islands.search.city.decoding import new_workspace
from transit_islands.search.city.encoding import COUNT
from transit_islands.search.city.energy import Prices, State, energy_of
from transit_islands.search.city.fleet import allocate_fleet, relieve_lines
from transit_islands.search.city.line_statistics import gather_statistics
from transit_islands.search.city.offers import NO_OFFERS, Offers
from transit_islands.search.city.screening import new_screen
from transit_islands.search.rng import RngState

_FIRST_BUNDLE, _LARGEST_BUNDLE = 0.15, 0.33
"""The moves in a bundle, as shares of the lines."""
_USUAL_TILES, _MOST_BOLDNESS = 5, 2.0
"""A screen mostly reads one tile and an assignment reads all, so more tiles need larger bundles."""
_GROW_AT_FIRST, _GROW, _SHRINK = 2.0, 1.15, 0.85
"""Chains are short, so their bundles grow quickly until one is rejected."""
_RELIEFS = 3
_FEWEST_IN_HAND, _SHARE_IN_HAND = 1.5, 0.02
"""The spare buses that a chain usually has: at least so many, or this share of the fleet."""
_REMEMBERED = 256


class Annealer:
    """Scores and anneals a city's networks in one process.

    It remembers recent scores, and keeps the last network of a chain solved for the next chain.
    Neither changes any result.
    """

    def __init__(self, arrays: CityArrays, riders: Riders, trip_seconds: float) -> None:
        self.arrays, self.riders, self.trip_seconds = arrays, riders, trip_seconds
        self.solved, self.trial = new_workspace(arrays, riders), new_workspace(arrays, riders)
        self.screen = new_screen(self.solved)
        self._solved_genes = b""
        self._known: dict[bytes, Assessment] = {}

    def change_limits(self, arrays: CityArrays) -> None:
        self.arrays = arrays
        self._known.clear()

    def assessment(self, genes: Genes) -> Assessment:
        return self._known.get(genes.tobytes()) or self._assess(np.array(genes))

    def anneal(
        self,
        genes: Genes,
        temperature: float,
        evaluations: int,
        rng_state: RngState,
        *,
        retime: bool = False,
        offers: Offers = NO_OFFERS,
    ) -> Annealed:
        """Run a chain, and return its last feasible network and the best one that it meets.

        The chain may violate coverage, capacity and the limits on losers for a while, at a price.
        Bundles grow or shrink so that about half are accepted. A chain that violates the limits on
        lines or fleet takes moves one at a time, with no screen. With `retime` it only shifts
        buses, and with `offers` it makes only those moves.
        """
        current = last = best = np.array(genes)
        if current.tobytes() != self._solved_genes or self._solved_genes not in self._known:
            self._assess(current)
            self._keep_trial(current)
        now = record = self.assessment(current)
        prices, line_count = self._prices(now), np.count_nonzero(current[:, COUNT])
        boldness = min(max(1.0, len(self.riders.trips) / _USUAL_TILES), _MOST_BOLDNESS)
        largest = max(4.0, _LARGEST_BUNDLE * boldness**0.5 * line_count)
        wanted, growth, made = max(2.0, _FIRST_BUNDLE * boldness * line_count), _GROW_AT_FIRST, 0
        while made < evaluations:
            size, lines = 1 if now.line_violation else int(wanted), current.copy()
            order = Order(size, evaluations - made, temperature, retime, not now.line_violation)
            gather_statistics(self.arrays, self.riders, lines, self.solved, self.screen.statistics)
            bundle = fill_bundle(
                self.arrays,
                self.riders,
                lines,
                state=now.state,
                prices=prices,
                order=order,
                offers=offers,
                solved=self.solved,
                screen=self.screen,
                rng_state=rng_state,
            )
            made += bundle.evaluations
            if not bundle.size:
                break
            found = self._accepted(lines, bundle, now, prices, rng_state)
            wanted, growth = (wanted * growth, growth) if found else (wanted * _SHRINK, _GROW)
            wanted = max(1.0, min(wanted, largest))
            if found:
                current, now = lines, found
                self._keep_trial(current)
                if not now.violation or record.violation or temperature == inf:
                    last = current
                if self._rank(now) < self._rank(record):
                    best, record = current, now
        return Annealed(last, best, made)

    def _prices(self, solved: Assessment) -> Prices:
        """Price a bus by the solved network, since waiting is inversely proportional to buses.

        Many spare buses show that this price is too high, so it then falls until they are used.
        """
        waiting = self.solved.flows.seconds[WAIT] / self.riders.total_trips
        fleet, used = self.arrays.constraints.fleet, solved.state.fleet
        in_hand = max(_FEWEST_IN_HAND, _SHARE_IN_HAND * fleet)
        discount = in_hand / max(in_hand, fleet - used)
        urgency = self.arrays.constraints.urgency if solved.violation else 1.0
        return Prices(urgency * self.trip_seconds, discount * float(waiting) / max(used, 1.0))

    def _accepted(
        self, lines: Genes, bundle: Bundle, now: Assessment, prices: Prices, rng_state: RngState
    ) -> Assessment | None:
        """Assess a bundle. If overloads are all that is wrong with it, try to relieve them."""

        def is_under_ceiling(state: State) -> bool:
            return energy_of(self.arrays, state, prices) <= bundle.ceiling

        most_rise = inf if now.line_violation else bundle.most_rise
        found = self._assess(lines, now.line_violation, most_rise)
        for _ in range(_RELIEFS):
            if not (
                found.state.overload
                and is_under_ceiling(found.state._replace(overload=0.0))
                and self._relieve(lines, rng_state)
            ):
                break
            found = self._assess(lines, now.line_violation)
        is_nearer = found.line_violation < now.line_violation
        is_whole = found.state.seconds < inf
        return found if is_whole and (is_nearer or is_under_ceiling(found.state)) else None

    def _relieve(self, lines: Genes, rng_state: RngState) -> bool:
        """Move buses to the overloaded lines of the trial, and return whether any were moved."""
        trial, statistics = self.trial, self.screen.statistics
        gather_statistics(self.arrays, self.riders, lines, trial, statistics)
        if not relieve_lines(self.arrays, lines, trial.cycle, trial.overload, statistics):
            return False
        allocate_fleet(self.arrays, lines, trial.cycle, statistics, -1, -1, rng_state)
        return True

    def _assess(
        self, lines: Genes, most_violation: float = inf, most_rise: float = inf
    ) -> Assessment:
        limits = self.solved.tile_sums, most_violation, most_rise
        found = assess(self.arrays, self.riders, lines, self.trial, *limits)
        if found.state.seconds < inf:
            self._known[lines.tobytes()] = found
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
        return found

    def _keep_trial(self, lines: Genes) -> None:
        self.solved, self.trial, self._solved_genes = self.trial, self.solved, lines.tobytes()

    def _rank(self, one: Assessment) -> tuple[float, float, float]:
        fleet = one.state.fleet if self.arrays.minimises_cost else 0.0
        given_way = 1 + one.state.shortfalls.given_way
        return one.violation, given_way * fleet, given_way * one.state.seconds
