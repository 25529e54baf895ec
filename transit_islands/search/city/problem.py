"""A city as a problem: lines are terminals and waypoints, and share a fleet of buses."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from evaluator.frequency.riders import Riders
from evaluator.jit import Floats, Ints, array_bytes
from evaluator.supply import VISIT
from islands.merging import MergeableProblem
from islands.population import Fitness, Genes
from islands.problem import Annealed, InfeasibleError, cooling
from transit_islands.search.city.annealing import Annealer
from transit_islands.search.city.constraints import CityArrays, traced_cycle
from transit_islands.search.city.decoding import (
    Workspace,
    decode,
)
from transit_islands.search.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    OUT,
    UNCHANGED,
    line_through,
)
from transit_islands.search.city.existing import fleet_of
from transit_islands.search.city.fleet import allocate_fleet
from transit_islands.search.city.headways import headway_of, nearest_buses
from transit_islands.search.city.line_statistics import new_statistics
from transit_islands.search.city.offers import offers_of
from transit_islands.search.rng import new_rng_state
from transit_islands.search.transit_problem import TransitProblem
from transit_islands.search.waypoints import Region

_TRIES_FOR_WAYPOINTS = 10


@dataclass(kw_only=True, eq=False)
class CityProblem(TransitProblem, MergeableProblem):
    """Its genes have a row for each line that there may be. A row with no waypoints is free."""

    smallest_population: ClassVar[int] = 1
    moves_per_epoch: ClassVar[int] = 3000

    arrays: CityArrays
    riders: Riders
    region: Region
    typical_lines: int
    typical_seconds: float

    @cached_property
    def annealer(self) -> Annealer:
        return Annealer(self.arrays, self.riders, self.typical_seconds)

    @property
    def workspace(self) -> Workspace:
        """Scratch space, whose content lasts only until the next score."""
        return self.annealer.trial

    @property
    def workspace_bytes(self) -> int:
        annealer = self.annealer
        return array_bytes((annealer.solved, annealer.trial, annealer.screen, self.arrays.legs))

    @property
    def model_seconds_per_move(self) -> float:
        tiles, stops = len(self.riders.trips), len(self.arrays.nearby)
        reach = len(self.riders.access.stop) + 4 * len(self.riders.transfer.stop) + 20 * stops
        return 4e-5 + 5e-10 * tiles * reach

    @property
    def size(self) -> int:
        return self.typical_lines * self.arrays.constraints.most_stops // 4

    def evaluate_model(self, genes: Genes) -> Fitness:
        _, violation, state = self.annealer.assessment(genes)
        given_way = 1 + state.shortfalls.given_way
        if not self.arrays.minimises_cost:
            return Fitness(violation, given_way * state.seconds / 60)
        # Between equal fleets, the quicker network wins.
        tie_break = 1e-3 * state.seconds / self.arrays.constraints.mean_seconds
        return Fitness(violation, given_way * state.fleet + tie_break)

    def cost(self, genes: Genes) -> float:
        return fleet_of(self.arrays.existing, np.array(genes))

    def limit_fleet(self, fleet: float) -> None:
        """Change the limit on the fleet in place, which keeps the workspaces."""
        if fleet != self.arrays.constraints.fleet:
            constraints = self.arrays.constraints._replace(fleet=fleet)
            self.arrays = self.arrays._replace(constraints=constraints)
            self.annealer.change_limits(self.arrays)

    def slower_shares(self, genes: Genes) -> Floats:
        """Return the search's own estimates of the trips that lose 5 and 10 minutes."""
        state = self.annealer.assessment(genes).state
        return np.array([state.slower_5, state.slower_10])

    def existing_genes(self) -> Genes:
        """Return as many existing lines as there is room for, preferring those with most buses.

        An infeasible line is replaced by the new line through its waypoints, if that is feasible.
        """
        existing = self.arrays.existing
        lines = np.array(existing.rows)
        lines[~existing.usable, EXISTING] = NEW_LINE
        lines[~existing.usable, BUSES] = np.ceil(existing.buses[~existing.usable])
        is_feasible = existing.usable | np.array([self._cycle(x) > 0 for x in lines], bool)
        feasible = np.flatnonzero(~existing.kept & is_feasible)
        largest = feasible[np.argsort(-existing.buses[feasible], kind="stable")]
        return self._padded(list(lines[np.sort(largest[: self.arrays.constraints.most_lines])]))

    def _padded(self, lines: list[Ints]) -> Genes:
        return np.array(
            lines + [line_through([])] * (self.arrays.constraints.most_lines - len(lines))
        )

    def sample(self, rng: Generator) -> Genes:
        """Start from the existing network, which is a far better start than a random one."""
        lines = [line for line in self.existing_genes() if line[COUNT]]
        wanted = self.arrays.constraints.fewest_lines if lines else self.typical_lines
        if len(lines) >= wanted and not self.evaluate_model(self._padded(lines)).violation:
            return self._padded(lines)
        lines += self._sample_lines(wanted - len(lines), 1, rng)
        return self.repair(self._padded(lines), rng)

    def repair(self, genes: Genes, rng: Generator) -> Genes:
        """Allocate the fleet. A line with no buses yet gets those for a headway common to all."""
        lines, constraints = np.array(genes), self.arrays.constraints
        cycles = np.array([abs(self._cycle(line)) if line[COUNT] else 0.0 for line in lines])
        for line, cycle in zip(lines, cycles, strict=True):
            if line[COUNT] and (line[EXISTING] == NEW_LINE or line[BUSES] != UNCHANGED):
                wanted = line[BUSES] or round(constraints.fleet * cycle / cycles.sum())
                line[BUSES] = nearest_buses(constraints, cycle, float(wanted)) or 1
        rng_state = new_rng_state(rng)
        # With no loads to go by, a line's riders are taken to follow its buses.
        statistics = new_statistics(self.workspace)
        statistics.marginal[:] = np.maximum(lines[:, BUSES], 1)
        for step in (-1,) if self.arrays.minimises_cost else (-1, 1):
            allocate_fleet(self.arrays, lines, cycles, statistics, -1, step, rng_state)
        return lines

    def _cycle(self, line: Ints) -> float:
        return traced_cycle(self.arrays, line, self.workspace.path)

    def route(self, line: Ints) -> tuple[list[Ints], float]:
        """Return a new line's stops out and back, and its cycle time in seconds."""
        cycle, path = abs(self._cycle(np.array(line))), self.workspace.path
        return [path.stops[way, : path.visits[way]].copy() for way in (OUT, BACK)], cycle

    def headway_seconds(self, cycle: float, buses: int) -> int:
        """Return the headway that so many buses give a line with this cycle time."""
        return int(headway_of(self.arrays.constraints, cycle, int(buses)))

    def patterns(self, genes: Genes) -> tuple[Ints, Ints, Ints]:
        """Return all stop patterns end to end, where each one starts, and its line."""
        decode(self.arrays, np.array(genes), self.workspace)
        supply = self.workspace.supply
        start = supply.pattern_start[: supply.pattern_count[0] + 1].copy()
        return (
            supply.visits[: start[-1]] // VISIT,
            start,
            self.workspace.pattern_line[: len(start) - 1].copy(),
        )

    def links_by_line(self, genes: Genes) -> list[Ints]:
        stops, start, line = self.patterns(genes)
        links = stops[:-1] * len(self.arrays.nearby) + stops[1:]
        owner = np.repeat(line, np.diff(start))
        owner[start[1:] - 1] = -1
        return [links[owner[:-1] == row] for row in range(len(genes))]

    def sample_rows(self, waypoints: int, rng: Generator) -> Genes:
        return self.repair(
            self._padded(self._sample_lines(self.typical_lines, waypoints, rng)), rng
        )

    def _sample_lines(self, count: int, waypoints: int, rng: Generator) -> list[Ints]:
        """Draw lines, each between its own pair of terminals while there are pairs left."""
        lines: list[Ints] = []
        while (before := len(lines)) < count:
            for a, b in rng.permutation(self.region.pairs):
                line = self._through_waypoints(a, b, waypoints, rng)
                lines += [] if line is None else [line]
                if len(lines) == count:
                    break
            if len(lines) == before:
                raise InfeasibleError(
                    "no line between two terminals keeps to the limits on length, stops, detour "
                    "and headway; loosen them, or allow more terminals"
                )
        return lines

    def resample_row(self, row: Ints, waypoints: int, rng: Generator) -> Ints:
        new = self._through_waypoints(row[FIRST], row[FIRST + row[COUNT] - 1], waypoints, rng)
        return row if new is None else new

    def _through_waypoints(self, a: int, b: int, count: int, rng: Generator) -> Ints | None:
        """Draw a feasible line, with fewer waypoints if draws keep giving spurs and loops."""
        for fewer in np.repeat(np.arange(count, -1, -1), _TRIES_FOR_WAYPOINTS)[: count * 10 + 1]:
            line = line_through(self.region.sample(a, b, fewer, rng))
            if self._cycle(line) >= self.arrays.constraints.shortest_headway:
                return line
        return None

    def temperature(self, progress: float) -> float:
        """Scale to one move, which shifts about the trips of one bus. The unit is minutes."""
        a_bus = self.typical_seconds / 60 / self.arrays.constraints.fleet
        return a_bus * (0.25 if self.arrays.minimises_cost else 0.055) * cooling(progress, 0.1)

    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        seconds = float(temperature * 60)
        return self.annealer.anneal(genes, seconds, int(evaluations), new_rng_state(rng))

    def merge(self, genes: Genes, donor: Genes, evaluations: int, rng: Generator) -> Annealed:
        """Screen the donor's lines like any other moves, and keep those that gain."""
        offers = offers_of(genes, donor, rng)
        evaluations = min(evaluations, len(offers.rows))
        return self.annealer.anneal(genes, 0.0, evaluations, new_rng_state(rng), offers=offers)

    def retimed(self, evaluations: int, rng: Generator) -> Genes:
        """Return the existing lines with only their frequencies re-optimised."""
        last = self.existing_genes()
        if self.evaluate_model(last).violation:
            last = self.repair(last, rng)
        found = [last]
        for progress in np.linspace(0.6, 1, 5):
            seconds, state = 60 * self.temperature(progress), new_rng_state(rng)
            last, best, _ = self.annealer.anneal(
                last, seconds, evaluations // 5, state, retime=True
            )
            found.append(best)
        return min(found, key=self.evaluate_model)
