"""Chooses how many actors host a run's islands, and the node on which each one runs.

An island reserves no CPU but does most of its work in its own process, so Ray's scheduler cannot
see its load. This module therefore distributes actors in proportion to the nodes' CPUs, as far as
their memory allows.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

PROCESS_BYTES = 170e6
"""The private memory of an actor or an evaluator worker, besides its problem's workspace."""
_ISLANDS_PER_CPU = 4
"""With more than this, the islands' processes would start slowly and take turns anyway."""


class Node(NamedTuple):
    cpus: float
    room: float = math.inf
    """The actors that its memory holds."""


Nodes: TypeAlias = Mapping[str, Node]
"""The live nodes that have a CPU and room for an actor, by node id."""


class Footprint(NamedTuple):
    """What a run needs of a node's memory."""

    process_bytes: float = PROCESS_BYTES
    uses_pool: bool = False
    """Whether each CPU may also have an evaluator worker."""

    def room(self, cpus: float, memory_bytes: float) -> int:
        """Return the actors that a node holds. With no CPU it holds none."""
        processes = int(memory_bytes // self.process_bytes) if cpus else 0
        return max(processes // 2, processes - math.ceil(cpus)) if self.uses_pool else processes


def islands_per_actor(islands: int, cpus: float, room: float) -> int:
    """Return 1, unless the islands far outnumber the CPUs or there is no room for them all."""
    is_crowded = islands > min(room, _ISLANDS_PER_CPU * cpus)
    return math.ceil(islands / min(math.ceil(cpus), room)) if is_crowded else 1


def with_room(nodes: Nodes, load: Counter[str]) -> Nodes:
    return {name: node for name, node in nodes.items() if load[name] < node.room}


def least_loaded_node(nodes: Nodes, load: Counter[str]) -> str:
    """Return the node with room on which one more actor would get the most CPU."""
    return min(with_room(nodes, load), key=lambda x: ((load[x] + 1) / nodes[x].cpus, load[x]))


def is_crowded(home: str, nodes: Nodes, load: Counter[str]) -> bool:
    """Return whether an actor on node `home` lacks a whole CPU and would get more elsewhere."""
    if not with_room(nodes, load):
        return False
    other = least_loaded_node(nodes, load)
    here = load[home] / nodes[home].cpus if home in nodes else math.inf
    return here > max(1.0, (load[other] + 1) / nodes[other].cpus)
