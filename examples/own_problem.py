"""A problem that has nothing to do with buses: the shortest tour of some generated points."""

import numpy as np

import transit_islands as ti


class Tour:
    """The genes are the points' numbers, in the order of the visits."""

    def __init__(self, points=None):
        points = np.random.default_rng(0).random((60, 2)) if points is None else points
        self.lengths = np.linalg.norm(points[:, None] - points, axis=2)

    def sample(self, rng):
        return rng.permutation(len(self.lengths))

    def mutate(self, genes, rng):
        """Reverse a stretch of the tour (2-opt)."""
        first, last = sorted(int(draw * len(genes)) for draw in rng.random(2))
        genes[first : last + 1] = genes[first : last + 1][::-1]
        return genes

    def evaluate(self, genes):
        return self.lengths[genes[:-1], genes[1:]].sum() + self.lengths[genes[-1], genes[0]]


if __name__ == "__main__":
    result = ti.optimize(Tour(), islands=2, topology="ring", evaluations=60_000, seed=1)
    print(f"The shortest tour found is {result.best.score:.3f} long: {result.best.genes}")
