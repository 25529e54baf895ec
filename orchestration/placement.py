"""Chooses the cluster node on which each island runs.

An island reserves no CPU but does most of its work in its own process, so Ray's scheduler cannot
see its load. This module therefore distributes islands in proportion to the nodes' CPUs.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

Nodes: TypeAlias = Mapping[str, float]
"""The CPU count of each live node, by node id."""


def least_loaded_node(nodes: Nodes, load: Counter[str]) -> str:
    """Return the node on which one more island would get the most CPU."""
    return min(nodes, key=lambda node: (_islands_per_cpu(load[node] + 1, nodes[node]), load[node]))


def is_crowded(home: str, nodes: Nodes, load: Counter[str]) -> bool:
    """Return whether an island on node `home` lacks a whole CPU and would get more elsewhere."""
    here, other = _islands_per_cpu(load[home], nodes.get(home, 0)), least_loaded_node(nodes, load)
    return here > max(1.0, _islands_per_cpu(load[other] + 1, nodes[other]))


def _islands_per_cpu(islands: int, cpus: float) -> float:
    return islands / cpus if cpus else math.inf
