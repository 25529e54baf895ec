"""The links between stops as a graph, on which a line's preferred path is found."""

import numpy as np
from scipy.sparse import csr_array

from evaluator.jit import Floats, Ints

_COST_STEPS = 8


def reversed_graph(origin: Ints, target: Ints, cost: Floats, stops: int) -> csr_array:
    """Return the links reversed, with whole costs, so that equally cheap paths tie exactly."""
    steps = np.maximum(np.rint(cost * _COST_STEPS), 1)
    return csr_array((steps, (target, origin)), shape=(stops, stops))
