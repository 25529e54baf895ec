"""Which node an island lives on.

An island reserves no CPU but does most of its work in its own process, so Ray's scheduler cannot
see its load. Islands are shared out here, in proportion to the nodes' CPUs.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

Nodes: TypeAlias = Mapping[str, float]
"""The CPUs of each living node."""


def roomiest(nodes: Nodes, load: Counter[str]) -> str:
    """The node on which one more island would have the most CPU."""
    return min(nodes, key=lambda node: (_islands_a_cpu(load[node] + 1, nodes[node]), load[node]))


def is_crowded(home: str, nodes: Nodes, load: Counter[str]) -> bool:
    """Whether an island lacks a CPU of its own at `home`, and would do better elsewhere."""
    here, other = _islands_a_cpu(load[home], nodes.get(home, 0)), roomiest(nodes, load)
    return here > max(1.0, _islands_a_cpu(load[other] + 1, nodes[other]))


def _islands_a_cpu(islands: int, cpus: float) -> float:
    return islands / cpus if cpus else math.inf
