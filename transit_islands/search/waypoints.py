"""The paper's lines: terminal pairs far enough apart, and waypoints in their feasible region."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from evaluator.jit import Floats, Ints


@dataclass(frozen=True)
class Region:
    xy: Floats
    pairs: Ints
    """The paper's P: a row for each two terminals that a line may join."""
    waypoints: Ints
    """The paper's W."""
    margin: float
    """The paper's alpha."""

    def feasible(self, a: int, b: int) -> Ints:
        """Return the waypoints in the terminals' box, widened by `margin` times their distance."""
        ends, at = self.xy[[a, b]], self.xy[self.waypoints]
        grown = self.margin * np.linalg.norm(ends[1] - ends[0])
        inside = ((at >= ends.min(axis=0) - grown) & (at <= ends.max(axis=0) + grown)).all(axis=1)
        feasible: Ints = self.waypoints[inside & (self.waypoints != a) & (self.waypoints != b)]
        return feasible

    def sample(self, a: int, b: int, count: int, rng: Generator) -> Ints:
        """Return terminal `a`, random waypoints in their order along the way, and terminal `b`."""
        feasible = self.feasible(a, b)
        drawn = rng.permutation(feasible)[:count]
        along = self.xy[drawn] @ (self.xy[b] - self.xy[a])
        return np.array([a, *drawn[np.argsort(along, kind="stable")], b], np.int32)


def distant_pairs(xy: Floats, terminals: Ints, least: float | None) -> Ints:
    """Return the pairs that are `least` apart, or by default a quarter of the greatest distance."""
    pairs = terminals[np.array(np.triu_indices(len(terminals), 1)).T]
    apart = np.linalg.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]], axis=1)
    distant: Ints = pairs[apart >= (apart.max(initial=0) / 4 if least is None else least)]
    return distant
