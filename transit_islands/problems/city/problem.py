"""A city as a problem: lines are terminals and waypoints, and share a fleet of buses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from evaluator.demand import Riders
from evaluator.frequency.loading import new_flows
from evaluator.frequency.shortest_paths import new_labels
from evaluator.jit import Ints
from evaluator.paper_blocks import Blocks, average_time
from evaluator.supply import PATTERNS, VISIT, new_supply
from islands.population import Fitness, Genes
from islands.problem import Annealed, InfeasibleError, Problem, cooling
from transit_islands.problems.city.annealing import BEST, LAST, anneal_lines
from transit_islands.problems.city.constraints import CityArrays, bus_limits, fleet_of, traced_cycle
from transit_islands.problems.city.encoding import (
    BACK,
    BUSES,
    COUNT,
    EXISTING,
    FIRST,
    NEW_LINE,
    OUT,
    UNCHANGED,
    WIDTH,
    new_path,
)
from transit_islands.problems.city.fitness import (
    Workspace,
    coverage_shortfall,
    lay_out,
    score_network,
)
from transit_islands.problems.city.moves import allocate_fleet
from transit_islands.problems.rng import new_rng_state
from transit_islands.problems.waypoints import Region

_TRIES_FOR_WAYPOINTS = 10


def line_through(waypoints: Ints | list[int], existing: int = NEW_LINE) -> Ints:
    line = np.zeros(WIDTH, np.int32)
    line[COUNT], line[EXISTING] = len(waypoints), existing
    line[FIRST : FIRST + len(waypoints)] = waypoints
    return line


@dataclass(kw_only=True, eq=False)
class CityProblem(Problem):
    """Genes have a row for each line that there may be; a row with no waypoints is free."""

    arrays: CityArrays
    riders: Riders
    region: Region
    typical_lines: int
    typical_seconds: float

    @cached_property
    def workspace(self) -> Workspace:
        existing, constraints = self.arrays.existing, self.arrays.constraints
        stops = len(self.arrays.nearby)
        longest = max(constraints.most_stops + 1, np.diff(existing.pattern_start).max(initial=0))
        patterns = 2 * constraints.most_lines + len(existing.headway_seconds)
        supply = new_supply(stops, patterns, patterns * longest, self.riders.on_foot.dtype)
        labels = new_labels(self.riders)
        return Workspace(
            path=new_path(stops, longest),
            supply=supply,
            labels=labels,
            flows=new_flows(supply, labels, longest),
            visits=np.zeros(longest, np.int32),
            served=np.zeros(stops, np.bool_),
            pattern_line=np.zeros(patterns, np.int32),
            cycle=np.zeros(constraints.most_lines),
        )

    @property
    def least_cost(self) -> bool:
        return self.arrays.constraints.mean_seconds < np.inf

    @property
    def seconds_per_move(self) -> float:
        walks = len(self.riders.leave.stop) + 4 * len(self.riders.transfer.stop)
        return 3e-5 + 4e-9 * len(self.riders.trips) * (walks + 20 * len(self.arrays.nearby))

    @property
    def size(self) -> int:
        return self.typical_lines * self.arrays.constraints.most_stops // 4

    def model_fitness(self, genes: Genes) -> Fitness:
        genes = np.array(genes)
        violation, seconds = score_network(self.arrays, self.riders, genes, self.workspace)
        if not self.least_cost:
            return Fitness(violation, seconds / 60)
        # Between equal fleets, the quicker network wins.
        tie_break = 1e-3 * seconds / self.arrays.constraints.mean_seconds
        return Fitness(violation, fleet_of(self.arrays.existing, genes) + tie_break)

    def existing(self) -> Genes:
        """As many of today's lines as have room, the best served first.

        One that breaks a limit comes as the line through its waypoints, if that does not.
        """
        existing = self.arrays.existing
        lines = np.array(existing.rows)
        lines[~existing.usable, EXISTING] = NEW_LINE
        lines[~existing.usable, BUSES] = np.ceil(existing.buses[~existing.usable])
        legal = np.flatnonzero(~existing.kept & np.array([self._cycle(x) > 0 for x in lines], bool))
        largest = legal[np.argsort(-existing.buses[legal], kind="stable")]
        return self._padded(list(lines[np.sort(largest[: self.arrays.constraints.most_lines])]))

    def _padded(self, lines: list[Ints]) -> Genes:
        return np.array(
            lines + [line_through([])] * (self.arrays.constraints.most_lines - len(lines))
        )

    def found(self, rng: Generator) -> Genes:
        """Today's network is a far better start than a random one, so all start there."""
        lines = [line for line in self.existing() if line[COUNT]]
        wanted = self.arrays.constraints.fewest_lines if lines else self.typical_lines
        lines += self._sample_lines(wanted - len(lines), 1, rng)
        return self.assemble(self._padded(lines), rng)

    def assemble(self, lines: Genes, rng: Generator) -> Genes:
        """A new line starts with the buses for a headway common to all."""
        lines, constraints = np.array(lines), self.arrays.constraints
        cycles = np.array([abs(self._cycle(line)) if line[COUNT] else 0.0 for line in lines])
        for line, cycle in zip(lines, cycles, strict=True):
            if line[COUNT] and (line[EXISTING] == NEW_LINE or line[BUSES] != UNCHANGED):
                fewest, most = bus_limits(constraints, cycle)
                wanted = line[BUSES] or round(constraints.fleet * cycle / cycles.sum())
                line[BUSES] = max(fewest, min(most, wanted))
        allocate_fleet(self.arrays, lines, cycles, -1, new_rng_state(rng))
        return lines

    def _cycle(self, line: Ints) -> float:
        return traced_cycle(self.arrays, line, self.workspace.path)

    def ways(self, line: Ints) -> tuple[list[Ints], float]:
        """A new line's stops out and back, and the seconds that a bus takes to come round."""
        cycle, path = abs(self._cycle(np.array(line))), self.workspace.path
        return [path.stops[way, : path.visits[way]].copy() for way in (OUT, BACK)], cycle

    def patterns(self, genes: Genes) -> tuple[Ints, Ints, Ints]:
        """Every run's stops one after another, where each run starts, and its line."""
        lay_out(self.arrays, self.riders, np.array(genes), self.workspace)
        supply = self.workspace.supply
        start = supply.pattern_start[: supply.counts[PATTERNS] + 1].copy()
        return (
            supply.visits[: start[-1]] // VISIT,
            start,
            self.workspace.pattern_line[: len(start) - 1].copy(),
        )

    def parts(self, genes: Genes) -> list[Ints]:
        stops, start, line = self.patterns(genes)
        links = stops[:-1] * len(self.arrays.nearby) + stops[1:]
        owner = np.repeat(line, np.diff(start))
        owner[start[1:] - 1] = -1
        return [links[owner[:-1] == row] for row in range(len(genes))]

    def sample_network(self, waypoints: int, rng: Generator) -> Genes:
        return self.assemble(
            self._padded(self._sample_lines(self.typical_lines, waypoints, rng)), rng
        )

    def _sample_lines(self, count: int, waypoints: int, rng: Generator) -> list[Ints]:
        """Each between a pair of terminals of its own, while there are pairs left."""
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

    def resample_line(self, line: Ints, waypoints: int, rng: Generator) -> Ints:
        new = self._through_waypoints(line[FIRST], line[FIRST + line[COUNT] - 1], waypoints, rng)
        return line if new is None else new

    def _through_waypoints(self, a: int, b: int, count: int, rng: Generator) -> Ints | None:
        """Where samples keep giving spurs and loops, it tries with fewer waypoints."""
        for fewer in np.repeat(np.arange(count, -1, -1), _TRIES_FOR_WAYPOINTS)[: count * 10 + 1]:
            line = line_through(self.region.sample(a, b, fewer, rng))
            if self._cycle(line) >= self.arrays.constraints.shortest_headway:
                return line
        return None

    def temperature(self, progress: float) -> float:
        """In minutes. One move shifts about the trips of one bus."""
        a_bus = self.typical_seconds / 60 / self.arrays.constraints.fleet
        return a_bus * (0.25 if self.least_cost else 0.07) * cooling(progress, 0.1)

    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        return self._anneal(genes, temperature, evaluations, rng, retime=False)

    def retimed(self, evaluations: int, rng: Generator) -> Genes:
        """Today's lines, with nothing changed but how they share the buses."""
        last = self.assemble(self.existing(), rng)
        found = [last]
        for progress in np.linspace(0.6, 1, 5):
            temperature = self.temperature(progress)
            last, best, _ = self._anneal(last, temperature, evaluations // 5, rng, retime=True)
            found.append(best)
        return min(found, key=self.model_fitness)

    def _anneal(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator, *, retime: bool
    ) -> Annealed:
        networks, cycles = np.array([genes] * 4), np.zeros((2, len(genes)))
        made = anneal_lines(
            *(self.arrays, self.riders, networks, cycles, temperature * 60, evaluations),
            *(self.typical_seconds, retime, self.workspace, new_rng_state(rng)),
        )
        return Annealed(networks[LAST], networks[BEST], made)


@dataclass(kw_only=True, eq=False)
class BlocksProblem(CityProblem):
    """The paper's model knows no fleet and no loads, so only the rules for lines hold."""

    blocks: Blocks

    def model_fitness(self, genes: Genes) -> Fitness:
        minutes, _ = average_time(self.blocks, *self.patterns(genes))
        return Fitness(coverage_shortfall(self.arrays, self.workspace), minutes)

    def assemble(self, lines: Genes, rng: Generator) -> Genes:
        lines = np.array(lines)
        lines[:, BUSES] = 1
        return lines

    def warm_up(self) -> None:
        """It is never annealed, which saves compiling that."""
        self.model_fitness(self.sample_network(1, np.random.default_rng(0)))
