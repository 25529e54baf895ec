"""A city on the paper's blocks model, which knows no fleet and no loads."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from evaluator.paper_blocks import Blocks, average_time
from islands.population import Fitness, Genes
from islands.problem import Annealed, Problem
from transit_islands.search.city.constraints import shortfalls_of, total_shortfall
from transit_islands.search.city.encoding import BUSES, COUNT
from transit_islands.search.city.problem import CityProblem


@dataclass(kw_only=True, eq=False)
class BlocksProblem(CityProblem):
    """Only the constraints on lines and on the stops that they serve hold."""

    blocks: Blocks

    def evaluate_model(self, genes: Genes) -> Fitness:
        minutes, _ = average_time(self.blocks, *self.patterns(genes))
        decoded = self.workspace
        shortfalls = shortfalls_of(self.arrays, np.array(genes), decoded.cycle, decoded.service)
        return Fitness(total_shortfall(shortfalls), minutes)

    def repair(self, genes: Genes, rng: Generator) -> Genes:
        lines = np.array(genes)
        lines[:, BUSES] = 1
        return lines

    def headway_seconds(self, cycle: float, buses: int) -> int:
        return round(60 * self.blocks.headway_minutes)

    def mutate(self, genes: Genes, rng: Generator) -> Genes:
        """Give one line a new waypoint. The compiled moves are for the rider model alone."""
        lines, row = np.array(genes), rng.choice(np.flatnonzero(genes[:, COUNT]))
        lines[row] = self.resample_row(lines[row], 1, rng)
        return self.repair(lines, rng)

    def anneal_model(
        self, genes: Genes, temperature: float, evaluations: int, rng: Generator
    ) -> Annealed:
        return Problem.anneal(self, genes, temperature, evaluations, rng)
