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
from evaluator.supply import CALL, RUNS, new_service
from islands.population import Fitness, Genes
from islands.problem import Annealed, ImpossibleError, Problem, cooling
from transit_islands.problems.city.annealing import BEST, LAST, anneal_lines
from transit_islands.problems.city.constraints import Town, bus_limits, fleet_of, traced_cycle
from transit_islands.problems.city.encoding import (
    AS_TODAY,
    BACK,
    BUSES,
    COUNT,
    FIRST,
    OUT,
    OWN_WAY,
    TODAY,
    WIDTH,
    new_path,
)
from transit_islands.problems.city.fitness import Desk, coverage_shortfall, lay_out, score_network
from transit_islands.problems.city.moves import share_buses
from transit_islands.problems.rng import new_dice
from transit_islands.problems.waypoints import Region

_TRIES_FOR_WAYPOINTS = 10


def line_through(waypoints: Ints | list[int], today: int = OWN_WAY) -> Ints:
    line = np.zeros(WIDTH, np.int32)
    line[COUNT], line[TODAY] = len(waypoints), today
    line[FIRST : FIRST + len(waypoints)] = waypoints
    return line


@dataclass(kw_only=True, eq=False)
class LineProblem(Problem):
    """Genes have a row for each line that there may be; a row with no waypoints is free."""

    town: Town
    riders: Riders
    region: Region
    typical_lines: int
    typical_seconds: float

    @cached_property
    def desk(self) -> Desk:
        today, rules = self.town.today, self.town.rules
        stops = len(self.town.nearby)
        longest = max(rules.most_stops + 1, np.diff(today.run_start).max(initial=0))
        runs = 2 * rules.most_lines + len(today.headway_seconds)
        service = new_service(stops, runs, runs * longest, self.riders.on_foot.dtype)
        labels = new_labels(self.riders)
        return Desk(
            path=new_path(stops, longest),
            service=service,
            labels=labels,
            flows=new_flows(service, labels, longest),
            calls=np.zeros(longest, np.int32),
            served=np.zeros(stops, np.bool_),
            run_line=np.zeros(runs, np.int32),
            cycle=np.zeros(rules.most_lines),
        )

    @property
    def least_cost(self) -> bool:
        return self.town.rules.mean_seconds < np.inf

    @property
    def seconds_per_move(self) -> float:
        walks = len(self.riders.leave.stop) + 4 * len(self.riders.change.stop)
        return 3e-5 + 4e-9 * len(self.riders.trips) * (walks + 20 * len(self.town.nearby))

    @property
    def size(self) -> int:
        return self.typical_lines * self.town.rules.most_stops // 4

    def model_fitness(self, genes: Genes) -> Fitness:
        genes = np.array(genes)
        violation, seconds = score_network(self.town, self.riders, genes, self.desk)
        if not self.least_cost:
            return Fitness(violation, seconds / 60)
        # Between equal fleets, the quicker network wins.
        tie_break = 1e-3 * seconds / self.town.rules.mean_seconds
        return Fitness(violation, fleet_of(self.town.today, genes) + tie_break)

    def today(self) -> Genes:
        """As many of today's lines as have room, the best served first.

        One that breaks a limit comes as the line through its waypoints, if that does not.
        """
        today = self.town.today
        lines = np.array(today.rows)
        lines[~today.usable, TODAY] = OWN_WAY
        lines[~today.usable, BUSES] = np.ceil(today.buses[~today.usable])
        legal = np.flatnonzero(~today.kept & np.array([self._cycle(x) > 0 for x in lines], bool))
        largest = legal[np.argsort(-today.buses[legal], kind="stable")]
        return self._padded(list(lines[np.sort(largest[: self.town.rules.most_lines])]))

    def _padded(self, lines: list[Ints]) -> Genes:
        return np.array(lines + [line_through([])] * (self.town.rules.most_lines - len(lines)))

    def found(self, rng: Generator) -> Genes:
        """Today's network is a far better start than a random one, so all start there."""
        lines = [line for line in self.today() if line[COUNT]]
        wanted = self.town.rules.fewest_lines if lines else self.typical_lines
        lines += self._sample_lines(wanted - len(lines), 1, rng)
        return self.assemble(self._padded(lines), rng)

    def assemble(self, lines: Genes, rng: Generator) -> Genes:
        """A new line starts with the buses for a headway common to all."""
        lines, rules = np.array(lines), self.town.rules
        cycles = np.array([abs(self._cycle(line)) if line[COUNT] else 0.0 for line in lines])
        for line, cycle in zip(lines, cycles, strict=True):
            if line[COUNT] and (line[TODAY] == OWN_WAY or line[BUSES] != AS_TODAY):
                fewest, most = bus_limits(rules, cycle)
                wanted = line[BUSES] or round(rules.fleet * cycle / cycles.sum())
                line[BUSES] = max(fewest, min(most, wanted))
        share_buses(self.town, lines, cycles, -1, new_dice(rng))
        return lines

    def _cycle(self, line: Ints) -> float:
        return traced_cycle(self.town, line, self.desk.path)

    def ways(self, line: Ints) -> tuple[list[Ints], float]:
        """A new line's stops out and back, and the seconds that a bus takes to come round."""
        cycle, path = abs(self._cycle(np.array(line))), self.desk.path
        return [path.stops[way, : path.calls[way]].copy() for way in (OUT, BACK)], cycle

    def runs(self, genes: Genes) -> tuple[Ints, Ints, Ints]:
        """Every run's stops one after another, where each run starts, and its line."""
        lay_out(self.town, self.riders, np.array(genes), self.desk)
        service = self.desk.service
        start = service.run_start[: service.counts[RUNS] + 1].copy()
        return (
            service.calls[: start[-1]] // CALL,
            start,
            self.desk.run_line[: len(start) - 1].copy(),
        )

    def parts(self, genes: Genes) -> list[Ints]:
        stops, start, line = self.runs(genes)
        hops = stops[:-1] * len(self.town.nearby) + stops[1:]
        owner = np.repeat(line, np.diff(start))
        owner[start[1:] - 1] = -1
        return [hops[owner[:-1] == row] for row in range(len(genes))]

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
                raise ImpossibleError(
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
            if self._cycle(line) >= self.town.rules.shortest_headway:
                return line
        return None

    def temperature(self, progress: float) -> float:
        """In minutes. One move shifts about the trips of one bus."""
        a_bus = self.typical_seconds / 60 / self.town.rules.fleet
        return a_bus * (0.25 if self.least_cost else 0.07) * cooling(progress, 0.1)

    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        return self._anneal(genes, temperature, evaluations, rng, retime=False)

    def retimed(self, evaluations: int, rng: Generator) -> Genes:
        """Today's lines, with nothing changed but how they share the buses."""
        last = self.assemble(self.today(), rng)
        found = [last]
        for progress in np.linspace(0.6, 1, 5):
            heat = self.temperature(progress)
            last, best, _ = self._anneal(last, heat, evaluations // 5, rng, retime=True)
            found.append(best)
        return min(found, key=self.model_fitness)

    def _anneal(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator, *, retime: bool
    ) -> Annealed:
        networks, cycles = np.array([genes] * 4), np.zeros((2, len(genes)))
        made = anneal_lines(
            *(self.town, self.riders, networks, cycles, temperature * 60, evaluations),
            *(self.typical_seconds, retime, self.desk, new_dice(rng)),
        )
        return Annealed(networks[LAST], networks[BEST], made)


@dataclass(kw_only=True, eq=False)
class BlocksProblem(LineProblem):
    """The paper's model knows no fleet and no loads, so only the rules for lines hold."""

    blocks: Blocks

    def model_fitness(self, genes: Genes) -> Fitness:
        minutes, _ = average_time(self.blocks, *self.runs(genes))
        return Fitness(coverage_shortfall(self.town, self.desk), minutes)

    def assemble(self, lines: Genes, rng: Generator) -> Genes:
        lines = np.array(lines)
        lines[:, BUSES] = 1
        return lines

    def warm_up(self) -> None:
        """It is never annealed, which saves compiling that."""
        self.model_fitness(self.sample_network(1, np.random.default_rng(0)))
